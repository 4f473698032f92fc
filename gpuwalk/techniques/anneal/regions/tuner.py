"""How large a region is, how hot its annealing starts, and for how many sweeps it cools.

These come from the formula at first, and then from what gains most for its work.
"""

import math
from typing import NamedTuple

import numpy as np

from gpuwalk.compiled import Array
from gpuwalk.techniques.anneal.regions import batch as columns
from gpuwalk.techniques.anneal.regions.anneal import QUENCH
from gpuwalk.techniques.anneal.regions.batch import FLIPS, Batch, Results
from gpuwalk.techniques.anneal.regions.energy import HARD, Energy

HOTTEST = 1 << 19

_FIRST_SIZE, _FIRST_SWEEPS = 600, 64
_FIRST_SWEEPS_PER_TRY = 16  # More. A card would else only wait for the host.
_LEAST = 96, 8, 8  # Size, sweeps and temperature.
_MOST_SWEEPS = 1 << 20
_LAST_TEMPERATURE = 0.15  # As a share of the first.
# A batch's work, in a core's seconds. Each costs half a millisecond of Python, so they grow
# with the work so far. The first are short, because the recipe can change only between two of them.
_LEAST_WORK, _MOST_WORK, _SHARE_OF_WORK = 0.02, 0.06, 1 / 12

# A try on a card takes at most 40 KB of shared memory, and about a tenth of a second.
_CARD_SIZE, _CARD_CLAUSES, _CARD_OCCURRENCES_SWEPT = 4096, 3072, 2e7
_CORE_SIZE, _CORE_OCCURRENCES_SWEPT = 1 << 15, 2e8
_TERMS_PER_OCCURRENCE = 8  # Of a constraint that a flip goes over, in the same time.
_MOST_AT_ONCE, _MOST_TRIES, _WALKERS_PER_TRY = 4096, 16, 32
_CUT_PER_TRY = 4  # With many tries, a core's cutting is set against a card's annealing.

_SPREADS = np.log([1.3, 1.4, 1.25])
# How much the work counts against the gain. A later, slower anneal undoes a quick one's work, so
# the recipe that gains most for the moment is too small, too short and too cold.
_THRIFT = np.array([0.8, 0.3, 0])
_EVIDENCE = 16  # Regions that have gained, for a step of one spread times the slope.
_BOLDEST = 3.0  # The step is at most so many times as long, with much more evidence.
_PATIENCE = 0.08  # Of all work so far. Then a step is taken with less evidence.
_ESCALATION = np.log([1.12, 1.25])  # Of size and sweeps, with none at all.


class Order(NamedTuple):
    regions: Array  # For the cut.
    sides: Array  # Of the centre, for each region: -1 or 1 in size, sweeps and temperature.


def rows_for(recipes: Array, random: np.random.Generator) -> Array:
    """Return `Batch.regions` for the cut. A recipe is a size, sweeps and a temperature."""
    sizes, sweeps, temperatures = np.rint(recipes).astype(np.int64).T
    rows = np.zeros((len(recipes), columns.COLUMNS), np.uint32)
    rows[:, columns.SIZE], rows[:, columns.SWEEPS] = sizes, sweeps
    rows[:, columns.TEMPERATURE] = temperatures
    fall = (1 - _LAST_TEMPERATURE) * (temperatures << columns.COOLING_BITS)
    rows[:, columns.COOLING] = fall // sweeps
    rows[:, columns.SEED] = random.integers(1 << 32, size=len(rows))
    rows[:, columns.MOST_FLIPS] = np.iinfo(np.uint32).max
    return rows


class Returns(NamedTuple):
    """What a batch has gained and cost, by region. Work is in about a core's seconds."""

    gains: Array  # In the merge.
    cutting: Array
    annealing: Array
    inner_degree: float


def returns_of(batch: Batch, results: Results, gains: Array) -> Returns:
    rows = batch.regions.astype(np.int64).T
    first, slots, clauses = rows[columns.FIRST_SLOT], rows[columns.SLOTS], rows[columns.CLAUSES]
    pairs = batch.pair_starts[first + slots] - batch.pair_starts[first]
    literals = batch.occurrence_starts[2 * (first + slots)] - batch.occurrence_starts[2 * first]
    flips = results.totals[:, FLIPS].reshape(len(first), -1).sum(axis=1)
    # The factors are nanoseconds, from timing the formulas of bench/big.py.
    sweeping = (rows[columns.SWEEPS] + QUENCH) * (0.5 * slots + 1.5 * clauses)
    beginning_and_end = 15 * slots + 2.0 * pairs + 6.0 * literals
    flipping = flips * (18 + (1.2 * pairs + 8.0 * literals) / slots)
    if len(batch.amounts):
        flipping += flips * _term_pairs(batch) / slots
    cutting = 60 * slots + 14.0 * pairs + 40.0 * literals
    annealing = results.tries * (sweeping + beginning_and_end) + flipping
    return Returns(gains, cutting / 1e9, annealing / 1e9, batch.inner_degree)


def _term_pairs(batch: Batch) -> Array:
    """Sum the squared lengths of each region's constraints. A flip goes over their terms."""
    squares = np.append(0, np.cumsum(np.diff(batch.clause_starts).astype(np.int64) ** 2))
    rows = batch.regions.T
    first = rows[columns.FIRST_CLAUSE]
    return squares[first + rows[columns.CLAUSES]] - squares[first + rows[columns.FIRST_CONSTRAINT]]


class Tuner:
    """It chooses the recipe of each region: a size, a number of sweeps and a temperature.

    Each of the three is a little above or below a centre. The centre moves to the side that has a
    larger part of the gains than of the work. As gains get rare, it moves towards larger regions
    and slower cooling, and to the `settled_temperature`.
    """

    tries = 1  # Of each region.
    most_clauses = 1 << 32  # Of a region.

    def __init__(self, energy: Energy, at_once: int = 0) -> None:
        """With walkers that run `at_once`, every batch is for so many, and fits a card."""
        self._at_once = min(at_once, _MOST_AT_ONCE)
        self.settled_temperature = _first_temperature(energy)
        self._mean_degree = energy.mean_degree
        self.inside = 1.0  # The share of its variables' occurrences that a region keeps.
        self._largest, swept = _CORE_SIZE, _CORE_OCCURRENCES_SWEPT
        if at_once:
            self._largest, swept = _CARD_SIZE, _CARD_OCCURRENCES_SWEPT
            self.most_clauses = _CARD_CLAUSES
            self.tries = min(max(at_once // _WALKERS_PER_TRY, 1), _MOST_TRIES)
        self._largest = min(self._largest, energy.long.variables)
        lengths = energy.constraints.terms.lengths.astype(np.float64)
        terms = float(np.minimum(lengths, self._largest) @ lengths) / energy.long.variables
        self._most_slots_swept = swept / max(energy.mean_degree + terms / _TERMS_PER_OCCURRENCE, 1)
        sweeps = _FIRST_SWEEPS + _FIRST_SWEEPS_PER_TRY * (self.tries - 1)
        self._centre = np.log([_FIRST_SIZE, sweeps, self.settled_temperature])
        self._keep_to_limits()
        self._earlier_work, self._work_per_region = 0.0, _LEAST_WORK / 4
        self._sides, self._gains, self._works = np.zeros((0, 3)), np.zeros(0), np.zeros(0)

    def order(self, most: int, random: np.random.Generator) -> Order:
        """Return the next batch's regions, and no more than `most`."""
        work = min(max(self._earlier_work * _SHARE_OF_WORK, _LEAST_WORK), _MOST_WORK)
        count = max(self._at_once // self.tries, int(work / self._work_per_region), 1)
        sides = 2 * random.integers(2, size=(min(count, most), 3)) - 1
        return Order(rows_for(np.exp(self._centre + sides * _SPREADS), random), sides)

    def note(self, order: Order, returns: Returns) -> None:
        works = returns.annealing + returns.cutting * (1 + _CUT_PER_TRY * (self.tries - 1))
        self.inside = returns.inner_degree / max(self._mean_degree, 1)
        self._work_per_region = works.mean()
        self._sides = np.concatenate([self._sides, order.sides])
        self._gains = np.append(self._gains, returns.gains)
        self._works = np.append(self._works, works)
        gain, work = self._gains.sum(), self._works.sum()
        evidence = gain**2 / (self._gains @ self._gains) / _EVIDENCE if gain else 0.0
        has_waited = len(self._gains) >= _EVIDENCE and work >= _PATIENCE * self._earlier_work
        if evidence >= 1 or has_waited:
            self._step(evidence, gain, work)

    def _step(self, evidence: float, gain: float, work: float) -> None:
        sides, gains, works = self._sides, self._gains, self._works
        if gain:
            slope = gains @ sides / gain - sides.mean(axis=0)
            slope -= _THRIFT * (works @ sides / work - sides.mean(axis=0))
            self._centre += min(math.sqrt(evidence), _BOLDEST) * _SPREADS * slope
        warming = (math.log(self.settled_temperature) - self._centre[2]) / 3
        self._centre += max(1 - 2 * evidence, 0) * np.append(_ESCALATION, warming)
        self._keep_to_limits()
        self._earlier_work += work
        self._sides, self._gains, self._works = sides[:0], gains[:0], works[:0]

    def _keep_to_limits(self) -> None:
        size = min(math.exp(self._centre[0] + _SPREADS[0]), self._largest)
        sweeps = np.clip(self._most_slots_swept / size, 2 * _LEAST[1], _MOST_SWEEPS)
        highest = np.log([self._largest, sweeps, HOTTEST]) - _SPREADS
        self._centre = np.minimum(np.maximum(self._centre, np.log(_LEAST)), highest)


def _first_temperature(energy: Energy) -> float:
    """Clause weighting stirs by itself, and needs less."""
    share = 0.05 if (energy.long_weights == HARD).any() else 0.35
    return min(energy.spread * share, HOTTEST)
