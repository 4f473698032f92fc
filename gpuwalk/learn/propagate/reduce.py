"""Reducing the learned clauses: drop the worst, shorten the best, and pack what is left."""

from typing import NamedTuple

import numpy as np

from gpuwalk.compiled import Array
from gpuwalk.formula.cnf import Formula, join, select
from gpuwalk.learn.jobs import DELETED
from gpuwalk.learn.propagate import clauses, tuning
from gpuwalk.learn.propagate.log import Log, is_shared
from gpuwalk.learn.propagate.state import DROPPED, FLAGS, GLUE, SHARED, VIVIFIED, State
from gpuwalk.learn.propagate.vivify import vivify


class ArenaClauses(NamedTuple):
    clauses: Formula
    glue: Array
    flags: Array


def learned_in(state: State) -> ArenaClauses:
    """Return the learned clauses that are not dropped. None counts as used."""
    places = _places(state)
    places = places[state.arena[places + FLAGS] & DROPPED == 0]
    flags = state.arena[places + FLAGS] & (SHARED | VIVIFIED)
    return ArenaClauses(clauses.gather(state, places), state.arena[places + GLUE], flags)


def reduced(state: State, log: Log, ticks: int) -> ArenaClauses:
    """Return the learned clauses that are to stay. Vivification may take so many ticks."""
    clauses.mark_dropped(state, tuning.KEPT_SHARE)
    shorter = _vivify_the_best(state, ticks)
    logged = np.flatnonzero(state.head["proof"] | shorter.flags & SHARED)
    log.add(select(shorter.clauses, logged), shorter.glue[logged])
    if state.head["proof"]:
        places = _places(state)
        deleted = places[state.arena[places + FLAGS] & (DROPPED | SHARED) == DROPPED]
        log.add(clauses.gather(state, deleted), DELETED)
    kept = learned_in(state)
    glue, flags = np.append(kept.glue, shorter.glue), np.append(kept.flags, shorter.flags)
    return ArenaClauses(join(kept.clauses, shorter.clauses), glue, flags)


def _places(state: State) -> Array:
    return state.learned[: state.head["learned_count"]]


def _vivify_the_best(state: State, ticks: int) -> ArenaClauses:
    """Return shorter forms of some clauses of low glue, and drop those clauses."""
    arena, places = state.arena, _places(state)
    is_fresh = arena[places + FLAGS] & (DROPPED | VIVIFIED) == 0
    places = places[is_fresh & (arena[places + GLUE] <= clauses.MIDDLE_GLUE) & (arena[places] > 2)]
    if not ticks:
        places = places[:0]
    tried, left = vivify(state, clauses.gather(state, places), ticks)
    places = places[tried]
    arena[places + FLAGS] |= VIVIFIED
    changed = np.flatnonzero(left.lengths < arena[places])
    places, shorter = places[changed], select(left, changed)
    arena[places + FLAGS] |= DROPPED
    glue = np.minimum(arena[places + GLUE], np.maximum(shorter.lengths - 1, 1))
    flags = np.where(is_shared(shorter, glue), VIVIFIED | SHARED, VIVIFIED).astype(np.uint32)
    return ArenaClauses(shorter, glue, flags)
