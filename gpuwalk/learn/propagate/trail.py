"""Assigning, propagating clauses by two watched literals and constraints by slack, and undoing."""

from typing import Any

from gpuwalk.compiled import i64, inline, keep_rolled, prefetch, routine, u64
from gpuwalk.formula.cnf import UNSET
from gpuwalk.learn.propagate import order
from gpuwalk.learn.propagate.reasons import explanation, reason_from
from gpuwalk.learn.propagate.state import BINARY, FLAG_BITS, FLAGS, LITERALS, NO_REASON, State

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


@inline
def _find_substitute(state: State, clause: int) -> int:
    """Return the place in the arena of an unwatched literal that is not false, or 0.

    In a long clause the search goes on from where it last ended (Gent).
    """
    arena, truth = state.arena, state.truth
    first, stop = clause + LITERALS + 2, clause + LITERALS + i64(arena[u64(clause)])
    flags = i64(arena[u64(clause + FLAGS)])
    place = middle = first + (flags >> FLAG_BITS)
    while truth[arena[u64(place)]] == 0:
        keep_rolled()
        place = place + 1 if place + 1 < stop else first
        if place == middle:
            return 0
    arena[u64(clause + FLAGS)] = (place - first) << FLAG_BITS | flags & (1 << FLAG_BITS) - 1
    return place


@inline
def _visit_watches(state: State, false: int) -> int:
    """Mend or use each clause that watches a literal. Return a falsified one, or -1."""
    truth, watches, arena = state.truth, state.watches, state.arena
    at = kept = start = i64(state.lists[u64(false), START])
    end, conflict = start + i64(state.lists[u64(false), SIZE]), -1
    state.head.ticks += 4 + end - start
    while at < end:
        entry = watches[u64(kept)] = watches[u64(at)]
        at += 1
        kept += 1
        other = entry >> 33
        if truth[u64(other)] == 1:
            continue
        clause = entry & NO_REASON
        if not entry & BINARY:
            first = clause + LITERALS
            other = i64(arena[u64(first)]) ^ i64(arena[u64(first + 1)]) ^ false
            entry = watches[u64(kept - 1)] = other << 33 | clause
            if truth[u64(other)] == 1:
                continue
            place = _find_substitute(state, clause)
            if place:
                substitute = arena[u64(place)]
                arena[u64(first)], arena[u64(first + 1)] = other, substitute
                arena[u64(place)] = false
                watch(state, i64(substitute), entry)
                kept -= 1
                continue
        if truth[u64(other)] == 0:
            conflict = i64(clause)
            break
        assign(state, other, clause)
        prefetch(watches, state.lists[u64(other ^ 1), START])
    for unvisited in range(at, end):
        keep_rolled()
        watches[u64(kept)] = watches[u64(unvisited)]
        kept += 1
    state.lists[u64(false), SIZE] = kept - start
    return conflict


@inline
def assign_heavy_terms(state: State, row: Any, reason: int) -> int:
    """Make true the open terms that outweigh a slack. Return the lightest of them, or 0."""
    slacks, at, lightest = state.slacks, i64(row.heavy), u64(0)
    while at < row.end and slacks.weights[u64(at)] > row.slack:
        keep_rolled()
        if state.truth[slacks.literals[u64(at)]] == UNSET:
            assign(state, i64(slacks.literals[u64(at)]), reason)
            lightest = slacks.weights[u64(at)]
        at += 1
    state.head.ticks += at - row.heavy >> 2
    row.heavy = at
    return lightest


@inline
def _constraints_of(state: State, literal: int) -> tuple[int, int]:
    lists = state.slacks.lists
    if literal >= len(lists):
        return 0, 0
    return i64(lists[u64(literal)].start), i64(lists[u64(literal)].end)


@inline
def _lower_slacks(state: State, false: int, due: int) -> tuple[int, int]:
    """Count a literal as false in all its constraints, and add to `due` those with heavy terms.

    Return its new size, and the failure that violates one or -1. That slack wraps round, until the
    literal is undone.
    """
    slacks, violating = state.slacks, -1
    start, end = _constraints_of(state, false)
    state.head.ticks += end - start
    for at in range(start, end):
        keep_rolled()
        number, weight = slacks.occurrences[u64(at)], slacks.occurrence_weights[u64(at)]
        row = slacks.rows[number]
        top, slack = i64(row.top), row.slack
        failure = slacks.failures[u64(top)]
        failure.literal, failure.weight, failure.explained = false, weight, -1
        failure.heavy, failure.first = row.heavy, row.first
        row.slack, row.top = slack - weight, top + (state.head.level > 0)
        if weight > slack:
            violating, failure.excess = top, weight - slack - u64(1)
        elif row.heavy < row.end and slacks.weights[row.heavy] > row.slack:
            slacks.due[u64(due)], due = number, due + 1
    return due, violating


@inline
def _restore_slacks(state: State, false: int) -> None:
    slacks = state.slacks
    start, end = _constraints_of(state, false)
    for at in range(start, end):
        keep_rolled()
        row = slacks.rows[slacks.occurrences[u64(at)]]
        row.top -= 1
        row.slack += slacks.occurrence_weights[u64(at)]
        row.heavy = slacks.failures[row.top].heavy


@inline
def _propagate_constraints(state: State) -> int:
    """Count all of the trail first: a constraint may imply very much just before it fails."""
    head, slacks, due = state.head, state.slacks, 0
    while head.counted < head.assigned:
        due, violating = _lower_slacks(state, i64(state.trail[u64(head.counted)]) ^ 1, due)
        head.counted += 1
        if violating >= 0:
            return explanation(state, violating) if head.level else 0  # Nobody reads that one.
    for number in slacks.due[:due]:
        row = slacks.rows[number]
        lightest = assign_heavy_terms(
            state, row, reason_from(row.top - 1) if head.level else NO_REASON
        )
        if lightest and head.level:
            slacks.failures[row.top - 1].excess = lightest - row.slack - u64(1)
    return -1


@routine
def propagate(state: State) -> int:
    """Return a falsified clause, or -1 once every consequence is assigned."""
    head, conflict = state.head, -1
    done = head.propagated
    while True:
        while conflict < 0 and done < head.assigned:
            conflict = _visit_watches(state, i64(state.trail[u64(done)]) ^ 1)
            done += 1
        if conflict >= 0 or not len(state.slacks.rows) or head.counted == head.assigned:
            break
        conflict = _propagate_constraints(state)
    head.propagations += done - head.propagated
    head.propagated = done
    return conflict


@routine
def backtrack(state: State, level: int) -> None:
    head = state.head
    if level < head.level:
        start = i64(state.level_starts[level + 1])
        while head.counted > start:
            head.counted -= 1
            _restore_slacks(state, i64(state.trail[u64(head.counted)]) ^ 1)
        for place in range(start, head.assigned):
            literal = i64(state.trail[u64(place)])
            state.truth[u64(literal)] = state.truth[u64(literal ^ 1)] = UNSET
            state.phases[u64(literal >> 1)] = ~literal & 1
            order.insert(state, literal >> 1)
        head.assigned = head.propagated = start
        head.level = level
