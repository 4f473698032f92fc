"""Bounded variable elimination: replace a variable's clauses by their resolvents.

One pass eliminates only variables that share no clause, so its index stays true throughout.
"""

import numpy as np

from gpuwalk.compiled import Array, I64Array, U8Array, entry, i64, inline
from gpuwalk.formula.cnf import Formula, degrees, join, select
from gpuwalk.formula.index import Index, build_index
from gpuwalk.simplify.gates import find_gate
from gpuwalk.simplify.reduction import Reduction

_MOST_PAIRS = 64  # Of a positive and a negative clause, where nothing may grow.
_MOST_PAIRS_GROWING = 1024
_LONGEST = 24  # Literals in a clause that is resolved.
_NO_GROWTH = -1


def eliminate_variables(
    reduction: Reduction, growth: int = _NO_GROWTH, failures: Array | None = None
) -> None:
    """Do one pass. By default, neither clauses nor literals may grow in number.

    With a `growth`, each variable may leave so many more clauses, and gates are used. `failures`
    spares later passes work: it has the size of a variable's clauses when it last had to stay.
    """
    formula = reduction.formula
    pairs = degrees(formula).reshape(-1, 2).prod(axis=1, dtype=np.int64)
    pairs[reduction.kept_variables] = 0
    most_pairs = _MOST_PAIRS if growth == _NO_GROWTH else _MOST_PAIRS_GROWING
    candidates = np.flatnonzero((pairs > 0) & (pairs <= most_pairs))
    if not len(candidates):
        return
    candidates = candidates[np.argsort(pairs[candidates], kind="stable")]
    room = 2 * len(formula.literals) + 2 * _LONGEST * _MOST_PAIRS
    resolvents = Formula(formula.variables, np.zeros(room, np.uint32), np.empty(room, np.uint32))
    pivots = np.full(formula.clauses, -1, np.int64)
    marks, gate = np.zeros(2 * formula.variables, np.uint8), np.zeros(most_pairs + 1, np.uint8)
    if failures is None:
        failures = np.zeros(formula.variables, np.int64)
    index = build_index(formula)
    count = _eliminate(
        formula, index, candidates, growth, failures, pivots, marks, gate, resolvents
    )
    resolvents = select(resolvents, np.arange(count))
    gone = np.flatnonzero(pivots >= 0)
    removed = select(formula, gone)
    at = np.flatnonzero(removed.literals == np.repeat(pivots[gone], removed.lengths))
    removed.literals[at] = removed.literals[removed.starts[:-1]]
    removed.literals[removed.starts[:-1]] = pivots[gone]
    reduction.removed.append(removed)
    reduction.lemmas.append(resolvents)
    reduction.formula = join(select(formula, np.flatnonzero(pivots < 0)), resolvents)


@inline
def _resolve(
    formula: Formula, clauses: tuple[int, int], pivot: int, marks: Array, out: Array, start: int
) -> int:
    """Write a resolvent from `out[start]` on and return its end, or -1 for a tautology."""
    end, tautology = start, False
    for clause in clauses:
        for at in range(formula.starts[clause], formula.starts[clause + 1]):
            literal = formula.literals[at]
            if literal >> 1 != pivot and not marks[literal]:
                tautology |= marks[literal ^ 1] != 0
                marks[literal], out[end] = 1, literal
                end += 1
    for at in range(start, end):
        marks[out[at]] = 0
    return -1 if tautology else end


@entry
def _eliminate(
    formula: Formula,
    index: Index,
    candidates: I64Array,
    growth: int,
    failures: I64Array,
    pivots: I64Array,
    marks: U8Array,
    gate: U8Array,
    out: Formula,
) -> int:
    """Eliminate within the bound, and count the resolvents.

    `pivots` gets, for each clause that goes, its literal of the eliminated variable.
    """
    count = 0
    for variable in candidates:
        first, last = i64(index.starts[2 * variable]), i64(index.starts[2 * variable + 2])
        clauses, positives = index.clauses[first:last], i64(index.starts[2 * variable + 1]) - first
        size, possible = 0, True
        for clause in clauses:
            length = i64(formula.starts[clause + 1]) - i64(formula.starts[clause])
            size += length
            possible &= pivots[clause] < 0 and length <= _LONGEST
        if not possible or failures[variable] == size:
            continue
        limit, most_clauses, defined = i64(out.starts[count]) + size, count + len(clauses), False
        if growth != _NO_GROWTH:
            limit, most_clauses = len(out.literals) - 2 * _LONGEST, most_clauses + growth
            defined = find_gate(formula, clauses, variable, marks, gate)
        written = count
        for positive in range(positives):
            for negative in range(positives, len(clauses)):
                # Resolvents with a gate's clauses imply those of the other clauses (Eén, Biere).
                if not possible or (defined and not gate[positive] and not gate[negative]):
                    continue
                both, start = (clauses[positive], clauses[negative]), i64(out.starts[written])
                end = _resolve(formula, both, variable, marks, out.literals, start)
                if end >= 0:
                    written += 1
                    out.starts[written] = end
                    possible = end <= limit and written <= most_clauses
        if possible:
            count = written
            for place in range(len(clauses)):
                pivots[clauses[place]] = 2 * variable + (place >= positives)
        else:
            failures[variable] = size
    return count
