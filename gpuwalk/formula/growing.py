"""A formula that clauses are added to, at a cost that does not depend on its size."""

import numpy as np

from gpuwalk.compiled import Array
from gpuwalk.errors import InputError
from gpuwalk.formula.cnf import MAX_CLAUSES, MAX_LITERALS, Formula


class GrowingFormula:
    """Clauses that can be added to. Each view `formula` of those so far never changes."""

    def __init__(self, formula: Formula) -> None:
        self.formula = formula
        self._starts, self._literals = formula.starts, formula.literals

    def append(self, more: Formula) -> None:
        old, variables = self.formula, max(self.formula.variables, more.variables)
        if not old.clauses:
            self._starts, self._literals = more.starts, more.literals
        starts, literals = len(old.starts) + more.clauses, len(old.literals) + len(more.literals)
        if starts - 1 > MAX_CLAUSES or literals > MAX_LITERALS:
            raise InputError(f"the limits are {MAX_CLAUSES:,} clauses, {MAX_LITERALS:,} literals")
        if old.clauses and more.clauses:
            self._starts = with_room(self._starts, starts)
            self._literals = with_room(self._literals, literals)
            self._starts[len(old.starts) : starts] = more.starts[1:] + old.starts[-1]
            self._literals[len(old.literals) : literals] = more.literals
        self.formula = Formula(variables, self._starts[:starts], self._literals[:literals])


def clauses_from(formula: Formula, first: int) -> Formula:
    """Return the clauses from number `first` on."""
    start = formula.starts[first]
    return Formula(formula.variables, formula.starts[first:] - start, formula.literals[start:])


def padded(array: Array, length: int, filler: int) -> Array:
    """Return an array that is `length` long: the same one if it already is."""
    if len(array) == length:
        return array
    longer = np.full(length, filler, array.dtype) if filler else np.zeros(length, array.dtype)
    longer[: len(array)] = array
    return longer


def with_room(buffer: Array, length: int) -> Array:
    return buffer if length <= len(buffer) else padded(buffer, length + length // 2, 0)
