"""From any weights to the positive whole ones that a search takes, and from its costs back."""

import math
from collections.abc import Callable
from fractions import Fraction

import numpy as np

from gpuwalk.compiled import Array
from gpuwalk.formula.cnf import UNSET, Formula, from_rows, join, select, slices
from gpuwalk.formula.definitions import Definitions, with_gates
from gpuwalk.formula.exact import Exact, ratio
from gpuwalk.formula.growing import padded
from gpuwalk.formula.scanner import MAX_WEIGHT
from gpuwalk.formula.weighted import Wcnf, WeightedFormula
from gpuwalk.formula.weights import MAX_SUM

_LONGEST_NEGATED = 4  # Negating a clause squares its literals, so a longer one gets a gate.
_ROUNDED_SUM = 1 << 62


class Scaled:
    """Unless it `is_rounded`, the given cost of a model rises with its cost in `formula`."""

    def __init__(self, given: Wcnf, warn: Callable[[str], None] = lambda text: None) -> None:
        self.given, self.is_rounded = given, False
        self._definitions = given.definitions
        # In the given numerators, a cost c of `formula` is at least (c - raised) * unit + offset.
        self._raised, self._unit, self._offset = 0, Fraction(1), 0
        soft, weights = given.soft, given.weights.numerators
        if not given.weights.are_plain:
            soft, sizes = self._without_negative_weights(soft, weights)
            weights = self._fitted(sizes).astype(np.uint64)
        if self.is_rounded:
            warn(
                "the weights have no common denominator that fits 64 bits, so the search rounds "
                "them; costs are still exact, but no optimum can be proved"
            )
        hard = join(given.hard, self._definitions)
        soft = soft._replace(variables=hard.variables)
        self.formula = WeightedFormula(hard, soft, weights)

    def own_values(self, values: Array) -> Array:
        """Extend the user's assignment by the gates. If it is partial, they stay unset."""
        if (values == UNSET).any():
            return padded(values, self.formula.variables, UNSET)
        return with_gates(values, self._definitions)

    def given_values(self, values: Array) -> Array:
        return values[: self.given.variables]

    def given_cost(self, values: Array, cost: int) -> Exact:
        """Count on the input a model that has this cost in `formula`."""
        if self.formula.weights is self.given.weights.numerators:
            return cost
        return self.given.soft_cost(self.given_values(values))

    def given_bound(self, lower: int) -> Exact:
        """Turn a lower bound for `formula` into one for the input."""
        numerator = int(max(lower - self._raised, 0) * self._unit) + self._offset
        return ratio(numerator, self.given.weights.denominator)

    def own_bound(self, lower: Exact) -> int:
        """Turn a lower bound for the input into one for `formula`."""
        numerator = math.ceil(lower * self.given.weights.denominator)
        return 0 if self.is_rounded else max(numerator - self._offset, 0)

    def _without_negative_weights(self, soft: Formula, weights: Array) -> tuple[Formula, Array]:
        """A negative weight is granted from the start, and paid back if its clause holds."""
        negative, others = np.flatnonzero(weights < 0), np.flatnonzero(weights >= 0)
        self._offset = int(weights[negative].sum())
        has_room = _LONGEST_NEGATED * abs(weights).sum() <= MAX_SUM
        short = self._shortened(select(soft, negative), _LONGEST_NEGATED if has_room else 1)
        sizes = np.append(weights[others], np.repeat(-weights[negative], short.lengths))
        return join(select(soft, others), _negated(short)), sizes

    def _shortened(self, clauses: Formula, longest: int) -> Formula:
        """Put a gate in the place of each longer clause."""
        if clauses.lengths.max(initial=0) <= longest:
            return clauses
        gates = Definitions(max(self.given.variables, self._definitions.variables))
        rows = [row if len(row) <= longest else [gates.any_of(row)] for row in clauses.rows()]
        self._definitions = join(gates.clauses, self._definitions)
        return from_rows(gates.variables, rows)

    def _fitted(self, sizes: Array) -> Array:
        """Round down, so that a lower bound still holds. But no clause may come to be ignored."""
        total = int(sizes.sum())
        if total <= MAX_SUM and sizes.max(initial=0) <= MAX_WEIGHT:
            return sizes
        self.is_rounded, self._unit = True, Fraction(total, _ROUNDED_SUM)
        rounded = sizes * _ROUNDED_SUM // total
        vanishing = (rounded == 0) & (sizes > 0)
        rounded[vanishing], self._raised = 1, int(vanishing.sum())
        return rounded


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
