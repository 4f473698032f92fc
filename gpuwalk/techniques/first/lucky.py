"""Lucky tries: decide the variables in their order, all with one value, and propagate.

An encoder often numbers a circuit's inputs first and a plan's steps in turn, so this can give a
model that no search finds. A decision that fails is turned round. If that fails too, the try ends.
"""

import numpy as np

from gpuwalk.compiled import Array, U32Array, entry, i64
from gpuwalk.formula.cnf import NO_CLAUSES, NO_LITERALS, UNSET, Formula, degrees
from gpuwalk.formula.seeds import random_words
from gpuwalk.learn.propagate import clauses
from gpuwalk.learn.propagate.state import NO_REASON, State, new_state
from gpuwalk.learn.propagate.trail import assign, backtrack, open_level, propagate

_TICKS_PER_LITERAL = 16  # Of one try. Each turned decision may have propagated far.
_SEEDED_TRIES, _SEEDED_DECISIONS = 3, 8


def lucky_model(formula: Formula, seed: tuple[int, ...]) -> Array | None:
    """Try forwards and backwards, with false and with true. The formula is normalised."""
    state = clauses.with_room_for(new_state(np.zeros(formula.variables)), formula, NO_CLAUSES)
    clauses.fill(state, formula, NO_CLAUSES, NO_LITERALS, NO_LITERALS)
    ticks = _TICKS_PER_LITERAL * (len(formula.literals) + formula.variables)

    def model_by(first: Array, order: Array) -> Array | None:
        is_model = _decide_all(state, np.append(first, order), ticks)
        return state.truth[: 2 * formula.variables : 2].copy() if is_model else None

    true = np.arange(0, 2 * formula.variables, 2, dtype=np.uint32)
    for order in true + 1, true, true[::-1] + 1, true[::-1]:
        model = model_by(NO_LITERALS, order)
        if model is None:
            continue
        # Each seed is to have its own model, where the luck stretches to that.
        occurs = degrees(formula).reshape(-1, 2).sum(axis=1) > 0
        for number in range(_SEEDED_TRIES):
            draws = random_words((*seed, number), _SEEDED_DECISIONS) % np.uint64(2 * len(true))
            first = draws.astype(np.uint32)
            seeded = model_by(first[occurs[first >> 1]], order)
            if seeded is not None:
                return seeded
        return model
    return None


@entry
def _decide_all(state: State, decisions: U32Array, ticks: int) -> bool:
    head = state.head
    last_tick = head.ticks + ticks
    backtrack(state, 0)
    if head.refuted or propagate(state) >= 0:
        head.refuted = True
        return False
    for decision in decisions:
        for literal in (i64(decision), i64(decision) ^ 1):
            if state.truth[literal] == UNSET:
                open_level(state)
                assign(state, literal, NO_REASON)
                if propagate(state) >= 0:
                    backtrack(state, head.level - 1)
        if state.truth[decision] == UNSET or head.ticks > last_tick:
            return False
    return True
