"""Circuits with few inputs, such as a cipher with part of its key unknown: try every input.

Each variable holds a bit for each of many inputs, so one pass over the gates tries them all.
"""

import numpy as np

from gpuwalk.compiled import Array, U64Array, entry, i64, inline, keep_rolled, u64, vector
from gpuwalk.formula.cnf import Formula
from gpuwalk.formula.index import aligned
from gpuwalk.formula.seeds import random_words
from gpuwalk.simplify.equivalence import substitute_equivalents
from gpuwalk.simplify.reduction import Reduction
from gpuwalk.simplify.units import fix_units
from gpuwalk.techniques.specialists.finding import Attempt, Finding
from gpuwalk.techniques.specialists.peel import peeled_outputs
from gpuwalk.techniques.specialists.wiring import Circuit, find_circuit

_MOST_SIMULATION = 1 << 35  # Passes times literals: some tens of seconds.

METHOD = "trying every input of a circuit"
_WORDS = 8  # For each literal: two vectors.
_LANE_BITS = 9  # A pass tries 2^9 inputs.
_WORK = 1 << 20  # Literals read between two yields.
_LONGEST_MEAN = 4  # Literals in a clause. Gates have short ones.


def try_every_input(formula: Formula, seed: tuple[int, ...]) -> Attempt:
    if formula.mean_length > _LONGEST_MEAN:
        return
    reduction = Reduction(formula)
    substitute_equivalents(reduction)
    outputs = peeled_outputs(reduction.formula)
    for apply in (fix_units, substitute_equivalents, fix_units):
        yield None
        apply(reduction)
        if reduction.refuted or not reduction.formula.clauses:
            return
    reduction.renumber()
    passes = _MOST_SIMULATION // len(reduction.formula.literals)
    outputs = reduction.restrict(outputs)
    circuit = find_circuit(reduction.formula, outputs, _LANE_BITS + passes.bit_length() - 1)
    if circuit is None:
        return
    bits = _first_bits(circuit, reduction.formula.variables)
    passes = 1 << max(len(circuit.inputs) - _LANE_BITS, 0)
    stride, salt = _WORK // len(reduction.formula.literals) + 1, int(random_words(seed, 1)[0]) >> 1
    for first in range(0, passes, stride):
        lane = _simulate(circuit, bits, first, min(first + stride, passes), salt)
        if lane >= 0:
            values = bits[lane // 64 :: 2 * _WORDS] >> np.uint64(lane % 64) & np.uint64(1)
            yield Finding(METHOD, reduction.extend(values.astype(np.uint8)))
            return
        yield None


def _first_bits(circuit: Circuit, variables: int) -> Array:
    """Return each literal's words. The first inputs differ from lane to lane, for good."""
    bits = aligned(2 * variables * _WORDS, np.uint64)
    by_literal, lanes = bits.reshape(-1, _WORDS), np.arange(64 * _WORDS)
    for place, variable in enumerate(circuit.inputs[:_LANE_BITS].tolist()):
        by_literal[2 * variable] = np.packbits(lanes >> place & 1, bitorder="little").view("<u8")
        by_literal[2 * variable + 1] = ~by_literal[2 * variable]
    return bits


@inline
def _any_true(clauses: Formula, clause: int, bits: U64Array) -> tuple[Array, Array]:
    """Return the lanes in which a clause holds, as two vectors."""
    low = high = vector.zeros()
    at, end = i64(clauses.starts[u64(clause)]), i64(clauses.starts[u64(clause + 1)])
    while at < end:
        keep_rolled()
        first = _WORDS * i64(clauses.literals[u64(at)])
        low, high = low | vector.load(bits, first), high | vector.load(bits, first + 4)
        at += 1
    return low, high


@inline
def _evaluate_gates(circuit: Circuit, bits: U64Array) -> None:
    clause = 0
    for gate in range(len(circuit.outputs)):
        low = high = ~vector.zeros()
        while clause < circuit.ends[gate]:
            keep_rolled()
            low_rest, high_rest = _any_true(circuit.rests, clause, bits)
            low, high, clause = low & low_rest, high & high_rest, clause + 1
        true, false = _WORDS * i64(circuit.outputs[gate]), _WORDS * i64(circuit.outputs[gate] ^ 1)
        vector.store(bits, true, ~low)
        vector.store(bits, true + 4, ~high)
        vector.store(bits, false, low)
        vector.store(bits, false + 4, high)


@inline
def _satisfying_lane(checks: Formula, bits: U64Array) -> int:
    low = high = ~vector.zeros()
    for clause in range(len(checks.starts) - 1):
        low_holds, high_holds = _any_true(checks, clause, bits)
        low, high = low & low_holds, high & high_holds
        if not vector.any_bit(low | high):
            return -1
    for lane in range(256):
        if vector.word(low, lane >> 6) >> u64(lane & 63) & u64(1):
            return lane
        if vector.word(high, lane >> 6) >> u64(lane & 63) & u64(1):
            return 256 + lane
    return -1


@entry
def _simulate(circuit: Circuit, bits: U64Array, first: int, end: int, salt: int) -> int:
    """Do some passes, and stop at a lane that satisfies every clause. Return that, or -1."""
    for number in range(first, end):
        for place in range(_LANE_BITS, len(circuit.inputs)):
            value = (number ^ salt) >> (place - _LANE_BITS) & 1
            false = 2 * i64(circuit.inputs[place]) + value
            for half in (0, 4):
                vector.store(bits, _WORDS * false + half, vector.zeros())
                vector.store(bits, _WORDS * (false ^ 1) + half, ~vector.zeros())
        _evaluate_gates(circuit, bits)
        lane = _satisfying_lane(circuit.checks, bits)
        if lane >= 0:
            return lane
    return -1
