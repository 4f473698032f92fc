"""The weights of soft clauses as they were given: exact, and of any sign."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gpuwalk.compiled import Array
from gpuwalk.errors import InputError, printable
from gpuwalk.formula.exact import Exact, largest_size, ratio

MAX_WEIGHT = (1 << 63) - 1
MAX_SUM = (1 << 64) - 1
_DIGITS = 2000  # Of a common denominator or a weight.
_TOO_LONG = 10**_DIGITS


class Weights(NamedTuple):
    """Exact weights, each of which is its numerator times the common `unit`.

    If 64 bits are too few for that, each is of a *kind*, and is also multiplied by that kind's
    factor. Floats have a kind for each power of ten.
    """

    numerators: Array  # uint64 if the unit is 1 and none is negative, and else int64.
    unit: Exact = 1
    kinds: Array | None = None
    factors: Array | None = None  # Python's ints.
    are_floats: bool = False  # Some came as floats with a fraction, so costs go out as floats.

    @property
    def are_plain(self) -> bool:
        return bool(self.numerators.dtype == np.uint64)

    def units_in(self, clauses: Array | slice = slice(None)) -> int:
        """Return the sum of some weights, or of all, as a multiple of the unit."""
        numerators = self.numerators[clauses]
        if self.are_plain:
            return int(numerators.sum())
        if self.kinds is None or self.factors is None:
            return (int((numerators >> 32).sum()) << 32) + int((numerators & 0xFFFFFFFF).sum())
        high, low = np.zeros((2, len(self.factors)), np.int64)
        kinds = self.kinds[clauses]
        np.add.at(high, kinds, numerators >> 32)
        np.add.at(low, kinds, numerators & 0xFFFFFFFF)
        return int((((high.astype(object) << 32) + low) * self.factors).sum())

    def sizes(self) -> "Weights":
        return self._replace(numerators=np.abs(self.numerators))

    def times(self, scale: Exact) -> "Weights":
        """Return the weights multiplied by a positive scale."""
        if scale == 1:
            return self
        return self._replace(numerators=self.numerators.view(np.int64), unit=self.unit * scale)


class WeightList:
    """A collector of weights of any types. `name` says in an error where they are from."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._units = _Numbering()  # Of the kinds, each as its lowest terms.
        self._numerators, self._kinds = [np.zeros(0, np.int64)], [np.zeros(0, np.int32)]
        self._are_floats = False

    def add_whole(self, weights: Array) -> None:
        """Take int64s up to MAX_WEIGHT in size."""
        self._add(weights, np.full(len(weights), self._units[1, 1], np.int32))

    def add_terms(self, terms: Sequence[tuple[int, int]], are_floats: bool = False) -> None:
        """Take the lowest terms of each weight. One with a long numerator is a kind of its own."""
        units = self._units
        kinds = [units[1 if abs(n) <= MAX_WEIGHT else abs(n), d] for n, d in terms]
        numerators = [n if abs(n) <= MAX_WEIGHT else n // abs(n) for n, _ in terms]
        self._add(np.array(numerators, np.int64), np.array(kinds, np.int32))
        self._are_floats |= are_floats

    def add_floats(self, floats: Array) -> None:
        """Take floats below 2^53 in size. Each counts as the decimal that it prints as."""
        from gpuwalk.formula.decimals import decimals_of  # Whole weights need not wait for it.

        digits, places = decimals_of(floats)
        order = np.argsort(places.astype(np.int16), kind="stable")
        firsts = np.flatnonzero(np.diff(places[order], prepend=-1))
        divisors = np.maximum(np.abs(np.gcd.reduceat(digits[order], firsts)), 1)
        present = places[order[firsts]]
        units = map(ratio, divisors.tolist(), [10**count for count in present.tolist()])
        by_places = np.zeros((2, places.max(initial=0) + 1), np.int64)
        by_places[:, present] = divisors, [self._units[x.as_integer_ratio()] for x in units]
        self._add(digits // by_places[0][places], by_places[1][places].astype(np.int32))
        self._are_floats |= bool(places.any())

    def add(self, weights: Weights) -> None:
        factors = [1] if weights.factors is None else weights.factors.tolist()
        kinds = np.array([self._units[(x * weights.unit).as_integer_ratio()] for x in factors])
        own = np.zeros(len(weights.numerators), int) if weights.kinds is None else weights.kinds
        self._add(weights.numerators.view(np.int64), kinds[own].astype(np.int32))
        self._are_floats |= weights.are_floats

    def weights(self) -> Weights:
        """Return all that were added. Whole weights are never rounded, so they must fit 64 bits."""
        denominator = _common_denominator([d for _, d in self._units], self._name)
        numerators, unit = np.concatenate(self._numerators), ratio(1, denominator)
        factors = np.array([n * (denominator // d) for n, d in self._units], object)
        weights = Weights(numerators, unit, are_floats=self._are_floats)
        heaviest = largest_size(numerators)
        if (factors != 1).any():
            kinds, largest = np.concatenate(self._kinds), np.zeros(len(factors), np.int64)
            np.maximum.at(largest, kinds, np.abs(numerators))
            factors[largest == 0] = 0
            heaviest = max(largest * factors)
            weights = weights._replace(kinds=kinds, factors=factors)
        total = heaviest * len(numerators)  # The sum itself is needed only if this is too much.
        total = total if total <= MAX_SUM else weights.sizes().units_in()
        _check_limits(heaviest * unit, total if denominator == 1 else None, self._name)
        if heaviest > MAX_WEIGHT or total > MAX_SUM:
            return weights._replace(kinds=np.concatenate(self._kinds), factors=factors)
        if weights.kinds is not None:
            numerators *= factors.astype(np.int64)[weights.kinds]
        if denominator == 1 and numerators.min(initial=0) >= 0:
            numerators = numerators.view(np.uint64)
        return weights._replace(numerators=numerators, kinds=None, factors=None)

    def _add(self, numerators: Array, kinds: Array) -> None:
        self._numerators.append(numerators)
        self._kinds.append(kinds)


class _Numbering(dict[tuple[int, int], int]):
    def __missing__(self, key: tuple[int, int]) -> int:
        return self.setdefault(key, len(self))


class WeightTotal:
    """A running check of the limits, for weights that come one at a time."""

    def __init__(self, first: Weights) -> None:
        self._denominator = first.unit.denominator
        self._sum = first.sizes().units_in() * first.unit

    def add(self, weight: Exact) -> None:
        """Count a weight, or raise and count nothing."""
        denominator = _common_denominator([self._denominator, weight.denominator], "weights")
        size = max(weight, -weight)
        _check_limits(size, int(self._sum + size) if denominator == 1 else None, "weights")
        self._denominator, self._sum = denominator, self._sum + size


def joined_weights(first: Weights, second: Weights) -> Weights:
    if not len(second.numerators):
        return first
    both = WeightList("weights")
    both.add(first)
    both.add(second)
    return both.weights()


def _common_denominator(denominators: list[int], name: str) -> int:
    common = 1
    for denominator in set(denominators):
        common = math.lcm(common, denominator)
        if common > _TOO_LONG:
            raise InputError(
                f"{name}: the common denominator of the weights is past the limit of "
                f"{_DIGITS:,} digits; give them as shorter decimals"
            )
    return common


def _check_limits(heaviest: Exact, whole_total: int | None, name: str) -> None:
    """Raise if the weights are too large. The total is None unless all are whole."""
    if heaviest >= _TOO_LONG:
        raise InputError(f"{name}: a weight is past the limit of {_DIGITS:,} digits")
    if whole_total is not None and heaviest > MAX_WEIGHT:
        raise InputError(
            f"{name}: the weight {printable(heaviest, 40)} is past the limit of {MAX_WEIGHT}; "
            "to make a clause hard, give it the weight inf"
        )
    if whole_total is not None and whole_total > MAX_SUM:
        raise InputError(f"{name}: the sum of the weights does not fit in 64 bits")
