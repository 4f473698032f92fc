"""Stand-ins for a card, in a real search: the cores do its work, and a ledger has what that was.

The host's own work is timed as it happens. So a projected time is that of the search, less the
stand-ins' own time, plus what the ledger's entries would take on the card.
"""

import contextlib
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import partial
from typing import Any
from unittest import mock

import numpy as np

from bench.compiled import RTX_3070
from bench.peers import cores
from bench.projection.gridtime import CARD_MEMORY, copy_of
from gpuwalk.compiled import Array
from gpuwalk.techniques.anneal.sweeps import cpu, cuda
from gpuwalk.techniques.anneal.sweeps.classes import Classes
from gpuwalk.techniques.survey.cpu import CpuSurveyor
from gpuwalk.techniques.survey.edges import FRESH_PRODUCTS, Graph
from gpuwalk.walk.cpu.rounds import LEG, WideWalker, take_rounds
from gpuwalk.walk.rules import Settings
from gpuwalk.walk.state import Tables
from tests.emulated_gpu import emulated

# All assumed.
BYTES_PER_SECOND = 6e9
_BETWEEN_LAUNCHES = 2e-6  # Of a graph.
_RECORDING = 2e-5  # For each of those launches, once.
_AROUND_GRAPH, _AROUND_LAUNCH = 4e-4, 1e-4  # The host's calls, and waking it.

_SAMPLED_ROUNDS = 4000, 600, 80  # Falsified clauses.
_SAMPLED_SWEEPS = 16, 56  # Of the first run.


@dataclass
class Ledger:
    standing_in: float = 0  # Seconds.
    overhead: float = 0  # Seconds for copies, and for launching.
    first_use: float | None = None  # On the clock of `time.perf_counter`.
    flips: list[int] = field(default_factory=list)  # Of each round, or each sweep.
    surveyed_edges: int = 0  # Summed over the sweeps.
    tables: Any = None  # With the samples, what a pace is found from.
    settings: Any = None
    samples: list[Any] = field(default_factory=list)

    @contextlib.contextmanager
    def entry(self, seconds: float, *copied: Any) -> Iterator[None]:
        start = time.perf_counter()
        self.first_use = self.first_use or start
        self.overhead += seconds + sum(array.nbytes for array in copied) / BYTES_PER_SECOND
        yield
        self.standing_in += time.perf_counter() - start


@contextlib.contextmanager
def standing_in() -> Iterator[Ledger]:
    ledger = Ledger()
    with (
        emulated(multiprocessors=RTX_3070.multiprocessors, memory=CARD_MEMORY),
        mock.patch("gpuwalk.techniques.walkers.lanes.CardRounds", partial(_Rounds, ledger)),
        mock.patch("gpuwalk.techniques.survey.technique.CudaSurveyor", partial(_Surveyor, ledger)),
        mock.patch("gpuwalk.techniques.anneal.sweeps.cuda.CardSweeps", partial(_Sweeps, ledger)),
    ):
        yield ledger


class _Rounds:
    def __init__(self, ledger: Ledger, *_: object) -> None:
        self._ledger = ledger

    def take_rounds(
        self, tables: Tables, settings: Settings, walker: WideWalker, number: int, rounds: int
    ) -> int:
        ledger, head, launches = self._ledger, walker.head, 2 * LEG + 1
        if ledger.tables is not tables:
            with ledger.entry(launches * _RECORDING, *tables[:4]):
                ledger.tables, ledger.settings, ledger.samples = tables, settings, []
                self._scratch = np.empty_like(walker.falsified)
        copied = [walker.bits] * 3 + [walker.falsified[: head["falsified"]]] * 2
        with ledger.entry(_AROUND_GRAPH + launches * _BETWEEN_LAUNCHES, *copied):
            take = take_rounds.bind(tables, settings, self._scratch, walker, number)
            earlier, first = len(ledger.flips), int(head["steps"])
            for step in range(first, first + rounds):
                if not head["falsified"]:
                    break
                due = _SAMPLED_ROUNDS[len(ledger.samples) :]
                if due and head["falsified"] <= due[0]:
                    ledger.samples.append(copy_of(walker))
                ledger.flips.append(take(step + 1, 1))
            return sum(ledger.flips[earlier:])


class _Sweeps:
    def __init__(self, ledger: Ledger, gpu: object, grid: object, classes: Classes) -> None:
        self._ledger, self._launches = ledger, cuda.LEG * (len(classes.starts) - 1)
        copied = *classes.clauses[1:], classes.weights, *classes.neighbours[:2]
        with ledger.entry(self._launches * _RECORDING, *copied):
            scratch, ledger.tables = np.empty(classes.starts[-1], np.uint32), classes
            self._take = cpu.take_sweeps.bind(classes, cpu.noise(), scratch)

    def take_sweeps(self, fields: Array, schedule: cpu.Schedule) -> int:
        ledger, copied = self._ledger, (fields, fields, fields.astype(np.uint8) & 1)
        with ledger.entry(_AROUND_GRAPH + self._launches * _BETWEEN_LAUNCHES, *copied):
            for place in range(len(schedule.salts)):
                one = cpu.Schedule(*(each[place : place + 1] for each in schedule))
                if len(ledger.flips) in _SAMPLED_SWEEPS:
                    ledger.samples.append((fields.copy(), one))
                ledger.flips.append(self._take(fields, one))
            return sum(ledger.flips[-len(schedule.salts) :])


class _Surveyor:
    """Every sweep counts as one over all edges, and so does gathering the products."""

    def __init__(self, ledger: Ledger, graph: Graph, gpu: object) -> None:
        self._ledger, self._edges, self._rounds = ledger, len(graph.edges), 0
        with ledger.entry(_AROUND_LAUNCH, *graph[:3]):
            self._surveyor = CpuSurveyor(graph, ThreadPoolExecutor(cores()), cores())

    def fix(self, values: Array, for_good: bool = False) -> None:
        with self._ledger.entry(_AROUND_LAUNCH, values):
            self._ledger.surveyed_edges += self._edges * (self._rounds % FRESH_PRODUCTS == 0)
            self._rounds += 1
            self._surveyor.fix(values, for_good)

    def sweep(self) -> float:
        with self._ledger.entry(_AROUND_LAUNCH):
            self._ledger.surveyed_edges += self._edges
            return self._surveyor.sweep()

    def products(self) -> Array:
        products = self._surveyor.products()
        with self._ledger.entry(_AROUND_LAUNCH, products):
            logs = np.log(np.abs(products) + np.float32(1e-30))
        return np.exp(logs, out=logs)
