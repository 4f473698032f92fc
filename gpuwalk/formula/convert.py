"""Formulas and literals from Python objects."""

import itertools
import numbers
from collections.abc import Iterable
from typing import Any

import numpy as np

from gpuwalk.compiled import Array
from gpuwalk.errors import InputError, printable
from gpuwalk.formula.cnf import MAX_LITERALS, MAX_VARIABLES, Formula, encode, from_lengths


def formula_from(clauses: Any) -> Formula:
    """Take an iterable of iterables of ints, a 2-D array, or PySAT's CNF."""
    if any(getattr(clauses, name, None) for name in ("atmosts", "soft")):
        raise InputError("cardinality constraints and soft clauses are not supported")
    declared, rows = getattr(clauses, "nv", 0), getattr(clauses, "clauses", clauses)
    if isinstance(rows, np.ndarray) and rows.ndim == 2:
        lengths, signed = np.full(len(rows), rows.shape[1]), literals_from(rows.ravel(), "clauses")
    else:
        lists = [list(_iterable(row, "a clause")) for row in _iterable(rows, "the formula")]
        lengths = np.array([len(row) for row in lists], np.int64)
        signed = literals_from(itertools.chain.from_iterable(lists), "clauses")
    if len(signed) > MAX_LITERALS or declared > MAX_VARIABLES:
        raise InputError(f"the limits are {MAX_VARIABLES:,} variables, {MAX_LITERALS:,} literals")
    return from_lengths(max(declared, int(np.abs(signed).max(initial=0))), lengths, encode(signed))


def literals_from(literals: Iterable[int], name: str) -> Array:
    """Check signed literals; `name` says in an error where they are from."""
    if isinstance(literals, np.ndarray) and literals.dtype.kind in "iu" and literals.ndim == 1:
        array = literals
    else:
        listed = list(_iterable(literals, name))
        for kind in set(map(type, listed)):
            if kind is bool or not issubclass(kind, numbers.Integral):
                first = next(literal for literal in listed if type(literal) is kind)
                raise InputError(f"{name}: {printable(repr(first), 40)} is not an integer")
        array = np.array(listed)
    if len(array) and max(int(array.max()), -int(array.min())) > MAX_VARIABLES:
        raise InputError(f"{name}: a literal is past the limit of {MAX_VARIABLES:,} variables")
    if not array.all():
        raise InputError(f"{name}: 0 is not a literal; leave out the 0 that ends a DIMACS clause")
    return array.astype(np.int32)


def _iterable(value: Any, name: str) -> Any:
    if isinstance(value, str | bytes) or not isinstance(value, Iterable):
        raise InputError(f"{name} must be an iterable, not {printable(repr(value), 40)}")
    return value
