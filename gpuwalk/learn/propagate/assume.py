"""Assumptions are the first decisions, a level each, so no learned clause depends on them."""

from gpuwalk.compiled import U32Array, entry, i64, inline, routine, u64
from gpuwalk.formula.cnf import UNSET
from gpuwalk.learn.propagate.reasons import begin_explaining, may_explain, reason_of
from gpuwalk.learn.propagate.state import LITERALS, NO_REASON, State
from gpuwalk.learn.propagate.trail import assign, backtrack, open_level, propagate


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
    begin_explaining(state)
    for place in range(head.assigned - 1, i64(state.level_starts[1]) - 1, -1):
        variable = state.trail[place] >> 1
        if not seen[variable] and may_explain(state):  # Else any decision may be behind them.
            continue
        if state.reasons[variable] == NO_REASON:
            state.cut[size] = state.trail[place]
            size += 1
        elif may_explain(state):
            see_clause(state, reason_of(state, i64(variable)))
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


@entry
def find_decisions(state: State, literals: U32Array) -> int:
    """Take some literals of the model that was just found, after the assumptions.

    Move to their front those that do not follow from the earlier ones, and count them.
    """
    backtrack(state, state.head.assumptions)
    size = 0
    for literal in literals:
        if state.truth[literal] == UNSET:
            open_level(state)
            assign(state, i64(literal), NO_REASON)
            propagate(state)
            literals[size], size = literal, size + 1
    return size
