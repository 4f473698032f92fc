"""Assigning, unit propagation over two watched literals, and undoing."""

from gpuwalk.compiled import i64, inline, routine, u64
from gpuwalk.formula.cnf import UNSET
from gpuwalk.learn.propagate import order
from gpuwalk.learn.propagate.state import BINARY, LITERALS, NO_REASON, State

START, SIZE, ROOM, LOAD = range(4)  # The columns of `State.lists`.


@inline
def assign(state: State, literal: int, reason: int) -> None:
    head = state.head
    state.truth[u64(literal)] = 1
    state.truth[u64(literal ^ 1)] = 0
    state.levels[u64(literal >> 1)] = head.level
    state.reasons[u64(literal >> 1)] = reason
    state.trail[u64(head.assigned)] = literal
    head.assigned += 1


@inline
def open_level(state: State) -> None:
    state.head.level += 1
    state.level_starts[u64(state.head.level)] = state.head.assigned


@inline
def watch(state: State, literal: int, entry: int) -> None:
    size = state.lists[u64(literal), SIZE]
    state.watches[state.lists[u64(literal), START] + size] = entry
    state.lists[u64(literal), SIZE] = size + 1


@inline
def watch_clause(state: State, clause: int) -> None:
    first, second = i64(state.arena[clause + LITERALS]), i64(state.arena[clause + LITERALS + 1])
    entry = clause | BINARY * (state.arena[clause] == 2)
    watch(state, first, second << 33 | entry)
    watch(state, second, first << 33 | entry)


@routine
def propagate(state: State) -> int:
    """Return a falsified clause, or -1 once every consequence is assigned."""
    head, truth, watches, arena = state.head, state.truth, state.watches, state.arena
    conflict = -1
    while conflict < 0 and head.propagated < head.assigned:
        false = i64(state.trail[u64(head.propagated)]) ^ 1
        head.propagated += 1
        at = kept = start = i64(state.lists[u64(false), START])
        end = start + state.lists[u64(false), SIZE]
        head.ticks += 4 + end - start
        while at < end:
            entry = watches[u64(kept)] = watches[u64(at)]
            at += 1
            kept += 1
            other = entry >> 33
            if truth[u64(other)] == 1 or conflict >= 0:
                continue
            clause = entry & NO_REASON
            if not entry & BINARY:
                first = clause + LITERALS
                other = i64(arena[u64(first)]) ^ i64(arena[u64(first + 1)]) ^ false
                entry = watches[u64(kept - 1)] = other << 33 | clause
                if truth[u64(other)] == 1:
                    continue
                place, stop = first + 2, first + arena[u64(clause)]
                while place < stop and truth[arena[u64(place)]] == 0:
                    place += 1
                if place < stop:
                    substitute = arena[u64(place)]
                    arena[u64(first)], arena[u64(first + 1)] = other, substitute
                    arena[u64(place)] = false
                    watch(state, i64(substitute), entry)
                    kept -= 1
                    continue
            if truth[u64(other)] == 0:
                conflict = i64(clause)
            else:
                assign(state, other, clause)
        state.lists[u64(false), SIZE] = kept - start
    return conflict


@routine
def backtrack(state: State, level: int) -> None:
    head = state.head
    if level < head.level:
        start = i64(state.level_starts[level + 1])
        for place in range(start, head.assigned):
            literal = i64(state.trail[u64(place)])
            state.truth[literal] = state.truth[literal ^ 1] = UNSET
            state.phases[literal >> 1] = ~literal & 1
            order.insert(state, literal >> 1)
        head.assigned = head.propagated = start
        head.level = level
