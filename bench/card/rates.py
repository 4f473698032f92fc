"""Each kernel's rate beside one core's."""

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import cast

import numpy as np

from bench.card.formulas import SMALL, Formulas
from bench.card.record import Row
from gpuwalk.formats.dimacs.reader import read_dimacs
from gpuwalk.formats.dimacs.wcnf import read_wcnf
from gpuwalk.formats.generate import random_formula
from gpuwalk.formula.cnf import UNSET
from gpuwalk.formula.seeds import random_values
from gpuwalk.options import Options
from gpuwalk.search.context import Context
from gpuwalk.search.features import features_of
from gpuwalk.search.goal import Goal
from gpuwalk.search.monitor import Monitor
from gpuwalk.search.plan.plan import REGION_WALKERS_AT_ONCE, make_plan
from gpuwalk.search.plan.portfolio import shape_for, wide_strategy
from gpuwalk.search.plan.swarms import SwarmPlan
from gpuwalk.search.simplified import Simplified
from gpuwalk.simplify.scaling import Scaling
from gpuwalk.system.device import Card, find_card
from gpuwalk.system.grid import grid_for
from gpuwalk.system.machine import Machine, Place
from gpuwalk.techniques import TABLE
from gpuwalk.techniques.anneal.regions import cuda as regions
from gpuwalk.techniques.anneal.regions.anneal import annealed
from gpuwalk.techniques.anneal.regions.batch import FLIPS, Batch, Results
from gpuwalk.techniques.anneal.regions.cut import Cutter
from gpuwalk.techniques.anneal.regions.energy import energy_of
from gpuwalk.techniques.anneal.regions.tuner import Tuner
from gpuwalk.techniques.anneal.sweeps import cuda as sweeps
from gpuwalk.techniques.anneal.sweeps.cpu import Schedule
from gpuwalk.techniques.anneal.sweeps.runs import Recipe, Runs, Sweeper
from gpuwalk.techniques.survey import cuda as survey
from gpuwalk.techniques.survey.cpu import CpuSurveyor
from gpuwalk.techniques.survey.decimate import Surveyor
from gpuwalk.techniques.survey.edges import new_graph
from gpuwalk.walk.cpu.swarm import CpuSwarm
from gpuwalk.walk.cuda import rounds
from gpuwalk.walk.cuda.launch import Launch
from gpuwalk.walk.cuda.swarm import CardSwarm
from gpuwalk.walk.database import Database
from gpuwalk.walk.rules import SOFT_RULE, WIDE_RULE
from gpuwalk.walk.swarm import Swarm
from gpuwalk.walk.wide import WideSwarm

_SECONDS, _TOY_SECONDS = 0.4, 0.01  # The least that a timed stretch lasts.
_MEMORY = 8 << 30  # What a plan may use, on the host and on the card.


@dataclass(frozen=True)
class _Walk:
    """The first swarm of a plan, alone on the card."""

    formula: str
    algorithm: str

    def __call__(self, formulas: Formulas) -> Row:
        path, gpu = formulas.path(self.formula), find_card()
        goal, (plan, *_) = _planned(path, self.algorithm, gpu)
        on_core, launch = _planned(path, self.algorithm, None)[1][0], cast(Launch, plan.launch)

        def database() -> Database:
            return Database(goal.formula, costs=goal.costs, constraints=goal.constraints)

        card = CardSwarm(database(), plan.shape, plan.strategy, plan.walkers, (1,), gpu, launch)
        core = CpuSwarm(database(), on_core.shape, on_core.strategy, range(1), (1,))
        row = _rates(formulas, "steps", partial(_steps, card), partial(_steps, core))
        # A swarm of a portfolio has only its part of the multiprocessors.
        row["card"] *= gpu.multiprocessors / launch.multiprocessors
        return {**row, "walkers": len(plan.walkers), "staged": launch.shared_bytes}

    def compile(self, formulas: Formulas) -> None:
        for plan in _planned(formulas.path(self.formula), self.algorithm, find_card())[1]:
            _compile(cast(Launch, plan.launch).variant.source, "advance")


def _planned(path: Path, algorithm: str, gpu: Card | None) -> tuple[Goal, list[SwarmPlan]]:
    """Return the goal as the walkers get it, and the plan's swarms on the card, or else the CPU."""
    is_soft = algorithm == SOFT_RULE
    options = Options(seed=1, learn_interval=0) if is_soft else Options(algorithm=algorithm)
    context = Context(options, Monitor(options), TABLE)
    given = Goal(Scaling(read_wcnf(path)).problem if is_soft else read_dimacs(path))
    goal = Simplified(given, is_soft or None, context, with_objective=is_soft).translate(given)
    features = features_of(goal.formula, goal.constraints)._replace(soft=len(goal.costs))
    plan = make_plan(features, options, Machine(2, _MEMORY, gpu, _MEMORY), Place(), TABLE)
    return goal, [swarm for swarm in plan.swarms if swarm.launch is not None or gpu is None]


def compilers(formulas: Formulas) -> list[Callable[[], None]]:
    """Return what puts every kernel of the rates and of the commands in CuPy's cache."""
    walks = [case for case in KERNELS.values() if isinstance(case, _Walk)]
    walks += [_Walk(name, "auto") for name in SMALL]
    others = (rounds, "pick"), (survey, "update"), (sweeps, "visit"), (regions, "anneal")
    return [
        *(partial(walk.compile, formulas) for walk in walks),
        *(partial(_compile, module.source(), name) for module, name in others),
    ]


def _compile(source: str, name: str) -> None:
    find_card().kernel(source, name)


def _rates(
    formulas: Formulas, unit: str, card: Callable[[int], int], core: Callable[[int], int]
) -> Row:
    """Each device takes the size of a stretch of work, and returns the units that it has done."""
    seconds = formulas.size(_SECONDS, _TOY_SECONDS)
    return {"unit": unit, "card": _rate(card, seconds), "core": _rate(core, seconds)}


def _rate(work: Callable[[int], int], seconds: float) -> float:
    """The shorter stretches before the last one warm it up."""
    work(size := 1)
    while True:
        start, done = time.perf_counter(), work(size)
        if (took := time.perf_counter() - start) >= seconds:
            return done / took
        size = int(size * min(1.3 * seconds / took, 10)) + 1


def _steps(swarm: Swarm, steps: int) -> int:
    before, limit = swarm.flips, swarm.steps + steps
    swarm.refresh()
    swarm.advance(limit, 1 << 24)
    while not swarm.settled:
        swarm.advance(limit, 1 << 24)
    if swarm.winner is not None:
        raise RuntimeError("a walker has found a model, and so has no rate")
    return swarm.flips - before


def _rounds(formulas: Formulas) -> Row:
    variables, options = int(formulas.size(1_000_000, 500)), Options(algorithm=WIDE_RULE)
    formula, gpu = random_formula(variables, round(4.6 * variables), seed=1), find_card()
    features = features_of(formula)
    common = shape_for(WIDE_RULE, features, options), wide_strategy(features, options), range(1)
    card, core = (WideSwarm(Database(formula), *common, (1,)) for _ in range(2))
    card.card_rounds = rounds.CardRounds(gpu, grid_for(gpu))
    return _rates(formulas, "flips", partial(_steps, card), partial(_steps, core))


def _survey(formulas: Formulas) -> Row:
    variables = int(formulas.size(1_000_000, 500))
    formula = random_formula(variables, round(4.2 * variables), seed=1)
    graphs = [new_graph(formula, np.random.default_rng(1)) for _ in range(2)]

    def iterate(surveyor: Surveyor, count: int) -> int:
        for _ in range(count):
            surveyor.iterate()
        return count * len(formula.literals)

    with ThreadPoolExecutor(1) as pool:
        card, core = survey.CardSurveyor(graphs[0], find_card()), CpuSurveyor(graphs[1], pool, 1)
        for surveyor in (card, core):
            surveyor.fix(np.full(variables, UNSET, np.uint8))
        return _rates(formulas, "messages", partial(iterate, card), partial(iterate, core))


def _sweeps(formulas: Formulas) -> Row:
    """It repeats one launch's sweeps, which cool as a search's first run does."""
    variables, gpu = int(formulas.size(100_000, 100)), find_card()
    formula, random = random_formula(variables, 8 * variables, seed=1), np.random.default_rng(1)
    costs = random.integers(1, 11, formula.clauses, np.uint64)
    runs = Runs(formula, costs, recipe := Recipe(energy_of(formula, costs).spread), random)
    fields = runs.layout.fields_of(random_values((1,), formula))
    temperatures = np.linspace(recipe.temperature, recipe.temperature / 5, sweeps.LEG, dtype="i4")
    schedule = Schedule(temperatures, random.integers(1 << 32, size=sweeps.LEG, dtype="u4"))

    def anneal(sweeper: Sweeper, count: int) -> int:
        for _ in range(count):
            sweeper(fields.copy(), schedule)
        return count * len(schedule.salts) * variables

    card = sweeps.CardSweeps(gpu, grid_for(gpu), runs.layout.classes).take_sweeps
    return _rates(formulas, "visits", partial(anneal, card), partial(anneal, runs.on_core))


def _regions(formulas: Formulas) -> Row:
    """A search's first batch for a card. Its copies count, and its cut does not."""
    goal, gpu = _planned(formulas.path("glass"), SOFT_RULE, None)[0], find_card()
    energy = energy_of(goal.formula, goal.costs)
    at_once = int(formulas.size(REGION_WALKERS_AT_ONCE * gpu.multiprocessors, 2))
    tuner, visits = Tuner(energy, at_once), np.zeros(goal.formula.variables, np.uint32)
    order = tuner.order(max(at_once // tuner.tries, 1), np.random.default_rng(1))
    cutter = Cutter(energy, visits, tuner.most_clauses)
    batch = cutter.cut(order.regions, random_values((1,), goal.formula))

    def anneal(run: Callable[[Batch, int], Results], tries: int, count: int) -> int:
        return sum(int(run(batch, tries).totals[:, FLIPS].sum()) for _ in range(count))

    card = partial(anneal, regions.CardAnnealer(gpu).run, tuner.tries)
    return {**_rates(formulas, "flips", card, partial(anneal, annealed, 1)), "walkers": at_once}


KERNELS: dict[str, Callable[[Formulas], Row]] = {
    "`probsat` on 3-SAT, 250": _Walk("3-SAT, 250", "probsat"),
    "`probsat` on 3-SAT, 5,000": _Walk("3-SAT, 5,000", "probsat"),
    "`novelty` on 7-SAT, 75": _Walk("7-SAT, 75", "novelty"),
    "`novelty` on a colouring": _Walk("colouring", "novelty"),
    "`transfer` on a colouring": _Walk("colouring", "transfer"),
    "`weighting` on Max-3-SAT, 300": _Walk("Max-3-SAT, 300", SOFT_RULE),
    "`shortfall` on a hitting set": _Walk("hitting", "auto"),
    "Rounds on 3-SAT, 1,000,000": _rounds,
    "Survey on 3-SAT, 1,000,000": _survey,
    "Sweeps on Max-3-SAT, 100,000": _sweeps,
    "Regions on `glass`": _regions,
}
