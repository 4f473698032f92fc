"""From linear constraints as users write them, with any relation and any signs, to our one kind."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from gpuwalk.compiled import Array
from gpuwalk.formula.cnf import Formula, from_lengths, select
from gpuwalk.formula.constraints import NO_CONSTRAINTS, Constraints, sums_by_row

AT_LEAST, AT_MOST, EXACTLY = range(3)
MAX_TOTAL = (1 << 63) - 1


class TooHeavyError(Exception):
    """Its text is the cause. Whoever catches it knows the place."""


def as_constraints(terms: Formula, weights: Array, relations: Array, bounds: Array) -> Constraints:
    """Take int64s whose sizes sum to at most MAX_TOTAL in each row. An equality gives two."""
    if not len(bounds):
        return NO_CONSTRAINTS
    rows = rows_for(relations)
    is_reversed = relations[rows] == AT_MOST
    is_reversed[1:] |= rows[1:] == rows[:-1]
    if len(rows) > len(bounds):
        terms, weights = (
            select(terms, rows),
            select(terms._replace(literals=weights), rows).literals,
        )
    weights = np.where(is_reversed.repeat(terms.lengths), -weights, weights)
    bounds = np.where(is_reversed, -bounds[rows], bounds[rows])
    # A term -w x is w (not x) - w.
    shifts = sums_by_row(terms, np.maximum(-weights, 0).view(np.uint64))
    bounds = np.maximum(bounds, -shifts.view(np.int64)).view(np.uint64) + shifts
    terms = terms._replace(literals=terms.literals ^ (weights < 0))
    return Constraints(terms, np.abs(weights).view(np.uint64), bounds)


def rows_for(relations: Array) -> Array:
    """Return the row that each of those constraints comes from."""
    return np.arange(len(relations)).repeat(1 + (relations == EXACTLY))


class LinearRows:
    """It collects rows whose numbers are Python's: ints of any size, and Fractions."""

    def __init__(self) -> None:
        self.literals, self.weights = list[int](), list[int]()
        self.lengths, self.relations, self.bounds = list[int](), list[int](), list[int]()

    @property
    def size(self) -> int:
        """Return the number of constraints that they make."""
        return len(self.relations) + self.relations.count(EXACTLY)

    def add(
        self, literals: Sequence[int], weights: Sequence[Any], relation: int, bound: Any
    ) -> None:
        """The literals are encoded. If this raises, nothing is added."""
        total = sum(map(abs, weights))
        if type(total) is not int or type(bound) is not int:
            factor = math.lcm(bound.denominator, *(weight.denominator for weight in weights))
            weights = [int(weight * factor) for weight in weights]
            total, bound = int(total * factor), int(bound * factor)
        if total > MAX_TOTAL:
            raise TooHeavyError("the sum of a constraint's weights does not fit in 63 bits")
        if abs(bound) > MAX_TOTAL:
            raise TooHeavyError("the bound of a constraint does not fit in 63 bits")
        self.literals += literals
        self.weights += weights
        self.lengths.append(len(literals))
        self.relations.append(relation)
        self.bounds.append(bound)

    def constraints(self) -> Constraints:
        literals = np.array(self.literals, np.uint32)
        variables = int(literals.max()) // 2 + 1 if len(literals) else 0
        numbers = (np.array(x, np.int64) for x in (self.weights, self.relations, self.bounds))
        return as_constraints(from_lengths(variables, self.lengths, literals), *numbers)
