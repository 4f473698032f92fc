"""Whole weights within 63 bits, for constraints that have floats, fractions or big numbers.

A float with a fraction has a *tolerance*: it may be off by one part in 10^15, in the constraint's
favour. So three times 1/3 make 1. A constraint with no such float is exact.
"""

import math
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from gpuwalk.compiled import Array
from gpuwalk.formula.cnf import Formula
from gpuwalk.formula.constraints import MAX_TOTAL
from gpuwalk.formula.exact import WHOLE_FLOATS, multiplied_out

_FLOAT = 1e-15
_FRACTION = 3e-16  # Among floats a Fraction becomes one, and this covers its rounding.
_TOLERANCES: dict[Any, float] = {float: _FLOAT, np.float64: _FLOAT, Fraction: _FRACTION}
_TOLERANCES |= {np.float32: 1e-6, np.float16: 1e-3}
_HUGE, _TINY = 1e280, 1e-280  # Sums and scales of the sizes between them are still floats.
_MOST_PLACES = 22  # Higher powers of ten are no floats.
_WIDEST = 1e12  # A row's sum over its largest float. Beyond it, rounding would blur the floats.


class _Rows(NamedTuple):
    """Rows that hold if their true terms sum to at least 0. The negated bound is a true term."""

    numbers: Array
    owners: Array  # The row of each.
    size: int

    def sums(self, numbers: Array) -> Array:
        return np.bincount(self.owners, numbers, self.size)

    def maxima(self, numbers: Array) -> Array:
        maxima = np.zeros(self.size)
        np.maximum.at(maxima, self.owners, numbers)
        return maxima


def fitted(
    terms: Formula, given: list[Any], array: Array, places: Array, signs: Array
) -> tuple[Array, int | None]:
    """Return int64s for the weights and then the bounds of at-least constraints.

    Each stands for `given[places[i]] * signs[i]`, and `array` is NumPy's form of `given`. With them
    comes the first row that cannot be made to fit, if there is one.
    """
    size, ends = terms.clauses, np.arange(terms.clauses)
    numbers, tolerances = (each[places] for each in _floats_and_tolerances(given, array))
    numbers *= signs
    numbers[-size:] *= -1
    rows = _Rows(numbers, np.append(ends.repeat(terms.lengths), ends), size)
    whole, is_done = _as_short_decimals(rows, tolerances)
    if not is_done.all():
        rounded, may_round = _rounded(rows, tolerances)
        whole, is_done = np.where(is_done[rows.owners], whole, rounded), is_done | may_round
    whole[-size:] *= -1
    for row in np.flatnonzero(~is_done).tolist():
        start, end = terms.starts[row : row + 2]
        own, sign = np.append(np.arange(start, end), row - size), int(signs[row - size])
        exact = [sign * x for x in multiplied_out([given[at] for at in places[own].tolist()])]
        if not _fit(exact):
            exact = _reduced(terms.literals[start:end].tolist(), exact[:-1], exact[-1])
        if not _fit(exact):
            return whole, row
        whole[own] = exact
    return whole, None


def _floats_and_tolerances(given: list[Any], array: Array) -> tuple[Array, Array]:
    if array.dtype.hasobject:  # An int may be too large for a float.
        array = array.clip(-_HUGE, _HUGE)
    floats = array.astype(float).clip(-_HUGE, _HUGE)
    by_type = {kind: _TOLERANCES.get(kind, 0.0) for kind in set(map(type, given))}
    if len(distinct := set(by_type.values()) - {0.0}) > 1 or _FRACTION in distinct:
        tolerances = np.array(list(map(by_type.__getitem__, map(type, given))))
    else:
        tolerances = np.full(len(given), max(by_type.values()))
    return floats, tolerances * ((floats != np.rint(floats)) | (tolerances == _FRACTION))


def _as_short_decimals(rows: _Rows, tolerances: Array) -> tuple[Array, Array]:
    """Move the decimal point, and flag the rows in which that gives whole numbers.

    All their tolerance is then below 1, so it makes no difference.
    """
    total, tolerance = rows.sums(np.abs(rows.numbers)), rows.maxima(tolerances)
    places = np.floor(-np.log10(np.maximum(total * tolerance, _TINY))).clip(0, _MOST_PLACES)
    powers = (10.0 ** (places * (tolerance > 0)))[rows.owners]
    may_be_short = (total < WHOLE_FLOATS) & (tolerance != _FRACTION)
    whole = np.rint(rows.numbers * may_be_short[rows.owners] * powers)
    return whole.astype(np.int64), may_be_short & (rows.sums(whole / powers != rows.numbers) == 0)


def _rounded(rows: _Rows, tolerances: Array) -> tuple[Array, Array]:
    """Add the tolerance, and round up to 62 bits of each row's sum. Flag rows that allow it."""
    numbers, owners = rows.numbers, rows.owners
    # A term that outweighs all those of the other sign does so when it is cut down too.
    gains, losses = (2 * rows.sums(np.maximum(x, 0)) + _TINY for x in (numbers, -numbers))
    numbers = np.clip(numbers, -gains[owners], losses[owners])
    sizes = np.abs(numbers)
    total = rows.sums(sizes)
    scaled = np.ldexp(numbers, (62 - np.frexp(total)[1])[owners])
    tolerance = np.abs(scaled) * np.where(sizes < WHOLE_FLOATS, tolerances, _FRACTION)
    is_narrow = total < np.minimum(_WIDEST * rows.maxima(sizes * (tolerances >= _FLOAT)), _HUGE)
    return np.ceil(scaled).astype(np.int64) + tolerance.astype(np.int64), is_narrow


def _fit(numbers: list[int]) -> bool:
    return max(sum(map(abs, numbers[:-1])), abs(numbers[-1])) <= MAX_TOTAL


def _reduced(literals: list[int], weights: list[int], bound: int) -> list[int]:
    """Return smaller weights and a bound, with which the same literals say the same."""
    first, merged = dict[int, int](), [0] * len(weights)
    for at, (literal, weight) in enumerate(zip(literals, weights, strict=True)):
        place = first.setdefault(literal >> 1, at)
        is_opposite = literal != literals[place]
        merged[place] += -weight if is_opposite else weight
        bound -= weight * is_opposite
    sizes, needed = _saturated(list(map(abs, merged)), bound - sum(x for x in merged if x < 0))
    merged = [-size if x < 0 else size for x, size in zip(merged, sizes, strict=True)]
    return [*merged, needed + sum(x for x in merged if x < 0)]


def _saturated(sizes: list[int], needed: int) -> tuple[list[int], int]:
    """Cut down the terms that meet the bound alone, and then those that it cannot do without.

    Each time, the other terms lose their common factor.
    """
    total = sum(sizes)
    if not 0 < needed <= total:
        return [0] * len(sizes), int(needed > 0)
    factor = math.gcd(*(size for size in sizes if size < needed)) or needed
    sizes = [-(-min(size, needed) // factor) for size in sizes]
    needed = -(-needed // factor)
    room = sum(sizes) - needed
    factor = math.gcd(*(size for size in sizes if size <= room)) or room + 1
    sizes = [size // factor if size <= room else room // factor + 1 for size in sizes]
    needed = sum(sizes) - room // factor
    return _saturated(sizes, needed) if MAX_TOTAL < sum(sizes) <= total // 2 else (sizes, needed)
