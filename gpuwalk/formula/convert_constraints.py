"""Constraints from Python objects: our own, and PySAT's `[literals, bound]` with any weights."""

from collections.abc import Iterable, Sized
from typing import Any

from gpuwalk.constraint import Constraint
from gpuwalk.errors import InputError, printable
from gpuwalk.formula.constraints import Constraints
from gpuwalk.formula.exact import Exact, value_of
from gpuwalk.formula.linear import AT_LEAST, AT_MOST, EXACTLY, LinearRows, TooHeavyError
from gpuwalk.formula.literals import encoded_from

_RELATIONS = {">=": AT_LEAST, "<=": AT_MOST, "=": EXACTLY}


def constraints_from(given: Iterable[Any]) -> Constraints:
    rows = LinearRows()
    for constraint in given:
        add_row(rows, constraint)
    return rows.constraints()


def add_row(rows: LinearRows, constraint: Any) -> None:
    """Check a constraint, and add it. With an error, nothing is added."""
    if not isinstance(constraint, Constraint):
        constraint = from_atmost(*_parts_of(constraint))
    literals = encoded_from(list(constraint.literals), "a constraint")
    weights: list[Exact] = [1] * len(literals)
    if constraint.weights is not None:
        weights = [x if type(x) is int else _number(x, "weight") for x in constraint.weights]
    if len(weights) != len(literals):
        raise InputError(f"a constraint has {len(literals)} literals, but {len(weights)} weights")
    try:
        bound = _number(constraint.bound, "bound")
        rows.add(literals, weights, _RELATIONS[constraint.relation], bound)
    except TooHeavyError as error:
        raise InputError(str(error)) from None


def from_atmost(literals: Any, bound: Any, weights: Any = None) -> Constraint:
    """PySAT gives no weights as an empty list, and lets a dict give them by literal."""
    constraint = Constraint.of(literals, None, "<=", bound)
    if isinstance(weights, dict) and weights:
        weights = [weights.get(literal) for literal in constraint.literals]
    if weights is None or (isinstance(weights, Sized) and not len(weights)):
        return constraint
    return Constraint.of(constraint.literals, weights, "<=", bound)


def _parts_of(atmost: Any) -> list[Any]:
    if not isinstance(atmost, list | tuple) or len(atmost) not in (2, 3):
        shown = printable(repr(atmost), 40)
        raise InputError(f"an at-most constraint must be [literals, bound], not {shown}")
    return list(atmost)


def _number(number: Any, name: str) -> Exact:
    value = number if type(number) is int else value_of(number)
    if value is None or isinstance(value, float):
        shown = printable(repr(number), 40)
        raise InputError(f"the {name} of a constraint must be a finite number, not {shown}")
    return value
