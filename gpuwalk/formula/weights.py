"""The weights of soft clauses as they were given: exact, and of any sign."""

import math
from typing import NamedTuple

import numpy as np

from gpuwalk.compiled import Array
from gpuwalk.errors import InputError, printable
from gpuwalk.formula.exact import Exact, ratio
from gpuwalk.formula.scanner import MAX_WEIGHT

MAX_SUM = (1 << 64) - 1
_DIGITS = 2000  # Of a common denominator or a weight. Every numerator takes as much room.
_TOO_LONG = 10**_DIGITS


class Weights(NamedTuple):
    """Each is its numerator over the one denominator."""

    numerators: Array  # uint64 if all are whole and none is negative, and else Python's ints.
    denominator: int = 1

    @property
    def are_plain(self) -> bool:
        return not self.numerators.dtype.hasobject

    def sum_of(self, clauses: Array) -> Exact:
        return ratio(int(self.numerators[clauses].sum()), self.denominator)


class WeightTotal:
    """The limits, for weights that come one at a time."""

    def __init__(self, first: Weights) -> None:
        self._denominator = first.denominator
        self._sum = ratio(int(abs(first.numerators).sum()), first.denominator)

    def add(self, weight: Exact) -> None:
        """Count a weight, or raise and count nothing."""
        exact_weights([weight.numerator], [weight.denominator], "weights")
        denominator = _common_denominator([self._denominator, weight.denominator], "weights")
        total = self._sum + max(weight, -weight)
        if denominator == 1:
            _check_sum(int(total), "weights")
        self._denominator, self._sum = denominator, total


def plain_weights(weights: Array, name: str) -> Weights:
    """Take uint64s up to MAX_WEIGHT. `name` says in an error where they are from."""
    high, low = weights >> np.uint64(32), weights & np.uint64(0xFFFFFFFF)
    _check_sum((int(high.sum()) << 32) + int(low.sum()), name)
    return Weights(weights)


def exact_weights(numerators: list[int], denominators: list[int], name: str) -> Weights:
    """Take weights in lowest terms. Whole ones are never rounded, so they must fit the search."""
    denominator = _common_denominator(denominators, name)
    numerators = [n * (denominator // d) for n, d in zip(numerators, denominators, strict=True)]
    heaviest = max(map(abs, numerators), default=0)
    if heaviest >= _TOO_LONG * denominator:
        raise InputError(f"{name}: a weight is past the limit of {_DIGITS:,} digits")
    if denominator == 1:
        if heaviest > MAX_WEIGHT:
            shown = printable(max(numerators, key=abs), 40)
            raise InputError(
                f"{name}: the weight {shown} is past the limit of {MAX_WEIGHT}; "
                "to make a clause hard, give it the weight inf"
            )
        _check_sum(sum(map(abs, numerators)), name)
        if min(numerators, default=0) >= 0:
            return Weights(np.array(numerators, np.uint64))
    return Weights(np.array(numerators, object), denominator)


def joined_weights(first: Weights, second: Weights) -> Weights:
    if first.are_plain and second.are_plain:
        return plain_weights(np.append(first.numerators, second.numerators), "weights")
    values = [
        ratio(n, part.denominator) for part in (first, second) for n in part.numerators.tolist()
    ]
    return exact_weights([x.numerator for x in values], [x.denominator for x in values], "weights")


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


def _check_sum(total: int, name: str) -> None:
    if total > MAX_SUM:
        raise InputError(f"{name}: the sum of the weights does not fit in 64 bits")
