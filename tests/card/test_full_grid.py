"""The CPU against a whole card, where blocks really run at once, on big formulas.

The emulator runs one block after another, so it gets toys, which only keep these tests working.
"""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from gpuwalk.cli.selftest import converged_surveyors, surveys_agree
from gpuwalk.formats.generate import random_formula
from gpuwalk.formula.cnf import join
from gpuwalk.formula.seeds import random_values
from gpuwalk.options import Options
from gpuwalk.search.features import features_of
from gpuwalk.search.plan.plan import LANES_FEEDING_CARD, REGION_WALKERS_AT_ONCE, make_plan
from gpuwalk.search.plan.portfolio import shape_for, wide_strategy
from gpuwalk.system.grid import grid_for
from gpuwalk.system.machine import Machine, Place
from gpuwalk.techniques import TABLE
from gpuwalk.techniques.anneal.regions.anneal import annealed
from gpuwalk.techniques.anneal.regions.cuda import CardAnnealer
from gpuwalk.techniques.anneal.regions.cut import Cutter
from gpuwalk.techniques.anneal.regions.energy import energy_of
from gpuwalk.techniques.anneal.regions.tuner import Tuner
from gpuwalk.techniques.anneal.sweeps.cuda import CardSweeps
from gpuwalk.techniques.anneal.sweeps.runs import Recipe, Runs
from gpuwalk.walk.cpu.rounds import LEG
from gpuwalk.walk.cpu.swarm import CpuSwarm
from gpuwalk.walk.cuda.rounds import CardRounds
from gpuwalk.walk.cuda.swarm import CardSwarm
from gpuwalk.walk.database import Database
from gpuwalk.walk.state import HEAD
from gpuwalk.walk.wide import WideSwarm
from tests.emulated_gpu import is_emulated
from tests.helpers import colouring, internal, uniform
from tests.walk.swarms import walk_to

pytestmark = pytest.mark.slow
LEARNED = [([0], 0), ([2, 5], 0), ([7, 8, 11], 1)]
RATIOS = {"triples": {3: 5}, "every length": {2: 0.7, 3: 3, 4: 1, 9: 0.3}}  # By clause length.


@pytest.fixture
def whole(gpu):
    return gpu._replace(multiprocessors=2) if is_emulated(gpu) else gpu


def sized(gpu, real, toy):
    return toy if is_emulated(gpu) else real


def formula_of(variables, name):
    first, *others = (
        random_formula(variables, round(ratio * variables), k, seed=k)
        for k, ratio in RATIOS[name].items()
    )
    for other in others:
        first = join(first, other)
    return first


def costs_for(formula):
    """The first tenth of the clauses is hard."""
    return np.random.default_rng(1).integers(1, 20, formula.clauses * 9 // 10, np.uint64)


@pytest.mark.parametrize("name", RATIOS)
def test_rounds(whole, name):
    formula, options = formula_of(sized(whole, 1_000_000, 400), name), Options(algorithm="rounds")
    features = features_of(formula)
    common = shape_for("rounds", features, options), wide_strategy(features, options), range(1)
    cpu, card = (WideSwarm(Database(formula, 8, 3), *common, (1,)) for _ in range(2))
    card.card_rounds = CardRounds(whole, grid_for(whole))
    for limit in (1, 20, sized(whole, LEG + 50, 40)):
        for swarm in (cpu, card):
            walk_to(swarm, limit, 1 << 40).database.publish(LEARNED)
        assert (card.flips, card.heads.tobytes()) == (cpu.flips, cpu.heads.tobytes())
        assert np.array_equal(card.peek(0).values, cpu.peek(0).values)
    assert card.device == "cuda" and card.flips > formula.variables


@pytest.mark.parametrize("name", RATIOS)
def test_sweeps(whole, name):
    formula = formula_of(sized(whole, 500_000, 300), name)
    costs = costs_for(formula)
    spread = energy_of(formula, costs).spread
    on_cpu, on_card = (
        Runs(formula, costs, Recipe(spread), np.random.default_rng(1)) for _ in range(2)
    )
    card = CardSweeps(whole, grid_for(whole), on_card.layout.classes)
    for sweeps in sized(whole, (1, 60, 6), (1, 3)):
        flips = on_cpu.advance(on_cpu.on_core, sweeps)
        assert on_card.advance(card.take_sweeps, sweeps) == flips > 0
    assert np.array_equal(on_card.finish(), on_cpu.finish())


@pytest.mark.parametrize("name", RATIOS)
def test_regions_from_several_lanes_at_once(whole, name):
    formula = formula_of(sized(whole, 200_000, 200), name)
    energy, model = energy_of(formula, costs_for(formula)), random_values((1,), formula)
    tuner = Tuner(energy, sized(whole, REGION_WALKERS_AT_ONCE * whole.multiprocessors, 2))

    def agrees(lane):
        regions = tuner.order(whole.multiprocessors, np.random.default_rng(lane)).regions
        cutter = Cutter(energy, np.zeros(formula.variables, np.uint32), tuner.most_clauses)
        batch, annealer = cutter.cut(regions, model), CardAnnealer(whole)
        results = [annealer.run(batch, tuner.tries) for _ in range(3)]
        return results[0].kept.any() and all(map(annealed(batch, tuner.tries).equal, results))

    with ThreadPoolExecutor(LANES_FEEDING_CARD) as pool:
        assert all(pool.map(agrees, range(LANES_FEEDING_CARD)))


@pytest.mark.parametrize(
    "clauses",
    [uniform(250, 1500), colouring(125, 3900, 12, hidden=False)],
    ids=["random", "colours"],
)
def test_all_the_walkers_of_a_default_plan_at_once(whole, clauses):
    formula, steps = internal(clauses), sized(whole, 300, 10)
    machine = Machine(1, 1 << 32, whole, whole.free_memory() // 8)
    plan = make_plan(features_of(formula), Options(), machine, Place(), TABLE)
    fields = [name for name in HEAD.names if name != "unused"]

    def agrees(planned):
        common = planned.shape, planned.strategy, planned.walkers, (1,)
        card = CardSwarm(Database(formula, 8, 3), *common, whole, planned.launch)
        cpu = CpuSwarm(Database(formula, 8, 3), *common)
        for swarm in (card, cpu):
            walk_to(swarm, steps).database.publish(LEARNED)
            walk_to(swarm, 2 * steps)
        last = len(planned.walkers) - 1
        same_heads = card.heads[fields].tolist() == cpu.heads[fields].tolist()
        return same_heads and np.array_equal(card.peek(last).values, cpu.peek(last).values)

    on_card = [planned for planned in plan.swarms if planned.launch]
    with ThreadPoolExecutor(len(on_card)) as pool:
        assert all(pool.map(agrees, on_card))


def test_surveys(whole):
    variables = sized(whole, 200_000, 2000)
    formula = random_formula(variables, round(4.2 * variables), seed=1)
    assert surveys_agree(*converged_surveyors(formula, whole))
