"""Big MaxSAT formulas: the time to the cost that two cores have after 20 s."""

import itertools
import math
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

import gpuwalk
from bench.projection.gridtime import Pace, pace_of_sweeps
from bench.projection.regionreplay import RegionReplay
from bench.projection.rows import Row, Times, start_of_card
from bench.projection.standin import standing_in
from bench.regions import SECONDS, formula_file
from bench.simulate import Card
from gpuwalk.search.board import Board
from gpuwalk.techniques.anneal.regions import cuda as regions
from gpuwalk.techniques.anneal.sweep_lane import SweepLane
from gpuwalk.techniques.anneal.sweeps import cuda as sweeps

_WITH_GEOMETRY = "labels", "sensors", "glass", "denoise"
_PLAIN_ANNEALING = 72_228  # What that makes of random3 in 24 s on one core.
_LONGEST_REPLAY = 2.5  # Seconds of the card's.
_LONGEST_STANDING_IN = 120  # Seconds of the cores'.
_GUESSED_PACE, _SETTLING_BATCHES = 12, 24  # For a short replay, to find a recipe to simulate.


class _Timeline(NamedTuple):
    improvements: list[tuple[float, int]]  # Seconds of search, and a cost.
    unsearched: float  # Seconds of reading and indexing, and of a card's start.

    def times_to(self, cost: int) -> Times:
        seconds = next((seconds for seconds, own in self.improvements if own <= cost), math.inf)
        return Times(seconds, self.unsearched + seconds)


def rows(card: Card) -> Iterator[Row]:
    bench, seconds = card.bench, 2 if card.bench.quick else SECONDS
    for kind in (*_WITH_GEOMETRY, "random3"):
        path = formula_file(bench, kind)
        cores = _remembered(card, f"cores {kind}", _measured, path, seconds)
        cost = cores.improvements[-1][1]
        if kind in _WITH_GEOMETRY:
            on_card = _remembered(card, f"projected {kind}", _of_regions, card, path, cores)
        else:
            on_card = _remembered(card, f"projected {kind}", _of_sweeps, card, path, cores)
        yield Row(f"{kind} to {cost:,}", cores.times_to(cost), on_card.times_to(cost))
    name, cost = f"random3 to {_PLAIN_ANNEALING:,}", _PLAIN_ANNEALING
    yield Row(name, cores.times_to(cost), on_card.times_to(cost), is_in_mean=False)


def _remembered(card: Card, key: str, find: Callable[..., _Timeline], *arguments: Any) -> _Timeline:
    return _Timeline(*card.bench.remembered(key, lambda: find(*arguments)))


def _measured(path: Path, seconds: float) -> _Timeline:
    """Note each merge, because a check of the whole model, and so an `o` line, comes seldom."""
    improvements, take_best = [], Board._take_best

    def noted(board: Any, best: Any) -> None:
        improvements.append((board._monitor.search_seconds, best.cost))
        take_best(board, best)

    with mock.patch.object(Board, "_take_best", noted):
        stats = gpuwalk.maxsat(path, device="cpu", timeout=seconds, seed=1).stats
    return _Timeline(improvements, stats["seconds"] - stats["search_seconds"])


def _of_regions(card: Card, path: Path, cores: _Timeline) -> _Timeline:
    """The replay starts from the first model."""
    first_model, cost = cores.improvements[0][0], cores.improvements[-1][1]
    trial = RegionReplay(path, seed=2)
    list(itertools.islice(trial.moments(_GUESSED_PACE), _SETTLING_BATCHES))
    moments = RegionReplay(path, seed=1).moments(trial.simulated_pace(card.simulator))
    end = next(x for x in moments if x.cost <= cost or x.seconds > _LONGEST_REPLAY)
    card.bench.remembered(f"busy {path.name}", lambda: end.busy)
    start = start_of_card([regions.source()], cores.unsearched + first_model)
    return _Timeline([(first_model + end.seconds, end.cost)], cores.unsearched + start)


def _of_sweeps(card: Card, path: Path, cores: _Timeline) -> _Timeline:
    """Only the ends of runs count, because the other lanes have far longer beside a stand-in."""
    target, post = cores.improvements[-1][1], SweepLane.post
    ends: list[tuple[int, float, int]] = []  # The sweeps so far, the host's seconds, and the cost.

    def noted(lane: Any, result: Any) -> None:
        runs = lane.batches
        post(lane, result)
        if lane.batches > runs:
            seconds = lane._monitor.search_seconds - ledger.standing_in + ledger.overhead
            ends.append((len(ledger.flips), seconds, lane._board.best.cost))

    with standing_in() as ledger, mock.patch.object(SweepLane, "post", noted):
        gpuwalk.maxsat(
            path,
            device="cuda",
            seed=1,
            timeout=_LONGEST_STANDING_IN,
            progress=lambda _: any(cost <= target for *_, cost in ends),
        )
    simulate = partial(pace_of_sweeps, ledger.tables, ledger.samples, card.simulator)
    pace = Pace(*card.bench.remembered("pace random3", simulate))
    improvements = [(host + pace.seconds_for(ledger.flips[:n]), cost) for n, host, cost in ends]
    start = start_of_card([regions.source(), sweeps.source()], cores.unsearched)
    return _Timeline(improvements, cores.unsearched + start)
