"""A region's walker on a core: annealing, with clause weighting for the long hard clauses.

A sweep goes through the region a group at a time. It draws for each variable a loss that it would
accept, finds those whose flip loses less, and flips each of them that still does when its turn
comes. Between sweeps, falsified hard clauses get heavier, and now and then all get lighter.
kernels/regions.cu takes the same steps.
"""

import functools
from typing import Annotated, Any, NamedTuple

import numpy as np

from gpuwalk.compiled import (
    Array,
    I32Array,
    Record,
    U32Array,
    entry,
    i32,
    i64,
    inline,
    keep_rolled,
    popcount,
    u32,
    u64,
)
from gpuwalk.formula.seeds import random_words
from gpuwalk.techniques.anneal.regions.batch import (
    COOLING,
    COOLING_BITS,
    FIRST_CONSTRAINT,
    FLIPS,
    GAIN,
    GROUP,
    MOST_FLIPS,
    SEED,
    SWEEPS,
    TEMPERATURE,
    Batch,
    Results,
    empty_results,
)
from gpuwalk.techniques.anneal.regions.cut import COUNT_BITS
from gpuwalk.techniques.anneal.regions.energy import HARD
from gpuwalk.techniques.anneal.regions.linear import restate, slacks_of
from gpuwalk.techniques.anneal.regions.parts import keep_parts
from gpuwalk.techniques.anneal.regions.view import Region, pair_at, region_of
from gpuwalk.walk.cpu.common import next_random, scramble

QUENCH = 3  # Sweeps at the end, at a temperature of 0.

_NOISE_BITS, _FRACTION_BITS = 12, 8  # Of the table's length, and of its entries.
_COUNT = (1 << COUNT_BITS) - 1
_FIRST_WEIGHT = 4  # Of a hard clause, as a multiple of the first temperature.
_DECAY_BITS = 3  # Every eighth sweep takes an eighth off, but for the last eighth of the sweeps.
_HEAVIEST = 1 << 24
_SLOTS_PER_FLIP = 64  # About so many are swept in the time of one flip.

CONSTANTS = {  # For the kernel.
    "QUENCH": QUENCH,
    "NOISE_BITS": _NOISE_BITS,
    "FRACTION_BITS": _FRACTION_BITS,
    "FIRST_WEIGHT": _FIRST_WEIGHT,
    "DECAY_BITS": _DECAY_BITS,
    "HEAVIEST": _HEAVIEST,
}

_HEAD = np.dtype(
    [(name, np.int64) for name in ("walker", "sweep", "flips", "terms")] + [("rng", np.uint64)]
)


class _RegionWalker(NamedTuple):
    head: Annotated[Any, Record(_HEAD)]
    noise: I32Array
    fields: I32Array  # By variable: what all its clauses cost more if it is true; plus its value.
    tallies: U32Array  # By clause: the sum of its true literals, above their count.
    weights: I32Array
    part: U32Array


def shuffled_quantiles(count: int) -> Array:
    """Return numbers that are evenly spread between 0 and 1, always in the same random order."""
    return (random_words((), count).argsort() + 0.5) / count


@functools.cache
def noise() -> Array:
    """Return the logistic distribution, in random order. It gives the heat-bath rule."""
    quantiles = shuffled_quantiles((1 << _NOISE_BITS) + GROUP)
    return np.rint(np.log(quantiles / (1 - quantiles)) * (1 << _FRACTION_BITS)).astype(np.int32)


class CpuAnnealing:
    """The walkers of a batch take turns, and so need the memory of one."""

    def __init__(self, batch: Batch, tries: int) -> None:
        slots, clauses = batch.largest
        by_clause = np.empty(clauses, np.uint32), np.empty(clauses, np.int32)
        head, part = np.zeros(1, _HEAD)[0], np.empty(slots, np.uint32)
        self._walker = _RegionWalker(head, noise(), np.empty(slots, np.int32), *by_clause, part)
        self.batch, self.results = batch, empty_results(batch, tries)

    def advance(self, effort: int) -> bool:
        """Work as long as sweeping so many slots takes. Say whether all walkers have ended."""
        return bool(_advance(self.batch, self._walker, self.results, effort))


def annealed(batch: Batch, tries: int) -> Results:
    annealing = CpuAnnealing(batch, tries)
    annealing.advance(1 << 62)
    return annealing.results


@entry
def _advance(batch: Batch, walker: _RegionWalker, results: Results, effort: int) -> bool:
    head = walker.head
    while head.walker < len(results.totals) and effort > 0:
        number, attempt = head.walker // results.tries, head.walker % results.tries
        region = region_of(batch, number)
        if head.sweep == 0:
            _begin(region, walker, attempt)
        while head.sweep < region.row[SWEEPS] + QUENCH and effort > 0:
            flips = head.flips
            _sweep(region, walker)
            _weigh_hard_clauses(region, walker)
            effort -= len(region.fields) + len(region.weights) + head.terms
            effort -= _SLOTS_PER_FLIP * (head.flips - flips)
            head.sweep, head.terms = head.sweep + 1, 0
        if head.sweep == region.row[SWEEPS] + QUENCH:
            gain = keep_parts(region, walker, results, attempt)
            results.totals[head.walker, GAIN], results.totals[head.walker, FLIPS] = gain, head.flips
            head.walker, head.sweep = head.walker + 1, 0
    return head.walker == len(results.totals)


@inline
def _begin(region: Region, walker: _RegionWalker, attempt: int) -> None:
    walker.head.rng, walker.head.flips = scramble(region.row[SEED], attempt), 0
    for variable in range(len(region.fields)):
        walker.fields[variable] = region.fields[variable]
    for clause in range(len(region.weights)):
        tally = 0
        for at in range(region.clause_starts[clause], region.clause_starts[clause + 1]):
            literal = i64(region.literals[at])
            tally += ((region.fields[literal >> 1] ^ literal) & 1) * (literal << COUNT_BITS | 1)
        if clause >= region.row[FIRST_CONSTRAINT]:
            tally = slacks_of(region, clause, walker.fields[:0])[0]
        weight = i64(region.weights[clause])
        walker.tallies[clause], walker.weights[clause] = tally, 0
        first_weight = _FIRST_WEIGHT * i64(region.row[TEMPERATURE])
        _add_weight(region, walker, clause, first_weight if weight == HARD else weight)


@inline
def _favour(walker: _RegionWalker, literal: int, amount: int) -> None:
    walker.fields[u64(literal >> 1)] += amount * (2 * (literal & 1) - 1)


@inline
def _favour_all(region: Region, walker: _RegionWalker, clause: int, amount: int) -> None:
    for at in range(region.clause_starts[u64(clause)], region.clause_starts[u64(clause + 1)]):
        keep_rolled()
        _favour(walker, i64(region.literals[at]), amount)


@inline
def _add_weight(region: Region, walker: _RegionWalker, clause: int, amount: int) -> None:
    """A clause favours a literal if all its others are false."""
    tally = i64(walker.tallies[u64(clause)])
    if clause >= region.row[FIRST_CONSTRAINT]:
        restate(region, walker, clause, i64(i32(tally)), walker.weights[u64(clause)] + amount)
        return
    walker.weights[u64(clause)] += amount
    if tally & _COUNT == 0:
        _favour_all(region, walker, clause, amount)
    elif tally & _COUNT == 1:
        _favour(walker, tally >> COUNT_BITS, amount)


@inline
def _recount(region: Region, walker: _RegionWalker, literal: int, sign: int) -> None:
    """The literal turns true if the sign is 1, and false if it is -1."""
    starts, step = region.occurrence_starts, sign * (literal << COUNT_BITS | 1)
    first_constraint = region.row[FIRST_CONSTRAINT]
    for at in range(starts[u64(literal)], starts[u64(literal + 1)]):
        keep_rolled()
        clause = region.occurrences[at]
        before = i64(walker.tallies[clause])
        if clause >= first_constraint:
            slack = i32(before) + sign * region.occurrence_amounts[at]
            restate(region, walker, i64(clause), slack, i64(walker.weights[clause]))
            continue
        walker.tallies[clause] = before + step
        others = before if sign > 0 else i64(u32(before + step))
        amount = -sign * walker.weights[clause]
        is_critical = others & _COUNT == 1
        _favour(walker, (others >> COUNT_BITS) * is_critical, amount * is_critical)
        if others & _COUNT == 0:
            _favour_all(region, walker, i64(clause), amount)


@inline
def _flip(region: Region, walker: _RegionWalker, variable: int) -> None:
    field = i64(walker.fields[u64(variable)])
    sign = 1 - 2 * (field & 1)
    for at in range(region.pair_starts[u64(variable)], region.pair_starts[u64(variable + 1)]):
        keep_rolled()
        partner, coupling = pair_at(region, at)
        walker.fields[partner] += sign * coupling
    if len(region.weights):
        _recount(region, walker, 2 * variable + (field & 1), 1)
        _recount(region, walker, 2 * variable + 1 - (field & 1), -1)
    walker.fields[u64(variable)] = field ^ 1


@inline
def _accepts(walker: _RegionWalker, variable: int, temperature: int, draw: int) -> bool:
    field = walker.fields[u64(variable)]
    loss = i32(field ^ -(field & 1))
    return loss < i32(i32(temperature * walker.noise[u64(draw)]) >> _FRACTION_BITS)


@inline
def _sweep(region: Region, walker: _RegionWalker) -> None:
    head, row = walker.head, region.row
    cooled = (i64(row[TEMPERATURE]) << COOLING_BITS) - head.sweep * row[COOLING]
    temperature = i32(cooled >> COOLING_BITS if head.sweep < row[SWEEPS] else 0)
    flips, most_flips = head.flips, i64(row[MOST_FLIPS])
    for first in range(0, len(region.fields), GROUP):
        draws, waiting = next_random(walker) >> 32 - _NOISE_BITS, u32(0)
        for place in range(GROUP):
            accepts = _accepts(walker, first + place, temperature, draws + place)
            waiting = u32(waiting | u32(u32(accepts) << u32(place)))
        while waiting and flips < most_flips:
            place = popcount(u64(~waiting & waiting - 1))
            waiting = u32(waiting & waiting - 1)
            if _accepts(walker, first + place, temperature, draws + place):
                _flip(region, walker, first + place)
                flips += 1
    head.flips = flips


@inline
def _weigh_hard_clauses(region: Region, walker: _RegionWalker) -> None:
    """In the quench they rise faster, so that the walker ends with few of them falsified."""
    sweep, sweeps, temperature = walker.head.sweep, i64(region.row[SWEEPS]), region.row[TEMPERATURE]
    rise = (i64(temperature) * 3 // 2 << 2 * (sweep >= sweeps - 1)) & -2
    for clause in range(len(region.weights)):
        tally, is_clause = walker.tallies[clause], clause < region.row[FIRST_CONSTRAINT]
        is_falsified = tally & _COUNT == 0 if is_clause else i32(tally) < 0
        if is_falsified and region.weights[clause] == HARD and walker.weights[clause] < _HEAVIEST:
            _add_weight(region, walker, clause, rise)
    if (sweep + 1) % (1 << _DECAY_BITS) == 0 and sweep < sweeps - (sweeps >> _DECAY_BITS):
        for clause in range(len(region.weights)):
            if region.weights[clause] == HARD:
                _add_weight(region, walker, clause, -(walker.weights[clause] >> _DECAY_BITS & -2))
