"""Constraints from Python objects: our own, and PySAT's `[literals, bound]` with any weights."""

import contextlib
import math
from collections.abc import Iterable, Sized
from typing import Any

import numpy as np

from gpuwalk.constraint import Constraint
from gpuwalk.errors import InputError, printable
from gpuwalk.formats.linear import (
    AT_LEAST,
    AT_MOST,
    EXACTLY,
    LinearRows,
    TooHeavyError,
    as_constraints,
)
from gpuwalk.formats.python.literals import WHOLE_TYPES, encoded_from, formula_of
from gpuwalk.formula.constraints import MAX_TOTAL, Constraints
from gpuwalk.formula.exact import FLOAT_TYPES, value_of

_RELATIONS = {">=": AT_LEAST, "<=": AT_MOST, "=": EXACTLY}


def constraints_from(given: Iterable[Any]) -> Constraints:
    literals, weights, bounds = list[Any](), list[Any](), list[Any]()
    lengths, relations = list[int](), list[int]()
    for row, own, relation, bound in map(_parts_of, given):
        if own is not None:
            if len(own) != len(row):
                raise InputError(f"a constraint has {len(row)} literals, but {len(own)} weights")
            if len(weights) < len(literals):
                weights += [1] * (len(literals) - len(weights))
            weights += own
        literals += row
        lengths.append(len(row))
        relations.append(relation)
        bounds.append(bound)
    terms = formula_of(np.array(lengths), literals, "a constraint")
    ones = np.ones(len(literals) - len(weights), np.int64)
    numbers = _numbers(weights, "weight") + ones.tolist() if weights else ones
    try:
        return as_constraints(terms, numbers, np.array(relations), _numbers(bounds, "bound"))
    except TooHeavyError as error:
        raise InputError(str(error)) from None


def add_if_plain(rows: LinearRows, constraint: Constraint) -> bool:
    """Add one whose numbers are ints that fit, and say whether it is. For one, NumPy is slow."""
    literals, weights, relation, bound = _parts_of(constraint)
    weights = [1] * len(literals) if weights is None else list(weights)
    is_whole = len(weights) == len(literals) and {type(bound), *map(type, weights)} == {int}
    if is_plain := is_whole and sum(map(abs, weights), abs(bound)) <= MAX_TOTAL:
        rows.add(encoded_from(literals, "a constraint"), weights, relation, bound)
    return is_plain


def from_atmost(literals: Any, bound: Any, weights: Any = None) -> Constraint:
    """Convert PySAT's at-most constraint. Its weights may be empty, or a dict by literal."""
    constraint = Constraint.of(literals, None, "<=", bound)
    if isinstance(weights, dict) and weights:
        weights = [weights.get(literal) for literal in constraint.literals]
    if weights is None or (isinstance(weights, Sized) and not len(weights)):
        return constraint
    return Constraint.of(constraint.literals, weights, "<=", bound)


def _parts_of(given: Any) -> tuple[Any, Any, int, Any]:
    """Return the literals, the weights or None, the relation and the bound."""
    if not isinstance(given, Constraint):
        if not isinstance(given, (list, tuple)) or len(given) not in (2, 3):
            shown = printable(repr(given), 40)
            raise InputError(f"an at-most constraint must be [literals, bound], not {shown}")
        if len(given) == 2 and type(given[0]) in (list, tuple):
            return given[0], None, AT_MOST, given[1]
        given = from_atmost(*given)
    return given.literals, given.weights, _RELATIONS[given.relation], given.bound


def _numbers(given: list[Any], name: str) -> list[Any]:
    """Return them as ints, Fractions and finite floats."""
    kinds = set(map(type, given)) - WHOLE_TYPES
    with contextlib.suppress(OverflowError, ValueError):
        if not kinds or (kinds <= FLOAT_TYPES and math.isfinite(math.fsum(given))):
            return given
    return [_number(number, name) for number in given]


def _number(number: Any, name: str) -> Any:
    value = number if type(number) is int else value_of(number)
    if value is None or isinstance(value, float):
        shown = printable(repr(number), 40)
        raise InputError(f"the {name} of a constraint must be a finite number, not {shown}")
    return number if type(number) in FLOAT_TYPES else value
