"""The learner's arrays.

A clause in the arena is its length, its glue, its flags, then its literals; the first two are
watched. A literal's watch list has room for every clause that holds the literal, so propagation
never has to grow one. The arena starts with a spare part, for the reasons that constraints give.
"""

from typing import Annotated, Any, NamedTuple

import numpy as np

from gpuwalk.compiled import Array, F64Array, I32Array, I64Array, Record, Rows, U8Array, U32Array
from gpuwalk.formula.cnf import UNSET
from gpuwalk.learn.propagate.slacks import NO_SLACKS, Slacks

GLUE, FLAGS, LITERALS = 1, 2, 3  # Offsets in a clause. A clause of the formula has glue 0.
USED, SHARED, DROPPED, VIVIFIED = 1, 2, 4, 8  # Flags. USED: in a cut since the last reduction.
FLAG_BITS = 4  # Above them is the place where the last search for a new watch ended.
NO_REASON = 0xFFFFFFFF
BINARY = 1 << 32  # A watch is (another literal << 33) | BINARY or 0 | the clause.

_COUNTERS = (
    "conflicts decisions propagations restarts "  # As in `Work`.
    "assigned propagated level heap_size arena_size watches_size learned_count ticks "
    "log_clauses log_units target_size since_restart next_reduction stamp refuted proof stable "
    "restart_wait restart_turn variables assumptions core_size best_size "
    "last_decision last_propagation counted spare_start spare_end explained occurrences"
)
_LASTING = (  # From one form of the formula to the next.
    "conflicts ticks propagations decisions restarts next_reduction proof stable restart_wait "
    "restart_turn bump recent_glue usual_glue last_decision last_propagation"
)
HEAD = np.dtype(
    [(name, np.int64) for name in _COUNTERS.split()]
    + [(name, np.float64) for name in ("bump", "recent_glue", "usual_glue")]
)


class State(NamedTuple):
    """A learner's arrays. They may have room for more variables than `head.variables`."""

    head: Annotated[Any, Record(HEAD)]
    assumptions: U32Array
    truth: U8Array  # By literal: 0, 1 or UNSET.
    levels: U32Array
    reasons: U32Array
    trail: U32Array
    level_starts: U32Array
    phases: U8Array
    target: U8Array  # The phases of the longest trail with no conflict since the last rephasing.
    best: U8Array  # The same since the last rephasing to these.
    firm: U8Array  # By variable: the value that every decision gives it, or UNSET.
    activity: F64Array
    heap: U32Array
    places: I32Array  # By variable: its place in the heap, or -1.
    seen: U8Array
    stamps: I64Array  # By level.
    cut: U32Array
    marked: U32Array
    stack: U32Array
    lists: Rows[U32Array]  # By literal: its watch list's start, size and room, and its clauses.
    watches: I64Array
    arena: U32Array
    learned: U32Array  # Where the learned clauses are in the arena.
    log_starts: U32Array  # The clauses for the next report.
    log_literals: U32Array
    log_glue: U32Array
    slacks: Slacks  # They have seen the trail as far as `head.counted`.


def new_state(activity: Array) -> State:
    """Return a state with no clauses and no room for any. Each variable has an activity."""
    head = np.zeros(1, HEAD)[0]
    head["variables"], head["restart_wait"], head["restart_turn"] = len(activity), 1, 1
    state = _empty_state(head, len(activity))
    set_activities(state, activity)
    return state


def set_activities(state: State, activity: Array) -> None:
    """Put every variable in the heap with a new activity. The next bump is 1."""
    variables = len(activity)
    state.head["bump"], state.head["heap_size"] = 1, variables
    state.activity[:variables] = activity
    state.heap[:variables] = np.argsort(-activity)
    state.places[state.heap[:variables]] = np.arange(variables)


def with_room(state: State, variables: int) -> State:
    """Return the same state in larger arrays, which take at least so many variables."""
    larger = _empty_state(state.head, variables + variables // 2)
    for old, new in zip(state[1:-1], larger[1:-1], strict=True):
        if len(new):
            new[: len(old)] = old
    kept = {name: getattr(state, name) for name in ("watches", "arena", "learned", "slacks")}
    return larger._replace(**kept)


def restricted(state: State, variables: Array) -> State:
    """Return a state with the counts, activities and phases of some variables, and no clauses."""
    smaller = new_state(state.activity[variables])
    for name in _LASTING.split():
        smaller.head[name] = state.head[name]
    for name in ("phases", "target", "best"):
        getattr(smaller, name)[:] = getattr(state, name)[variables]
    return smaller


def _empty_state(head: Any, variables: int) -> State:
    def numbers(length: int = variables + 1) -> Array:
        return np.zeros(length, np.uint32)

    levels = 2 * variables + 2  # An assumption that is already true has a level too.
    return State(
        head=head,
        assumptions=numbers(2 * variables),
        truth=np.full(2 * variables, UNSET, np.uint8),
        levels=numbers(),
        reasons=numbers(),
        trail=numbers(),
        level_starts=numbers(levels),
        phases=np.zeros(variables, np.uint8),
        target=np.zeros(variables, np.uint8),
        best=np.zeros(variables, np.uint8),
        firm=np.full(variables, UNSET, np.uint8),
        activity=np.zeros(variables),
        heap=numbers(variables),
        places=np.zeros(variables, np.int32),
        seen=np.zeros(variables, np.uint8),
        stamps=np.zeros(levels, np.int64),
        cut=numbers(),
        marked=numbers(),
        stack=numbers(2 * variables + 2),
        lists=np.zeros((2 * variables, 4), np.uint32),
        watches=np.zeros(0, np.int64),
        arena=numbers(0),
        learned=numbers(0),
        log_starts=numbers(variables + 4096),
        log_literals=numbers(4 * variables + 65536),
        log_glue=numbers(variables + 4096),
        slacks=NO_SLACKS,
    )
