"""The lane that anneals the whole formula in sweeps, and merges each run into the best model."""

import functools
import time
from collections.abc import Callable

from gpuwalk.compiled import Array
from gpuwalk.search.lane import Share, Technique
from gpuwalk.system.device import Card
from gpuwalk.system.grid import grid_for
from gpuwalk.techniques.anneal.lane import FIRST_EFFORT, AnnealingLane, next_effort
from gpuwalk.techniques.anneal.sweeps import cuda
from gpuwalk.techniques.anneal.sweeps.runs import Recipe, Runs, Sweeper

_CARD_SLICE = 0.5  # Seconds. After each, the card waits until the search has done its merging.
_SECONDS_PER_VISIT, _SECONDS_PER_LITERAL_TOLD = 0.5e-9, 7e-9


class SweepLane(AnnealingLane):
    """It starts on a core. Given a card, it moves there in the middle of a run."""

    card: Card | None = None
    _runs: Runs | None = None
    _on_card: cuda.CardSweeps | None = None

    def __init__(
        self, owner: Technique, share: Share, spread: float, steps: int, number: int
    ) -> None:
        super().__init__(owner, share, steps, number)
        self.recipe, self._goal = Recipe(spread), self._board.goal

    @property
    def has_steps(self) -> bool:
        """A sweep may flip every variable."""
        return self._steps_left >= self._goal.formula.variables

    def next_slice(self, limit: int, seconds: float) -> Callable[[], tuple[int, Array | None]]:
        if self._runs is None:
            return self._lay_out
        if self._on_card is not None:
            return functools.partial(self._sweep, self._on_card.take_sweeps, _CARD_SLICE)
        return functools.partial(self._sweep, self._runs.on_core, seconds)

    def post(self, result: tuple[int, Array | None]) -> None:
        flips, values = result
        self._monitor.counts["flips"] += flips
        if values is not None:
            self.gained += self._board.merge_values(values, "walker")
            self.batches += 1
        assert self._runs is not None
        classes = len(self._runs.layout.classes.starts) - 1
        if self.takes_core and self.card is not None and classes <= cuda.MOST_CLASSES:
            self.takes_core = self.is_loaded = False

    def _lay_out(self) -> tuple[int, None]:
        self._runs = Runs(self._goal.formula, self._goal.costs, self.recipe, self._random)
        return 0, None

    def load(self) -> None:
        assert self.card is not None and self._runs is not None
        self._on_card = cuda.CardSweeps(self.card, grid_for(self.card), self._runs.layout.classes)

    def _sweep(self, sweeper: Sweeper, seconds: float) -> tuple[int, Array | None]:
        """Return the flips, and the assignment if the run has ended or has no steps left."""
        runs, formula, flips = self._runs, self._goal.formula, 0
        assert runs is not None
        deadline = time.perf_counter() + seconds
        while runs.sweeps_left and self.has_steps:
            most = cuda.LEG if self._on_card else self._effort // formula.variables + 1
            sweeps = min(most, runs.sweeps_left, self._steps_left // formula.variables)
            start, flipped = time.perf_counter(), runs.advance(sweeper, sweeps)
            took = time.perf_counter() - start
            self._effort = next_effort(sweeps * formula.variables, took, seconds)
            flips, self._steps_left = flips + flipped, self._steps_left - flipped - sweeps
            self.work_done += _SECONDS_PER_VISIT * sweeps * formula.variables
            self.work_done += _SECONDS_PER_LITERAL_TOLD * flipped * self._degree
            if start + 1.5 * took > deadline or self._monitor.reason is not None:
                break
        if runs.sweeps_left and self.has_steps:
            return flips, None
        self._effort = FIRST_EFFORT  # The next run starts hot, and so with far slower sweeps.
        return flips, runs.finish()

    @property
    def _degree(self) -> float:
        return len(self._goal.formula.literals) / self._goal.formula.variables
