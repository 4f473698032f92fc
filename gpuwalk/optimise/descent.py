"""The learner's loop under a bound on the cost, with some decisions planned.

The bound is no clause. The loop sums the prices of the true literals. Past the bound, the failed
soft literals are a conflict; below it, they are the reason for each one that is now too heavy to
fail. Those clauses last only while they are on the trail, in a spare part of the arena.
"""

from typing import Annotated, Any, NamedTuple

import numpy as np

from gpuwalk.compiled import Record, Rows, U8Array, U32Array, U64Array, entry, i64, inline, u64
from gpuwalk.formula.cnf import UNSET
from gpuwalk.learn.propagate import order
from gpuwalk.learn.propagate.search import (
    CORE,
    FULL,
    MODEL,
    PAUSED,
    REFUTED,
    TICKS,
    learn_from,
    restart_is_due,
)
from gpuwalk.learn.propagate.state import FLAGS, GLUE, LITERALS, NO_REASON, State
from gpuwalk.learn.propagate.trail import assign, backtrack, open_level, propagate

HEAD = np.dtype(
    [
        ("bound", np.uint64),
        ("plan_size", np.int64),
        ("forced", np.int64),  # So many planned literals must hold. A later one may be passed over.
        ("free", np.int64),  # If not 0, the plan is one level, and leaves so many variables unset.
        ("first_spare", np.int64),
        ("last_spare", np.int64),
        # How far the descent has come.
        ("cost", np.uint64),
        ("failed", np.int64),
        ("heavy", np.int64),  # Soft literals that are too heavy to fail.
        ("planned", np.int64),
        ("spare", np.int64),
        ("counted", np.int64),  # Of the trail.
    ]
)
SAVED = 5
_COST, _FAILED, _HEAVY, _PLANNED, _SPARE = range(SAVED)


class Descent(NamedTuple):
    head: Annotated[Any, Record(HEAD)]
    soft: U32Array  # The heaviest first.
    prices: U64Array  # By literal: what it costs if it is true.
    failed: U32Array  # The soft literals that are false, in the order of the trail.
    plan: U32Array
    guide: U8Array  # By variable: the value for a decision beyond the plan.
    saved: Rows[U64Array]  # By level: how far the descent had come before it.


@inline
def _decide(state: State, descent: Descent, literal: int) -> None:
    head, saved = descent.head, descent.saved
    state.head.decisions += 1
    open_level(state)
    level = u64(state.head.level)
    saved[level, _COST], saved[level, _FAILED] = head.cost, head.failed
    saved[level, _HEAVY], saved[level, _PLANNED] = head.heavy, head.planned
    saved[level, _SPARE] = head.spare
    assign(state, literal, NO_REASON)


@inline
def _follow_back(state: State, descent: Descent) -> None:
    """The learner has just gone back to a lower level."""
    head, saved, level = descent.head, descent.saved, u64(state.head.level + 1)
    head.cost, head.failed = saved[level, _COST], saved[level, _FAILED]
    head.heavy, head.planned = saved[level, _HEAVY], saved[level, _PLANNED]
    head.spare, head.counted = saved[level, _SPARE], state.level_starts[level]


@inline
def _explain(state: State, descent: Descent, excess: int) -> int:
    """Write a clause of the failed soft literals, less some that weigh at most `excess` in all."""
    head, arena, clause = descent.head, state.arena, descent.head.spare
    end = clause + LITERALS
    for place in range(head.failed):
        literal = descent.failed[u64(place)]
        if descent.prices[literal ^ 1] <= excess:
            excess -= descent.prices[literal ^ 1]
        else:
            arena[u64(end)] = literal
            end += 1
    arena[clause], arena[clause + GLUE], arena[clause + FLAGS] = end - clause - LITERALS, 0, 0
    head.spare = end
    state.head.ticks += head.failed
    return clause


@inline
def _keep_to_bound(state: State, descent: Descent) -> int:
    """Return a conflict, or else assign the soft literals that must hold and return -1."""
    head, prices, soft = descent.head, descent.prices, descent.soft
    for place in range(head.counted, state.head.assigned):
        literal = state.trail[u64(place)]
        descent.failed[u64(head.failed)] = literal ^ 1
        head.failed += prices[literal] > 0
        head.cost += prices[literal]
    head.counted = state.head.assigned
    if head.cost > head.bound:
        return _explain(state, descent, head.cost - head.bound - u64(1))
    has_room_for_two = head.spare + 2 * (len(soft) + LITERALS) <= head.last_spare
    slack, reason = head.bound - head.cost, -1
    while has_room_for_two and head.heavy < len(soft):
        literal = i64(soft[u64(head.heavy)])
        if prices[literal ^ 1] <= slack:
            break
        head.heavy += 1
        if state.truth[literal] == UNSET:
            if reason < 0:
                reason = _explain(state, descent, u64(0))
            assign(state, literal, reason)
    return -1


@inline
def _follow_plan(state: State, descent: Descent) -> bool:
    """Take the next planned literal. Return False if it is forced, and false."""
    head = descent.head
    literal = i64(descent.plan[u64(head.planned)])
    if state.head.variables - state.head.assigned <= head.free and head.free:
        head.planned = head.plan_size
        return True
    if state.truth[literal] == 0 and head.planned < head.forced:
        return False
    if state.truth[literal] == UNSET and head.free and state.head.level:
        assign(state, literal, NO_REASON)
    elif state.truth[literal] == UNSET:
        _decide(state, descent, literal)
    head.planned += 1
    return True


@inline
def _restart(state: State, descent: Descent) -> None:
    """Go back to the end of the plan."""
    level = state.head.since_restart = 0
    state.head.restarts += 1
    plan_size = u64(descent.head.plan_size)
    while level < state.head.level and descent.saved[level + 1, _PLANNED] < plan_size:
        level += 1
    if level < state.head.level:
        backtrack(state, level)
        _follow_back(state, descent)


@entry
def begin(state: State, descent: Descent) -> None:
    head = descent.head
    backtrack(state, 0)
    state.head.since_restart = 0
    head.cost = head.failed = head.heavy = head.planned = head.counted = 0
    head.spare = head.first_spare


@entry
def descend(state: State, descent: Descent, conflicts: int) -> tuple[int, int, int]:
    """Do as the learner's `search`. CORE says that the plan leaves no model within the bound."""
    ticks = state.head.ticks
    outcome = _descend(state, descent, conflicts, ticks + TICKS)
    return outcome, state.head.conflicts, state.head.ticks - ticks


@inline
def _descend(state: State, descent: Descent, conflicts: int, ticks: int) -> int:
    head, own = state.head, descent.head
    while not head.refuted:
        conflict = propagate(state)
        if conflict < 0:
            conflict = _keep_to_bound(state, descent)
        if conflict >= 0 and not head.level:
            head.refuted = True
        elif conflict >= 0:
            if head.level == 1 and own.free:  # A level of many decisions has no cut.
                return CORE
            has_room = learn_from(state, conflict)
            head.log_clauses = 0  # What holds only under the bound is not for others.
            _follow_back(state, descent)
            if not has_room:
                return FULL
        elif head.propagated < head.assigned:
            continue
        elif head.assigned == head.variables and own.planned >= own.forced:
            return MODEL
        elif head.conflicts >= conflicts or head.ticks >= ticks:
            return PAUSED
        elif own.planned < own.plan_size:
            if not _follow_plan(state, descent):
                return CORE
        elif restart_is_due(state):
            _restart(state, descent)
        else:
            variable = order.next_unset(state)
            _decide(state, descent, 2 * variable + 1 - descent.guide[variable])
    return REFUTED
