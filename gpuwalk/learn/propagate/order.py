"""The order of decisions: a binary heap of variables by activity."""

from gpuwalk.compiled import i64, inline, routine, u64
from gpuwalk.formula.cnf import UNSET
from gpuwalk.learn.propagate.state import State


@inline
def _put(state: State, variable: int, place: int) -> None:
    state.heap[u64(place)] = variable
    state.places[u64(variable)] = place


@inline
def _raise(state: State, variable: int, place: int) -> None:
    activity = state.activity[u64(variable)]
    while place:
        parent = state.heap[u64(place - 1 >> 1)]
        if state.activity[parent] >= activity:
            break
        _put(state, i64(parent), place)
        place = place - 1 >> 1
    _put(state, variable, place)


@inline
def insert(state: State, variable: int) -> None:
    if state.places[u64(variable)] < 0:
        state.head.heap_size += 1
        _raise(state, variable, state.head.heap_size - 1)


@inline
def bump(state: State, variable: int) -> None:
    state.activity[u64(variable)] += state.head.bump
    if state.places[u64(variable)] > 0:
        _raise(state, variable, i64(state.places[u64(variable)]))


@inline
def decay(state: State, factor: float) -> None:
    state.head.bump /= factor
    if state.head.bump > 1e100:
        state.head.bump *= 1e-100
        for variable in range(len(state.activity)):
            state.activity[variable] *= 1e-100


@inline
def _remove_top(state: State) -> None:
    head, heap, activity = state.head, state.heap, state.activity
    head.heap_size -= 1
    top, size = heap[0], head.heap_size
    last, place, child = heap[u64(size)], 0, 1
    while child < size:
        # At the end of the heap this reads `last`, which then stays where it is.
        child += i64(activity[heap[u64(child + 1)]] > activity[heap[u64(child)]])
        if activity[heap[u64(child)]] <= activity[last]:
            break
        _put(state, i64(heap[u64(child)]), place)
        place, child = child, 2 * child + 1
    _put(state, i64(last), place)
    state.places[top] = -1


@routine
def next_unset(state: State) -> int:
    """Return the most active unset variable. There must be one."""
    while state.truth[u64(2 * state.heap[0])] != UNSET:
        _remove_top(state)
    return i64(state.heap[0])
