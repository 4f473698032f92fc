"""The learner's clauses: adding one, choosing which to drop, and packing the rest."""

import numpy as np

from gpuwalk.compiled import Array, U32Array, entry, i64, inline, routine, u64
from gpuwalk.formula.cnf import UNSET, Formula, slices
from gpuwalk.learn.propagate.state import (
    DROPPED,
    FLAGS,
    GLUE,
    LITERALS,
    NO_REASON,
    SHARED,
    USED,
    State,
)
from gpuwalk.learn.propagate.trail import LOAD, ROOM, SIZE, START, assign, watch_clause

_CORE_GLUE = 2  # Such clauses stay, and so do those of middle glue that were used.
MIDDLE_GLUE = 6
_MOST_LITERALS = 4_000_000  # In learned clauses, whatever their glue: memory must level off.


@inline
def _write(state: State, size: int, glue: int, flags: int) -> int:
    """Copy `cut` to the end of the arena."""
    head, clause = state.head, state.head.arena_size
    state.arena[clause], state.arena[clause + GLUE] = size, glue
    state.arena[clause + FLAGS] = flags
    for place in range(size):
        state.arena[u64(clause + LITERALS + place)] = state.cut[place]
        state.lists[state.cut[place], LOAD] += 1
    head.arena_size += LITERALS + size
    if glue:
        state.learned[head.learned_count] = clause
        head.learned_count += 1
    return clause


@routine
def add(state: State, size: int, glue: int, flags: int) -> int:
    """Store and watch the clause in `cut`. Return -1, and do nothing, if there is no room."""
    head, lists = state.head, state.lists
    wanted = 0
    for place in range(size):
        literal = state.cut[place]
        wanted += (2 * lists[literal, ROOM] + 2) * (lists[literal, LOAD] == lists[literal, ROOM])
    if (
        head.watches_size + wanted > len(state.watches)
        or head.arena_size + LITERALS + size > len(state.arena)
        or head.learned_count == len(state.learned)
    ):
        return -1
    for place in range(size):
        literal = state.cut[place]
        if lists[literal, LOAD] == lists[literal, ROOM]:
            for at in range(i64(lists[literal, SIZE])):
                state.watches[head.watches_size + at] = state.watches[lists[literal, START] + at]
            lists[literal, START] = head.watches_size
            lists[literal, ROOM] += lists[literal, ROOM] + 2
            head.watches_size += lists[literal, ROOM]
    clause = _write(state, size, glue, flags)
    watch_clause(state, clause)
    return clause


@inline
def _open_literals(state: State, literals: Array, start: int, end: int) -> int:
    """Copy a clause's unset literals to `cut` and count them; -1 means that it is satisfied."""
    size = 0
    for at in range(start, end):
        literal = literals[u64(at)]
        if state.truth[literal] == 1:
            return -1
        state.cut[u64(size)] = literal
        size += state.truth[literal] == UNSET
    return size


@routine
def take_clause(
    state: State, literals: Array, start: int, end: int, glue: int, flags: int, watched: bool
) -> bool:
    """Add a clause at level 0. Return False if there is no room to watch it."""
    size = _open_literals(state, literals, start, end)
    if size < end - start:
        # A proof has no line for a shortened clause, so it must never be told to delete one.
        flags |= SHARED
    if size == 0:
        state.head.refuted = True
    elif size == 1:
        assign(state, i64(state.cut[0]), NO_REASON)
    elif size > 1 and watched:
        return add(state, size, glue, flags) >= 0
    elif size > 1:
        _write(state, size, glue, flags)
    return True


@inline
def _take_all(state: State, clauses: Formula, glue: Array, flags: Array, watched: bool) -> None:
    for number in range(len(glue)):
        start, end = i64(clauses.starts[number]), i64(clauses.starts[number + 1])
        take_clause(
            state, clauses.literals, start, end, i64(glue[number]), i64(flags[number]), watched
        )


@entry
def take_in(state: State, clauses: Formula, glue: U32Array, flags: U32Array) -> None:
    """Add clauses at level 0."""
    _take_all(state, clauses, glue, flags, True)


@entry
def fill(state: State, formula: Formula, learned: Formula, glue: U32Array, flags: U32Array) -> None:
    """Give a state at level 0 just these clauses. It must be `with_room_for` them."""
    head, lists = state.head, state.lists
    head.arena_size, head.spare_start = state.slacks.spare, head.spare_end
    head.learned_count = head.watches_size = 0
    for literal in range(len(lists)):
        lists[literal, LOAD] = lists[literal, SIZE] = 0
    for clause in range(len(formula.starts) - 1):
        start, end = i64(formula.starts[clause]), i64(formula.starts[clause + 1])
        take_clause(state, formula.literals, start, end, 0, 0, False)
    _take_all(state, learned, glue, flags, False)
    for literal in range(len(lists)):
        lists[literal, START] = head.watches_size
        lists[literal, ROOM] = lists[literal, LOAD] + (lists[literal, LOAD] >> 1) + 2
        head.watches_size += lists[literal, ROOM]
    # Binary clauses come first in each list, because they are the cheapest to use.
    for binary in (True, False):
        clause = state.slacks.spare
        while clause < head.arena_size:
            if (state.arena[clause] == 2) == binary:
                watch_clause(state, clause)
            clause += LITERALS + state.arena[clause]


def gather(state: State, places: Array) -> Formula:
    """Return the clauses at some places in the arena."""
    return slices(int(state.head["variables"]), state.arena, places + LITERALS, state.arena[places])


def mark_dropped(state: State, kept_share: float) -> None:
    """Flag the worse of the learned clauses that have no claim to stay."""
    places = state.learned[: state.head["learned_count"]]
    arena = state.arena
    lengths, glue, used = arena[places], arena[places + GLUE], arena[places + FLAGS] & USED > 0
    claim = (glue <= _CORE_GLUE) | (used & (glue <= MIDDLE_GLUE))
    ranked = np.lexsort((lengths, glue, ~used, ~claim))
    within_memory = np.searchsorted(np.cumsum(lengths[ranked]), _MOST_LITERALS)
    staying = min(claim.sum() + int(np.count_nonzero(~claim) * kept_share), within_memory)
    arena[places[ranked[staying:]] + FLAGS] |= DROPPED


def with_room_for(state: State, formula: Formula, learned: Formula) -> State:
    """Return the state with a new arena. Pages that are never written cost nothing."""
    literals = len(formula.literals) + len(learned.literals)
    clauses, spare = formula.clauses + learned.clauses, 4 * formula.variables + (1 << 19)
    watches = literals + literals // 2 + 2 * len(state.lists)
    return state._replace(
        arena=np.empty(state.slacks.spare + literals + LITERALS * clauses + spare, np.uint32),
        learned=np.empty(learned.clauses + spare // 8, np.uint32),
        watches=np.empty(3 * watches + 2 * spare, np.int64),
    )
