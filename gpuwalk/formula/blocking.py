"""The clause that rules out a model, so that a listing can go on to the next."""

import numpy as np

from gpuwalk.compiled import Array, I32Array, U8Array, U32Array, entry, i64
from gpuwalk.formula.cnf import Formula


def blocking_clause(model: Array, variables: Array | None) -> tuple[Formula, Array]:
    """Return the clause that rules out a model's values of some variables, or of all.

    With it come those values, as signed literals.
    """
    variables = np.arange(len(model), dtype=np.uint32) if variables is None else variables
    clause, signed = np.empty(len(variables), np.uint32), np.empty(len(variables), np.int32)
    _write_blocking(model, variables, clause, signed)
    return Formula(len(model), np.array((0, len(clause)), np.uint32), clause), signed


@entry
def _write_blocking(
    model: U8Array, variables: U32Array, clause: U32Array, signed: I32Array
) -> None:
    for at in range(len(variables)):
        variable, value = i64(variables[at]), i64(model[variables[at]])
        clause[at] = 2 * variable + value
        signed[at] = (variable + 1) * (2 * value - 1)
