"""Assignments as users give them: signed literals, or a MaxSAT solver's word of 0s and 1s."""

from typing import NamedTuple

import numpy as np

from gpuwalk.compiled import Array
from gpuwalk.errors import InputError
from gpuwalk.formula.cnf import UNSET


class GivenAssignment(NamedTuple):
    """An assignment that a user has given, as signed literals or else as bits."""

    name: str  # Says in an error where it is from.
    literals: Array | None
    bits: Array | None = None

    def values(self, variables: int) -> Array:
        if self.literals is not None:
            return values_of(self.literals, variables, self.name)
        assert self.bits is not None
        if len(self.bits) != variables:
            raise InputError(
                f"{self.name}: the v line has {len(self.bits)} values; the formula has {variables}"
            )
        return self.bits


def values_of(literals: Array, variables: int, name: str) -> Array:
    """Turn signed literals into an assignment; `name` says in an error where they are from."""
    places = np.abs(literals) - 1
    if len(places) and places.max() >= variables:
        raise InputError(
            f"{name}: there is no variable {places.max() + 1}; the formula has {variables}"
        )
    values = np.full(variables, UNSET, np.uint8)
    values[places] = literals > 0
    clashing = places[values[places] != (literals > 0)]
    if len(clashing):
        raise InputError(f"{name}: variable {clashing[0] + 1} is both true and false")
    return values
