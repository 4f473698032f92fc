"""A MaxSAT formula as the search sees it: simplified, with its soft units merged."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from gpuwalk.compiled import Array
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
from gpuwalk.formula.constraints import NO_CONSTRAINTS, Constraints
from gpuwalk.formula.crossover import Crossover
from gpuwalk.formula.objective import Objective, objective_of
from gpuwalk.formula.seeds import random_values
from gpuwalk.formula.weighted import WeightedFormula
from gpuwalk.simplify import complete
from gpuwalk.simplify.reduction import Reduction

_ALWAYS_SIMPLIFIED_LITERALS = 500_000
_MOST_IN_SOFT = 0.9  # With this share of its variables in soft clauses, a larger formula is left.


class Problem:
    """An assignment of `formula` costs `offset` less than its extension does in the given one."""

    def __init__(
        self,
        given: WeightedFormula,
        bound: int | None,
        simplify: bool,
        check: Callable[[], None],
        constraints: Constraints = NO_CONSTRAINTS,
    ) -> None:
        """A soft clause that weighs more than the `bound` on the cost becomes hard."""
        is_heavy = _heavier_than(given.weights, bound)
        self.is_hardened = bool(is_heavy.any())
        hard = normalise(join(given.hard, select(given.soft, np.flatnonzero(is_heavy))))
        soft, weights = _those(given.soft, given.weights, ~is_heavy & (given.weights > 0))
        self._light_lengths, self._light_weights = soft.lengths, weights
        self._heaviest = int(weights.max(initial=0))
        self.reduction = reduction = Reduction(hard, soft.literals, constraints)
        reduction.refuted |= not hard.lengths.all()
        if simplify and _has_much_to_remove(hard, soft):
            complete(reduction, check)
        hard, self.constraints = reduction.formula, reduction.constraints
        soft = Formula(hard.variables, soft.starts, reduction.frozen)
        check()
        soft, weights = _open_clauses(soft, weights, reduction.frozen_truth)
        check()
        soft, weights, self.offset = _with_units_merged(soft, weights)
        self.formula = WeightedFormula(hard, soft, weights)

    def __getstate__(self) -> dict[str, Any]:
        """Return only what an optimiser in a worker process needs."""
        return {x: getattr(self, x) for x in ("formula", "objective", "offset", "is_hardened")}

    def cost(self, values: Array) -> int:
        """The values hold the hard clauses, and may go on with the objective's new variables."""
        return self.offset + self.formula.soft_cost(values)

    def is_model_at(self, values: Array, cost: int) -> bool:
        """The cost is without the offset."""
        return self.formula.cost(values) == cost and not len(self.constraints.violated(values))

    def share_heavier_than(self, cost: int) -> float:
        """Return how much of what was left soft, in literals, this bound would make hard."""
        if cost >= self._heaviest:
            return 0
        heavy = self._light_lengths[_heavier_than(self._light_weights, cost)]
        return int(heavy.sum()) / max(int(self._light_lengths.sum()), 1)

    @functools.cached_property
    def objective(self) -> Objective:
        selected = np.flatnonzero(self.formula.soft.lengths > 1)
        return objective_of(self.formula, selected, self.constraints)

    @functools.cached_property
    def clauses(self) -> Formula:
        """Return the hard clauses, and then the soft ones."""
        return join(self.formula.hard, self.formula.soft)

    @functools.cached_property
    def crossover(self) -> Crossover:
        return Crossover(self.clauses, self.formula.weights, self.constraints)

    def likelier_values(self, seed: tuple[int, ...]) -> Array:
        """Give each variable the value that more soft weight asks for.

        A tie is the seed's to break, unless false is cheaper. Hard clauses mostly favour false too.
        """
        hard, soft, weights = self.formula
        by_literal = np.repeat(weights * 0.5**soft.lengths, soft.lengths)
        support = np.bincount(soft.literals, by_literal, 2 * soft.variables)
        values = (support[::2] > support[1::2]).astype(np.uint8)
        if hard.clauses or self.constraints.size:
            return values
        varied = np.where(support[::2] == support[1::2], random_values(seed, soft), values)
        return min(varied, values, key=self.cost)

    def with_selectors(self, values: Array) -> Array:
        """Extend an assignment to the objective's variables."""
        soft = self.formula.soft
        is_true = values[soft.literals >> 1] != soft.literals & 1
        return np.append(values, _count_by_clause(soft, is_true)[soft.lengths > 1] > 0)


def _has_much_to_remove(hard: Formula, soft: Formula) -> bool:
    """No variable of a soft clause can go. On a small formula it costs little to try anyway."""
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
        soft, weights = _those(rest, weights, _count_by_clause(soft, truth == 1) == 0)
    soft, stays = normalised_clauses(soft)
    return soft, weights[stays]


def _those(soft: Formula, weights: Array, flags: Array) -> tuple[Formula, Array]:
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
    long, long_weights = _those(soft, weights, lengths > 1)
    units = from_lengths(soft.variables, np.ones_like(literals), literals)
    offset = int(weights[lengths == 0].sum()) + int(either_way.sum())
    return join(units, long), np.append(by_literal[literals], long_weights), offset
