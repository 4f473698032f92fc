"""Constraints: the weights of some true literals must sum to at least a bound.

A count is the case with weights of 1. "At most" is "at least" of the negated literals, and an
equality is one of each. A Problem's formula counts their variables too.
"""

from typing import NamedTuple

import numpy as np

from gpuwalk.compiled import Array, U8Array, U64Array, entry, u64
from gpuwalk.formula.cnf import NO_CLAUSES, Formula, join
from gpuwalk.formula.growing import GrowingFormula, clauses_from, with_room

MAX_TOTAL = (1 << 63) - 1  # Of the weights of one.


class Constraints(NamedTuple):
    terms: Formula  # The literals, stored like clauses.
    weights: U64Array  # By term.
    bounds: U64Array

    @property
    def size(self) -> int:
        return len(self.bounds)

    @property
    def rooms(self) -> Array:
        """Return the weight that may be false in each. They must be normalised."""
        return sums_by_row(self.terms, self.weights) - self.bounds

    @property
    def forces(self) -> Array:
        """Return how much each term settles by turning false. In an at-most-one it is a quarter."""
        return (self.weights / (self.rooms + 1.0).repeat(self.terms.lengths)) ** 2

    def followed_by(self, more: "Constraints") -> "Constraints":
        if not self.size or not more.size:
            return more if more.size else self
        weights, bounds = np.append(self.weights, more.weights), np.append(self.bounds, more.bounds)
        return Constraints(join(self.terms, more.terms), weights, bounds)

    def from_number(self, first: int) -> "Constraints":
        if first == self.size:
            return NO_CONSTRAINTS
        weights = self.weights[self.terms.starts[first] :]
        return Constraints(clauses_from(self.terms, first), weights, self.bounds[first:])

    def over(self, literals: Array, variables: int) -> "Constraints":
        """Return them with another literal in each term."""
        return self._replace(terms=Formula(variables, self.terms.starts, literals))

    def violated(self, values: Array) -> Array:
        """Return the numbers of those that an assignment violates. An unset literal is false."""
        if not self.size:
            return _NONE
        sums = np.empty(self.size, np.uint64)
        _sum_true_terms(self, values, sums)
        return np.flatnonzero(sums < self.bounds)


NO_CONSTRAINTS = Constraints(NO_CLAUSES, np.zeros(0, np.uint64), np.zeros(0, np.uint64))
_NONE = np.zeros(0, np.int64)


class GrowingConstraints:
    """Constraints that can be added to. Each view `constraints` never changes."""

    def __init__(self, first: Constraints = NO_CONSTRAINTS) -> None:
        self.constraints, self._terms = first, GrowingFormula(first.terms)
        self._weights, self._bounds = first.weights, first.bounds

    def append(self, more: Constraints) -> None:
        if not more.size:
            return
        old = self.constraints
        self._terms.append(more.terms)
        terms, size = len(old.weights) + len(more.weights), old.size + more.size
        self._weights, self._bounds = with_room(self._weights, terms), with_room(self._bounds, size)
        self._weights[len(old.weights) : terms] = more.weights
        self._bounds[old.size : size] = more.bounds
        self.constraints = Constraints(
            self._terms.formula, self._weights[:terms], self._bounds[:size]
        )


def sums_by_row(rows: Formula, numbers: Array) -> Array:
    """Sum a uint64 for each literal. It does no harm if the running total wraps round."""
    totals = np.zeros(len(numbers) + 1, np.uint64)
    np.cumsum(numbers, out=totals[1:])
    return np.diff(totals[rows.starts])


@entry
def _sum_true_terms(constraints: Constraints, values: U8Array, sums: U64Array) -> None:
    terms = constraints.terms
    for number in range(len(sums)):
        total = u64(0)
        for at in range(terms.starts[number], terms.starts[number + 1]):
            literal = terms.literals[at]
            total += constraints.weights[at] * u64(values[literal >> 1] ^ (literal & 1) == 1)
        sums[number] = total
