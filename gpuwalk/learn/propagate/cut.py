"""The cut at the first unique implication point, minimised."""

from gpuwalk.compiled import i64, inline, routine, u64
from gpuwalk.learn.propagate import order
from gpuwalk.learn.propagate.state import FLAGS, GLUE, LITERALS, NO_REASON, USED, State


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
        clause = i64(state.reasons[pivot])


@inline
def _explore(state: State, root: int, marked: int) -> tuple[bool, int]:
    """Say whether the rest of the cut implies a variable, and return the new size of `marked`.

    The levels of the cut carry the present stamp.
    """
    arena, seen = state.arena, state.seen
    state.stack[0] = root
    depth, first = 1, marked
    while depth:
        depth -= 1
        clause = i64(state.reasons[state.stack[u64(depth)]])
        for at in range(clause + LITERALS, clause + LITERALS + arena[u64(clause)]):
            variable = arena[u64(at)] >> 1
            level = state.levels[variable]
            if seen[variable] or not level:
                continue
            outside = state.stamps[level] != state.head.stamp
            if outside or state.reasons[variable] == NO_REASON:
                for place in range(first, marked):
                    seen[state.marked[u64(place)]] = 0
                return False, first
            seen[variable] = 1
            state.marked[u64(marked)] = state.stack[u64(depth)] = variable
            marked += 1
            depth += 1
    return True, marked


@routine
def find_cut(state: State, conflict: int) -> tuple[int, int]:
    """Return the length and glue of the cut. Its second literal has the level to go back to."""
    head, cut, levels = state.head, state.cut, state.levels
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
        if state.reasons[literal >> 1] != NO_REASON:
            implied, marked = _explore(state, i64(literal >> 1), marked)
        if not implied:
            cut[kept] = literal
            if levels[literal >> 1] > levels[cut[1] >> 1]:
                cut[1], cut[kept] = literal, cut[1]
            kept += 1
    for place in range(marked):
        state.seen[state.marked[place]] = 0
    return kept, glue
