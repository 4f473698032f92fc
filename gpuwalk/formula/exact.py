"""Weights and costs as exact numbers: from text, from Python's many types, and back to text."""

import contextlib
import math
import numbers
import re
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from gpuwalk.compiled import Array

Exact = int | Fraction  # A whole number is always an int.
Number = Exact | float  # As read, a float is an infinity.

# The lengths keep a short word from becoming a huge number.
_DECIMAL = re.compile(r"[-+]?(?=\.?\d)\d{0,4000}(\.\d{0,4000})?([eE][-+]?0{0,9}\d{1,3})?", re.A)
_RATIO = re.compile(r"[-+]?\d{1,4000}/\d{1,4000}", re.A)
_INFINITY = re.compile(r"[-+]?inf(inity)?", re.A | re.I)
FLOAT_TYPES = {float, np.float64, np.float32, np.float16}
WHOLE_FLOATS = 1 << 53  # From here on, a float has no fraction.


def parsed(word: str) -> Number | None:
    """Read a spelling such as 3, 3.0, -.5, 1e3, 1/3 or inf. Return None for any other, and NaN."""
    terms = parsed_terms(word)
    if terms is None:
        return None
    return ratio(*terms) if terms[1] else math.inf * terms[0]


def parsed_terms(word: str) -> tuple[int, int] | None:
    """Read a number as its numerator and denominator. An infinity is 1 or -1 over 0."""
    if _DECIMAL.fullmatch(word):
        return Decimal(word).as_integer_ratio()
    if _RATIO.fullmatch(word):
        with contextlib.suppress(ZeroDivisionError):
            return Fraction(word).as_integer_ratio()
    return (-1 if word[0] == "-" else 1, 0) if _INFINITY.fullmatch(word) else None


def value_of(number: Any) -> Number | None:
    """Return an object's exact value, or None. A float counts as the decimal that it prints as."""
    if isinstance(number, bool) or not isinstance(number, numbers.Real | Decimal):
        return None
    if isinstance(number, numbers.Rational):
        return ratio(int(number.numerator), int(number.denominator))
    value = parsed(str(number))
    if isinstance(value, int) and not isinstance(number, Decimal):
        return int(number)  # type: ignore[call-overload]  # Printing drops a large float's digits.
    return value


def multiplied_out(numbers: list[Any]) -> list[int]:
    """Return finite numbers times their common denominator."""
    exact: list[Any] = [x if type(x) is int else value_of(x) for x in numbers]
    factor = math.lcm(*{x.denominator for x in exact})
    return [factor // x.denominator * x.numerator for x in exact]


def largest_size(whole: Array) -> int:
    """Return the greatest absolute value. NumPy's `abs` leaves a type's least number negative."""
    return max(int(whole.max(initial=0)), -int(whole.min(initial=0)))


def ratio(numerator: int, denominator: int) -> Exact:
    whole, rest = divmod(numerator, denominator)
    return Fraction(numerator, denominator) if rest else whole


def nearest_plain(number: Exact) -> int | float:
    """Return an int as it is, and else the nearest number that JSON has."""
    return round(number) if isinstance(number, int) or abs(number) > WHOLE_FLOATS else float(number)


def written(number: Exact) -> str:
    """Return a decimal with all its digits, or a fraction if they would never end."""
    denominator = number.denominator
    twos = (denominator & -denominator).bit_length() - 1
    places = max(twos, round(math.log(denominator >> twos, 5)))
    if not places or 10**places % denominator:
        return str(number)
    sign, digits, _ = Decimal(int(number * 10**places)).as_tuple()
    return f"{Decimal((sign, digits, -places)):f}"
