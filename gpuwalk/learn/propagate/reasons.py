"""Reasons as clauses. A constraint's is written only when it is asked for.

Until then the reason of a variable names a failure, by counting down from NO_REASON. The clause has
that failure and earlier ones of its constraint, and serves all that they have implied together.

A long constraint can give each of its n literals a reason of n literals. So whatever follows many
reasons asks `may_explain`, and makes do with a weaker result once that says no.
"""

from gpuwalk.compiled import i64, inline, keep_rolled, u64
from gpuwalk.learn.propagate.state import FLAGS, GLUE, LITERALS, NO_REASON, State


@inline
def begin_explaining(state: State) -> None:
    state.head.explained = 0


@inline
def may_explain(state: State) -> bool:
    return state.head.explained < state.slacks.most_explained


@inline
def reason_from(failure: int) -> int:
    return NO_REASON - 1 - failure


@inline
def reason_of(state: State, variable: int) -> int:
    """Return a clause that lasts until the next call, or NO_REASON. It may lack the variable."""
    reason = i64(state.reasons[u64(variable)])
    if reason < len(state.arena) or reason == NO_REASON:
        return reason
    return explanation(state, reason_from(reason))


@inline
def explanation(state: State, last: int) -> int:
    """Return the clause of a failure. A full spare part of the arena starts afresh."""
    head, arena, failures = state.head, state.arena, state.slacks.failures
    failure = failures[u64(last)]
    head.explained += last - i64(failure.first)
    if failure.explained < head.spare_start:
        first, excess = i64(failure.first), failure.excess
        if head.spare_end + LITERALS + last - first >= head.spare_start + state.slacks.spare:
            head.spare_start = head.spare_end
        clause, failure.explained = head.spare_end - head.spare_start, head.spare_end
        end = clause + LITERALS
        for place in range(first, last + 1):
            keep_rolled()
            earlier = failures[u64(place)]
            if earlier.weight <= excess:
                excess -= earlier.weight
            else:
                arena[u64(end)], end = earlier.literal, end + 1
        arena[clause], arena[clause + GLUE], arena[clause + FLAGS] = end - clause - LITERALS, 0, 0
        head.spare_end += end - clause
        head.ticks += last + 1 - first >> 1
    return failure.explained - head.spare_start
