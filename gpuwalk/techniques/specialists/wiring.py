"""Reading a formula as a circuit: a few inputs, and gates that define every other variable."""

from typing import NamedTuple

import numpy as np

from gpuwalk.compiled import Array, I64Array, U8Array, U32Array, entry, i64, inline
from gpuwalk.formula.cnf import Formula, degrees, from_lengths, select
from gpuwalk.formula.index import Index, build_index
from gpuwalk.simplify.gates import find_gate

_MOST_CLAUSES = 1024  # Of an output. The work on one grows with their square.


class Circuit(NamedTuple):
    """A gate's output literal is true just if one of its rests is falsified."""

    inputs: U32Array  # Variables.
    outputs: U32Array  # By gate. Each reads only inputs and earlier outputs.
    ends: U32Array  # By gate: where its rests end.
    rests: Formula  # The gates' clauses that have the output literal, without that.
    checks: Formula  # All clauses, the likeliest to fail first.


class _Wiring(NamedTuple):
    known: U8Array  # By variable.
    order: U32Array  # The known variables, as they became so.
    unknowns: U32Array  # By clause: its variables that are not known.
    owners: I64Array  # By clause: the place in `order` of the variable that it defines, or -1.
    ready: U32Array  # The clauses of one variable that have no other unknown one,
    gate: U8Array  # and which of them define it.
    columns: U8Array


def find_circuit(formula: Formula, likely_outputs: Array, most_inputs: int) -> Circuit | None:
    """Whenever no gate is ready, an unknown variable becomes an input: the flagged ones last."""
    counts = degrees(formula).reshape(-1, 2).sum(axis=1, dtype=np.int64)
    variables, index = formula.variables, build_index(formula)
    wiring = _Wiring(
        known=np.zeros(variables, np.uint8),
        order=np.zeros(variables, np.uint32),
        unknowns=formula.lengths,
        owners=np.full(formula.clauses, -1, np.int64),
        ready=np.zeros(counts.max(), np.uint32),
        gate=np.zeros(counts.max(), np.uint8),
        columns=np.zeros(variables, np.uint8),
    )
    inputs, size = list[int](), 0
    for variable in np.argsort(likely_outputs, kind="stable").tolist():
        if not wiring.known[variable]:
            if len(inputs) >= most_inputs:
                return None
            inputs.append(variable)
            size = _spread(formula, index, wiring, variable, size)
    return _circuit(formula, inputs, wiring)


def _circuit(formula: Formula, inputs: list[int], wiring: _Wiring) -> Circuit:
    owners = wiring.owners
    in_gates = np.flatnonzero(owners >= 0)
    in_gates = in_gates[np.argsort(owners[in_gates], kind="stable")]
    gates = select(formula, in_gates)
    is_output = gates.literals >> 1 == np.repeat(wiring.order[owners[in_gates]], gates.lengths)
    rests = from_lengths(formula.variables, gates.lengths - 1, gates.literals[~is_output])
    # Either sign of the output will do, so take the one with fewer clauses, if it has any.
    outputs = gates.literals[is_output]
    counts = np.bincount(outputs, minlength=2 * formula.variables)
    costs = np.where(counts > 0, 2 * counts + np.arange(len(counts)) % 2, np.inf)
    chosen = np.flatnonzero(costs[outputs] < costs[outputs ^ 1])
    outputs = outputs[chosen]
    is_last = np.append(outputs[1:] != outputs[:-1], True)[: len(outputs)]
    checks = select(formula, np.lexsort((formula.lengths, owners >= 0)))
    ends = np.flatnonzero(is_last).astype(np.uint32) + 1
    return Circuit(
        np.array(inputs, np.uint32), outputs[is_last], ends, select(rests, chosen), checks
    )


@inline
def _define(formula: Formula, index: Index, wiring: _Wiring, variable: int, place: int) -> bool:
    """Say whether the known variables define another. If so, its gate gets a place in the order."""
    first, end = index.starts[2 * variable], index.starts[2 * variable + 2]
    if end - first > _MOST_CLAUSES:
        return False
    count = 0
    for at in range(first, end):
        if wiring.unknowns[index.clauses[at]] == 1:
            wiring.ready[count] = index.clauses[at]
            count += 1
    if not find_gate(formula, wiring.ready[:count], variable, wiring.columns, wiring.gate):
        return False
    for at in range(count):
        if wiring.gate[at]:
            wiring.owners[wiring.ready[at]] = place
    return True


@entry
def _spread(formula: Formula, index: Index, wiring: _Wiring, new_input: int, size: int) -> int:
    """Add an input, and all that gates then define, to an order of some size. Return the size."""
    known, order = wiring.known, wiring.order
    known[new_input], order[size] = 1, new_input
    done, size = size, size + 1
    while done < size:
        variable, done = i64(order[done]), done + 1
        clauses = index.clauses[index.starts[2 * variable] : index.starts[2 * variable + 2]]
        for clause in clauses:
            wiring.unknowns[clause] -= 1
        for clause in clauses:
            if wiring.unknowns[clause] == 1:
                for at in range(formula.starts[clause], formula.starts[clause + 1]):
                    other = i64(formula.literals[at] >> 1)
                    if not known[other] and _define(formula, index, wiring, other, size):
                        known[other], order[size] = 1, other
                        size += 1
    return size
