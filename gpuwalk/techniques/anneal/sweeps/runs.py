"""Runs of annealing over the whole formula, always from the same random values, ever more slowly.

That serves where regions have too much border, or good models have an order that is not local. No
run knows the deadline, so each is longer than the last.
"""

import functools
from collections.abc import Callable

import numpy as np

from gpuwalk.compiled import Array
from gpuwalk.formula.cnf import Formula
from gpuwalk.techniques.anneal.regions.anneal import QUENCH
from gpuwalk.techniques.anneal.regions.energy import weights_with_penalties
from gpuwalk.techniques.anneal.regions.tuner import HOTTEST
from gpuwalk.techniques.anneal.sweeps.classes import layout_of
from gpuwalk.techniques.anneal.sweeps.cpu import Schedule, noise, take_sweeps

Sweeper = Callable[[Array, Schedule], int]  # It changes the fields, and returns the flips.

_FIRST_SWEEPS, _LENGTHENING, _MOST_SWEEPS = 64, 3, 1 << 20
_FIRST_TEMPERATURE = 0.27  # Of the spread of what a flip costs.
_LAST_TEMPERATURE = 0.2  # Of the run's first.
_TEMPERATURE_FACTOR, _COLDEST = 1.7, 8
_PAIRS_PER_LITERAL, _FREE_PAIRS = 64, 10_000_000  # Of literals that share a clause.


def can_sweep(formula: Formula) -> bool:
    """Finding the classes takes the square of each clause's length, and so may a sweep."""
    lengths = formula.lengths.astype(np.float64)
    return bool(lengths @ lengths <= _PAIRS_PER_LITERAL * len(formula.literals) + _FREE_PAIRS)


class Recipe:
    """Each length is run at the best temperature so far and then at a neighbouring one, until both
    neighbours have done worse."""

    def __init__(self, spread: float) -> None:
        self.sweeps = _FIRST_SWEEPS
        self.best_temperature = min(spread * _FIRST_TEMPERATURE, HOTTEST)
        self._factor, self._misses = 1 / _TEMPERATURE_FACTOR, 0
        self._cost_to_beat: int | None = None

    @property
    def temperature(self) -> float:
        if self._cost_to_beat is None:
            return self.best_temperature
        return min(max(self.best_temperature * self._factor, _COLDEST), HOTTEST)

    def note(self, cost: int) -> None:
        """Take what a run has ended with, and go on to the next."""
        if self._cost_to_beat is None and self._misses < 2:
            self._cost_to_beat = cost
            return
        if self._cost_to_beat is not None and cost < self._cost_to_beat:
            self.best_temperature, self._misses = self.temperature, 0
        else:
            self._factor, self._misses = 1 / self._factor, self._misses + 1
        self.sweeps, self._cost_to_beat = min(_LENGTHENING * self.sweeps, _MOST_SWEEPS), None


class Runs:
    _schedule: Schedule  # What is left of the run.

    def __init__(
        self, clauses: Formula, costs: Array, recipe: Recipe, random: np.random.Generator
    ) -> None:
        """The `costs` are the weights of the last clauses. The others are hard."""
        self.layout = layout = layout_of(clauses, weights_with_penalties(clauses, costs))
        self._recipe, self._random = recipe, random
        self._first_fields = layout.fields_of(random.integers(2, size=clauses.variables))
        scratch = np.empty(len(self._first_fields), np.uint32)
        self.on_core: Sweeper = functools.partial(take_sweeps, layout.classes, noise(), scratch)
        self._begin()

    @property
    def sweeps_left(self) -> int:
        return len(self._schedule.salts)

    def advance(self, sweeper: Sweeper, sweeps: int) -> int:
        """Take at most so many of the run's sweeps, and return the flips."""
        flips = sweeper(self._fields, Schedule(*(each[:sweeps] for each in self._schedule)))
        self._schedule = Schedule(*(each[sweeps:] for each in self._schedule))
        return flips

    def finish(self) -> Array:
        """Return the run's assignment, and begin the next run."""
        values = self.layout.values_of(self._fields)
        self._recipe.note(self.layout.cost_of(self._fields))
        self._begin()
        return values

    def _begin(self) -> None:
        first, sweeps = self._recipe.temperature, self._recipe.sweeps
        temperatures = np.zeros(sweeps + QUENCH, np.int32)
        temperatures[:sweeps] = np.linspace(first, first * _LAST_TEMPERATURE, sweeps)
        salts = self._random.integers(1 << 32, size=len(temperatures), dtype=np.uint32)
        self._fields, self._schedule = self._first_fields.copy(), Schedule(temperatures, salts)
