"""A card's search of a big MaxSAT formula, replayed on the CPU with a clock of its own.

The batches are those that the card would get. The host's work on them is timed as it is done, and
a block's time comes from its counted work, at a pace that the simulator has given.
"""

import heapq
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

import gpuwalk
from bench.compiled import RTX_3070, compiled, load_nvrtc
from bench.projection.standin import BYTES_PER_SECOND
from bench.simulator import ARCHITECTURE, HERTZ, simulator
from gpuwalk.compiled import Array
from gpuwalk.formats.dimacs.wcnf import read_wcnf
from gpuwalk.formula.scaled import Scaled
from gpuwalk.search.plan import tuning
from gpuwalk.simplify.weighted import Problem
from gpuwalk.system.device import find_gpu
from gpuwalk.techniques.anneal.regions import cuda
from gpuwalk.techniques.anneal.regions.anneal import annealed
from gpuwalk.techniques.anneal.regions.batch import SIZE, TEMPERATURE, Batch, Results, changes_of
from gpuwalk.techniques.anneal.regions.cut import Cutter
from gpuwalk.techniques.anneal.regions.energy import energy_of
from gpuwalk.techniques.anneal.regions.recipes import Climber, Order, harvest_of, rows_for
from tests.emulated_gpu import emulated

_SECONDS_PER_LAUNCH = 5e-4  # For the calls around it.
_SIMULATED_SWEEPS = 32


class Moment(NamedTuple):
    seconds: float
    cost: int
    busy: float  # The share of the multiprocessors' time so far in which they had a block.


class _Launch(NamedTuple):
    order: Order
    batch: Batch
    results: Results


class RegionReplay:
    def __init__(self, path: Path, seed: int) -> None:
        first = gpuwalk.maxsat(path, device="cpu", seed=seed, max_flips=0, learners=0)
        assert first.model is not None and first.cost is not None
        problem = Problem(Scaled(read_wcnf(path).formula).formula, None, True, lambda: None)
        self._model = problem.reduction.restrict((np.array(first.model) > 0).astype(np.uint8))
        self._cost, self._crossover = int(first.cost), problem.crossover
        energy = energy_of(problem.clauses, problem.formula.weights)
        at_once = tuning.REGION_WALKERS_AT_ONCE * RTX_3070.multiprocessors
        self._climber = Climber(energy, at_once)
        visits = np.zeros(len(self._model), np.uint32)
        self._cutter = Cutter(energy, visits, self._climber.most_clauses)
        self._random = np.random.default_rng(seed)
        self._free_at, self._busy = [0.0] * RTX_3070.multiprocessors, 0.0

    def moments(self, pace: float) -> Iterator[Moment]:
        """Yield each merge. A walker takes `pace` seconds for a counted second of work.

        The host has two cores for the lanes' cuts, and for the one thread that merges.
        """
        waiting: list[tuple[float, int, _Launch | None]]
        waiting = [(0.0, lane, None) for lane in range(tuning.LANES_FEEDING_CARD)]
        cores, merged_at = [0.0, 0.0], 0.0
        while True:
            now, lane, launch = heapq.heappop(waiting)
            now = max(now, heapq.heappop(cores))
            if launch is not None:
                now = merged_at = max(now, merged_at) + self._merge(launch)
                yield Moment(now, self._cost, self._busy / len(self._free_at) / max(self._free_at))
            start = time.perf_counter()
            order = self._climber.order(1 << 30, self._random)
            batch = self._cutter.cut(order.regions, self._model)
            now += time.perf_counter() - start + _SECONDS_PER_LAUNCH
            now += sum(array.nbytes for array in batch) / BYTES_PER_SECOND
            heapq.heappush(cores, now)
            batch = Batch(*map(np.copy, batch))  # The next cut comes before its merge.
            launch = _Launch(order, batch, annealed(batch, self._climber.tries))
            heapq.heappush(waiting, (self._run(launch, now, pace), lane, launch))

    def simulated_pace(self, command: str) -> float:
        """Simulate a full block on a region of the present recipe, but with fewer sweeps."""
        order = self._climber.order(1, self._random)
        recipe = order.regions[0, SIZE], _SIMULATED_SWEEPS, order.regions[0, TEMPERATURE]
        batch = self._cutter.cut(rows_for(np.array([recipe]), self._random), self._model)
        tries = cuda.walkers_in_block(batch, RTX_3070)
        load_nvrtc()
        if compiled(cuda.source(), ARCHITECTURE).usages["anneal"].spilled:
            raise SystemExit("the kernel spills registers, which the simulator cannot see")
        with emulated() as card, simulator(command) as chip:
            card.simulator = chip
            results = cuda.CardAnnealer(find_gpu()).run(batch, tries)
        if not results.equal(annealed(batch, tries)):
            raise SystemExit("the regions' walkers did not take the CPU's steps")
        return chip.cycles / HERTZ / float(_work_per_walker(batch, results)[0])

    def _run(self, launch: _Launch, now: float, pace: float) -> float:
        """Return when a launch ends. A multiprocessor takes one block at a time."""
        seconds = pace * _work_per_walker(launch.batch, launch.results).repeat(launch.results.tries)
        in_block, end = cuda.walkers_in_block(launch.batch, RTX_3070), now
        for block in np.maximum.reduceat(seconds, np.arange(0, len(seconds), in_block)).tolist():
            ends_at = max(self._free_at[0], now) + block
            heapq.heapreplace(self._free_at, ends_at)
            end, self._busy = max(end, ends_at), self._busy + block
        return end

    def _merge(self, launch: _Launch) -> float:
        start, (order, batch, results) = time.perf_counter(), launch
        changes, regions = changes_of(batch, results)
        self._model = self._model.copy()
        gains = self._crossover.merge(self._model, changes)
        by_region = np.bincount(regions, gains.astype(np.float64), len(batch.regions))
        self._climber.note(order, harvest_of(batch, results, by_region))
        self._cost -= int(gains.sum())
        return time.perf_counter() - start


def _work_per_walker(batch: Batch, results: Results) -> Array:
    return harvest_of(batch, results, np.zeros(0)).annealing / results.tries
