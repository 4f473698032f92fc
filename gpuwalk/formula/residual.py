"""What a partial assignment leaves of a formula."""

import numpy as np

from gpuwalk.compiled import Array, F32Array, U8Array, entry, i64, keep_rolled, u64
from gpuwalk.formula.cnf import Formula


def open_part(formula: Formula, values: Array) -> Formula:
    """Drop the satisfied clauses, and the false literals. A falsified clause keeps its last."""
    return open_part_with(formula, values, np.zeros(0, np.float32))[0]


def open_part_with(formula: Formula, values: Array, numbers: Array) -> tuple[Formula, Array]:
    """Return the open part, and the `numbers` of its literals, which come one a literal."""
    starts, literals, kept = map(np.empty_like, (formula.starts, formula.literals, numbers))
    clauses = _keep_open(formula, values, numbers, Formula(0, starts, literals), kept)
    size = starts[clauses]
    return Formula(formula.variables, starts[: clauses + 1], literals[:size]), kept[:size]


@entry
def _keep_open(
    formula: Formula, values: U8Array, numbers: F32Array, rest: Formula, kept: F32Array
) -> int:
    clauses = size = rest.starts[0] = 0
    for clause in range(len(formula.starts) - 1):
        first, satisfied = size, 0
        for at in range(i64(formula.starts[clause]), i64(formula.starts[clause + 1])):
            keep_rolled()
            literal = rest.literals[u64(size)] = formula.literals[u64(at)]
            if len(numbers):
                kept[u64(size)] = numbers[u64(at)]
            truth = i64(values[literal >> 1] ^ (literal & 1))
            satisfied, size = satisfied | i64(truth == 1), size + (truth >> 1)
        size = rest.starts[u64(clauses + 1)] = first + (max(size - first, 1) & satisfied - 1)
        clauses += 1 - satisfied
    return clauses
