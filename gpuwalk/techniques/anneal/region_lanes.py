"""The lanes that anneal regions: cut a batch from the best model, anneal it, and merge it."""

import functools
import math
import time
from abc import abstractmethod
from collections.abc import Callable

import numpy as np

from gpuwalk.compiled import Array
from gpuwalk.search.lane import Lane, Technique, resized
from gpuwalk.search.plan import tuning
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
from gpuwalk.techniques.anneal.regions.recipes import Climber, Order, harvest_of

FIRST_EFFORT = 300_000  # Variables that one compiled call sweeps.


def next_effort(effort: int, took: float, seconds: float) -> int:
    """Make one compiled call last a slice, because each takes the GIL again as it ends."""
    return resized(effort, took, tuning.LONGEST_SLICE if seconds == math.inf else seconds)


class Annealer(Lane):
    """A lane whose walkers may take so many `steps` in all, and whose gains earn it its time."""

    def __init__(self, owner: Technique, steps: int, number: int) -> None:
        super().__init__()
        self._board, self._monitor, self._steps_left = owner.board, owner.context.monitor, steps
        self._random = np.random.default_rng((*owner.context.seed, number))
        self.gained = self.batches = 0
        self.work_done = 0.0  # In about a core's seconds, but counted.
        self._effort = FIRST_EFFORT

    @property
    @abstractmethod
    def has_steps(self) -> bool: ...

    def is_ready(self, limit: int) -> bool:
        return self.has_steps and self.work_done <= self.share * limit * tuning.SECONDS_PER_STEP


class AnnealingLane(Annealer):
    """On a core. A batch may take several slices."""

    def __init__(
        self, owner: Technique, recipes: Climber, cutter: Cutter, steps: int, number: int
    ) -> None:
        super().__init__(owner, steps, number)
        self._card = owner.context.hardware.machine.card
        self._recipes, self._cutter = recipes, cutter
        self._annealing: CpuAnnealing | None = None
        self._steps_per_region = tuning.FIRST_STEPS_PER_REGION

    @property
    def has_steps(self) -> bool:
        return self._steps_left >= self._recipes.tries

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
        harvest = harvest_of(batch, results, by_region)
        self._recipes.note(self._order, harvest)
        self.gained, self.batches = self.gained + int(gains.sum()), self.batches + 1
        self.work_done += float(harvest.cutting.sum() + harvest.annealing.sum())
        self._count_steps(batch, results)

    def _next_cut(self) -> Callable[[], None]:
        """With few steps left, it takes fewer regions, so that their walkers can finish."""
        affordable = max(self._steps_left // (2 * self._steps_per_region), 1)
        self._order: Order = self._recipes.order(affordable, self._random)
        regions, model = self._order.regions, self._board.best.model
        walkers = len(regions) * self._recipes.tries
        regions[:, MOST_FLIPS] = min(self._steps_left // walkers, int(regions[0, MOST_FLIPS]))
        assert model is not None
        return functools.partial(self._cut, regions, model)

    def _cut(self, regions: Array, model: Array) -> None:
        self._batch = self._cutter.cut(regions, model)

    def _anneal(self, cut: Callable[[], None] | None, seconds: float) -> Results | None:
        deadline = time.perf_counter() + seconds
        if cut is not None:
            cut()
            self._annealing = CpuAnnealing(self._batch, self._recipes.tries)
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
        self._steps_per_region = max(steps // len(batch.regions), self._recipes.tries)


class CardAnnealingLane(AnnealingLane):
    """Several of these keep a card busy, one while the others cut or merge.

    A cut holds a core, but waits for one only if the user has bounded them.
    """

    takes_core = False
    _on_card: CardAnnealer | None = None
    _is_cut = False

    @property
    def borrows_core(self) -> bool:
        return not self._is_cut

    def next_slice(self, limit: int, seconds: float) -> Callable[[], Results | None]:
        if seconds == math.inf:
            return functools.partial(self._do_all, self._next_cut())
        if self._on_card is None:
            return self._load
        self.takes_core = not self._is_cut
        return self._launch if self._is_cut else self._next_cut()

    def post(self, results: Results | None) -> None:
        super().post(results)
        self.takes_core = False

    def _load(self) -> None:
        assert self._card is not None
        self._on_card = self._on_card or CardAnnealer(
            self._card, self._board.goal.constraints.size > 0
        )

    def _cut(self, regions: Array, model: Array) -> None:
        super()._cut(regions, model)
        self._is_cut = True

    def _launch(self) -> Results:
        assert self._on_card is not None
        self._is_cut = False
        return self._on_card.run(self._batch, self._recipes.tries)

    def _do_all(self, cut: Callable[[], None]) -> Results:
        self._load()
        cut()
        return self._launch()
