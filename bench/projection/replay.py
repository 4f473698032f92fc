"""Project a card's time to a model: its walkers take their steps on the CPU, by the card's clock.

A walk is the same on every device, so this needs no model of how run lengths are distributed.
"""

import time
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

from bench.peers import cores
from gpuwalk.formula.cnf import Formula
from gpuwalk.search.plan.shares import SwarmPlan
from gpuwalk.walk.cpu.swarm import CpuSwarm
from gpuwalk.walk.database import Database

_PARTS = 64  # Of each swarm.
_THINNING = 4
_GROWTH = 1.15  # Of the card's clock, from one round to the next.


class Replay(NamedTuple):
    seconds: float  # On the card's clock, to the first model or to giving up.
    found: bool
    thinned: bool  # Some walkers were left behind, so the whole card might have been sooner.


def replay(
    formula: Formula, swarms: list[tuple[SwarmPlan, float]], seed: int, patience: float
) -> Replay:
    """Each swarm comes with the seconds of its step.

    After `patience` seconds with no model, a quarter of the walkers go on for half as long.
    That is repeated until too few are left.
    """
    database, parts = Database(formula), []
    for part in range(_PARTS):
        for plan, step in swarms:
            count = len(plan.walkers)
            walkers = plan.walkers[count * part // _PARTS : count * (part + 1) // _PARTS]
            if walkers:
                parts.append(
                    (CpuSwarm(database, plan.shape, plan.strategy, walkers, (seed,)), step)
                )
                parts[-1][0].refresh()
    clock, thinned = 200 * min(step for _, step in swarms), False

    def first_model(swarm: CpuSwarm, step: float) -> float | None:
        swarm.advance(int(clock / step), 1 << 40)
        return None if swarm.winner is None else swarm.steps * step

    with ThreadPoolExecutor(cores()) as pool:
        while len(parts) >= len(swarms):
            end = time.perf_counter() + patience
            while time.perf_counter() < end:
                clock *= _GROWTH
                times = pool.map(first_model, *zip(*parts, strict=True))
                if models := [seconds for seconds in times if seconds is not None]:
                    return Replay(min(models), True, thinned)
            parts, thinned = parts[: len(parts) // _THINNING], True
            patience /= 2
    return Replay(clock, False, True)
