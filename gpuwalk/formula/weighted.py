"""A MaxSAT formula: hard clauses that must hold, and soft clauses that cost their weight if not."""

from typing import NamedTuple

import numpy as np

from gpuwalk.compiled import Array
from gpuwalk.errors import InputError
from gpuwalk.formula.cnf import Formula, falsified_clauses


class WeightedFormula(NamedTuple):
    """Both formulas have the same variables. The weights are uint64, and so is their sum."""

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

    def cost(self, values: Array) -> int | None:
        """Return the weight of the falsified soft clauses, or None if a hard one is falsified."""
        return None if len(falsified_clauses(self.hard, values)) else self.soft_cost(values)


def checked_weights(weights: Array, name: str) -> Array:
    """`name` says in an error where they are from."""
    high, low = weights >> np.uint64(32), weights & np.uint64(0xFFFFFFFF)
    if (int(high.sum()) << 32) + int(low.sum()) >= 1 << 64:
        raise InputError(f"{name}: the sum of the weights does not fit in 64 bits")
    return weights
