"""A MaxSAT formula: hard clauses that must hold, and soft clauses that cost their weight if not."""

from typing import NamedTuple

import numpy as np

from gpuwalk.compiled import Array
from gpuwalk.formula.cnf import (
    NO_CLAUSES,
    UNSET,
    Formula,
    falsified_clauses,
    join,
)
from gpuwalk.formula.definitions import with_gates
from gpuwalk.formula.exact import Exact, ratio
from gpuwalk.formula.weights import Weights, joined_weights


class Wcnf(NamedTuple):
    """The formula as the user gave it.

    A soft group of clauses or Boolean formula is one clause here, over the gates of `definitions`.
    Those are numbered after the user's `variables`.
    """

    variables: int
    hard: Formula
    soft: Formula
    weights: Weights
    definitions: Formula = NO_CLAUSES
    positions: Array | None = None  # Of the soft clauses in the user's list, if some of it is hard.
    listed: int = 0  # The length of that list.
    constant: Exact = 0  # Every model costs so much more.

    def is_within(self, literals: int) -> bool:
        return len(self.hard.literals) + len(self.soft.literals) <= literals

    def with_clauses(self, more: "Wcnf") -> "Wcnf":
        """Add a formula with no gates and no positions. The gates make way for its variables."""
        variables, positions = max(self.variables, more.variables), self.positions
        shift = variables - self.variables

        def moved(clauses: Formula) -> Formula:
            is_gate = clauses.literals >= 2 * self.variables
            literals = clauses.literals + np.uint32(2 * shift) * is_gate
            return Formula(self.hard.variables + shift, clauses.starts, literals)

        if positions is not None:
            positions = np.append(positions, self.listed + np.arange(more.soft.clauses))
        hard, soft = join(moved(self.hard), more.hard), join(moved(self.soft), more.soft)
        weights, listed = joined_weights(self.weights, more.weights), self.listed + more.listed
        gates = moved(self.definitions)
        return Wcnf(variables, hard, soft, weights, gates, positions, listed, self.constant)

    def falsified(self, values: Array) -> Array:
        """Return the user's numbers of the soft clauses that an assignment falsifies."""
        clauses = self._falsified_soft(values)
        return clauses if self.positions is None else self.positions[clauses]

    def soft_cost(self, values: Array) -> Exact:
        return self.cost_of(self.weights.units_in(self._falsified_soft(values)))

    def cost_of(self, units: int) -> Exact:
        """Return the cost of a model whose falsified clauses weigh so many of the weights' unit."""
        return ratio(*(units * self.weights.unit + self.constant).as_integer_ratio())

    def _falsified_soft(self, values: Array) -> Array:
        return falsified_clauses(self.soft, with_gates(values, self.definitions))


class WeightedFormula(NamedTuple):
    """The form that a search takes. The weights are uint64, and so is their sum.

    Both formulas have the same variables.
    """

    hard: Formula
    soft: Formula
    weights: Array

    @property
    def variables(self) -> int:
        return self.hard.variables

    @property
    def clauses(self) -> int:
        return self.hard.clauses + self.soft.clauses

    def soft_cost(self, values: Array) -> int:
        return int(self.weights[falsified_clauses(self.soft, values)].sum())

    def unit_values(self) -> Array:
        """Return the values that the soft units ask for, and UNSET for other variables."""
        units = self.soft.literals[self.soft.starts[:-1][self.soft.lengths == 1]]
        values = np.full(self.variables, UNSET, np.uint8)
        values[units >> 1] = ~units & 1
        return values

    def cost(self, values: Array) -> int | None:
        """Return the weight of the falsified soft clauses, or None if a hard one is falsified."""
        return None if len(falsified_clauses(self.hard, values)) else self.soft_cost(values)
