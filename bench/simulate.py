"""The card's speed and its time to a model: simulated and projected, or on a real card measured."""

import math
import multiprocessing
import statistics
from collections.abc import Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import gpuwalk
from bench.cardtime import SURVEYED_VARIABLES, Timing, planned, time_swarm, time_sweep
from bench.compiled import RTX_3070
from bench.peers import cores
from bench.replay import Replay, replay
from bench.report import Bench, Stats, median, short_name
from bench.simulator import HERTZ
from bench.times import LIMIT
from gpuwalk.errors import DeviceError
from gpuwalk.formula.dimacs import read_dimacs
from gpuwalk.plan.features import features_of
from gpuwalk.plan.shares import SwarmPlan
from gpuwalk.system.device import Gpu, find_gpu
from gpuwalk.walk.rules import SOFT_RULE

_WALKS = (
    ("uuf250-01", "probsat"),
    ("", "probsat"),  # Generated.
    ("flat200-1", "transfer"),
    *(
        (name, rule)
        for name in ("unif-k5-*-065", "unif-k7-*-093")
        for rule in ("novelty", "probsat")
    ),
    *((name, "auto") for name in ("g125.17", "plain7824-SAT", "Green-18-311-SAT")),
)
_SOFT_WALKS = "max-cut/s2v220c2600-1", "max-clique/brock400_3"
_HARD = 1.0  # Seconds of search on the cores.
_TRIALS, _SOLVES, _REPLAYS = 3, 8, 5
_PATIENCE = 4  # A replay is thinned after so many times what the cores take.


class Card(NamedTuple):
    bench: Bench
    gpu: Gpu
    simulator: str | None  # Its command. With none, the card is real.

    def timed(self, cases: list[tuple[Path, str]]) -> Iterator[list[tuple[SwarmPlan, Timing]]]:
        """Yield the swarms of each formula and algorithm. Simulations run side by side."""
        workers, spawn = cores() if self.simulator else 1, multiprocessing.get_context("spawn")
        with ProcessPoolExecutor(workers, spawn) as pool:
            jobs: list[list[tuple[SwarmPlan, str, Future[Timing] | None]]] = []
            for path, algorithm in cases:
                goal, swarms = planned(path, algorithm, self.gpu)
                jobs.append([])
                for swarm in swarms:
                    key = f"{self.gpu.name} {path.name} {algorithm} {swarm.strategy}"
                    is_new = not self.bench.remembers(key)
                    job = pool.submit(time_swarm, goal, swarm, self.simulator) if is_new else None
                    jobs[-1].append((swarm, key, job))
            for case in jobs:
                yield [
                    (swarm, Timing(*self.bench.remembered(key, job.result if job else tuple)))
                    for swarm, key, job in case
                ]


def run(bench: Bench) -> None:
    if "gpgpu-sim" in bench.peers:
        card = Card(bench, RTX_3070, bench.peers["gpgpu-sim"])
    else:
        try:
            card = Card(bench, find_gpu(), None)
        except DeviceError as error:
            bench.say(f"absent: gpgpu-sim (see --gpgpu-sim), and no card to measure: {error}")
            return
    how = "simulated" if card.simulator else "measured"
    header = ["Formula", "Rule", "Layout", "Team", "Walkers", "Million steps/s on a whole card"]
    header += (
        ["Cycles a step", "Instructions a step"] if card.simulator else ["Microseconds a step"]
    )
    bench.table(f"{how} walks", [*header, "Spread"], _walks(card, _cases(bench)))
    if not bench.quick:
        cases = [(x, SOFT_RULE) for name in _SOFT_WALKS for x in bench.weighted.glob(f"{name}.*")]
        bench.table(f"{how} soft walks", [*header, "Spread"], _walks(card, cases))
    sweep = Timing(*bench.remembered(f"{card.gpu.name} sweep", lambda: time_sweep(card.simulator)))
    row = [SURVEYED_VARIABLES, 1e6 * sweep.seconds, f"{sweep.spread:.0%}"]
    bench.table(f"{how} sweep", ["Variables", "Microseconds a sweep", "Spread"], [row])
    if not bench.quick:
        _report_times(card)
    if not card.simulator:
        bench.say(f"\nPlease send us {bench.out / 'simulate.md'} and what `gpuwalk doctor` prints.")


def _cases(bench: Bench) -> list[tuple[Path, str]]:
    return [
        (path, algorithm)
        for name, algorithm in _WALKS[: 2 if bench.quick else None]
        for path in (bench.public(name) if name else [bench.random(3, 5000, 4.3)])
    ]


def _walks(card: Card, cases: list[tuple[Path, str]]) -> Iterator[list[object]]:
    for (path, _), swarms in zip(cases, card.timed(cases), strict=True):
        for swarm, timing in swarms:
            assert swarm.launch is not None
            walkers = len(swarm.walkers)
            whole = walkers * card.gpu.multiprocessors / swarm.launch.multiprocessors
            step = [1e6 * timing.seconds]
            if card.simulator:
                step = [round(timing.seconds * HERTZ, -2), float(round(timing.instructions))]
            rule = f"`{swarm.strategy.algorithm}` {swarm.strategy.noise:.3g}"
            yield [
                *(short_name(path), rule, swarm.shape.layout, swarm.launch.variant.team, walkers),
                *(whole / timing.seconds / 1e6, *step, f"{timing.spread:.0%}"),
            ]


class _Gain(NamedTuple):
    log: float  # Of how many times sooner the card is.
    variance: float
    is_structured: bool


def _report_times(card: Card) -> None:
    bench, gains = card.bench, list[_Gain]()
    hard = [path for path in bench.listed("suite.txt") if _is_hard(bench, path)]
    timings = list(card.timed([(path, "auto") for path in hard]))
    how = "projected" if card.simulator else "measured"
    header = ["Formula", "Steps/s, times the cores'", "Cores, s", f"Card, s, {how}", "Times sooner"]
    rows = (_times(card, *case, gains) for case in zip(hard, timings, strict=True))
    bench.table(f"{how} times", header, rows)
    groups = {"All": gains, "Structured": [gain for gain in gains if gain.is_structured]}
    means = ([name, len(group), _mean_gain(group)] for name, group in groups.items() if group)
    bench.table(f"{how} gain", ["Formulas", "Number", f"Times sooner, {how}"], means)


def _solve(bench: Bench, path: Path, device: str, seed: int) -> Stats:
    return bench.remembered(
        f"{device} {path.name} {seed}",
        lambda: gpuwalk.solve(path, device=device, seed=seed, timeout=LIMIT).stats,
    )


def _is_hard(bench: Bench, path: Path) -> bool:
    return median(_solve(bench, path, "cpu", n)["search_seconds"] for n in range(_TRIALS)) > _HARD


def _solves(bench: Bench, path: Path, device: str) -> list[Stats]:
    """Runs that all time out say no more for being many."""
    trials = [_solve(bench, path, device, seed) for seed in range(_TRIALS)]
    count = _SOLVES if any(run["found_by"] for run in trials) else _TRIALS
    return [_solve(bench, path, device, seed) for seed in range(count)]


def _times(
    card: Card, path: Path, swarms: list[tuple[SwarmPlan, Timing]], gains: list[_Gain]
) -> list[object]:
    """A mean time is that of all runs, divided by the number that found a model."""
    runs = _solves(card.bench, path, "cpu")
    searched = sum(run["search_seconds"] for run in runs)
    solved = sum(bool(run["found_by"]) for run in runs)
    card_rate = sum(len(swarm.walkers) / timing.seconds for swarm, timing in swarms)
    row = [short_name(path), card_rate * searched / sum(run["flips"] for run in runs)]
    if not solved:
        return [*row, f"over {LIMIT:.0f}", "", ""]
    on_cpu = searched / solved
    ends = _card_runs(card, path, swarms, _PATIENCE * on_cpu)
    found = sum(end.found for end in ends)
    on_card = sum(end.seconds for end in ends) / found if found else math.inf
    is_structured = not features_of(read_dimacs(path)).random
    if card.simulator and on_card >= on_cpu:  # The cores, which go on beside the card, come first.
        gains.append(_Gain(0, 0, is_structured))
        return [*row, on_cpu, "no sooner", 1]
    if not found:
        return [*row, on_cpu, "unknown", ""]
    # The logarithm of a mean of n exponential times has a variance of about 1 / n.
    gains.append(_Gain(math.log(on_cpu / on_card), 1 / solved + 1 / found, is_structured))
    bound = "at most " if any(end.thinned for end in ends) else ""
    return [*row, on_cpu, f"{bound}{on_card:.2g}", _mean_gain(gains[-1:])]


def _card_runs(
    card: Card, path: Path, swarms: list[tuple[SwarmPlan, Timing]], patience: float
) -> list[Replay]:
    if not card.simulator:
        runs = _solves(card.bench, path, "cuda")
        return [Replay(run["search_seconds"], bool(run["found_by"]), False) for run in runs]
    formula = planned(path, "auto", card.gpu)[0].formula
    steps = [(swarm, timing.seconds) for swarm, timing in swarms]
    simplifying = gpuwalk.solve(path, device="cpu", max_flips=0).stats["search_seconds"]

    def once(seed: int) -> Replay:
        key = f"replay {path.name} {seed}"
        end = Replay(*card.bench.remembered(key, lambda: replay(formula, steps, seed, patience)))
        return end._replace(seconds=simplifying + end.seconds)

    return [once(seed) for seed in range(_REPLAYS)]


def _mean_gain(gains: list[_Gain]) -> str:
    """Return the geometric mean, and the range of one standard error."""
    mean = statistics.mean(gain.log for gain in gains)
    error = math.sqrt(sum(gain.variance for gain in gains)) / len(gains)
    low, middle, high = (
        f"{float(f'{math.exp(x):.2g}'):g}" for x in (mean - error, mean, mean + error)
    )
    return f"{middle} ({low} to {high})"
