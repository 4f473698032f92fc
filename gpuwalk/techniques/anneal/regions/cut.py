"""Growing regions, and cutting them out of the formula with the other variables frozen."""

import operator
from typing import NamedTuple

import numpy as np

from gpuwalk.compiled import (
    Array,
    I32Array,
    U8Array,
    U32Array,
    entry,
    i64,
    inline,
    keep_rolled,
    prefetch,
    u32,
    u64,
)
from gpuwalk.techniques.anneal.regions.batch import (
    AMOUNT_BITS,
    CLAUSES,
    FIRST_CLAUSE,
    FIRST_CONSTRAINT,
    FIRST_SLOT,
    GROUP,
    NO_VARIABLE,
    SEED,
    SIZE,
    SLOTS,
    Batch,
)
from gpuwalk.techniques.anneal.regions.energy import HARD, PINNED, Energy
from gpuwalk.walk.cpu.common import scramble

COUNT_BITS = 10  # A walker counts a clause's true literals in so many. Longer ones are left out.

_FROZEN = -1
_CANDIDATES = 12  # For a region's centre.
_AHEAD = 6  # Variables or clauses, for prefetching.
_DENSEST = 4  # A region has room for so many times the mean number of occurrences.


class _Growth(NamedTuple):
    numbers: I32Array  # By variable: its number in the region at hand, or _FROZEN.
    is_met: U8Array  # By long clause.
    met: U32Array  # The long clauses of the region at hand.
    visits: U32Array  # By variable: how often it has been well inside a region.
    most_clauses: int  # Of a region. Further ones are left out.


class Cutter:
    """Cutters on several threads may share `visits`. A lost count does no harm."""

    def __init__(self, energy: Energy, visits: Array, most_clauses: int) -> None:
        variables, clauses = energy.long.variables, energy.long.clauses
        numbers, is_met = np.full(variables, _FROZEN, np.int32), np.zeros(clauses, np.uint8)
        space = _Growth(numbers, is_met, np.empty(clauses + 1, np.uint32), visits, most_clauses)
        self._cut = _cut.bind(energy, space)
        self._room_per_slot = int(_DENSEST * energy.mean_degree) + 1
        self._most = len(energy.pairs.partners), len(energy.long.literals)
        self._has_constraints = energy.constraints.size > 0
        self._sizes: tuple[int, ...] = 0, 0, 0  # The slots, pairs and literals that `_room` is for.

    def cut(self, regions: Array, model: Array) -> Batch:
        """The batch is only as large as its regions, whatever the size of the formula.

        It lasts until the next cut, which takes its memory: fresh pages are slow to get.
        """
        slots = int(regions[:, SIZE].sum()) + GROUP * len(regions) + 1
        pairs, literals = (min(slots * self._room_per_slot, len(regions) * x) for x in self._most)
        sizes = slots, pairs + 1, literals + 1
        if any(map(operator.gt, sizes, self._sizes)):
            self._sizes = tuple(2 * size for size in sizes)
            self._room = _batch_with_room(regions, self._has_constraints, *self._sizes)
        room = self._room._replace(regions=regions, literals=self._room.literals[: literals + 1])
        room.amounts[: literals + 1] = room.bounds[: literals + 1] = 0
        self._cut(model, self._room_per_slot, room)
        return _trimmed(room)


def _batch_with_room(
    regions: Array, has_constraints: bool, slots: int, pairs: int, literals: int
) -> Batch:
    def starts(count: int) -> Array:
        array = np.empty(count + 2, np.uint32)
        array[0] = 0
        return array

    return Batch(
        regions,
        variables=np.empty(slots, np.uint32),
        fields=np.empty(slots, np.int32),
        pair_starts=starts(slots),
        pairs=np.empty(2 * pairs, np.int32),
        occurrence_starts=starts(2 * slots),
        occurrences=np.empty(literals, np.uint32),
        clause_starts=starts(literals),
        literals=np.empty(literals, np.uint32),
        weights=np.empty(literals, np.int32),
        amounts=np.zeros(literals * has_constraints, np.uint32),
        occurrence_amounts=np.empty(literals * has_constraints, np.uint32),
        bounds=np.zeros(literals * has_constraints, np.uint32),
    )


def _trimmed(batch: Batch) -> Batch:
    last = batch.regions[-1]
    slots, clauses = last[FIRST_SLOT] + last[SLOTS], last[FIRST_CLAUSE] + last[CLAUSES]
    pairs, literals = batch.pair_starts[slots], batch.clause_starts[clauses]
    by_slot, by_clause = (slots, slots, slots + 1), (clauses + 1, literals, clauses)
    lengths = [len(batch.regions), *by_slot, 2 * pairs, 2 * slots + 1, literals, *by_clause]
    lengths += literals, literals, clauses  # Of the constraints' arrays, unless they are empty.
    return Batch(*(array[:length] for array, length in zip(batch, lengths, strict=True)))


@entry
def _cut(energy: Energy, space: _Growth, model: U8Array, room: int, batch: Batch) -> None:
    first_slot = first_clause = 0
    for region in batch.regions:
        size = min(i64(region[SIZE]), len(model))
        slots, members = -(-size // GROUP) * GROUP, batch.variables[first_slot:]
        region[FIRST_SLOT], region[SLOTS], region[FIRST_CLAUSE] = first_slot, slots, first_clause
        met = _grow(energy, space, model, batch, region, size, room * size)
        for slot in range(first_slot + size, first_slot + slots):
            batch.variables[slot], batch.fields[slot] = NO_VARIABLE, PINNED
            batch.pair_starts[slot + 1] = batch.pair_starts[slot]
        _cut_long_clauses(energy, space, model, batch, region, met, room * size)
        _cut_constraints(energy, space, model, batch, region, met, room * size)
        _index_clauses(batch, region)
        for number in range(size):
            space.numbers[members[number]] = _FROZEN
            space.visits[members[number]] += 3 * number <= 2 * size
        first_slot += slots
        first_clause += region[CLAUSES]


@inline
def _least_visited(space: _Growth, seed: int) -> int:
    best = -1
    for draw in range(_CANDIDATES):
        variable = scramble(seed, draw) * len(space.visits) >> 31
        if best < 0 or space.visits[variable] < space.visits[best]:
            best = variable
    return best


@inline
def _take(space: _Growth, members: Array, size: int, variable: int) -> int:
    """Add a variable if it is new and there is room, and return the size. One slot is to spare."""
    number = space.numbers[u64(variable)]
    is_taken = (number == _FROZEN) & (size < len(members) - 1)
    members[u64(size)], space.numbers[u64(variable)] = variable, size if is_taken else number
    return size + is_taken


@inline
def _grow(
    energy: Energy,
    space: _Growth,
    model: Array,
    batch: Batch,
    region: Array,
    full: int,
    room: int,
) -> int:
    """Take variables breadth first, and cut out their pairs. Return their long clauses' number.

    A variable with more occurrences than there is room for is pinned.
    """
    pairs, index, first = energy.pairs, energy.occurrences, i64(region[FIRST_SLOT])
    members, centre = batch.variables[first:][: full + 1], _least_visited(space, i64(region[SEED]))
    size = met = 0
    for done in range(full):
        while done == size:  # Nothing more is connected to the region.
            size, centre = _take(space, members, size, centre), (centre + 1) % len(model)
        _prefetch(energy, members, done, size)
        variable, slot = i64(members[u64(done)]), u64(first + done)
        degree = i64(pairs.starts[u64(variable + 1)]) - pairs.starts[u64(variable)]
        degree += i64(index.starts[u64(2 * variable + 2)]) - index.starts[u64(2 * variable)]
        if degree > room:
            batch.fields[slot] = _pinned(i64(model[variable]))
            batch.pair_starts[slot + u64(1)] = batch.pair_starts[slot]
        else:
            room -= degree
            size = _follow_pairs(energy, space, model, batch, members, size, variable, first + done)
            size, met = _follow_long_clauses(energy, space, members, size, variable, met)
    return met


@inline
def _prefetch(energy: Energy, members: Array, done: int, size: int) -> None:
    later = members[u64(min(done + 2 * _AHEAD, size - 1))]
    sooner = members[u64(min(done + _AHEAD, size - 1))]
    prefetch(energy.pairs.starts, later)
    prefetch(energy.occurrences.starts, 2 * later)
    prefetch(energy.biases, later)
    prefetch(energy.pairs.partners, energy.pairs.starts[sooner])
    prefetch(energy.pairs.couplings, energy.pairs.starts[sooner])
    prefetch(energy.occurrences.clauses, energy.occurrences.starts[u64(2 * sooner)])


@inline
def _pinned(value: int) -> int:
    return PINNED * (1 - 2 * value) + value


@inline
def _follow_pairs(
    energy: Energy,
    space: _Growth,
    model: Array,
    batch: Batch,
    members: Array,
    size: int,
    variable: int,
    slot: int,
) -> int:
    """A variable that a hard pair needs, because its partner is frozen, is pinned too."""
    pairs, end = energy.pairs, i64(batch.pair_starts[u64(slot)])
    field, is_needed = energy.biases[u64(variable)], 0
    for at in range(pairs.starts[u64(variable)], pairs.starts[u64(variable + 1)]):
        keep_rolled()
        partner, coupling = i64(pairs.partners[at]), pairs.couplings[at]
        size = _take(space, members, size, partner >> 2)
        number, value = space.numbers[u64(partner >> 2)], i64(model[u64(partner >> 2)])
        field += coupling * value
        is_needed |= partner >> value & (number == _FROZEN)
        batch.pairs[u64(2 * end)], batch.pairs[u64(2 * end + 1)] = number, coupling
        end += number != _FROZEN
    value = i64(model[u64(variable)])
    field = _pinned(value) if is_needed else max(min(field, PINNED), -PINNED) + value
    batch.fields[u64(slot)], batch.pair_starts[u64(slot + 1)] = field, end
    return size


@inline
def _follow_long_clauses(
    energy: Energy, space: _Growth, members: Array, size: int, variable: int, met: int
) -> tuple[int, int]:
    long, index, first_met = energy.long, energy.occurrences, met
    for at in range(index.starts[u64(2 * variable)], index.starts[u64(2 * variable + 2)]):
        keep_rolled()
        clause = space.met[u64(met)] = index.clauses[at]
        prefetch(long.literals, long.starts[clause])
        met += 1 - space.is_met[clause]
        space.is_met[clause] = 1
    for place in range(first_met, met if size < len(members) - 1 else 0):
        start, end = long.starts[space.met[place]], long.starts[space.met[place] + 1]
        if 2 * (end - start) < len(members):  # A longer clause says nothing of what is near.
            for at in range(start, end):
                keep_rolled()
                size = _take(space, members, size, i64(long.literals[at] >> 1))
    return size, met


@inline
def _cut_long_clauses(
    energy: Energy,
    space: _Growth,
    model: Array,
    batch: Batch,
    region: Array,
    met: int,
    room: int,
) -> None:
    """Drop the clauses that a frozen literal satisfies, and add units to the fields."""
    long, first = energy.long, i64(region[FIRST_CLAUSE])
    clauses, most_literals = 0, batch.clause_starts[first] + room
    first_constraint = len(energy.long_weights) - len(energy.constraints.bounds)
    for place in range(met):
        prefetch(long.literals, long.starts[space.met[min(place + _AHEAD, met - 1)]])
        clause = space.met[u64(place)]
        space.is_met[clause] = 0
        if clause >= first_constraint:
            continue
        start = end = i64(batch.clause_starts[first + clauses])
        is_satisfied = False
        for at in range(long.starts[clause], long.starts[clause + 1]):
            keep_rolled()
            literal = long.literals[at]
            number = i64(space.numbers[u64(literal >> 1)])
            is_satisfied |= (number == _FROZEN) & (model[u64(literal >> 1)] != literal & 1)
            batch.literals[u64(end)] = 2 * number + (literal & 1)
            end += (number != _FROZEN) & (end < most_literals)
        if is_satisfied or end == most_literals:
            continue
        weight = i64(energy.long_weights[clause])
        if end - start == 1:
            _add_unit(batch.fields[region[FIRST_SLOT] :], i64(batch.literals[start]), weight)
        elif end - start < 1 << COUNT_BITS and clauses < space.most_clauses:
            batch.weights[first + clauses], batch.clause_starts[first + clauses + 1] = weight, end
            clauses += 1
    region[CLAUSES] = region[FIRST_CONSTRAINT] = clauses


@inline
def _cut_constraints(
    energy: Energy,
    space: _Growth,
    model: Array,
    batch: Batch,
    region: Array,
    met: int,
    room: int,
) -> None:
    """Take the frozen true terms off each bound, and pin the terms that are then needed."""
    (terms, weights, bounds), first = energy.constraints, i64(region[FIRST_CLAUSE])
    most_literals = min(batch.clause_starts[first] + room, len(batch.literals) - 1)
    for place in range(met if len(bounds) else 0):
        number = i64(space.met[place]) - (len(energy.long_weights) - len(bounds))
        row = first + i64(region[CLAUSES])
        if number < 0 or region[CLAUSES] >= space.most_clauses:
            continue
        start = end = i64(batch.clause_starts[row])
        bound, total = i64(bounds[number]), 0
        for at in range(terms.starts[number], terms.starts[number + 1]):
            literal = terms.literals[at]
            if space.numbers[literal >> 1] == _FROZEN:
                bound -= i64(weights[at]) * (model[literal >> 1] != literal & 1)
            elif end < most_literals:
                batch.literals[end], end, total = at, end + 1, total + i64(weights[at])
        if end < most_literals and bound > 0:
            end = _write_terms(energy, space, batch, region, row, end, bound, total - bound)
            batch.clause_starts[row + 1], batch.weights[row] = end, HARD
            region[CLAUSES] += end > start


@inline
def _write_terms(
    energy: Energy,
    space: _Growth,
    batch: Batch,
    region: Array,
    row: int,
    last: int,
    bound: int,
    room: int,
) -> int:
    """The row has the places of its terms, the heaviest first. Return its end, or else its start.

    Where amounts have to be rounded, whatever holds in the region also holds in the formula.
    """
    terms, weights, _ = energy.constraints
    start = end = i64(batch.clause_starts[row])
    factor = divisor = 1
    for place in range(start, last):
        literal, weight = terms.literals[batch.literals[place]], i64(weights[batch.literals[place]])
        own = 2 * i64(space.numbers[literal >> 1]) + (literal & 1)
        if weight > room:
            _add_unit(batch.fields[region[FIRST_SLOT] :], own, HARD)
            bound -= weight
        elif bound > 0:
            weight = min(weight, bound)
            if end == start:
                factor = max((1 << AMOUNT_BITS) // weight, 1)
                divisor = (weight - 1 >> AMOUNT_BITS) + 1
            batch.literals[end], batch.amounts[end] = own, weight // divisor * factor
            end += 1
    batch.bounds[row] = ((bound - 1) // divisor + 1) * factor
    return end


@inline
def _add_unit(fields: Array, literal: int, weight: int) -> None:
    amount = 2 * PINNED if weight == HARD else weight
    field = fields[literal >> 1] + amount * (2 * (literal & 1) - 1)
    fields[literal >> 1] = max(min(field & -2, PINNED), -PINNED) + (field & 1)


@inline
def _index_clauses(batch: Batch, region: Array) -> None:
    """Count each literal, turn the counts into the ends of the lists, and fill those backwards."""
    first, clauses = i64(region[FIRST_CLAUSE]), i64(region[CLAUSES])
    starts = batch.occurrence_starts[2 * region[FIRST_SLOT] :][: 2 * region[SLOTS] + 1]
    total = i64(batch.clause_starts[first])
    starts[:] = 0
    for literal in batch.literals[total : batch.clause_starts[first + clauses]]:
        starts[literal] += 1
    for literal in range(len(starts)):
        total += starts[literal]
        starts[literal] = total
    for clause in range(first, first + clauses):
        for at in range(batch.clause_starts[clause], batch.clause_starts[clause + 1]):
            keep_rolled()
            place = starts[batch.literals[at]] = u32(starts[batch.literals[at]] - 1)
            batch.occurrences[place] = clause - first
            if len(batch.amounts):
                batch.occurrence_amounts[place] = batch.amounts[at]
