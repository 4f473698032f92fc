"""The learner's loop under a bound on the cost, with some decisions planned.

The bound is the learner's last constraint. Its terms are the soft literals, and its room is the
most that the false ones may weigh.
"""

from typing import Annotated, Any, NamedTuple

import numpy as np

from gpuwalk.compiled import Record, U8Array, U32Array, entry, i64, inline, u64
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
from gpuwalk.learn.propagate.state import NO_REASON, State
from gpuwalk.learn.propagate.trail import (
    assign,
    assign_heavy_terms,
    backtrack,
    open_level,
    propagate,
)

HEAD = np.dtype(
    [
        ("bound", np.uint64),
        ("plan_size", np.int64),
        ("forced", np.int64),  # So many planned literals must hold. A later one may be passed over.
        ("free", np.int64),  # If not 0, the plan is one level, and leaves so many variables unset.
        ("planned", np.int64),  # How far the descent has come.
    ]
)


class Descent(NamedTuple):
    head: Annotated[Any, Record(HEAD)]
    plan: U32Array
    guide: U8Array  # By variable: the value for a decision beyond the plan.
    planned: U32Array  # By level: how far the descent had come before it.


@inline
def _decide(state: State, descent: Descent, literal: int) -> None:
    state.head.decisions += 1
    open_level(state)
    descent.planned[u64(state.head.level)] = descent.head.planned
    assign(state, literal, NO_REASON)


@inline
def _follow_back(state: State, descent: Descent) -> None:
    """The learner has just gone back to a lower level."""
    descent.head.planned = descent.planned[u64(state.head.level + 1)]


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
    while level < state.head.level and descent.planned[level + 1] < descent.head.plan_size:
        level += 1
    if level < state.head.level:
        backtrack(state, level)
        _follow_back(state, descent)


@entry
def begin(state: State, descent: Descent) -> None:
    backtrack(state, 0)
    state.head.since_restart = descent.head.planned = 0
    cost, bound = state.slacks.rows[len(state.slacks.rows) - 1], descent.head.bound
    paid = cost.room - cost.slack
    if paid > bound:
        state.head.refuted = True
    else:
        cost.room, cost.slack = bound, bound - paid
        assign_heavy_terms(state, cost, NO_REASON)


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
            if head.ticks >= ticks + TICKS:
                return PAUSED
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
