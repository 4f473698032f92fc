"""The check that every model passes before it leaves."""

from gpuwalk.compiled import U8Array, U32Array, entry
from gpuwalk.formula.cnf import Formula

_SHORT = 8  # Literals. To leave such a clause early would cost more in branches than it saves.


@entry
def is_model(formula: Formula, assumptions: U32Array, values: U8Array) -> bool:
    if len(values) != formula.variables:
        return False
    for literal in assumptions:
        if values[literal >> 1] ^ (literal & 1) != 1:
            return False
    for clause in range(len(formula.starts) - 1):
        start, end = formula.starts[clause], formula.starts[clause + 1]
        satisfied, long = False, end - start > _SHORT
        for at in range(start, end):
            literal = formula.literals[at]
            satisfied |= values[literal >> 1] ^ (literal & 1) == 1
            if long & satisfied:
                break
        if not satisfied:
            return False
    return True
