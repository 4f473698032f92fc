"""The cut at the first unique implication point, minimised."""

from gpuwalk.compiled import i64, inline, routine, u64
from gpuwalk.learn.propagate import order
from gpuwalk.learn.propagate.reasons import begin_explaining, may_explain, reason_of
from gpuwalk.learn.propagate.state import FLAGS, GLUE, LITERALS, NO_REASON, USED, State

_IMPLIED, _NOT_IMPLIED = 1, 2  # In `seen`. A variable of the cut counts as implied.
_BUMPED_PER_LITERAL = 10


@inline
def _count_levels(state: State, clause: int) -> int:
    """Return the glue that a clause has under the present assignment."""
    state.head.stamp += 1
    glue = 0
    for at in range(clause + LITERALS, clause + LITERALS + state.arena[u64(clause)]):
        level = state.levels[state.arena[u64(at)] >> 1]
        glue += state.stamps[level] != state.head.stamp
        state.stamps[level] = state.head.stamp
    return glue


@inline
def _negate_decisions(state: State) -> int:
    """Fill `cut` with the negated decisions, which needs no reason. Return its length."""
    size = 0
    for place in range(state.head.assigned - 1, i64(state.level_starts[1]) - 1, -1):
        literal = state.trail[place]
        is_decision = state.reasons[literal >> 1] == NO_REASON
        state.seen[literal >> 1] = is_decision and size > 0
        if is_decision:
            state.cut[size], size = literal ^ 1, size + 1
    return size


@inline
def _first_uip(state: State, conflict: int) -> int:
    """Fill `cut`, the asserting literal first, and return its length. The others stay seen."""
    head, arena, seen = state.head, state.arena, state.seen
    size, unresolved, place, clause, pivot = 1, 0, head.assigned, conflict, -1
    while True:
        arena[u64(clause + FLAGS)] |= USED
        if arena[u64(clause + GLUE)] > 2:
            arena[u64(clause + GLUE)] = min(arena[u64(clause + GLUE)], _count_levels(state, clause))
        for at in range(clause + LITERALS, clause + LITERALS + arena[u64(clause)]):
            literal = arena[u64(at)]
            variable = i64(literal >> 1)
            if variable != pivot and not seen[variable] and state.levels[variable]:
                seen[variable] = 1
                order.bump(state, variable)
                if state.levels[variable] == head.level:
                    unresolved += 1
                else:
                    state.cut[u64(size)] = literal
                    size += 1
        place -= 1
        while not seen[state.trail[u64(place)] >> 1]:
            place -= 1
        pivot = i64(state.trail[u64(place)] >> 1)
        seen[pivot] = 0
        unresolved -= 1
        if not unresolved:
            state.cut[0] = state.trail[u64(place)] ^ 1
            return size
        if not may_explain(state):
            return _negate_decisions(state)
        clause = reason_of(state, pivot)


@inline
def _is_implied(state: State, root: int, marked: int) -> tuple[bool, int]:
    """Say whether the rest of the cut implies a variable, and return the new size of `marked`.

    The levels of the cut carry the present stamp. Each verdict on the way is kept in `seen`.
    """
    arena, seen, stack = state.arena, state.seen, state.stack
    variable, place, depth, implied = root, 0, 0, True
    clause = reason_of(state, root)
    while True:
        if implied and place < arena[u64(clause)]:
            cause = i64(arena[u64(clause + LITERALS + place)] >> 1)
            place += 1
            level = state.levels[u64(cause)]
            if cause == variable or seen[u64(cause)] == _IMPLIED or not level:
                continue
            outside = state.stamps[level] != state.head.stamp or not may_explain(state)
            if outside or seen[u64(cause)] or state.reasons[u64(cause)] == NO_REASON:
                implied = False
            else:
                stack[u64(depth)], stack[u64(depth + 1)] = variable, place
                variable, place, depth = cause, 0, depth + 2
                clause = reason_of(state, variable)
        elif depth:
            seen[u64(variable)] = _IMPLIED if implied else _NOT_IMPLIED
            state.marked[u64(marked)] = variable
            marked, depth = marked + 1, depth - 2
            variable, place = i64(stack[u64(depth)]), i64(stack[u64(depth + 1)])
            clause = reason_of(state, variable) if implied else clause
        else:
            return implied, marked


@inline
def _bump_reasons(state: State, size: int, marked: int) -> int:
    """Bump the variables one step behind the cut, and return the new size of `marked`."""
    arena, limit = state.arena, marked + _BUMPED_PER_LITERAL * size
    for place in range(1, size):
        if marked >= limit or not may_explain(state):
            break
        clause = reason_of(state, i64(state.cut[place] >> 1))
        if clause != NO_REASON:
            for at in range(clause + LITERALS, clause + LITERALS + arena[u64(clause)]):
                variable = arena[u64(at)] >> 1
                if not state.seen[variable] and state.levels[variable]:
                    state.seen[variable], state.marked[u64(marked)] = _NOT_IMPLIED, variable
                    marked += 1
                    order.bump(state, i64(variable))
    return marked


@routine
def find_cut(state: State, conflict: int) -> tuple[int, int]:
    """Return the length and glue of the cut. Its second literal has the level to go back to."""
    head, cut, levels = state.head, state.cut, state.levels
    begin_explaining(state)
    size = _first_uip(state, conflict)
    head.stamp += 1
    glue = 1
    for place in range(1, size):
        variable = state.marked[place - 1] = cut[place] >> 1
        glue += state.stamps[levels[variable]] != head.stamp
        state.stamps[levels[variable]] = head.stamp
    marked, kept = size - 1, 1
    for place in range(1, size):
        literal, implied = cut[place], False
        if state.reasons[literal >> 1] != NO_REASON and may_explain(state):
            implied, marked = _is_implied(state, i64(literal >> 1), marked)
        if not implied:
            cut[kept] = literal
            if levels[literal >> 1] > levels[cut[1] >> 1]:
                cut[1], cut[kept] = literal, cut[1]
            kept += 1
    if head.stable:
        for place in range(size - 1, marked):
            state.seen[state.marked[place]] = 0
        marked = _bump_reasons(state, kept, size - 1)
    for place in range(marked):
        state.seen[state.marked[place]] = 0
    return kept, glue
