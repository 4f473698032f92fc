"""`at_most`, `at_least` and `exactly`. What they make stands among the clauses of a formula."""

from collections.abc import Iterable
from typing import SupportsFloat

from gpuwalk.constraint import Constraint


def at_most(
    bound: SupportsFloat, literals: Iterable[int], weights: Iterable[SupportsFloat] | None = None
) -> Constraint:
    """Require that at most `bound` literals hold, or that their `weights` sum to at most that.

    A literal counts as often as it comes. The bound and the weights are any finite numbers.

    >>> import gpuwalk
    >>> gpuwalk.solve([[1, 2], [2, 3], at_most(1, [1, 2, 3])]).model
    [-1, 2, -3]
    """
    return Constraint.of(literals, weights, "<=", bound)


def at_least(
    bound: SupportsFloat, literals: Iterable[int], weights: Iterable[SupportsFloat] | None = None
) -> Constraint:
    """Require that at least `bound` literals hold. See `at_most`."""
    return Constraint.of(literals, weights, ">=", bound)


def exactly(
    bound: SupportsFloat, literals: Iterable[int], weights: Iterable[SupportsFloat] | None = None
) -> Constraint:
    """Require that exactly `bound` literals hold. See `at_most`.

    >>> import gpuwalk
    >>> sorted(gpuwalk.models([exactly(5, [1, 2, 3], weights=[2, 3, 5])]))
    [[-1, -2, 3], [1, 2, -3]]
    """
    return Constraint.of(literals, weights, "=", bound)
