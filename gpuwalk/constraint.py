"""A constraint as users hold it. Its numbers are checked when a solver takes it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from gpuwalk.errors import InputError, printable


@dataclass(frozen=True)
class Constraint:
    """What `at_most`, `at_least` and `exactly` return."""

    literals: tuple[Any, ...]
    weights: tuple[Any, ...] | None  # None means that each is 1.
    relation: str  # <=, >= or =
    bound: Any

    @classmethod
    def of(cls, literals: Any, weights: Any, relation: str, bound: Any) -> "Constraint":
        """Take the iterables now, because they may change."""
        weights = None if weights is None else _listed(weights, "weights")
        return cls(_listed(literals, "literals"), weights, relation, bound)


def _listed(values: Any, name: str) -> tuple[Any, ...]:
    if type(values) in (list, tuple, range):
        return tuple(values)
    if isinstance(values, str | bytes | Mapping) or not isinstance(values, Iterable):
        shown = printable(repr(values), 40)
        raise InputError(f"the {name} of a constraint must be a list of numbers, not {shown}")
    return tuple(values)
