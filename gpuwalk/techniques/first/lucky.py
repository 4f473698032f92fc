"""Lucky tries: decide the variables in their order, all with one value, and propagate.

An encoder often numbers a circuit's inputs first and a plan's steps in turn, so this can give a
model that no search finds. A decision that fails is turned round. If that fails too, the try ends.
"""

from typing import NamedTuple

import numpy as np

from gpuwalk.compiled import Array, U8Array, U32Array, entry, i64, inline, routine, row_of
from gpuwalk.formula.cnf import NO_LITERALS, UNSET, Formula
from gpuwalk.formula.index import Index, build_index
from gpuwalk.formula.seeds import random_words

_VISITS_PER_LITERAL = 8  # Of one try. Each turned decision may have propagated far.
_SEEDED_TRIES, _SEEDED_DECISIONS = 3, 8


class _Try(NamedTuple):
    formula: Formula
    occurrences: Index
    truth: U8Array  # By literal: 0, 1 or UNSET.
    trail: U32Array
    open_counts: U32Array  # By clause: its literals that are not false.


def lucky_model(formula: Formula, seed: tuple[int, ...]) -> Array | None:
    """Try forwards and backwards, with false and with true. The formula is normalised."""
    index, lengths = build_index(formula), formula.lengths
    units = formula.literals[formula.starts[:-1][lengths == 1]]
    trail = np.empty(formula.variables, np.uint32)

    def model_by(first: Array, order: Array) -> Array | None:
        truth = np.full(2 * formula.variables, UNSET, np.uint8)
        state = _Try(formula, index, truth, trail, lengths.copy())
        is_model = _decide_all(state, units, np.append(first, order))
        return truth[::2].copy() if is_model else None

    true = np.arange(0, 2 * formula.variables, 2, dtype=np.uint32)
    for order in (true + 1, true, true[::-1] + 1, true[::-1]) if lengths.all() else ():
        model = model_by(NO_LITERALS, order)
        if model is None:
            continue
        # Each seed is to have its own model, where the luck stretches to that.
        for number in range(_SEEDED_TRIES):
            draws = random_words((*seed, number), _SEEDED_DECISIONS) % np.uint64(2 * len(true))
            first = draws.astype(np.uint32)
            seeded = model_by(first[_occurs(index, first)], order)
            if seeded is not None:
                return seeded
        return model
    return None


def _occurs(index: Index, literals: Array) -> Array:
    return index.starts[(literals | 1) + 1] > index.starts[literals >> 1 << 1]


@inline
def _assign(state: _Try, literal: int, size: int) -> int:
    state.truth[literal], state.truth[literal ^ 1], state.trail[size] = 1, 0, literal
    return size + 1


@routine
def _try_literal(state: _Try, literal: int, start: int) -> tuple[int, int]:
    """Propagate it after `start` others. Return the trail's size, and the visits to clauses.

    After a conflict the trail is as before.
    """
    formula, size, done = state.formula, _assign(state, literal, start), start
    visits, has_failed = 0, False
    while done < size and not has_failed:
        for clause in row_of(state.occurrences, i64(state.trail[done]) ^ 1):
            state.open_counts[clause] -= 1
            has_failed |= state.open_counts[clause] == 0
            visits += 1
            if state.open_counts[clause] == 1:
                for other in row_of(formula, clause):
                    if state.truth[other] == UNSET:
                        size = _assign(state, i64(other), size)
        done += 1
    if not has_failed:
        return size, visits
    for place in range(start, size):
        false = i64(state.trail[place]) ^ 1
        state.truth[false] = state.truth[false ^ 1] = UNSET
        if place < done:
            for clause in row_of(state.occurrences, false):
                state.open_counts[clause] += 1
    return start, visits


@entry
def _decide_all(state: _Try, units: U32Array, decisions: U32Array) -> bool:
    size, patience = 0, _VISITS_PER_LITERAL * len(state.formula.literals)
    for unit in units:
        if state.truth[unit] == UNSET:
            size = _try_literal(state, i64(unit), size)[0]
        if state.truth[unit] != 1:
            return False
    for decision in decisions:
        for literal in (i64(decision), i64(decision) ^ 1):
            if state.truth[literal] == UNSET:
                size, visits = _try_literal(state, literal, size)
                patience -= visits
        if state.truth[decision] == UNSET or patience < 0:
            return False
    return True
