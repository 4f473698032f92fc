"""Simplification for a learner, which gains from fewer variables even if clauses grow."""

import numpy as np

from gpuwalk.compiled import Array
from gpuwalk.formula.cnf import Formula, degrees, from_lengths, join
from gpuwalk.simplify.eliminate import eliminate_variables
from gpuwalk.simplify.equivalence import substitute_equivalents
from gpuwalk.simplify.reduction import Reduction
from gpuwalk.simplify.subsume import subsume
from gpuwalk.simplify.units import fix_units

_MOST_ROUNDS = 16
_WORTH_A_ROUND = 0.004  # The share of variables that the last round must have removed.


class ThoroughSimplifier:
    """A simplifier that works a round at a time, so its caller can answer in between."""

    def __init__(self, formula: Formula, units: Array, learned: Formula, growth: int) -> None:
        """The units and learned clauses follow from the formula. See `eliminate_variables`."""
        known = from_lengths(formula.variables, np.ones_like(units), units)
        self.reduction = Reduction(join(formula, known))
        self.reduction.lemmas.append(known)
        substitute_equivalents(self.reduction, learned)
        fix_units(self.reduction)
        self._growth, self._rounds = growth, 0
        self._failures = np.zeros(formula.variables, np.int64)

    def advance(self) -> bool:
        """Do a round, and say whether another is worth while. If not, the reduction is complete."""
        reduction, before = self.reduction, self._variables_left()
        if self._rounds % 2 == 0 and self._is_open():
            subsume(reduction)
            fix_units(reduction)
        if self._is_open():
            eliminate_variables(reduction, self._growth, self._failures)
            fix_units(reduction)
        self._rounds += 1
        if self._rounds < _MOST_ROUNDS and self._variables_left() < before * (1 - _WORTH_A_ROUND):
            return True
        if self._is_open():
            subsume(reduction)
            fix_units(reduction)
        reduction.renumber()
        return False

    def _is_open(self) -> bool:
        return self.reduction.formula.clauses > 0 and not self.reduction.refuted

    def _variables_left(self) -> int:
        return int(degrees(self.reduction.formula).reshape(-1, 2).any(axis=1).sum())
