"""The speed of a card's walkers, simulated."""

import multiprocessing
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

from bench.cardtime import SURVEYED_VARIABLES, Timing, launch_of, planned, time_swarm, time_sweep
from bench.compiled import RTX_3070
from bench.counting import problem
from bench.peers import cores
from bench.report import Bench, short_name
from bench.simulator import HERTZ
from gpuwalk.search.plan.shares import SwarmPlan
from gpuwalk.system.device import Gpu
from gpuwalk.walk.cuda.launch import WARP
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
_COUNTS, _OBJECTIVES = ("committee", "hitting"), ("eilB101",)
_GUARDED = 400 / 360  # The instructions of a team of 8, with its guards and without.


class Card(NamedTuple):
    bench: Bench
    gpu: Gpu
    simulator: str  # Its command.

    def timed(self, cases: list[tuple[Path, str]]) -> Iterator[list[tuple[SwarmPlan, Timing]]]:
        """Yield the swarms of each formula and algorithm. Simulations run side by side."""
        with ProcessPoolExecutor(cores(), multiprocessing.get_context("spawn")) as pool:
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
                    (swarm, self._timing(swarm, key, job.result if job else tuple))
                    for swarm, key, job in case
                ]

    def _timing(self, swarm: SwarmPlan, key: str, measure: Callable[[], object]) -> Timing:
        """A simulated narrow team pays here for the guards that only machine code has."""
        seconds, spread, instructions = self.bench.remembered(key, measure)
        is_guarded = 1 < launch_of(swarm).variant.team < WARP
        factor = _GUARDED if is_guarded else 1
        return Timing(factor * seconds, spread, factor * instructions)

    def survey_sweep(self) -> Timing:
        key = f"{self.gpu.name} sweep"
        return Timing(*self.bench.remembered(key, lambda: time_sweep(self.simulator)))


def card_for(bench: Bench) -> Card | None:
    if "gpgpu-sim" in bench.peers:
        return Card(bench, RTX_3070, bench.peers["gpgpu-sim"])
    bench.say("absent: gpgpu-sim (see --gpgpu-sim); `python -m bench card` measures a real card")
    return None


def run(bench: Bench) -> None:
    if (card := card_for(bench)) is None:
        return
    header = ["Formula", "Rule", "Layout", "Team", "Walkers", "Million steps/s on a whole card"]
    header += ["Cycles a step", "Instructions a step"]
    bench.table("simulated walks", [*header, "Spread"], _walks(card, _cases(bench)))
    if not bench.quick:
        cases = [(x, SOFT_RULE) for name in _SOFT_WALKS for x in bench.weighted.glob(f"{name}.*")]
        bench.table("simulated soft walks", [*header, "Spread"], _walks(card, cases))
        cases = [(problem(bench, name), "auto") for name in _COUNTS]
        cases += [(x, SOFT_RULE) for name in _OBJECTIVES for x in bench.counting.glob(f"{name}.*")]
        bench.table("simulated walks with constraints", [*header, "Spread"], _walks(card, cases))
    sweep = card.survey_sweep()
    row = [SURVEYED_VARIABLES, 1e6 * sweep.seconds, f"{sweep.spread:.0%}"]
    bench.table("simulated sweep", ["Variables", "Microseconds a sweep", "Spread"], [row])


def _cases(bench: Bench) -> list[tuple[Path, str]]:
    return [
        (path, algorithm)
        for name, algorithm in _WALKS[: 2 if bench.quick else None]
        for path in (bench.public(name) if name else [bench.random(3, 5000, 4.3)])
    ]


def _walks(card: Card, cases: list[tuple[Path, str]]) -> Iterator[list[object]]:
    for (path, _), swarms in zip(cases, card.timed(cases), strict=True):
        for swarm, timing in swarms:
            walkers, launch = len(swarm.walkers), launch_of(swarm)
            whole = walkers * card.gpu.multiprocessors / launch.multiprocessors
            step = [round(timing.seconds * HERTZ, -2), float(round(timing.instructions))]
            rule = f"`{swarm.strategy.algorithm}` {swarm.strategy.noise:.3g}"
            rule += f", rise {swarm.strategy.rise}" * (swarm.strategy.rise > 0)
            rule += ", swaps" * swarm.strategy.swaps
            yield [
                *(short_name(path), rule, swarm.shape.layout, launch.variant.team, walkers),
                *(whole / timing.seconds / 1e6, *step, f"{timing.spread:.0%}"),
            ]
