"""How long a step takes on a card: simulated on one multiprocessor."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bench.compiled import RTX_3070, compiled, load_nvrtc
from bench.simulator import ARCHITECTURE, HERTZ, simulator
from gpuwalk.cli.selftest import converged_surveyors, surveys_agree
from gpuwalk.compiled import Array
from gpuwalk.formats.dimacs.reader import read_dimacs
from gpuwalk.formats.dimacs.wcnf import read_wcnf
from gpuwalk.formats.generate import random_formula
from gpuwalk.formula.scaled import Scaled
from gpuwalk.options import Options
from gpuwalk.search.context import Context
from gpuwalk.search.goal import Goal
from gpuwalk.search.monitor import Monitor
from gpuwalk.search.plan.features import features_of
from gpuwalk.search.plan.plan import make_plan
from gpuwalk.search.plan.shares import SwarmPlan
from gpuwalk.search.simplified import Simplified, SimplifiedWcnf
from gpuwalk.system.device import Gpu, find_gpu
from gpuwalk.system.machine import Machine, Place
from gpuwalk.walk.cpu.swarm import CpuSwarm
from gpuwalk.walk.cuda.launch import Launch
from gpuwalk.walk.cuda.swarm import CudaSwarm
from gpuwalk.walk.database import Database
from gpuwalk.walk.rules import SOFT_RULE
from gpuwalk.walk.swarm import Swarm
from tests.emulated_gpu import emulated

SURVEYED_VARIABLES, _SURVEYED_RATIO = 1_000_000, 4.2
SURVEYED_EDGES = 3 * _SURVEYED_RATIO * SURVEYED_VARIABLES

_SEED = (1,)
_CARD_MEMORY = 8 << 30
_DESCENT = 4  # Steps for each variable, to where walkers spend their time.
_SPREADING = 600  # Steps from there, to part the walkers.
_SHORT, _LONGEST = 2, 32  # Steps of a simulated launch.
_INSTRUCTIONS = 350_000  # For a long simulated launch. It takes about ten seconds.
_COMPARED = 96  # Walkers.


class Timing(NamedTuple):
    seconds: float  # Of one step of every walker, or of one sweep.
    spread: float  # Half the difference between two launches, as a share.
    instructions: float = 0  # A warp's, for one step of one walker.


def planned(
    path: Path, algorithm: str, gpu: Gpu | None, threads: int | None = None
) -> tuple[Goal, list[SwarmPlan]]:
    """Return the goal as the walkers get it, and the plan's swarms on the card, or else the CPU."""
    is_soft = algorithm == SOFT_RULE
    options = Options(seed=1, learn_interval=0) if is_soft else Options(algorithm=algorithm)
    options = replace(options, threads=threads)
    context = Context(options, Monitor(options))
    if is_soft:
        instance = read_wcnf(path)
        scaled = Scaled(instance.formula)
        given = Goal(scaled.formula.hard, weighted=scaled, constraints=instance.constraints)
        goal = SimplifiedWcnf(given, None, True, context).translate(given)
    else:
        plain = read_dimacs(path)
        given = Goal(plain.formula, constraints=plain.constraints)
        goal = Simplified(given, None, context).translate(given)
    features = features_of(goal.formula, goal.constraints)._replace(soft=len(goal.costs))
    machine = Machine(2, _CARD_MEMORY, gpu, _CARD_MEMORY)
    swarms = make_plan(features, options, machine, Place()).swarms
    return goal, [swarm for swarm in swarms if swarm.launch is not None or gpu is None]


def launch_of(plan: SwarmPlan) -> Launch:
    assert isinstance(plan.launch, Launch)
    return plan.launch


def time_swarm(goal: Goal, plan: SwarmPlan, command: str) -> Timing:
    """`command` runs the simulator."""
    variant = launch_of(plan).variant
    load_nvrtc()
    if compiled(variant.source, ARCHITECTURE).usages["advance"].spilled:
        raise SystemExit(f"{variant} spills registers, which the simulator cannot see")
    one_block = plan._replace(walkers=range(launch_of(plan).walkers_per_block))
    with emulated(memory=_CARD_MEMORY) as card, simulator(command) as chip:
        swarm, twin = _steady_swarms(goal, one_block, find_gpu(), 3 * _LONGEST)
        card.simulator = chip

        def launch(steps: int) -> Array:
            before = chip.cycles, chip.instructions
            swarm.advance(swarm.steps + steps, 1 << 20)
            return np.subtract((chip.cycles, chip.instructions), before)

        # A launch starts with cold caches and copies its rows. A short one takes that out.
        empty, _, short = launch(0), launch(_SHORT), launch(_SHORT)
        steps = int(np.clip(_INSTRUCTIONS * _SHORT / max((short - empty)[1], 1), 4, _LONGEST))
        longs = np.array([launch(_SHORT + steps) for _ in range(2)])
        if (longs > short).all():
            longs = (longs - short) / steps
        else:  # The short one had a rare, long step.
            longs = (longs - empty) / (_SHORT + steps)
        _compare(swarm, twin)
    cycles, instructions = np.transpose(longs)
    return _timing(cycles / HERTZ, instructions.mean() / len(swarm.walkers))


def _steady_swarms(goal: Goal, plan: SwarmPlan, gpu: Gpu, steps: int) -> tuple[CudaSwarm, CpuSwarm]:
    """Return a swarm past its descent, which has no model within some steps, and its CPU twin."""

    def database(hints: Array | None) -> Database:
        return Database(goal.formula, hints=hints, costs=goal.costs, constraints=goal.constraints)

    def on_cpu(walkers: range, seed: int, hints: Array | None) -> CpuSwarm:
        return CpuSwarm(database(hints), plan.shape, plan.strategy, walkers, (seed,))

    # On an easy formula, some of many walkers end soon. They must then be timed earlier.
    for seed in range(200):
        descent, spreading = (
            steps >> seed // 20 for steps in (_DESCENT * goal.formula.variables, _SPREADING)
        )
        hints = walk_to(on_cpu(range(1), seed, None), descent).peek(0).values
        if walk_to(on_cpu(plan.walkers, seed, hints), spreading + steps).winner is None:
            break
    else:
        raise SystemExit("the formula is too easy to time")
    common = plan.shape, plan.strategy, plan.walkers, (seed,)
    swarm = CudaSwarm(database(hints), *common, gpu, launch_of(plan))
    swarm.heads["best"] = 0  # Late in a walk, there is hardly ever a snapshot to take.
    walk_to(swarm, spreading)
    return swarm, on_cpu(plan.walkers[:_COMPARED], seed, hints)


def walk_to(swarm: Swarm, limit: int) -> Swarm:
    swarm.refresh()
    swarm.advance(limit, 1 << 24)
    while not swarm.settled:
        swarm.advance(limit, 1 << 24)
    return swarm


def _compare(swarm: CudaSwarm, twin: CpuSwarm) -> None:
    walk_to(twin, swarm.steps)
    walkers = range(len(twin.walkers))
    fields = ["rng", "steps", "falsified", "listed", "queued", "improving"]
    same_heads = swarm.heads[fields][: len(walkers)].tolist() == twin.heads[fields].tolist()
    same_values = all(np.array_equal(swarm.peek(n).values, twin.peek(n).values) for n in walkers)
    if not (swarm.settled and same_heads and same_values):
        raise SystemExit(f"{swarm.strategy} did not take the CPU's steps")


def time_sweep(command: str) -> Timing:
    """Time a sweep of random 3-SAT. The simulator gets one multiprocessor's share of it."""
    variables, cycles = SURVEYED_VARIABLES // RTX_3070.multiprocessors, []
    formula = random_formula(variables, round(_SURVEYED_RATIO * variables), seed=1)
    load_nvrtc()
    with emulated(multiprocessors=1) as card, simulator(command, kept_bytes=0) as chip:
        on_cpu, on_card = converged_surveyors(formula, find_gpu())
        card.simulator = chip
        for _ in range(2):
            before = chip.cycles
            on_card.sweep()
            cycles.append(chip.cycles - before)
        if not surveys_agree(on_cpu, on_card):
            raise SystemExit("the card did not find the CPU's surveys")
    return _timing(np.divide(cycles, HERTZ))


def _timing(seconds: Array, instructions: float = 0) -> Timing:
    return Timing(
        float(seconds.mean()), float(np.ptp(seconds) / seconds.sum()), float(instructions)
    )
