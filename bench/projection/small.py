"""Small, hard formulas, where one lucky walker of a card's thousands ends the search."""

import math
from collections.abc import Iterator
from pathlib import Path

import gpuwalk
from bench.cardtime import Timing, launch_of, planned
from bench.peers import GPUWALK, timed
from bench.projection.replay import Replay, replay
from bench.projection.rows import NEVER, Row, Times, start_of_card
from bench.report import Bench, Stats, short_name
from bench.simulate import Card
from bench.times import LIMIT
from gpuwalk.search.plan.shares import SwarmPlan

_FORMULAS = (
    *("unif-k7-*-093", "g125.17", "g250.29", "plain7824-SAT"),
    *("Green-18-311-SAT", "Green-20-388-SAT", "MM-23-2-2-2-2-A"),
)
_TRIALS, _SOLVES, _REPLAYS = 3, 8, 5
_PATIENCE = 4  # A replay is thinned after so many times what the cores take.


def rows(card: Card) -> Iterator[Row]:
    bench, names = card.bench, _FORMULAS[: 1 if card.bench.quick else None]
    paths = [path for name in names for path in bench.public(name)]
    timings = list(card.timed([(path, "auto") for path in paths]))
    yield from (_projected(card, *case) for case in zip(paths, timings, strict=True))


def _solve(bench: Bench, path: Path, seed: int) -> Stats:
    return bench.remembered(
        f"cpu {path.name} {seed}",
        lambda: gpuwalk.solve(path, device="cpu", seed=seed, timeout=LIMIT).stats,
    )


def _mean_search(bench: Bench, path: Path) -> float:
    """Runs that all time out say no more for being many."""
    trials = [_solve(bench, path, seed) for seed in range(_TRIALS)]
    count = _SOLVES if any(run["found_by"] for run in trials) else _TRIALS
    runs = [_solve(bench, path, seed) for seed in range(count)]
    return _mean([Replay(run["search_seconds"], bool(run["found_by"]), False) for run in runs])


def _mean(ends: list[Replay]) -> float:
    """Return the time of all runs, divided by the number that found a model."""
    found = sum(end.found for end in ends)
    return sum(end.seconds for end in ends) / found if found else math.inf


def _times(bench: Bench, path: Path) -> Times:
    """A command that takes one step has all that comes besides the search."""
    search = _mean_search(bench, path)
    command = *GPUWALK, "solve", path, "--device", "cpu", "--max-flips", 1, "--no-simplify"
    besides = bench.remembered(f"start cpu {path.name}", lambda: timed(*command).seconds)
    return Times(search, search + besides)


def _projected(card: Card, path: Path, swarms: list[tuple[SwarmPlan, Timing]]) -> Row:
    """The cores go on beside a card, so it is never later than they are."""
    bench, cores = card.bench, _times(card.bench, path)
    if cores.search == math.inf:
        return Row(short_name(path), NEVER, NEVER)
    formula = planned(path, "auto", card.gpu)[0].formula
    steps = [(swarm, timing.seconds) for swarm, timing in swarms]
    simplifying = gpuwalk.solve(path, device="cpu", max_flips=0).stats["search_seconds"]

    def once(seed: int) -> Replay:
        key, patience = f"replay {path.name} {seed}", _PATIENCE * cores.search
        end = Replay(*bench.remembered(key, lambda: replay(formula, steps, seed, patience)))
        return end._replace(seconds=simplifying + end.seconds)

    ends = [once(seed) for seed in range(_REPLAYS)]
    search = min(_mean(ends), cores.search)
    start = start_of_card({launch_of(swarm).variant.source for swarm, _ in swarms}, busy=0)
    whole = cores.whole - cores.search + min(search + start, cores.search)
    return Row(short_name(path), cores, Times(search, whole), any(end.thinned for end in ends))
