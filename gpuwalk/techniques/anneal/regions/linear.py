"""Constraints in a region. They follow its long clauses, and are weighed like the hard ones.

The cut scales each so that its heaviest term has an amount of about ONE. A walker's tally of it is
its slack. It costs its weight for each ONE of shortfall, and half of that more for any at all.
kernels/linear.cuh takes the same steps.
"""

from typing import Any

from gpuwalk.compiled import i32, i64, inline, keep_rolled, u64
from gpuwalk.techniques.anneal.regions.batch import AMOUNT_BITS
from gpuwalk.techniques.anneal.regions.view import Region

_ONE = 1 << AMOUNT_BITS


@inline
def _worth(amount: int, others: int, weight: int) -> int:
    """Return what it saves if a term is true, when the slack without it is `others`."""
    need = min(max(-others, 0), amount) + (_ONE >> 1) * ((others < 0) & (others + amount >= 0))
    return weight * need >> AMOUNT_BITS & -2


@inline
def restate(region: Region, walker: Any, row: int, slack: int, weight: int) -> None:
    """Give a constraint another slack or weight, and bring the fields of its terms up to date."""
    old_slack, old_weight = i64(i32(walker.tallies[u64(row)])), i64(walker.weights[u64(row)])
    walker.tallies[u64(row)], walker.weights[u64(row)] = slack, weight
    is_far_below = max(old_slack, slack) < -_ONE and weight == old_weight
    if min(old_slack, slack) >= _ONE or is_far_below:
        return
    start, end = region.clause_starts[u64(row)], region.clause_starts[u64(row + 1)]
    walker.head.terms += end - start
    for at in range(start, end):
        keep_rolled()
        literal, amount = i64(region.literals[at]), i64(region.amounts[at])
        own = amount * ((walker.fields[u64(literal >> 1)] ^ literal) & 1)
        change = _worth(amount, slack - own, weight) - _worth(amount, old_slack - own, old_weight)
        walker.fields[u64(literal >> 1)] += change * (2 * (literal & 1) - 1)


@inline
def slacks_of(region: Region, row: int, changed: Any) -> tuple[int, int, int]:
    """Return a slack before a change, after it, and from the unchanged variables alone.

    With an empty array of flags, nothing has changed.
    """
    before = after = staying = -i64(region.bounds[row])
    for at in range(region.clause_starts[row], region.clause_starts[row + 1]):
        literal, amount = i64(region.literals[at]), i64(region.amounts[at])
        was_true = (region.fields[u64(literal >> 1)] ^ literal) & 1
        has_changed = i64(changed[u64(literal >> 1)]) if len(changed) else 0
        before += amount * was_true
        after += amount * (was_true ^ has_changed)
        staying += amount * (was_true & ~has_changed)
    return before, after, staying
