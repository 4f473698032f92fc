"""The learner's loop: decide, propagate, cut, restart."""

from gpuwalk.compiled import Array, U32Array, entry, i64, inline
from gpuwalk.formula.cnf import UNSET
from gpuwalk.learn.jobs import SHARED_GLUE, SHARED_LENGTH
from gpuwalk.learn.propagate import clauses, order
from gpuwalk.learn.propagate.assume import assume_next, find_core
from gpuwalk.learn.propagate.cut import find_cut
from gpuwalk.learn.propagate.state import NO_REASON, SHARED, USED, State
from gpuwalk.learn.propagate.trail import assign, backtrack, open_level, propagate

PAUSED, FULL, LOG_FULL, MODEL, CORE, REFUTED = range(6)

TICKS = 100_000  # Watches visited between looks at the clock: about a millisecond.
_STABLE_RESTART = 512  # Conflicts, times a term of Luby's sequence.


@inline
def _log(state: State, literals: Array, start: int, size: int, glue: int) -> None:
    number = state.head.log_clauses
    first = state.log_starts[number]
    for place in range(size):
        state.log_literals[first + place] = literals[start + place]
    state.log_starts[number + 1], state.log_glue[number] = first + size, glue
    state.head.log_clauses += 1


@inline
def _aims_at_target(state: State) -> bool:
    """Say whether to use target phases. They help to find a model, but not a core."""
    return state.head.stable or not state.head.assumptions


@inline
def _note_target(state: State) -> None:
    """Save the trail below the conflict's level as phases, if it is the longest so far."""
    size = i64(state.level_starts[state.head.level])
    if size > state.head.target_size:
        state.head.target_size = size
        for place in range(size):
            state.target[state.trail[place] >> 1] = ~state.trail[place] & 1
    if size > state.head.best_size:
        state.head.best_size = size
        for place in range(size):
            state.best[state.trail[place] >> 1] = ~state.trail[place] & 1


@inline
def learn_from(state: State, conflict: int) -> bool:
    """Cut, go back and assert. Return False if there was no room for the clause."""
    head = state.head
    if _aims_at_target(state):
        _note_target(state)
    size, glue = find_cut(state, conflict)
    order.decay(state, 0.95 if head.stable else 0.85)
    head.conflicts += 1
    head.since_restart += 1
    head.recent_glue += (glue - head.recent_glue) / min(head.conflicts, 32)
    head.usual_glue += (glue - head.usual_glue) / min(head.conflicts, 8192)
    backtrack(state, i64(state.levels[state.cut[1] >> 1]) if size > 1 else 0)
    reason = NO_REASON
    if size > 1:
        shared = size <= SHARED_LENGTH and glue <= SHARED_GLUE
        reason = clauses.add(state, size, glue, USED | SHARED * shared)
        if reason < 0:
            return False
        if shared or head.proof:
            _log(state, state.cut, 0, size, glue)
    assign(state, i64(state.cut[0]), reason)
    return True


@inline
def restart_is_due(state: State) -> bool:
    head = state.head
    if not head.stable:
        return head.since_restart > 2 and head.recent_glue > 1.1 * head.usual_glue
    if head.since_restart < _STABLE_RESTART * head.restart_wait:
        return False
    # Knuth's reluctant doubling.
    if head.restart_turn & -head.restart_turn == head.restart_wait:
        head.restart_turn, head.restart_wait = head.restart_turn + 1, 1
    else:
        head.restart_wait *= 2
    return True


@inline
def _level_to_restart_from(state: State) -> int:
    """Keep the decisions that would be made again before any other (van der Tak, Ramos, Heule)."""
    level, rival = state.head.assumptions, state.activity[order.next_unset(state)]
    while level < state.head.level and not state.head.stable:
        decision = state.trail[state.level_starts[level + 1]]
        if state.activity[decision >> 1] <= rival:
            break
        level += 1
    return level


@inline
def _is_over_budget(state: State) -> bool:
    head = state.head
    return head.decisions >= head.last_decision or head.propagations >= head.last_propagation


@inline
def _decide(state: State) -> None:
    variable = order.next_unset(state)
    phase = state.target[variable] if _aims_at_target(state) else state.phases[variable]
    if state.firm[variable] != UNSET:
        phase = state.firm[variable]
    state.head.decisions += 1
    open_level(state)
    assign(state, 2 * variable + 1 - phase, NO_REASON)


@entry
def search(state: State, conflicts: int) -> tuple[int, int, int]:
    """Go on until the head counts that many conflicts, or Python has to step in.

    Return why it ended, the head's conflicts, and the ticks that it took.
    """
    ticks = state.head.ticks
    outcome = _search(state, conflicts, ticks + TICKS)
    return outcome, state.head.conflicts, state.head.ticks - ticks


@inline
def _search(state: State, conflicts: int, ticks: int) -> int:
    head, variables = state.head, state.head.variables
    while not head.refuted:
        # One turn logs a cut, or at most a unit for every variable.
        if head.log_clauses + variables + 2 >= len(state.log_starts):
            return LOG_FULL
        if state.log_starts[head.log_clauses] + 2 * variables >= len(state.log_literals):
            return LOG_FULL
        conflict = propagate(state)
        while not head.level and head.log_units < head.assigned:
            _log(state, state.trail, head.log_units, 1, 1)
            head.log_units += 1
        if conflict >= 0:
            if not head.level:
                head.refuted = True
            elif not learn_from(state, conflict):
                return FULL
            elif head.ticks >= ticks + TICKS:  # One conflict may lead to the next for long.
                return PAUSED
        elif head.level < head.assumptions:
            if not assume_next(state):
                find_core(state)
                return CORE
        elif head.assigned == variables:
            return MODEL
        elif head.conflicts >= head.next_reduction:
            return FULL
        elif head.conflicts >= conflicts or head.ticks >= ticks or _is_over_budget(state):
            return PAUSED
        elif restart_is_due(state):
            head.since_restart = 0
            head.restarts += 1
            backtrack(state, _level_to_restart_from(state))
        else:
            _decide(state)
    return REFUTED


@entry
def start_over(state: State, variables: U32Array) -> None:
    """Go back to level 0, and put some variables first in the order."""
    backtrack(state, 0)
    for variable in variables:
        order.bump(state, i64(variable))
