"""A MaxSAT formula in the form that regions are cut from: by variable, and with small weights.

The weights only guide the walkers, and what they find is counted exactly when it is merged. They
are even, because a walker keeps a variable's value in the lowest bit of a sum of them.
"""

import math
from typing import NamedTuple

import numpy as np

from gpuwalk.compiled import Array, I32Array, I64Array, U32Array, entry, i64, prefetch
from gpuwalk.formula.cnf import Formula, join, select
from gpuwalk.formula.constraints import NO_CONSTRAINTS, Constraints
from gpuwalk.formula.index import Index, build_index

HARD = 0  # The weight of a long hard clause. Each walker weighs those for itself.
PINNED = 1 << 28  # More than any flip gains.

_MEAN_BITS, _HEAVIEST = 12, 1 << 21  # Of the weights, before they are doubled.
_MARGIN = 0.2  # Of the mean weight: breaking a hard pair costs so much more than it could save.


class Pairs(NamedTuple):
    """The clauses of two literals, summed for each two variables, and listed under both."""

    starts: U32Array  # By variable.
    # Four times the other variable. Bit b is set if a hard clause needs the own value while the
    # other has the value b.
    partners: U32Array
    couplings: I32Array  # What the own variable costs more if it is true, once the other is too.


class Energy(NamedTuple):
    spread: float  # Of what a flip costs in soft clauses, in a random assignment.
    mean_degree: float  # The pairs and long clauses of a variable.
    biases: I64Array  # By variable: what it costs more if true, while its partners are false.
    pairs: Pairs
    long: Formula  # The other clauses, and then the terms of the constraints.
    occurrences: Index
    long_weights: I32Array
    constraints: Constraints


def energy_of(clauses: Formula, costs: Array, constraints: Constraints = NO_CONSTRAINTS) -> Energy:
    """The `costs` are the weights of the last clauses. The others are hard."""
    lengths, first_soft = clauses.lengths, clauses.clauses - len(costs)
    weights, stakes = _weights_and_stakes(clauses, costs)
    mean_weight = int(weights[first_soft:].mean())

    is_unit = (lengths == 1) & (weights != HARD)
    units = clauses.literals[clauses.starts[:-1][is_unit]]
    wishes = np.bincount(units, weights[is_unit], 2 * clauses.variables)
    biases = (wishes[1::2] - wishes[::2]).astype(np.int64)
    long_numbers = np.flatnonzero(~is_unit & (lengths != 2))
    long = join(select(clauses, long_numbers), constraints.terms)
    long_weights = np.append(weights[long_numbers], np.full(constraints.size, HARD, np.int32))
    pairs = _pairs_of(clauses, weights, stakes, biases)
    mean_degree = (len(pairs.partners) + len(long.literals)) / clauses.variables
    spread = mean_weight * math.sqrt(
        max(_critical_literals(lengths[first_soft:]) / clauses.variables, 1)
    )
    return Energy(
        spread, mean_degree, biases, pairs, long, build_index(long), long_weights, constraints
    )


def weights_with_penalties(clauses: Formula, costs: Array) -> Array:
    """Return a small weight for each clause. A hard one has the lowest stake of its literals."""
    weights, stakes = _weights_and_stakes(clauses, costs)
    if hard := clauses.clauses - len(costs):
        literals = clauses.literals[: clauses.starts[hard]]
        weights[:hard] = np.minimum.reduceat(stakes[literals], clauses.starts[:hard])
    return weights.view(np.uint32)


def _weights_and_stakes(clauses: Formula, costs: Array) -> tuple[Array, Array]:
    first_soft = clauses.clauses - len(costs)
    scale = 2.0 ** (_MEAN_BITS - round(math.log2(costs.mean())))
    weights = np.full(clauses.clauses, HARD, np.int32)
    weights[first_soft:] = 2 * np.clip(np.rint(costs * scale), 1, _HEAVIEST)
    margin = 2 * round(_MARGIN * int(weights[first_soft:].mean()) / 2)
    stakes = np.full(2 * clauses.variables, margin, np.int32)
    _add_stakes(clauses, weights, first_soft, stakes)
    return weights, stakes


def _critical_literals(lengths: Array) -> float:
    """Return how many literals decide their clause, on average over all assignments."""
    counts = np.bincount(lengths)
    return float(counts @ (np.arange(len(counts)) * 2.0 ** (1 - np.arange(len(counts)))))


def _pairs_of(clauses: Formula, weights: Array, stakes: Array, biases: Array) -> Pairs:
    """Add the pairs' part to the biases too."""
    is_pair = clauses.lengths == 2
    literals = clauses.literals[is_pair.repeat(clauses.lengths)]
    starts = np.arange(0, len(literals) + 1, 2, dtype=np.uint32)
    binary = Formula(clauses.variables, starts, literals)
    by_variable = np.zeros(clauses.variables + 1, np.uint32)
    pairs = Pairs(by_variable, np.empty_like(literals), np.empty(len(literals), np.int32))
    places = np.full(clauses.variables, -1, np.int64)
    _list_pairs(binary, build_index(binary), weights[is_pair], stakes, places, biases, pairs)
    return Pairs(pairs.starts, *(array[: pairs.starts[-1]] for array in pairs[1:]))


@entry
def _add_stakes(clauses: Formula, weights: I32Array, first_soft: int, stakes: I32Array) -> None:
    """A literal's stake is the most that the soft clauses can lose when it turns true."""
    for clause in range(first_soft, len(weights)):
        for at in range(clauses.starts[clause], clauses.starts[clause + 1]):
            opposite = clauses.literals[at] ^ 1
            stakes[opposite] = min(stakes[opposite] + weights[clause], 2 * _HEAVIEST)


@entry
def _list_pairs(
    binary: Formula,
    index: Index,
    weights: I32Array,
    stakes: I32Array,
    places: I64Array,  # By variable: where it was last listed.
    biases: I64Array,
    pairs: Pairs,
) -> None:
    """A hard pair weighs its lower stake, so one of its variables easily replaces the other."""
    size, last = 0, len(index.clauses) - 1
    for own in range(len(index.starts) - 1):
        for occurrence in range(index.starts[own], index.starts[own + 1]):
            prefetch(binary.literals, 2 * index.clauses[min(occurrence + 16, last)])
            clause = i64(index.clauses[occurrence])
            other = i64(binary.literals[2 * clause] ^ binary.literals[2 * clause + 1]) ^ own
            if places[other >> 1] < pairs.starts[own >> 1]:
                pairs.partners[size], pairs.couplings[size] = 4 * (other >> 1), 0
                places[other >> 1] = size
                size += 1
            place, weight = places[other >> 1], weights[clause]
            if weight == HARD:
                pairs.partners[place] |= 1 << (other & 1)
                weight = min(stakes[own], stakes[other])
            if_true = weight * (2 * (own & 1) - 1)  # While the other literal is false.
            biases[own >> 1] += if_true * (1 - (other & 1))
            pairs.couplings[place] += if_true * (2 * (other & 1) - 1)
        pairs.starts[(own >> 1) + 1] = size
