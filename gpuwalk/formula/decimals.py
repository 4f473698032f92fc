"""The decimal that each float of an array prints as, found without printing them one by one."""

import functools
from decimal import Decimal
from fractions import Fraction

import numpy as np

from gpuwalk.compiled import Array

_DIGITS = 17  # They tell any two floats apart.
_SMALLEST = 1e-200  # Below it, the powers of ten would come near the end of a float's range.
_DOUBT = 1e-6  # In units of the last of those digits. The arithmetic here is far more precise.


def decimals_of(floats: Array) -> tuple[Array, Array]:
    """Return whole numbers, and how many of the digits of each follow the decimal point.

    The floats have at most 64 bits, and are below 2^53 in size. A whole one keeps all its digits.
    """
    digits, places = floats.astype(np.int64), np.zeros(len(floats), np.int64)
    fractional = np.flatnonzero(digits != floats)
    if len(fractional):
        found, places[fractional], is_sure = _shortest(np.abs(floats[fractional]))
        digits[fractional] = np.where(floats[fractional] < 0, -found, found)
        for at in fractional[~is_sure].tolist():
            printed = Decimal(str(floats[at]))
            places[at] = _DIGITS - printed.adjusted()
            digits[at] = int(Fraction(printed) * 10 ** int(places[at]))
    return digits, places


def _shortest(floats: Array) -> tuple[Array, Array, Array]:
    """Find the roundest number of 17 digits that is nearer to each float than to its neighbours.

    Return those, their places, and whether each is beyond doubt.
    """
    kind, sizes = np.finfo(floats.dtype), np.maximum(floats.astype(np.float64), _SMALLEST)
    places = _DIGITS - 1 - np.floor(np.log10(sizes)).astype(np.int64)
    powers, rests = (table[places] for table in _powers_of_ten())
    rounded, error = _exact_product(sizes, powers)
    whole, fraction = rounded.astype(np.int64), error + sizes * rests
    reach = np.spacing(floats) * powers / 2
    # Below a power of two the floats are twice as dense.
    sure_reach = np.where(np.frexp(sizes)[0] == 0.5, reach / 2, reach) - _DOUBT
    is_sure = sizes > max(_SMALLEST, float(kind.smallest_normal))
    digits, is_open = np.zeros_like(whole), np.ones(len(whole), np.bool_)
    for zeros in range(_DIGITS - kind.precision, -1, -1):
        step = 10**zeros
        steps = whole // step
        rest = whole - steps * step + fraction
        more_steps = np.rint(rest / step)
        distance = np.abs(rest - more_steps * step)
        is_found = is_open & (distance < reach + _DOUBT)
        digits += is_found * (steps + more_steps.astype(np.int64)) * step
        is_sure &= ~is_found | (distance < np.minimum(sure_reach, step / 2 - _DOUBT))
        is_open &= ~is_found
        if not is_open.any():
            break
    return digits, places, is_sure


@functools.cache
def _powers_of_ten() -> tuple[Array, Array]:
    """Return the nearest float to each power, and what that lacks."""
    powers = [10**exponent for exponent in range(_DIGITS + 202)]
    rests = [power - int(float(power)) for power in powers]
    return np.array(powers, np.float64), np.array(rests, np.float64)


def _exact_product(a: Array, b: Array) -> tuple[Array, Array]:
    """Return the rounded product and its error, by Dekker's split into halves of 26 bits."""

    def halves(x: Array) -> tuple[Array, Array]:
        stretched = x * (2**27 + 1)
        high = stretched - (stretched - x)
        return high, x - high

    product, (a_high, a_low), (b_high, b_low) = a * b, halves(a), halves(b)
    return product, a_high * b_high - product + a_high * b_low + a_low * b_high + a_low * b_low
