"""Each kernel's rate beside one core's, and the choices that only a card can judge."""

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from unittest import mock

import numpy as np

import gpuwalk
from bench.card.formulas import SMALL, Formulas
from bench.card.record import Row
from bench.cardtime import launch_of, planned, walk_to
from gpuwalk.formats.generate import random_formula
from gpuwalk.formula.cnf import UNSET
from gpuwalk.formula.seeds import random_values
from gpuwalk.options import Options
from gpuwalk.search.features import features_of
from gpuwalk.search.goal import Goal
from gpuwalk.search.plan.plan import REGION_WALKERS_AT_ONCE
from gpuwalk.search.plan.portfolio import shape_for, wide_strategy
from gpuwalk.search.plan.swarms import SwarmPlan
from gpuwalk.system.device import find_card
from gpuwalk.system.grid import grid_for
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
from gpuwalk.walk.cuda.swarm import CardSwarm
from gpuwalk.walk.database import Database
from gpuwalk.walk.rules import SOFT_RULE, WIDE_RULE
from gpuwalk.walk.swarm import Swarm
from gpuwalk.walk.wide import WideSwarm

Cases = dict[str, Callable[[Formulas], Row]]

_SECONDS, _TOY_SECONDS = 0.4, 0.01  # The least that a timed stretch lasts.
_FEEDING_SECONDS, _TOY_FEEDING_SECONDS = 3, 1


@dataclass(frozen=True)
class _Walk:
    """The first swarm of a plan, alone on the card."""

    formula: str
    algorithm: str
    walkers: int | None = None  # On each multiprocessor, if not as many as run at once.
    shared: float = 1  # The share of a multiprocessor's shared memory that the plan is told of.

    def __call__(self, formulas: Formulas) -> Row:
        goal, (plan, *_) = self._planned(formulas)
        on_core = planned(formulas.path(self.formula), self.algorithm, None)[1][0]
        gpu, launch = find_card(), launch_of(plan)

        def database() -> Database:
            return Database(goal.formula, costs=goal.costs, constraints=goal.constraints)

        card = CardSwarm(database(), plan.shape, plan.strategy, plan.walkers, (1,), gpu, launch)
        core = CpuSwarm(database(), on_core.shape, on_core.strategy, range(1), (1,))
        row = _rates(formulas, "steps", partial(_steps, card), partial(_steps, core))
        # A swarm of a portfolio has only its part of the multiprocessors.
        row["card"] *= gpu.multiprocessors / launch.multiprocessors
        return {**row, "walkers": len(plan.walkers), "staged": launch.shared_bytes}

    def compile(self, formulas: Formulas) -> None:
        for plan in self._planned(formulas)[1]:
            _compile(launch_of(plan).variant.source, "advance")

    def _planned(self, formulas: Formulas) -> tuple[Goal, list[SwarmPlan]]:
        gpu = find_card()
        told = gpu._replace(shared_bytes=int(self.shared * gpu.shared_bytes))
        threads = self.walkers and self.walkers * gpu.multiprocessors
        return planned(formulas.path(self.formula), self.algorithm, told, threads)


def compilers(formulas: Formulas) -> list[Callable[[], None]]:
    """Return what puts every kernel of the rates and of the commands in CuPy's cache."""
    walks = [case for case in (KERNELS | CHOICES).values() if isinstance(case, _Walk)]
    walks += [_Walk(case.name, "auto") for case in SMALL]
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
    before = swarm.flips
    if walk_to(swarm, swarm.steps + steps).winner is not None:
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

    def sweep(surveyor: Surveyor, count: int) -> int:
        for _ in range(count):
            surveyor.sweep()
        return count * len(formula.literals)

    with ThreadPoolExecutor(1) as pool:
        card, core = survey.CardSurveyor(graphs[0], find_card()), CpuSurveyor(graphs[1], pool, 1)
        for surveyor in (card, core):
            surveyor.fix(np.full(variables, UNSET, np.uint8))
        return _rates(formulas, "messages", partial(sweep, card), partial(sweep, core))


def _sweeps(formulas: Formulas) -> Row:
    """It repeats a search's first run, from hot to cold."""
    variables, gpu = int(formulas.size(100_000, 100)), find_card()
    formula, random = random_formula(variables, 8 * variables, seed=1), np.random.default_rng(1)
    costs = random.integers(1, 11, formula.clauses, np.uint64)
    runs = Runs(formula, costs, Recipe(energy_of(formula, costs).spread), random)
    fields, schedule = runs.layout.fields_of(random_values((1,), formula)), runs._schedule
    schedule = Schedule(*(each[: sweeps.LEG] for each in schedule))

    def anneal(sweeper: Sweeper, count: int) -> int:
        for _ in range(count):
            sweeper(fields.copy(), schedule)
        return count * len(schedule.salts) * variables

    card = sweeps.CardSweeps(gpu, grid_for(gpu), runs.layout.classes).take_sweeps
    return _rates(formulas, "visits", partial(anneal, card), partial(anneal, runs.on_core))


def _regions(formulas: Formulas) -> Row:
    """A search's first batch for a card. Its copies count, and its cut does not."""
    goal, gpu = planned(formulas.path("glass"), SOFT_RULE, None)[0], find_card()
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


def _feeding(lanes: int, formulas: Formulas) -> Row:
    """A whole search, from its first model on. Its flips are also those of the cores."""
    seconds, moments = formulas.size(_FEEDING_SECONDS, _TOY_FEEDING_SECONDS), []

    def is_over(now: gpuwalk.Progress) -> bool:
        if now.flips:
            moments.append((now.seconds, now.flips))
        return bool(moments) and now.seconds > moments[0][0] + seconds

    with mock.patch("gpuwalk.techniques.anneal.technique.LANES_FEEDING_CARD", lanes):
        result = gpuwalk.maxsat(formulas.path("labels"), device="cuda", seed=1, progress=is_over)
    took, flips = np.subtract(moments[-1], moments[0]).tolist()
    facts = {"walkers": result.stats["threads"], "cost": result.cost}
    return {"unit": "flips", "card": flips / took, **facts}


KERNELS: Cases = {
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
CHOICES: Cases = {
    **{f"{lanes} lanes feed regions of `labels`": partial(_feeding, lanes) for lanes in (3, 6, 12)},
    "`transfer` with half the shared memory": _Walk("colouring", "transfer", shared=0.5),
    "`transfer` with no shared memory": _Walk("colouring", "transfer", shared=0),
    "`transfer` with 10 walkers on a multiprocessor": _Walk("colouring", "transfer", 10),
    "`probsat` on 3-SAT, 250, with 32 on a multiprocessor": _Walk("3-SAT, 250", "probsat", 32),
}
