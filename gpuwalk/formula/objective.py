"""The objective of MaxSAT: soft clauses, each of which costs its weight if it is falsified."""

from typing import NamedTuple

import numpy as np

from gpuwalk.compiled import Array
from gpuwalk.formula.cnf import NO_CLAUSES, UNSET, Formula, falsified_clauses
from gpuwalk.formula.definitions import with_gates
from gpuwalk.formula.exact import Exact, ratio
from gpuwalk.formula.weights import Weights


class Objective(NamedTuple):
    """Soft clauses with their exact weights.

    A group of clauses or a Boolean formula is one soft clause here, over new gate variables. Those
    are the problem's last variables, and the user never sees them.
    """

    soft: Formula
    weights: Weights
    constant: Exact = 0  # It is added to every cost.
    sign: int = 1  # The value of an OPB file's objective is the cost times this.
    gates: int = 0
    definitions: Formula = NO_CLAUSES  # The clauses that define the gates.
    positions: Array | None = None  # Of the soft clauses in the user's list, if some of it is hard.
    listed: int = 0  # The length of that list.

    @property
    def costs(self) -> Array:
        """Return the weights as uint64. Only a scaled problem is sure to have such weights."""
        assert self.weights.are_plain
        return self.weights.numerators

    def falsified(self, values: Array) -> Array:
        """Return the user's numbers of the soft clauses that an assignment falsifies."""
        clauses = self._falsified_soft(values)
        return clauses if self.positions is None else self.positions[clauses]

    def cost(self, values: Array) -> Exact:
        return self.cost_of(self.weights.units_in(self._falsified_soft(values)))

    def cost_of(self, units: int) -> Exact:
        """Return the cost of a model whose falsified clauses weigh so many of the weights' unit."""
        cost = units * self.weights.unit + self.constant
        return cost if type(cost) is int else ratio(*cost.as_integer_ratio())

    def unit_values(self) -> Array:
        """Return the values that the soft units ask for, and UNSET for other variables."""
        units = self.soft.literals[self.soft.starts[:-1][self.soft.lengths == 1]]
        values = np.full(self.soft.variables, UNSET, np.uint8)
        values[units >> 1] = ~units & 1
        return values

    def _falsified_soft(self, values: Array) -> Array:
        return falsified_clauses(self.soft, with_gates(values, self.definitions))
