"""Planted models: belief propagation that also learns how the model was hidden.

A generator hides a model by choosing how many clauses have one true literal under it, how many two,
and so on. Walkers, which only ask for at least one, are led away. Given those shares, belief
propagation infers the model. Each try guesses them, and later corrects the guess by
expectation-maximisation.
"""

import math

import numpy as np

from gpuwalk.compiled import Array, F64Array, Rows, U32Array, entry, inline
from gpuwalk.formula.cnf import Formula, falsified_clauses, select
from gpuwalk.formula.seeds import random_words
from gpuwalk.search.features import features_of
from gpuwalk.search.lone_walker import LoneWalker
from gpuwalk.search.plan.portfolio import REPAIR_GREED
from gpuwalk.techniques.specialists.finding import Attempt, finding_after
from gpuwalk.walk.rules import Strategy, default_noise

_BELIEF_TRIES = 30  # About one in three succeeds on the hardest generators tried.
_BELIEF_ITERATIONS, _BELIEF_ITERATIONS_ON_GUESS = 70, 50
_BELIEF_WORK = 700_000  # Tries, times the literals, times the length of a clause.
_BELIEF_MISSES = 0.05  # Falsified clauses for each variable. With more, no walker starts there.
_STEPS_AFTER_BELIEFS = 10  # For each variable.

METHOD = "belief propagation"
_SURE = 1e4  # No message has greater odds, so that their products stay finite.


def planted_model(formula: Formula, seed: tuple[int, ...]) -> Attempt:
    features = features_of(formula)
    k = features.longest
    clauses = select(formula, np.flatnonzero(formula.lengths == k)).literals.reshape(-1, k)
    noise = default_noise("probsat", features.mean_length, features.variables)
    strategy = Strategy("probsat", noise * REPAIR_GREED)
    for number in range(min(_BELIEF_WORK // (clauses.size * k), _BELIEF_TRIES)):
        beliefs = _Beliefs(clauses, formula.variables, (*seed, number))
        for iteration in range(_BELIEF_ITERATIONS):
            beliefs.iterate(learning=iteration >= _BELIEF_ITERATIONS_ON_GUESS)
            yield None
        values = beliefs.likeliest_values()
        if len(falsified_clauses(formula, values)) > _BELIEF_MISSES * formula.variables:
            continue
        walker = LoneWalker(formula, features, strategy, (*seed, number), values)
        while walker.steps < _STEPS_AFTER_BELIEFS * formula.variables:
            yield finding_after(walker, formula.variables, METHOD)


class _Beliefs:
    """A message is the odds of a literal's being true, as one clause sees them."""

    def __init__(self, clauses: Array, variables: int, seed: tuple[int, ...]) -> None:
        k = clauses.shape[1]
        uniform = (random_words(seed, 2 * k + clauses.size) >> np.uint64(11)) / 2.0**53
        self._clauses, self._messages = clauses, 0.9 + 0.2 * uniform[2 * k :].reshape(-1, k)
        self._patterns = np.array([math.comb(k, true) for true in range(k + 1)], float)
        # By the number of true literals: a draw from a Dirichlet distribution of parameter 2.
        self._shares = np.append(0, -np.log1p(-uniform[: 2 * k]).reshape(2, k).sum(axis=0))
        signed = np.log(self._messages) * np.where(clauses & 1, -1, 1)
        self._odds = np.exp(np.bincount(clauses.ravel() >> 1, signed.ravel(), variables))

    def iterate(self, learning: bool) -> None:
        weights = self._shares / self._shares.sum() / self._patterns + 1e-9
        seen, work = np.zeros_like(weights), np.empty((2, len(weights)))
        _iterate(self._clauses, self._messages, self._odds, weights, seen, work)
        if learning:
            self._shares = np.append(0, seen[1:])

    def likeliest_values(self) -> Array:
        return (self._odds > 1).astype(np.uint8)


@inline
def _count_true(chances: Array, left_out: int, counts: Array) -> None:
    """Fill `counts` with the distribution of the number of true literals, but for one."""
    counts[0], size = 1, 1
    for place in range(len(chances) - 1):
        if place != left_out:
            chance, counts[size] = chances[place], 0
            for true in range(size, 0, -1):
                counts[true] += (counts[true - 1] - counts[true]) * chance
            counts[0] *= 1 - chance
            size += 1


@entry
def _iterate(
    clauses: Rows[U32Array],
    messages: Rows[F64Array],
    odds: F64Array,
    weights: F64Array,
    shares: F64Array,
    work: Rows[F64Array],
) -> None:
    """Renew each clause's messages, and add to `shares` how many true literals it seems to have.

    `weights` has, by that number, the likelihood of a clause. `odds` is by variable.
    """
    chances, counts, k = work[0], work[1], clauses.shape[1]
    for clause in range(len(clauses)):
        for place in range(k):
            literal, message = clauses[clause, place], messages[clause, place]
            own = odds[literal >> 1]
            chances[place] = 1 / (1 + own * message) if literal & 1 else own / (own + message)
        for place in range(k):
            _count_true(chances, place, counts)
            if_true = if_false = 0.0
            for true in range(k):
                if_true += counts[true] * weights[true + 1]
                if_false += counts[true] * weights[true]
            literal, old = clauses[clause, place], messages[clause, place]
            wanted = min(max(if_true / if_false, 1 / _SURE), _SURE)
            # Half way between the two chances, or the messages swing.
            new = messages[clause, place] = (old + wanted + 2 * old * wanted) / (old + wanted + 2)
            changed = odds[literal >> 1] * (old / new if literal & 1 else new / old)
            odds[literal >> 1] = min(max(changed, 1e-150), 1e150)
        _count_true(chances, -1, counts)
        total = 0.0
        for true in range(k + 1):
            total += counts[true] * weights[true]
        for true in range(k + 1):
            shares[true] += counts[true] * weights[true] / total
