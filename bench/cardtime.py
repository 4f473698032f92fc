"""The swarms that a plan gives a formula."""

from dataclasses import replace
from pathlib import Path

from gpuwalk.formats.dimacs.reader import read_dimacs
from gpuwalk.formats.dimacs.wcnf import read_wcnf
from gpuwalk.formula.scaled import Scaled
from gpuwalk.options import Options
from gpuwalk.search.context import Context
from gpuwalk.search.goal import Goal
from gpuwalk.search.monitor import Monitor
from gpuwalk.search.plan.features import features_of
from gpuwalk.search.plan.plan import make_plan
from gpuwalk.search.plan.swarms import SwarmPlan
from gpuwalk.search.simplified import Simplified, SimplifiedWcnf
from gpuwalk.system.device import Card
from gpuwalk.system.machine import Machine, Place
from gpuwalk.techniques import TABLE
from gpuwalk.walk.cuda.launch import Launch
from gpuwalk.walk.rules import SOFT_RULE
from gpuwalk.walk.swarm import Swarm

_CARD_MEMORY = 8 << 30


def planned(
    path: Path, algorithm: str, gpu: Card | None, threads: int | None = None
) -> tuple[Goal, list[SwarmPlan]]:
    """Return the goal as the walkers get it, and the plan's swarms on the card, or else the CPU."""
    is_soft = algorithm == SOFT_RULE
    options = Options(seed=1, learn_interval=0) if is_soft else Options(algorithm=algorithm)
    options = replace(options, threads=threads)
    context = Context(options, Monitor(options), TABLE)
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
    swarms = make_plan(features, options, machine, Place(), TABLE).swarms
    return goal, [swarm for swarm in swarms if swarm.launch is not None or gpu is None]


def launch_of(plan: SwarmPlan) -> Launch:
    assert isinstance(plan.launch, Launch)
    return plan.launch


def walk_to(swarm: Swarm, limit: int) -> Swarm:
    swarm.refresh()
    swarm.advance(limit, 1 << 24)
    while not swarm.settled:
        swarm.advance(limit, 1 << 24)
    return swarm
