"""From linear constraints as users write them, with any relation and any signs, to our one kind."""

from typing import Any

import numpy as np

from gpuwalk.compiled import Array
from gpuwalk.formula.cnf import Formula, from_lengths, select
from gpuwalk.formula.constraints import MAX_TOTAL, NO_CONSTRAINTS, Constraints, sums_by_row
from gpuwalk.formula.exact import largest_size

AT_LEAST, AT_MOST, EXACTLY = range(3)


class TooHeavyError(Exception):
    """The weights of a `row` do not fit. The caller adds where that row is from."""

    def __init__(self, row: int) -> None:
        super().__init__("the sum of a constraint's weights does not fit in 63 bits, even reduced")
        self.row = row


def as_constraints(
    terms: Formula, weights: Array | list[Any], relations: Array, bounds: Array | list[Any]
) -> Constraints:
    """Take ints of any size, Fractions and finite floats. An equality gives two constraints."""
    if not len(bounds):
        return NO_CONSTRAINTS
    numbers, rows = _array_of(weights, bounds), rows_for(relations)
    is_reversed = relations[rows] == AT_MOST
    is_reversed[1:] |= rows[1:] == rows[:-1]
    are_light = numbers.dtype == np.int64 and _are_light(numbers, terms)
    places = np.arange(len(numbers))  # Of each term's weight, and then of each bound.
    if len(rows) > len(bounds):
        own = select(terms._replace(literals=places), rows).literals
        terms, places = select(terms, rows), np.append(own, len(weights) + rows)
    signs = 1 - 2 * np.append(is_reversed.repeat(terms.lengths), is_reversed)
    if are_light:
        whole = numbers[places] * signs
    else:
        from gpuwalk.formats.fitting import fitted  # Small whole numbers need not wait for it.

        whole, unfit = fitted(terms, [*weights, *bounds], numbers, places, signs)
        if unfit is not None:
            raise TooHeavyError(int(rows[unfit]))
    return _with_positive_weights(terms, whole[: -len(rows)], whole[-len(rows) :])


def _array_of(weights: Array | list[Any], bounds: Array | list[Any]) -> Array:
    """Return all the numbers in one array, which is of int64 just if all are ints that fit."""
    return np.append(weights, bounds) if len(weights) else np.array(bounds)


def _are_light(numbers: Array, terms: Formula) -> bool:
    weights = numbers[: -terms.clauses]
    heaviest = largest_size(weights)
    return heaviest * int(terms.lengths.max()) <= MAX_TOTAL and numbers.min() >= -MAX_TOTAL


def _with_positive_weights(terms: Formula, weights: Array, bounds: Array) -> Constraints:
    """Remove negative weights, by writing each term -w x as w (not x) - w."""
    shifts = sums_by_row(terms, np.maximum(-weights, 0).view(np.uint64))
    bounds = np.maximum(bounds, -shifts.view(np.int64)).view(np.uint64) + shifts
    terms = terms._replace(literals=terms.literals ^ (weights < 0))
    return Constraints(terms, np.abs(weights).view(np.uint64), bounds)


def rows_for(relations: Array) -> Array:
    """Return the row that each of those constraints comes from."""
    return np.arange(len(relations)).repeat(1 + (relations == EXACTLY))


class LinearRows:
    """A collector of linear constraints that come one at a time."""

    def __init__(self) -> None:
        self.literals, self.lengths, self.relations = list[int](), list[int](), list[int]()
        self.weights, self.bounds = list[Any](), list[Any]()

    @property
    def size(self) -> int:
        """Return the number of constraints that they make."""
        return len(self.relations) + self.relations.count(EXACTLY)

    def add(self, literals: list[int], weights: list[Any], relation: int, bound: Any) -> None:
        """Add a row of encoded literals."""
        self.literals += literals
        self.weights += weights
        self.lengths.append(len(literals))
        self.relations.append(relation)
        self.bounds.append(bound)

    def constraints(self) -> Constraints:
        literals = np.array(self.literals, np.uint32)
        variables = int(literals.max()) // 2 + 1 if len(literals) else 0
        terms = from_lengths(variables, self.lengths, literals)
        return as_constraints(terms, self.weights, np.array(self.relations), self.bounds)
