"""McDonald and Gordon's learner: cut the graph of the clauses that forced a walker's flips.

A cut starts as a falsified clause. A literal is resolved away if its variable's reason still forces
it, the latest flip first. Reasons can form a cycle, so a literal that comes back stays for good.
Every cut is thus a chain of resolutions, which the formula implies.
"""

import numpy as np

from gpuwalk.compiled import Array, Rows, U8Array, U32Array, entry, i64, inline
from gpuwalk.formula.cnf import Formula, falsified_clauses, from_rows, join
from gpuwalk.learn.jobs import Job, Report, Work

LONGEST = {"farthest": 125, "shortest": 8}  # 125 keeps NT in a byte.

_MOST_RESOLUTIONS = 2000
_OPEN, _RESOLVED, _KEPT = 1, 2, 3


class Resolver:
    def __init__(self, formula: Formula, cut: str, seed: tuple[int, ...]) -> None:
        self._cut, self._rng = cut, np.random.default_rng(seed)
        self._use(formula)

    def _use(self, formula: Formula) -> None:
        self._formula = formula
        self._marks = np.zeros(formula.variables, np.uint8)
        self._lists = np.empty((3, formula.variables), np.uint32)

    def learn(self, job: Job) -> Report:
        """Cut once for each peek. `job.clauses` is the learned part of the walkers' database."""
        if job.query is not None:
            self._use(job.query.formula)
        formula = join(self._formula, job.clauses)
        limits = LONGEST[self._cut], self._cut == "shortest"
        rows, sources = [], []
        for walker, values, reasons in job.peeks:
            falsified = falsified_clauses(formula, values)
            if len(falsified):
                conflict = falsified[self._rng.integers(len(falsified))]
                size = _cut(formula, values, reasons, conflict, *limits, self._marks, self._lists)
                if size >= 0:
                    rows.append(self._lists[0, :size].tolist())
                    sources.append(walker)
        clauses = from_rows(formula.variables, rows)
        glue, shared = np.maximum(clauses.lengths, 1), np.ones(len(rows), np.bool_)
        core = np.zeros(0, np.uint32) if [] in rows else None
        return Report(clauses, glue, shared, np.array(sources), Work(conflicts=len(rows)), core)


@inline
def _forces(formula: Formula, values: Array, clause: int, variable: int) -> bool:
    """Say whether the variable's literal is the only true one of the clause."""
    if clause >= len(formula.starts) - 1:
        return False
    own = others = 0
    for at in range(formula.starts[clause], formula.starts[clause + 1]):
        literal = formula.literals[at]
        true = values[literal >> 1] ^ (literal & 1)
        own += true * (literal >> 1 == variable)
        others += true * (literal >> 1 != variable)
    return own == 1 and others == 0


@entry
def _cut(
    formula: Formula,
    values: U8Array,
    reasons: Rows[U32Array],
    conflict: int,
    longest: int,
    shortest: bool,
    marks: U8Array,
    lists: Rows[U32Array],
) -> int:
    """Write the chosen cut to `lists[0]` and return its length, or -1 if there is none."""
    chosen, cut, marked = lists[0], lists[1], lists[2]
    chosen_size, size, marked_size = -1, 0, 0
    clause, pivot = conflict, -1
    for _ in range(_MOST_RESOLUTIONS):
        for at in range(formula.starts[clause], formula.starts[clause + 1]):
            variable = i64(formula.literals[at] >> 1)
            if variable == pivot or marks[variable] == _OPEN or marks[variable] == _KEPT:
                continue
            fresh = marks[variable] == 0
            if fresh:
                marked[marked_size] = variable
                marked_size += 1
            forced = fresh and _forces(formula, values, reasons[variable, 0], variable)
            marks[variable] = _OPEN if forced else _KEPT
            cut[size] = formula.literals[at]
            size += 1
        if pivot >= 0 and size <= longest:
            chosen_size = size
            longest = size if shortest else longest
            for place in range(size):
                chosen[place] = cut[place]
        latest, latest_step = -1, -1
        for place in range(size):
            variable = cut[place] >> 1
            if marks[variable] == _OPEN and i64(reasons[variable, 1]) > latest_step:
                latest, latest_step = place, i64(reasons[variable, 1])
        if latest < 0 or size > _MOST_RESOLUTIONS:
            break
        pivot = i64(cut[latest] >> 1)
        clause, marks[pivot] = i64(reasons[pivot, 0]), _RESOLVED
        size -= 1
        cut[latest] = cut[size]
    for place in range(marked_size):
        marks[marked[place]] = 0
    return chosen_size
