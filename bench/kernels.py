"""What each kernel uses, by the compiler and the emulator; and on a real card, how fast it is."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bench.compiled import ARCHITECTURES, compile_for, occupancy
from bench.report import Bench, rate, walk
from gpuwalk.device import find_gpu, kernel_source
from gpuwalk.errors import DeviceError
from gpuwalk.formula.dimacs import read_dimacs
from gpuwalk.options import Options
from gpuwalk.plan.features import features_of
from gpuwalk.plan.portfolio import portfolio, shape_for
from gpuwalk.walk.cuda.launch import launch_for
from gpuwalk.walk.cuda.swarm import CudaSwarm
from gpuwalk.walk.database import Database

_STEPS = 200


class Case(NamedTuple):
    algorithm: str
    k: int
    variables: int
    ratio: float
    team: str


CASES = [
    *(
        Case("probsat", k, variables, ratio, team)
        for k, variables, ratio in ((3, 250, 4.6), (7, 75, 95), (3, 5000, 4.3), (5, 2000, 21))
        for team in ("warp", "thread")
    ),
    *(
        Case(name, 3, 250, 4.6, "warp")
        for name in ("walksat", "greedy", "random", "fms", "novelty", "uniform")
    ),
    Case("transfer", 3, 250, 4.6, "thread"),
]


def run(bench: Bench) -> None:
    cases = CASES[: 1 if bench.quick else None]
    paths = [bench.random(case.k, case.variables, case.ratio) for case in cases]
    header = [
        *("Rule", "k, variables", "Layout", "Team", "Registers", "Spills", "Shared bytes"),
        *("Occupancy", "Sectors read", "Sectors written"),
    ]
    bench.table("kernels", header, [*map(_counted, cases, paths), *_survey_rows()])
    try:
        gpu = find_gpu()
    except DeviceError as error:
        bench.say(f"\nNothing was timed: {error}")
        return
    header = ["Rule", "k, variables", "Team", "4,096 walkers", "32,768 walkers", "All CPU cores"]
    bench.table(f"million flips/s on {gpu.name}", header, map(_timed, cases, paths))
    bench.say(f"\nPlease send us {bench.out / 'kernels.md'} and the output of `gpuwalk doctor`.")


def _span(values: list[float], form: str) -> str:
    return " to ".join(dict.fromkeys(format(end(values), form) for end in (min, max)))


def _compiled(source: str, name: str, threads: int, shared: int) -> list[object]:
    usages = {number: compile_for(source, number)[name] for number in ARCHITECTURES}
    filled = [occupancy(number, use.registers, threads, shared) for number, use in usages.items()]
    registers = _span([use.registers for use in usages.values()], "d")
    return [registers, max(use.spilled for use in usages.values()), shared, _span(filled, ".0%")]


def _survey_rows() -> Iterator[list[object]]:
    for name in ("gather", "update"):
        yield [
            f"survey {name}",
            "",
            "",
            "",
            *_compiled(kernel_source("survey.cu"), name, 128, 0),
            "",
            "",
        ]


def _counted(case: Case, path: Path) -> list[object]:
    """Sectors are for one step: a long launch less a short one, over the steps between them."""
    from tests.emulated_gpu import emulated

    formula, options = read_dimacs(path), Options(algorithm=case.algorithm)
    features = features_of(formula)
    shape, strategy = (
        shape_for(case.algorithm, features, options),
        portfolio(features, options)[0][0],
    )
    launch, walkers, totals = launch_for(shape, case.algorithm, case.team), 2, []
    with emulated() as card:
        swarm = CudaSwarm(
            Database(formula), shape, strategy, range(walkers), (1,), find_gpu(), case.team
        )
        swarm.refresh()
        swarm.advance(formula.variables * 4, 1 << 20)
        card.mode = "counting"
        for steps in (1, 1 + _STEPS):
            card.sectors.clear()
            swarm.advance(swarm.steps + steps, 1 << 20)
            totals.append(sum(card.sectors.values()))
    return [
        *(f"`{case.algorithm}`", f"{case.k}, {case.variables}", shape.layout, case.team),
        *_compiled(launch.variant.source, "advance", launch.threads, launch.shared_bytes),
        *(np.subtract(totals[1], totals[0]) / _STEPS / walkers).tolist(),
    ]


def _timed(case: Case, path: Path) -> list[object]:
    def measure(**options: object) -> object:
        try:
            walk(path, case.algorithm, max_flips=10, **options)  # type: ignore[arg-type]
            return rate(walk(path, case.algorithm, timeout=3, **options))  # type: ignore[arg-type]
        except DeviceError as error:
            return str(error)

    on_card = (measure(device="cuda", team=case.team, threads=count) for count in (4096, 32_768))
    return [
        case.algorithm,
        f"{case.k}, {case.variables}",
        case.team,
        *on_card,
        measure(threads=None),
    ]
