"""Finding a circuit's inputs: they are left once each gate that nothing reads is peeled off."""

import numpy as np

from gpuwalk.compiled import Array, BoolArray, U8Array, U32Array, entry, i64, inline
from gpuwalk.formula.cnf import Formula, degrees, select
from gpuwalk.formula.index import Index, build_index
from gpuwalk.simplify.gates import find_gate

_MOST_CLAUSES, _LONGEST = 64, 7  # Of a gate.


def peeled_outputs(formula: Formula) -> Array:
    """Flag the variables that are outputs. Unit clauses only ask for values, and are left out."""
    formula = select(formula, np.flatnonzero(formula.lengths > 1))
    left = degrees(formula).reshape(-1, 2).sum(axis=1, dtype=np.uint32)
    outputs, gone = np.zeros(formula.variables, np.bool_), np.zeros(formula.clauses, np.bool_)
    queue = np.empty(formula.variables + len(formula.literals), np.uint32)
    queue[: formula.variables] = np.arange(formula.variables)
    scratch = np.zeros(_MOST_CLAUSES, np.uint32), np.zeros(_MOST_CLAUSES, np.uint8)
    columns = np.zeros(formula.variables, np.uint8)
    _peel(formula, build_index(formula), left, queue, gone, outputs, *scratch, columns)
    return outputs


@inline
def _clash_elsewhere(formula: Formula, first: int, second: int, variable: int) -> bool:
    for at in range(formula.starts[first], formula.starts[first + 1]):
        literal = formula.literals[at]
        for other in range(formula.starts[second], formula.starts[second + 1]):
            if formula.literals[other] == literal ^ 1 and literal >> 1 != variable:
                return True
    return False


@inline
def _constrains_nothing(formula: Formula, clauses: Array, positives: int, variable: int) -> bool:
    """Say whether every resolvent of a variable's clauses is a tautology."""
    for positive in clauses[:positives]:
        for negative in clauses[positives:]:
            if not _clash_elsewhere(formula, positive, negative, variable):
                return False
    return True


@entry
def _peel(
    formula: Formula,
    index: Index,
    left: U32Array,
    queue: U32Array,
    gone: BoolArray,
    outputs: BoolArray,
    own: U32Array,
    gate: U8Array,
    columns: U8Array,
) -> None:
    """`left` counts each variable's clauses that are not `gone`."""
    done, size = 0, len(left)
    while done < size:
        variable, done = i64(queue[done]), done + 1
        if not 0 < left[variable] <= _MOST_CLAUSES:
            continue
        count = positives = longest = 0
        for at in range(index.starts[2 * variable], index.starts[2 * variable + 2]):
            clause = index.clauses[at]
            if not gone[clause]:
                own[count] = clause
                longest = max(longest, i64(formula.starts[clause + 1] - formula.starts[clause]))
                count += 1
                positives += at < index.starts[2 * variable + 1]
        clauses = own[:count]
        if longest > _LONGEST or not _constrains_nothing(formula, clauses, positives, variable):
            continue
        if find_gate(formula, clauses, variable, columns, gate):
            outputs[variable] = True
            for clause in clauses:
                gone[clause] = True
                for at in range(formula.starts[clause], formula.starts[clause + 1]):
                    queue[size] = formula.literals[at] >> 1
                    left[queue[size]] -= 1
                    size += 1
