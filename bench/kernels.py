"""What each kernel uses, by the compiler and the emulator. `simulate` has their speed."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bench.cardtime import launch_of, planned
from bench.compiled import ARCHITECTURES, RTX_3070, compiled, load_nvrtc
from bench.report import Bench
from gpuwalk.system.device import find_card
from gpuwalk.techniques.anneal.sweeps import cuda as sweeps
from gpuwalk.techniques.survey import cuda as survey
from gpuwalk.walk.cuda import rounds
from gpuwalk.walk.cuda.swarm import CardSwarm
from gpuwalk.walk.database import Database
from tests.emulated_gpu import emulated

_STEPS, _WALKERS = 200, 4


class Case(NamedTuple):
    algorithm: str
    k: int
    variables: int
    ratio: float


CASES = [
    *(
        Case("probsat", *formula)
        for formula in ((3, 250, 4.6), (7, 75, 95), (3, 5000, 4.3), (5, 2000, 21), (3, 50_000, 4.3))
    ),
    *(Case(name, 3, 250, 4.6) for name in ("walksat", "fms", "novelty", "uniform", "transfer")),
]


def run(bench: Bench) -> None:
    load_nvrtc()
    header = [
        *("Rule", "k, variables", "Layout", "Team", "Walkers in a block", "Shared bytes"),
        *("Registers", "Spills", "Sectors read", "Sectors written"),
    ]
    rows = [_counted(bench, case) for case in CASES[: 1 if bench.quick else None]]
    bench.table("kernels", header, [*rows, *_whole_card_rows()])


def _registers(source: str, name: str) -> list[object]:
    usages = [compiled(source, architecture).usages[name] for architecture in ARCHITECTURES]
    ends = dict.fromkeys(str(end(usage.registers for usage in usages)) for end in (min, max))
    return [" to ".join(ends), max(usage.spilled for usage in usages)]


def _whole_card_rows() -> Iterator[list[object]]:
    for job, source in (("rounds", rounds), ("sweeps", sweeps), ("survey", survey)):
        for name in sorted(compiled(source.source(), ARCHITECTURES[0]).usages):
            yield [f"{job} {name}", *[""] * 5, *_registers(source.source(), name), "", ""]


def _counted(bench: Bench, case: Case) -> list[object]:
    """Sectors are for one step: a long launch less a short one, over the steps between them."""
    path = bench.random(case.k, case.variables, case.ratio)
    goal, (plan,) = planned(path, case.algorithm, RTX_3070)
    formula, launch, totals = goal.formula, launch_of(plan), []
    with emulated() as card:
        common = Database(formula), plan.shape, plan.strategy, range(_WALKERS), (1,)
        swarm = CardSwarm(*common, find_card(), launch)
        swarm.heads["best"] = 0  # No snapshots.
        swarm.refresh()
        swarm.advance(formula.variables * 4, 1 << 20)
        card.mode = "counting"
        for steps in (1, 1 + _STEPS):
            card.sectors.clear()
            swarm.advance(swarm.steps + steps, 1 << 20)
            totals.append(sum(card.sectors.values()))
    return [
        *(f"`{case.algorithm}`", f"{case.k}, {case.variables}", plan.shape.layout),
        *(launch.variant.team, launch.walkers_per_block, launch.shared_bytes),
        *_registers(launch.variant.source, "advance"),
        *(np.subtract(totals[1], totals[0]) / _STEPS / _WALKERS).tolist(),
    ]
