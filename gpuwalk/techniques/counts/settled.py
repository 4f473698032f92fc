"""What the readers leave: counts, the other clauses, and a way to fill in the bits."""

from collections.abc import Callable

import numpy as np

from gpuwalk.compiled import Array, I64Array, U8Array, U32Array, entry
from gpuwalk.formula.cnf import Formula, select
from gpuwalk.formula.constraints import Constraints
from gpuwalk.techniques.counts.claims import NOTHING, Claims


def unclaimed(claims: Claims) -> Formula:
    if not claims.head["claimed"]:
        return claims.formula
    return select(claims.formula, np.flatnonzero(claims.is_open))


def settled_counts(claims: Claims) -> Constraints:
    variables, starts, literals = claims.terms
    counts = claims.head["counts"]
    terms = starts[counts]
    rows = Formula(variables, starts[: counts + 1].copy(), literals[:terms].copy())
    return Constraints(rows, np.ones(terms, np.uint64), claims.bounds[:counts].astype(np.uint64))


def with_bits(claims: Claims) -> Callable[[Array], Array]:
    """Return a function that counts the false terms of an assignment into the bits of a copy."""
    formula, bits, size = claims.formula, claims.bits[: claims.head["bits"]], claims.head["claimed"]
    clauses, outputs = claims.claimed[:size], claims.outputs[:size]

    def filled_in(values: Array) -> Array:
        values = values.copy()
        values[bits >> 1] = bits & 1
        _raise_bits(formula, clauses, outputs, values)
        return values

    return filled_in


@entry
def _raise_bits(formula: Formula, clauses: U32Array, outputs: I64Array, values: U8Array) -> None:
    """From all bits false, make true the output of each clause that needs it."""
    for place in range(len(clauses)):
        satisfied = outputs[place] == NOTHING
        for at in range(formula.starts[clauses[place]], formula.starts[clauses[place] + 1]):
            satisfied |= values[formula.literals[at] >> 1] != formula.literals[at] & 1
        if not satisfied:
            values[outputs[place] >> 1] ^= 1
