"""Simplifying a MaxSAT problem: heavy soft clauses become hard, and soft units are merged."""

import functools
from typing import Any

import numpy as np

from gpuwalk.compiled import Array
from gpuwalk.formula.chunks import Check, never_stop
from gpuwalk.formula.cnf import (
    UNSET,
    Formula,
    degrees,
    from_lengths,
    join,
    normalise,
    normalised_clauses,
    select,
)
from gpuwalk.formula.crossover import Crossover
from gpuwalk.formula.objective import Objective
from gpuwalk.formula.problem import Problem
from gpuwalk.formula.seeds import random_values
from gpuwalk.formula.weights import Weights
from gpuwalk.simplify import complete
from gpuwalk.simplify.reduction import Reduction
from gpuwalk.simplify.relaxation import Relaxation, relaxation_of

_ALWAYS_SIMPLIFIED_LITERALS = 500_000
_MOST_IN_SOFT = 0.9  # With this share of its variables in soft clauses, a larger formula is left.


class WeightedReduction:
    """The simplified `problem` of a scaled one, with the `reduction` that leads back to that.

    A model costs the same in both. What every model must pay is the `offset`.
    """

    def __init__(
        self, given: Problem, bound: int | None, simplify: bool, check: Check = never_stop
    ) -> None:
        """A soft clause that weighs more than the `bound` on the cost becomes hard."""
        assert given.objective is not None
        soft, weights = given.objective.soft, given.objective.costs
        is_heavy = _heavier_than(weights, bound)
        self.is_hardened = bool(is_heavy.any())
        hard = normalise(join(given.formula, select(soft, np.flatnonzero(is_heavy))))
        soft, weights = _flagged(soft, weights, ~is_heavy & (weights > 0))
        self._light_lengths, self._light_weights = soft.lengths, weights
        self._heaviest = int(weights.max(initial=0))
        self.reduction = reduction = Reduction(hard, soft.literals, given.constraints)
        reduction.refuted |= not hard.lengths.all()
        if simplify and _has_much_to_remove(hard, soft):
            complete(reduction, check)
        hard = reduction.formula
        soft = Formula(hard.variables, soft.starts, reduction.frozen)
        check()
        soft, weights = _open_clauses(soft, weights, reduction.frozen_truth)
        check()
        soft, weights, self.offset = _with_units_merged(soft, weights)
        self._objective = Objective(soft, Weights(weights), self.offset)
        self.problem = Problem(hard, reduction.constraints, self._objective)

    def __getstate__(self) -> dict[str, Any]:
        """Return only what an optimiser in a worker process needs."""
        needed = "problem", "_objective", "relaxation", "offset", "is_hardened"
        return {name: getattr(self, name) for name in needed}

    def cost(self, values: Array) -> int:
        """Return the cost of a model. Any values of selectors may follow its own."""
        return int(self._objective.cost(values))

    def share_heavier_than(self, cost: int) -> float:
        """Return how much of what was left soft, in literals, this bound would make hard."""
        if cost >= self._heaviest:
            return 0
        heavy = self._light_lengths[_heavier_than(self._light_weights, cost)]
        return int(heavy.sum()) / max(int(self._light_lengths.sum()), 1)

    @functools.cached_property
    def relaxation(self) -> Relaxation:
        return relaxation_of(self.problem, np.flatnonzero(self._objective.soft.lengths > 1))

    @functools.cached_property
    def clauses(self) -> Formula:
        """Return the hard clauses, and then the soft ones."""
        return join(self.problem.formula, self._objective.soft)

    @functools.cached_property
    def crossover(self) -> Crossover:
        return Crossover(self.clauses, self._objective.costs, self.problem.constraints)

    def likelier_values(self, seed: tuple[int, ...]) -> Array:
        """Give each variable the value that more soft weight asks for.

        A tie is the seed's to break, unless false is cheaper. Hard clauses mostly favour false too.
        """
        soft, weights = self._objective.soft, self._objective.costs
        by_literal = np.repeat(weights * 0.5**soft.lengths, soft.lengths)
        support = np.bincount(soft.literals, by_literal, 2 * soft.variables)
        values = (support[::2] > support[1::2]).astype(np.uint8)
        if self.problem.formula.clauses or self.problem.constraints.size:
            return values
        varied = np.where(support[::2] == support[1::2], random_values(seed, soft), values)
        return min(varied, values, key=self.cost)

    def with_selectors(self, values: Array) -> Array:
        """Extend an assignment to the relaxation's selectors."""
        soft = self._objective.soft
        is_true = values[soft.literals >> 1] != soft.literals & 1
        return np.append(values, _count_by_clause(soft, is_true)[soft.lengths > 1] > 0)


def _has_much_to_remove(hard: Formula, soft: Formula) -> bool:
    """Say whether the formula is small, or has many variables in no soft clause."""
    if len(hard.literals) + len(soft.literals) <= _ALWAYS_SIMPLIFIED_LITERALS:
        return True
    in_soft = int(degrees(soft).reshape(-1, 2).any(axis=1).sum())
    return in_soft < _MOST_IN_SOFT * soft.variables


def _heavier_than(weights: Array, bound: int | None) -> Array:
    return np.zeros(len(weights), np.bool_) if bound is None else weights > np.uint64(bound)


def _count_by_clause(formula: Formula, flags: Array) -> Array:
    """Count the literals of each clause that are flagged."""
    return np.diff(np.append(0, np.cumsum(flags))[formula.starts])


def _open_clauses(soft: Formula, weights: Array, truth: Array) -> tuple[Formula, Array]:
    """Drop what is fixed, and normalise. `truth` has a value for each literal of each clause."""
    if not (is_open := truth == UNSET).all():
        rest = from_lengths(soft.variables, _count_by_clause(soft, is_open), soft.literals[is_open])
        soft, weights = _flagged(rest, weights, _count_by_clause(soft, truth == 1) == 0)
    soft, stays = normalised_clauses(soft)
    return soft, weights[stays]


def _flagged(soft: Formula, weights: Array, flags: Array) -> tuple[Formula, Array]:
    """Return the flagged clauses and their weights. In a big formula that is mostly all of them."""
    return (soft, weights) if flags.all() else (select(soft, np.flatnonzero(flags)), weights[flags])


def _with_units_merged(soft: Formula, weights: Array) -> tuple[Formula, Array, int]:
    """Leave no empty clause, and at most one unit for a variable. Return the sure cost too."""
    lengths = soft.lengths
    by_literal = np.zeros(2 * soft.variables, np.uint64)
    np.add.at(by_literal, soft.literals[soft.starts[:-1][lengths == 1]], weights[lengths == 1])
    either_way = by_literal.reshape(-1, 2).min(axis=1)
    by_literal -= np.repeat(either_way, 2)
    literals = np.flatnonzero(by_literal).astype(np.uint32)
    long, long_weights = _flagged(soft, weights, lengths > 1)
    units = from_lengths(soft.variables, np.ones_like(literals), literals)
    offset = int(weights[lengths == 0].sum()) + int(either_way.sum())
    return join(units, long), np.append(by_literal[literals], long_weights), offset
