"""The self-test: the CPU against a recount, and a card against the CPU."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from gpuwalk.compiled import Array
from gpuwalk.formats.generate import random_formula
from gpuwalk.formula.cnf import UNSET, Formula, falsified_clauses, join, select
from gpuwalk.formula.constraints import NO_CONSTRAINTS, Constraints, sums_by_row
from gpuwalk.formula.seeds import random_values
from gpuwalk.options import Options
from gpuwalk.search.features import features_of
from gpuwalk.search.plan.portfolio import portfolio, shape_for, wide_strategy
from gpuwalk.simplify.normal_form import normalised
from gpuwalk.system.device import Card
from gpuwalk.system.grid import Grid
from gpuwalk.techniques.anneal.regions.anneal import annealed
from gpuwalk.techniques.anneal.regions.cuda import CardAnnealer
from gpuwalk.techniques.anneal.regions.cut import Cutter
from gpuwalk.techniques.anneal.regions.energy import energy_of
from gpuwalk.techniques.anneal.regions.tuner import rows_for
from gpuwalk.techniques.anneal.sweeps.cuda import CardSweeps
from gpuwalk.techniques.anneal.sweeps.runs import Recipe, Runs
from gpuwalk.techniques.survey.cpu import CpuSurveyor
from gpuwalk.techniques.survey.cuda import CardSurveyor
from gpuwalk.techniques.survey.edges import new_graph
from gpuwalk.walk.cpu.swarm import CpuSwarm
from gpuwalk.walk.cuda.launch import launch_for
from gpuwalk.walk.cuda.rounds import CardRounds
from gpuwalk.walk.cuda.swarm import CardSwarm
from gpuwalk.walk.database import Database
from gpuwalk.walk.rules import WIDE_RULE
from gpuwalk.walk.swarm import Swarm
from gpuwalk.walk.wide import WideSwarm


class _Case(NamedTuple):
    algorithm: str
    layout: str
    team: int  # Threads of a walker on the card.
    large: bool = False  # As on a large formula: all state is in global memory, and it draws ahead.


_CASES = (
    _Case("probsat", "planes", 8),
    _Case("novelty", "planes", 32),
    _Case("walksat", "counts", 1),
    _Case("novelty", "cached", 16),
    _Case("transfer", "auto", 32),
    _Case("probsat", "counts", 16, large=True),
    _Case("probsat", "cached", 32, large=True),
    _Case("transfer", "auto", 32, large=True),
)
_WALKERS, _STEPS = range(37), 200
_EFFORT, _WIDE_EFFORT, _SWEEPS = 64, 10_000, 30
_SMALL_GRID = Grid(blocks=2)  # So that its threads have to loop.
_SURVEYED = 2000, 8400  # Variables and clauses.


def self_test(card: Card | None) -> Iterator[tuple[str, bool]]:
    """Yield the name of each check, and whether it passed."""
    formula = random_formula(150, 800, seed=1)  # Far too many clauses to be satisfiable.
    features = features_of(formula)
    for algorithm, layout, team, large in _CASES if card else _CASES[:1]:
        options = Options(algorithm=algorithm, layout=layout, restart_interval=150)
        shape, strategy = (
            shape_for(algorithm, features, options),
            portfolio(features, options)[0].strategy,
        )
        shape = shape._replace(ahead=large and shape.layout != "weighted")
        common = shape, strategy, _WALKERS, (1,)
        cpu = _walked(CpuSwarm(Database(formula, 8, 3), *common))
        recounted = [len(falsified_clauses(cpu.database.clauses, row)) for row in _values(cpu)]
        name = f"{algorithm} in the {shape.layout} layout" + (", as if large" if large else "")
        yield f"{name}: the CPU's counts are right", recounted == cpu.heads["falsified"].tolist()
        if card is None:
            return
        room = card._replace(shared_bytes=0) if large else card
        launch = launch_for(shape, algorithm, room, len(_WALKERS), 1, team)
        on_card = _walked(CardSwarm(Database(formula, 8, 3), *common, card, launch))
        same = all((on_card.heads[key] == cpu.heads[key]).all() for key in ("rng", "falsified"))
        yield (
            f"{name}, {launch}: the card takes the CPU's steps",
            same and np.array_equal(_values(on_card), _values(cpu)),
        )
    if card is not None:
        yield "weighting: the card takes the CPU's steps", _soft_walks_agree(formula, card)
        yield "constraints: the card takes the CPU's steps", _constraints_agree(formula, card)
        yield "regions: the card takes the CPU's steps", _regions_agree(formula, card)
        yield "rounds: the card takes the CPU's steps", _rounds_agree(formula, card)
        yield "sweeps: the card takes the CPU's steps", _sweeps_agree(formula, card)
        surveyors = converged_surveyors(random_formula(*_SURVEYED, seed=1), card)
        yield "survey: the card finds the CPU's surveys", surveys_agree(*surveyors)


def _soft_walks_agree(
    formula: Formula, card: Card, constraints: Constraints = NO_CONSTRAINTS
) -> bool:
    costs = np.arange(1, formula.clauses // 2, dtype=np.uint64) << np.uint64(40)
    features = features_of(formula, constraints)._replace(soft=len(costs))
    strategy = portfolio(features, options := Options(learn_interval=0))[0].strategy
    shape = shape_for(strategy.algorithm, features, options)
    common = shape, strategy, _WALKERS, (1,)
    launch = launch_for(shape, strategy.algorithm, card, len(_WALKERS), 1)
    cpu = CpuSwarm(Database(formula, costs=costs, constraints=constraints), *common)
    on_card = CardSwarm(
        Database(formula, costs=costs, constraints=constraints), *common, card, launch
    )
    for swarm in (cpu, on_card):
        _walk_to(swarm, _STEPS)
    same = all((on_card.heads[key] == cpu.heads[key]).all() for key in ("rng", "cost", "cheapest"))
    return same and np.array_equal(_values(on_card), _values(cpu))


def _constraints_agree(triples: Formula, card: Card) -> bool:
    """Half of them are counts, and the others have weights of up to 2^39."""
    terms = random_formula(triples.variables, 12, 40, seed=3)
    weights = np.tile(1 << np.append(np.zeros(40, np.int64), np.arange(40)), 6).astype(np.uint64)
    bounds = sums_by_row(terms, weights) // np.uint64(3)
    constraints = normalised(Constraints(terms, weights, bounds))[1]
    return _soft_walks_agree(triples, card, constraints) and _regions_agree(
        triples, card, constraints
    )


def _mixed(triples: Formula) -> tuple[Formula, Array]:
    """Add pairs and long clauses, and return the costs too. Some pairs and triples are hard."""
    pairs, long = (random_formula(triples.variables, *size, seed=2) for size in ((300, 2), (20, 6)))
    clauses = join(join(select(pairs, np.arange(60)), triples), join(long, pairs))
    return clauses, np.arange(clauses.clauses - 200, dtype=np.uint64) % np.uint64(9) + np.uint64(1)


def _rounds_agree(triples: Formula, card: Card) -> bool:
    formula, options, ends = _mixed(triples)[0], Options(algorithm=WIDE_RULE), []
    features = features_of(formula)
    common = shape_for(WIDE_RULE, features, options), wide_strategy(features, options)
    for on_card in (None, CardRounds(card, _SMALL_GRID)):
        swarm = WideSwarm(Database(formula, 8, 3), *common, range(1), (1,))
        swarm.card_rounds = on_card
        _walked(swarm, _WIDE_EFFORT)
        ends.append((swarm.flips, swarm.heads.tobytes(), swarm.peek(0).values.tolist()))
    return ends[0] == ends[1]


def _sweeps_agree(triples: Formula, card: Card) -> bool:
    clauses, costs = _mixed(triples)
    spread, ends = energy_of(clauses, costs).spread, []
    for is_on_card in (False, True):
        runs = Runs(clauses, costs, Recipe(spread), np.random.default_rng(1))
        on_card = CardSweeps(card, _SMALL_GRID, runs.layout.classes) if is_on_card else None
        flips = runs.advance(on_card.take_sweeps if on_card else runs.on_core, _SWEEPS)
        ends.append((flips, runs.finish().tolist()))
    return ends[0] == ends[1]


def _regions_agree(triples: Formula, card: Card, constraints: Constraints = NO_CONSTRAINTS) -> bool:
    clauses, costs = _mixed(triples)
    energy = energy_of(clauses, costs, constraints)
    recipes = np.array([[size, 12, energy.spread / 3] for size in (40, 100)])
    cutter = Cutter(energy, np.zeros(clauses.variables, np.uint32), clauses.clauses)
    batch = cutter.cut(rows_for(recipes, np.random.default_rng(1)), random_values((1,), clauses))
    return annealed(batch, 2).equal(CardAnnealer(card, constraints.size > 0).run(batch, 2))


def _walked(swarm: Swarm, effort: int = _EFFORT) -> Swarm:
    """Walk, take up new clauses, and walk on."""
    _walk_to(swarm, _STEPS // 2, effort)
    swarm.database.publish([([0], 0), ([2, 5], 1), ([7, 8, 11], 2)])
    _walk_to(swarm, _STEPS, effort)
    return swarm


def _walk_to(swarm: Swarm, limit: int, effort: int = _EFFORT) -> None:
    swarm.refresh()
    for _ in range(100):
        swarm.advance(limit, effort)
        if swarm.settled:
            break


def _values(swarm: Swarm) -> list[np.ndarray]:
    return [swarm.peek(walker).values for walker in _WALKERS]


def converged_surveyors(formula: Formula, card: Card) -> tuple[CpuSurveyor, CardSurveyor]:
    """The devices update in different orders, so they agree only once they have converged."""
    graphs = [new_graph(formula, np.random.default_rng(1)) for _ in range(2)]
    with ThreadPoolExecutor(1) as pool:
        cpu, on_card = CpuSurveyor(graphs[0], pool, 1), CardSurveyor(graphs[1], card)
        for surveyor in (cpu, on_card):
            surveyor.fix(np.full(formula.variables, UNSET, np.uint8))
            for _ in range(150):
                surveyor.iterate()
    return cpu, on_card


def surveys_agree(cpu: CpuSurveyor, on_card: CardSurveyor) -> bool:
    return float(np.abs(cpu.products() - on_card.products()).mean()) < 0.01
