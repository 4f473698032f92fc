"""Scaling any weights to the positive whole ones that a search takes, and its costs back."""

import math
from collections.abc import Callable
from fractions import Fraction

import numpy as np

from gpuwalk.compiled import Array
from gpuwalk.formula.cnf import UNSET, Formula, join, select, slices
from gpuwalk.formula.definitions import gates_for, with_gates
from gpuwalk.formula.exact import Exact
from gpuwalk.formula.growing import padded
from gpuwalk.formula.objective import Objective
from gpuwalk.formula.problem import Problem
from gpuwalk.formula.weights import MAX_SUM, Weights

_LONGEST_NEGATED = 4  # Negating a clause squares its literals, so a longer one gets a gate.
_ROUNDED_SUM = 1 << 62
_DOWNWARDS = 1 - 2 * np.finfo(np.longdouble).eps  # It makes up for what a product may gain.


class Scaling:
    """A scaled `problem`, with positive whole weights and no constant, and the way back.

    Unless the weights had to be rounded, a model that is cheaper there is cheaper for the user.
    """

    def __init__(self, problem: Problem, warn: Callable[[str], None] = lambda text: None) -> None:
        assert problem.objective is not None
        self.given = given = problem.objective
        self.is_rounded = given.weights.kinds is not None
        self._variables, self._definitions = problem.variables, given.definitions
        # In the given unit, a scaled cost c is at least (c - raised) * step + offset.
        self._raised = self._offset = 0
        self._step: Exact = 1
        soft, weights = given.soft, given.weights.numerators
        if not given.weights.are_plain:
            sizes = given.weights.sizes()
            soft, origins = self._without_negative_weights(sizes)
            weights = self._fitted(sizes, origins).view(np.uint64)
        if self.is_rounded:
            warn(
                "the weights have no common denominator that fits 64 bits, so the search rounds "
                "them; costs are still exact, but no optimum can be proved"
            )
        hard = join(problem.formula, self._definitions)
        objective = Objective(soft._replace(variables=hard.variables), Weights(weights))
        self.problem = problem._replace(formula=hard, objective=objective)

    def own_values(self, values: Array) -> Array:
        """Extend the user's assignment by the gates. If it is partial, they stay unset."""
        if (values == UNSET).any():
            return padded(values, self.problem.variables, UNSET)
        return with_gates(values, self._definitions)

    def given_values(self, values: Array) -> Array:
        return values[: self._variables]

    def given_cost(self, values: Array, cost: int) -> Exact:
        """Return the user's cost of a model that has this scaled cost."""
        if self.given.weights.are_plain and not self.given.constant:
            return cost
        return self.given.cost(self.given_values(values))

    def given_bound(self, lower: int) -> Exact:
        """Turn a scaled lower bound into one for the user's weights."""
        return self.given.cost_of(int(max(lower - self._raised, 0) * self._step) + self._offset)

    def own_bound(self, lower: Exact) -> int:
        """Turn a lower bound for the user's weights into a scaled one."""
        units = math.ceil(Fraction(lower - self.given.constant) / self.given.weights.unit)
        return 0 if self.is_rounded else max(units - self._offset, 0)

    def _without_negative_weights(self, sizes: Weights) -> tuple[Formula, Array]:
        """Grant each negative weight at once, and charge it if its clause holds.

        Return the new soft clauses, and the given one that each comes from.
        """
        soft, weights = self.given.soft, self.given.weights
        is_negative = weights.numerators < 0
        negative, others = np.flatnonzero(is_negative), np.flatnonzero(~is_negative)
        self._offset = weights.units_in(negative)
        has_room = self.is_rounded or _LONGEST_NEGATED * sizes.units_in() <= MAX_SUM
        is_long = soft.lengths[negative] > (_LONGEST_NEGATED if has_room else 1)
        short, long = negative[~is_long], negative[is_long]
        rewarded = join(select(soft, short), self._as_gates(select(soft, long)))
        origins = np.append(others, np.append(short, long).repeat(rewarded.lengths))
        return join(select(soft, others), _negated(rewarded)), origins

    def _as_gates(self, clauses: Formula) -> Formula:
        """Return for each clause the unit of a gate that stands for it."""
        first = max(self._variables, self._definitions.variables)
        units, definitions = gates_for(clauses._replace(variables=first))
        if definitions.clauses:
            self._definitions = join(definitions, self._definitions)
        return units

    def _fitted(self, sizes: Weights, origins: Array) -> Array:
        """Round down, so that a lower bound still holds. But no clause may come to be ignored."""
        numerators = sizes.numerators[origins]
        if sizes.kinds is None or sizes.factors is None:
            return numerators
        total = max(sizes.units_in(origins), 1)
        self._step = step = Fraction(total, _ROUNDED_SUM)
        steps = np.array([_long_float(min(x, total) / step) for x in sizes.factors])
        rounded = (numerators * (steps * _DOWNWARDS)[sizes.kinds[origins]]).astype(np.int64)
        vanishing = (rounded == 0) & (numerators > 0)
        rounded[vanishing], self._raised = 1, int(vanishing.sum())
        return rounded


def _long_float(number: Fraction) -> np.longdouble:
    rough = float(number)
    return np.longdouble(rough) + float(number - Fraction(rough))


def _negated(clauses: Formula) -> Formula:
    """Return a clause for each literal, which is falsified just if that is the first true one.

    So (a or b or c) gives (not a), (a or not b) and (a or b or not c). Walkers like these better
    than a gate, which would have to flip along with its inputs.
    """
    firsts = np.repeat(clauses.starts[:-1], clauses.lengths)
    lengths = np.arange(len(clauses.literals)) - firsts + 1
    prefixes = slices(clauses.variables, clauses.literals, firsts, lengths)
    prefixes.literals[prefixes.starts[1:] - 1] ^= 1
    return prefixes
