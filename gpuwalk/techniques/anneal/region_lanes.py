"""The lanes that anneal regions: cut a batch from the best model, anneal it, and merge it."""

import functools
import math
import time
from collections.abc import Callable

import numpy as np

from gpuwalk.compiled import Array
from gpuwalk.search.lane import Share, Technique
from gpuwalk.techniques.anneal.lane import AnnealingLane, next_effort
from gpuwalk.techniques.anneal.regions.anneal import CpuAnnealing
from gpuwalk.techniques.anneal.regions.batch import (
    FLIPS,
    MOST_FLIPS,
    SWEEPS,
    Batch,
    Results,
    changes_of,
)
from gpuwalk.techniques.anneal.regions.cuda import CardAnnealer
from gpuwalk.techniques.anneal.regions.cut import Cutter
from gpuwalk.techniques.anneal.regions.tuner import Order, Tuner, returns_of

_FIRST_STEPS_PER_REGION = 10_000  # A guess, for keeping to a limit on the steps.


class RegionLane(AnnealingLane):
    """A lane that anneals on a core, where a batch may take several slices."""

    def __init__(
        self, owner: Technique, share: Share, tuner: Tuner, cutter: Cutter, steps: int, number: int
    ) -> None:
        super().__init__(owner, share, steps, number)
        self._card = owner.context.machine.card
        self._tuner, self._cutter = tuner, cutter
        self._annealing: CpuAnnealing | None = None
        self._steps_per_region = _FIRST_STEPS_PER_REGION

    @property
    def has_steps(self) -> bool:
        return self._steps_left >= self._tuner.tries

    def next_slice(self, limit: int, seconds: float) -> Callable[[], Results | None]:
        cut = self._next_cut() if self._annealing is None else None
        return functools.partial(self._anneal, cut, seconds)

    def post(self, results: Results | None) -> None:
        if results is None:
            return
        batch, self._annealing = self._batch, None
        changes, regions = changes_of(batch, results)
        gains = self._board.merge(changes, "walker")
        by_region = np.bincount(regions, gains.astype(np.float64), len(batch.regions))
        returns = returns_of(batch, results, by_region)
        self._tuner.note(self._order, returns)
        self.gained, self.batches = self.gained + int(gains.sum()), self.batches + 1
        self.work_done += float(returns.cutting.sum() + returns.annealing.sum())
        self._count_steps(batch, results)

    def _next_cut(self) -> Callable[[], None]:
        """With few steps left, it takes fewer regions, so that their walkers can finish."""
        affordable = max(self._steps_left // (2 * self._steps_per_region), 1)
        self._order: Order = self._tuner.order(affordable, self._random)
        regions, model = self._order.regions, self._board.best.model
        walkers = len(regions) * self._tuner.tries
        regions[:, MOST_FLIPS] = min(self._steps_left // walkers, int(regions[0, MOST_FLIPS]))
        assert model is not None
        return functools.partial(self._cut, regions, model)

    def _cut(self, regions: Array, model: Array) -> None:
        self._batch = self._cutter.cut(regions, model)

    def _anneal(self, cut: Callable[[], None] | None, seconds: float) -> Results | None:
        deadline = time.perf_counter() + seconds
        if cut is not None:
            cut()
            self._annealing = CpuAnnealing(self._batch, self._tuner.tries)
        assert self._annealing is not None
        while True:
            start = time.perf_counter()
            if self._annealing.advance(self._effort):
                return self._annealing.results
            took = time.perf_counter() - start
            self._effort = next_effort(self._effort, took, seconds)
            if start + 1.5 * took > deadline or self._monitor.reason is not None:
                return None

    def _count_steps(self, batch: Batch, results: Results) -> None:
        """A step is a flip. A sweep counts as one at least, so that frozen walkers end too."""
        flips = int(results.totals[:, FLIPS].sum())
        steps = max(flips, int(batch.regions[:, SWEEPS].sum()) * results.tries)
        self._monitor.counts["flips"] += flips
        self._steps_left -= steps
        self._steps_per_region = max(steps // len(batch.regions), self._tuner.tries)


class CardRegionLane(RegionLane):
    """A lane that anneals on a card. Several keep it busy, one while the others cut or merge.

    A cut holds a core, but waits for one only if the user has bounded them.
    """

    takes_core = is_loaded = False
    _is_cut = False

    @property
    def borrows_core(self) -> bool:
        return not self._is_cut

    def next_slice(self, limit: int, seconds: float) -> Callable[[], Results | None]:
        if seconds == math.inf:
            return functools.partial(self._do_all, self._next_cut())
        self.takes_core = not self._is_cut
        return self._launch if self._is_cut else self._next_cut()

    def post(self, results: Results | None) -> None:
        super().post(results)
        self.takes_core = False

    def load(self) -> None:
        assert self._card is not None
        self._on_card = CardAnnealer(self._card, self._board.goal.constraints.size > 0)

    def _cut(self, regions: Array, model: Array) -> None:
        super()._cut(regions, model)
        self._is_cut = True

    def _launch(self) -> Results:
        self._is_cut = False
        return self._on_card.run(self._batch, self._tuner.tries)

    def _do_all(self, cut: Callable[[], None]) -> Results:
        cut()
        return self._launch()
