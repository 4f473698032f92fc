"""Assumptions are the first decisions, a level each, so no learned clause depends on them."""

from gpuwalk.compiled import entry, i64, inline, routine, u64
from gpuwalk.formula.cnf import UNSET
from gpuwalk.learn.propagate.reasons import reason_of
from gpuwalk.learn.propagate.state import LITERALS, NO_REASON, State
from gpuwalk.learn.propagate.trail import assign, open_level, propagate


@inline
def assume_next(state: State) -> bool:
    """Give the next assumption its level, or return False if it is already false."""
    literal = i64(state.assumptions[u64(state.head.level)])
    if state.truth[literal] == 0:
        return False
    open_level(state)
    if state.truth[literal] == UNSET:
        assign(state, literal, NO_REASON)
    return True


@routine
def find_core(state: State) -> None:
    """Fill `cut` with the next assumption, which is false, and with those that made it so."""
    failed = state.cut[0] = state.assumptions[state.head.level]
    state.head.core_size = 1
    if state.levels[failed >> 1]:
        state.seen[failed >> 1] = 1
        state.head.core_size = trace_decisions(state, 1)


@inline
def see_clause(state: State, clause: int) -> None:
    for at in range(clause + LITERALS, clause + LITERALS + state.arena[clause]):
        variable = state.arena[u64(at)] >> 1
        state.seen[variable] = state.levels[variable] > 0


@routine
def trace_decisions(state: State, size: int) -> int:
    """Add to `cut`, of this size, the decisions behind the seen variables. Return its new size."""
    head, seen = state.head, state.seen
    for place in range(head.assigned - 1, i64(state.level_starts[1]) - 1, -1):
        variable = state.trail[place] >> 1
        if not seen[variable]:
            continue
        clause = reason_of(state, i64(variable))
        if clause == NO_REASON:
            state.cut[size] = state.trail[place]
            size += 1
        else:
            see_clause(state, clause)
        seen[variable] = 0
    return size


@entry
def propagate_assumptions(state: State) -> bool:
    """Assume and propagate, and learn nothing. Say whether that ends with no conflict."""
    head = state.head
    while not head.refuted and propagate(state) < 0:
        if head.level == head.assumptions:
            return True
        if not assume_next(state):
            return False
    if not head.level:
        head.refuted = True
    return False
