"""Bounded variable elimination: replace a variable's clauses by their resolvents.

One pass eliminates only variables that share no clause, so its index stays true throughout.
"""

import numpy as np

from gpuwalk.compiled import Array, I64Array, U8Array, entry, i64, inline
from gpuwalk.formula.cnf import Formula, degrees, join, select
from gpuwalk.formula.index import Index, build_index
from gpuwalk.formula.simplify.reduction import Reduction

_MOST_PAIRS = 64
_LONGEST = 24  # Literals in a clause that is resolved.


def eliminate_variables(reduction: Reduction) -> None:
    formula = reduction.formula
    pairs = degrees(formula).reshape(-1, 2).prod(axis=1, dtype=np.int64)
    candidates = np.flatnonzero((pairs > 0) & (pairs <= _MOST_PAIRS))
    if not len(candidates):
        return
    candidates = candidates[np.argsort(pairs[candidates], kind="stable")]
    starts = np.zeros(formula.clauses + 2, np.uint32)
    room = len(formula.literals) + 2 * _LONGEST
    resolvents = Formula(formula.variables, starts, np.empty(room, np.uint32))
    pivots = np.full(formula.clauses, -1, np.int64)
    marks = np.zeros(2 * formula.variables, np.uint8)
    count = _eliminate(formula, build_index(formula), candidates, pivots, marks, resolvents)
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
    pivots: I64Array,
    marks: U8Array,
    out: Formula,
) -> int:
    """Eliminate where neither clauses nor literals grow in number; count the resolvents.

    `pivots` gets, for each clause that goes, its literal of the eliminated variable.
    """
    count = 0
    for variable in candidates:
        first, middle = i64(index.starts[2 * variable]), i64(index.starts[2 * variable + 1])
        last = i64(index.starts[2 * variable + 2])
        limit, possible = i64(out.starts[count]), True
        for place in range(first, last):
            clause = index.clauses[place]
            length = i64(formula.starts[clause + 1]) - i64(formula.starts[clause])
            limit += length
            possible &= pivots[clause] < 0 and length <= _LONGEST
        written = count
        for pair in range((middle - first) * (last - middle)):
            if not possible:
                break
            positive, negative = divmod(pair, last - middle)
            both = index.clauses[first + positive], index.clauses[middle + negative]
            end = _resolve(formula, both, variable, marks, out.literals, i64(out.starts[written]))
            if end >= 0:
                written += 1
                out.starts[written] = end
                possible = end <= limit and written - count <= last - first
        if possible:
            count = written
            for place in range(first, last):
                pivots[index.clauses[place]] = 2 * variable + (place >= middle)
    return count
