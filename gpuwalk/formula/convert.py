"""Formulas and literals from Python objects."""

import itertools
import numbers
import sys
from collections.abc import Iterable, Mapping
from typing import Any, TypeGuard

import numpy as np

from gpuwalk.compiled import Array
from gpuwalk.errors import InputError, printable
from gpuwalk.formula.cnf import MAX_LITERALS, MAX_VARIABLES, Formula, encode, from_lengths
from gpuwalk.formula.scanner import MAX_WEIGHT
from gpuwalk.formula.weighted import WeightedFormula, checked_weights

# Where PySAT, and classes that follow it, keep what is no plain clause.
_OTHER_CONSTRAINTS = {
    "atmosts": "cardinality constraints are not supported; encode them as clauses",
    "atms": "cardinality constraints are not supported; encode them as clauses",
    "soft": "soft clauses are for gpuwalk.maxsat",
}


def formula_from(clauses: Any) -> Formula:
    """Take an iterable of iterables of ints, a 2-D array, or one of PySAT's formulas."""
    for name, cause in _OTHER_CONSTRAINTS.items():
        if getattr(clauses, name, None):
            raise InputError(cause)
    rows, declared = clauses, 0
    if _is_from_pysat(clauses):
        from gpuwalk.formula.from_pysat import clauses_of

        rows, declared = clauses_of(clauses)
    if _is_plain_array(rows, 2):
        lengths, signed = np.full(len(rows), rows.shape[1]), literals_from(rows.ravel(), "clauses")
    else:
        lists = [_listed(row, "a clause") for row in _iterable(rows, "the formula")]
        lengths = np.array([len(row) for row in lists], np.int64)
        signed = literals_from(itertools.chain.from_iterable(lists), "clauses")
    if len(signed) > MAX_LITERALS or declared > MAX_VARIABLES:
        raise InputError(f"the limits are {MAX_VARIABLES:,} variables, {MAX_LITERALS:,} literals")
    return from_lengths(max(declared, int(np.abs(signed).max(initial=0))), lengths, encode(signed))


def weighted_parts(formula: Any) -> tuple[Any, Any, Any, int]:
    """Take PySAT's WCNF apart for `weighted_from`. In any other formula, all clauses are soft."""
    if not hasattr(formula, "wght"):
        return None, formula, None, 0
    if getattr(formula, "atms", None):
        raise InputError(_OTHER_CONSTRAINTS["atms"])
    return formula.hard, formula.soft, formula.wght, formula.nv


def weighted_from(hard: Any, soft: Any, weights: Any, declared: int = 0) -> WeightedFormula:
    """Any of the three may be None. The formula has at least the `declared` variables."""
    hard, soft = (formula_from(() if part is None else part) for part in (hard, soft))
    listed = [1] * soft.clauses if weights is None else _listed(weights, "weights")
    if len(listed) != soft.clauses:
        raise InputError(f"there are {soft.clauses} soft clauses, but {len(listed)} weights")
    for weight in listed:
        is_whole = type(weight) is not bool and isinstance(weight, numbers.Integral)
        if not is_whole or not 0 <= int(weight) <= MAX_WEIGHT:
            shown = printable(repr(weight), 40)
            raise InputError(f"weights: {shown} is not a whole number from 0 to {MAX_WEIGHT}")
    if declared > MAX_VARIABLES:
        raise InputError(f"the limit is {MAX_VARIABLES:,} variables")
    variables = max(hard.variables, soft.variables, declared)
    hard, soft = hard._replace(variables=variables), soft._replace(variables=variables)
    array = np.array([int(weight) for weight in listed], np.uint64)
    return WeightedFormula(hard, soft, checked_weights(array, "weights"))


def literals_from(literals: Iterable[int], name: str) -> Array:
    """Check signed literals; `name` says in an error where they are from."""
    if _is_plain_array(literals, 1) and literals.dtype.kind in "iu":
        array = literals
    else:
        listed = _listed(literals, name)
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


def encoded_from(literals: Iterable[int], name: str) -> list[int]:
    """Check signed literals and encode them. For a few, plain Python is quicker than NumPy."""
    listed = _listed(literals, name)
    encoded = [2 * x - 2 if x > 0 else -2 * x - 1 for x in listed if type(x) is int and x]
    if len(encoded) < len(listed) or (encoded and max(encoded) >= 2 * MAX_VARIABLES):
        return encode(literals_from(listed, name)).tolist()
    return encoded


def decoded(literals: Array) -> list[int]:
    """Return a few of our literals as signed ones."""
    return [~(x >> 1) if x & 1 else (x >> 1) + 1 for x in literals.tolist()]


def _iterable(value: Any, name: str) -> Any:
    if isinstance(value, str | bytes) or not isinstance(value, Iterable):
        raise InputError(f"{name} must be an iterable, not {printable(repr(value), 40)}")
    return value


def _listed(literals: Any, name: str) -> list[Any]:
    """Refuse what can be iterated over, but would then lose its meaning."""
    if type(literals) is list:
        return literals.copy()  # A generator may yield one list again and again.
    if isinstance(literals, Mapping) or _is_from_pysat(literals):
        raise InputError(f"{name} must be signed integers, not a {type(literals).__name__}")
    return list(_iterable(literals, name))


def _is_plain_array(value: Any, dimensions: int) -> TypeGuard[Array]:
    return isinstance(value, np.ndarray) and value.ndim == dimensions and not hasattr(value, "mask")


def _is_from_pysat(value: Any) -> bool:
    pysat = sys.modules.get("pysat.formula")
    return pysat is not None and isinstance(value, (pysat.Formula, pysat.WCNF))
