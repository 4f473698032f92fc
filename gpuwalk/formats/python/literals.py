"""Lists of signed literals from Python objects, and back."""

import numbers
import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeGuard

import numpy as np

from gpuwalk.compiled import Array
from gpuwalk.errors import InputError, printable
from gpuwalk.formula.cnf import MAX_VARIABLES, Formula, encode, from_lengths

WHOLE_TYPES = {int, np.int32, np.int64}
_COLLECTIONS = {list, tuple, set, frozenset, range}  # These need no closer look.


def literals_from(literals: Iterable[int], name: str) -> Array:
    """Check signed literals; `name` says in an error where they are from."""
    if is_plain_array(literals, 1) and literals.dtype.kind in "iu":
        array = literals
    else:
        listed = literals if type(literals) is list else as_list(literals, name)
        for kind in set(map(type, listed)):
            if kind is bool or not issubclass(kind, numbers.Integral):
                first = next(literal for literal in listed if type(literal) is kind)
                raise InputError(f"{name}: {printable(repr(first), 40)} is not an integer")
        try:
            array = np.fromiter(listed, np.int64, len(listed))
        except OverflowError:
            array = np.array([MAX_VARIABLES + 1])
    if len(array) and max(int(array.max()), -int(array.min())) > MAX_VARIABLES:
        raise InputError(f"{name}: a literal is past the limit of {MAX_VARIABLES:,} variables")
    if not array.all():
        raise InputError(f"{name}: 0 is not a literal; count from 1, and end no clause with 0")
    return array.astype(np.int32)


def formula_of(lengths: Array, literals: Iterable[int], name: str) -> Formula:
    signed = literals_from(literals, name)
    return from_lengths(int(np.abs(signed).max(initial=0)), lengths, encode(signed))


def encoded_from(literals: Iterable[int], name: str) -> list[int]:
    """Check signed literals and encode them. For a few, plain Python is quicker than NumPy."""
    listed = as_list(literals, name)
    encoded = [2 * x - 2 if x > 0 else -2 * x - 1 for x in listed if type(x) is int and x]
    if len(encoded) < len(listed) or (encoded and max(encoded) >= 2 * MAX_VARIABLES):
        return encode(literals_from(listed, name)).tolist()
    return encoded


def decoded(literals: Array) -> list[int]:
    """Return a few of our literals as signed ones."""
    return [~(x >> 1) if x & 1 else (x >> 1) + 1 for x in literals.tolist()]


def as_iterable(value: Any, name: str) -> Any:
    if type(value) in _COLLECTIONS:
        return value
    if isinstance(value, str | bytes) or not isinstance(value, Iterable):
        raise InputError(f"{name} must be an iterable, not {printable(repr(value), 40)}")
    return value


def as_sequence(values: Any, name: str, wanted: str) -> Any:
    """Refuse what can be iterated over, but would then lose its meaning."""
    if isinstance(values, Mapping) or is_from_pysat(values):
        raise InputError(f"{name} must be {wanted}, not a {type(values).__name__}")
    return as_iterable(values, name)


def as_list(literals: Any, name: str) -> list[Any]:
    """Return a list of its own, because a generator may yield one list again and again."""
    if type(literals) in _COLLECTIONS:
        return list(literals)
    if type(literals) is np.ndarray and literals.ndim == 1 and literals.dtype.kind in "iu":
        return literals.tolist()
    return list(as_sequence(literals, name, "signed integers"))


def is_atmost(entry: Sequence[Any]) -> bool:
    """Say whether an entry is PySAT's constraint: literals, a bound, and perhaps weights."""
    has_literals = len(entry) in (2, 3) and isinstance(entry[0], (list, tuple, range, np.ndarray))
    return has_literals and isinstance(entry[1], (int, numbers.Real))


def is_plain_array(value: Any, dimensions: int) -> TypeGuard[Array]:
    return isinstance(value, np.ndarray) and value.ndim == dimensions and not hasattr(value, "mask")


def is_from_pysat(value: Any) -> bool:
    pysat = sys.modules.get("pysat.formula")
    return pysat is not None and isinstance(value, (pysat.Formula, pysat.WCNF))
