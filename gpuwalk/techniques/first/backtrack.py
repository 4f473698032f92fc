"""Backtracking with a bound on the cost, for a formula whose literals fit in one word.

A clause is the set of its literals, and an assignment the set of those that are true. It learns
nothing, but has its answer before a learner would have its arrays.
"""

from typing import NamedTuple

import numpy as np

from gpuwalk.compiled import Array, U8Array, U32Array, U64Array, entry, inline, popcount, u64
from gpuwalk.formula.cnf import UNSET, Formula

MOST_VARIABLES = 32
_MOST_VISITS = 300_000  # To clauses. That takes about as long as setting a learner up.
_POSITIVE = u64(0x5555_5555_5555_5555)
_CONFLICT = u64(0xFFFF_FFFF_FFFF_FFFF)
_GOLDEN_RATIO = 0x9E37_79B9_7F4A_7C15


class Verdict(NamedTuple):
    model: Array | None  # The cheapest that it has seen.
    is_complete: bool  # No model is cheaper.


def backtrack(
    hard: Formula, soft: Formula, weights: Array, assumed: Array, preferred: Array | None, seed: int
) -> Verdict:
    """The seed picks the first variable, and the values that are not `preferred`."""
    values = np.full(hard.variables, UNSET, np.uint8) if preferred is None else preferred.copy()
    words = np.empty(hard.clauses + soft.clauses + MOST_VARIABLES + 1, np.uint64)
    draw = ((seed + 1) * _GOLDEN_RATIO >> 20) % (1 << 44)
    has_model, is_complete = _backtrack(hard, soft, weights, assumed, draw, words, values)
    return Verdict(values if has_model else None, is_complete)


@inline
def _only(literal: int) -> int:
    return u64(1) << u64(literal)


@inline
def _negated(literals: int) -> int:
    return (literals & _POSITIVE) << u64(1) | literals >> u64(1) & _POSITIVE


@inline
def _write_sets(formula: Formula, sets: Array) -> int:
    """Write each clause as a set, and return their union."""
    union = u64(0)
    for clause in range(len(sets)):
        sets[clause] = 0
        for at in range(formula.starts[clause], formula.starts[clause + 1]):
            sets[clause] |= _only(formula.literals[at])
        union |= sets[clause]
    return union


@inline
def _propagate_once(hard: Array, true: int) -> int:
    false = _negated(true)
    for clause in hard:
        unset = clause & ~false
        if not unset:
            return _CONFLICT
        if popcount(unset) == 1:
            true, false = true | unset, false | _negated(unset)
    return true


@inline
def _cost(soft: Array, weights: Array, true: int) -> int:
    cost, false = u64(0), _negated(true)
    for clause in range(len(soft)):
        if not soft[clause] & ~false:
            cost += weights[clause]
    return cost


@inline
def _decision(unset: int, preferred: Array, draw: int) -> int:
    variable = (draw >> MOST_VARIABLES) % len(preferred)
    while not unset & _only(2 * variable):
        variable = (variable + 1) % len(preferred)
    value = draw >> variable & 1 if preferred[variable] == UNSET else preferred[variable]
    return _only(2 * variable + 1 - value)


@entry
def _backtrack(
    hard: Formula,
    soft: Formula,
    weights: U64Array,
    assumed: U32Array,
    draw: int,
    words: U64Array,
    values: U8Array,
) -> tuple[bool, bool]:
    """`values` has the preferred ones, and gets the model."""
    first_soft, clauses = len(hard.starts) - 1, len(hard.starts) + len(soft.starts) - 2
    hard_sets, soft_sets, stack = words[:first_soft], words[first_soft:clauses], words[clauses:]
    used = _write_sets(hard, hard_sets) | _write_sets(soft, soft_sets)
    stack[0], size, visits = 0, 1, 0
    for literal in assumed:
        stack[0] |= _only(literal)
    has_model, model, lowest = False, u64(0), u64(0)
    while size and visits < _MOST_VISITS:
        before = stack[size - 1]
        true = stack[size - 1] = _propagate_once(hard_sets, before)
        cost, visits = _cost(soft_sets, weights, true), visits + clauses + 1
        unset = (used | _negated(used)) & ~(true | _negated(true))
        if true & _negated(true) or (has_model and cost >= lowest):
            size -= 1
        elif true != before:
            continue
        elif unset:
            decision = _decision(unset, values, draw)
            stack[size - 1], stack[size] = true | _negated(decision), true | decision
            size += 1
        else:
            has_model, model, lowest = True, true, cost
            size = size - 1 if cost else 0
    for variable in range(len(values)):
        is_free = not (model | _negated(model)) & _only(2 * variable)
        values[variable] = values[variable] & 1 if is_free else model & _only(2 * variable) > 0
    return has_model, size == 0
