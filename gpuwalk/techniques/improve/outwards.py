"""A random region of a formula: variables that are near each other, by the clauses they share."""

import numpy as np

from gpuwalk.compiled import Array, F64Array, U8Array, U32Array, entry, i64
from gpuwalk.formula.cnf import Formula
from gpuwalk.formula.index import Index


def outwards_from(centre: int, formula: Formula, index: Index, draws: Array) -> Array:
    """Order all variables as a growing region takes them. Each has a draw below 1."""
    order, seen = np.empty(formula.variables, np.uint32), np.zeros(formula.variables, np.uint8)
    order[0] = centre
    reached = _spread(formula, index, draws, seen, np.zeros(formula.clauses, np.uint8), order)
    order[reached:] = np.flatnonzero(seen == 0)
    return order


@entry
def _spread(
    formula: Formula,
    index: Index,
    draws: F64Array,
    seen: U8Array,
    visited: U8Array,
    order: U32Array,
) -> int:
    """Grow a region from `order[0]`, each time at a random place on its rim. Return its size."""
    seen[order[0]] = 1
    done, size = 0, 1
    while done < size:
        place = done + i64(draws[done] * (size - done))
        variable = i64(order[place])
        order[place], order[done] = order[done], variable
        done += 1
        for entry_at in range(index.starts[2 * variable], index.starts[2 * variable + 2]):
            clause = index.clauses[entry_at]
            if visited[clause]:
                continue
            visited[clause] = 1
            for at in range(formula.starts[clause], formula.starts[clause + 1]):
                other = formula.literals[at] >> 1
                if not seen[other]:
                    seen[other], order[size] = 1, other
                    size += 1
    return size
