"""The rule for soft clauses: its state against a recount, and the card against the CPU."""

import itertools

import numpy as np
import pytest

from gpuwalk.formula.cnf import signed_model
from gpuwalk.options import Options
from gpuwalk.search.features import features_of
from gpuwalk.search.plan.portfolio import learning_limits, shape_for
from gpuwalk.system.device import find_card
from gpuwalk.walk.cpu.swarm import CpuSwarm
from gpuwalk.walk.cpu.weighted import HEAVIEST, SUNK
from gpuwalk.walk.cuda.launch import launch_for
from gpuwalk.walk.cuda.swarm import CardSwarm
from gpuwalk.walk.database import Database
from gpuwalk.walk.rules import Strategy, Weighting
from gpuwalk.walk.state import HEAD, NO_COST
from tests.helpers import falsified, internal, uniform
from tests.optimise.problems import Weighted, weighted
from tests.walk.swarms import assert_recount_agrees, pauses_in_the_same_walk, walk_to

RESTLESS = Weighting(rise=2.5, most_multiplier=6, bump=1, careless=0.2)
_HARD, _SOFT, _WEIGHTS = weighted(40, 110, 150)
PROBLEMS = {
    "partial": Weighted(_HARD + uniform(40, 4, 35), _SOFT, [w << 50 | w for w in _WEIGHTS]),
    "no hard": Weighted([], _SOFT + uniform(40, 40, 1), _WEIGHTS + [1] * 40),
    "many candidates": weighted(400, 600, 1500),
}


def swarm_for(problem, gpu=None, team=32, weighting=RESTLESS, learning=0):
    formula = internal(problem.hard + problem.soft)
    features = features_of(formula)._replace(soft=len(problem.soft))
    shape = shape_for("weighting", features, Options(learn_interval=learning))
    limits = learning_limits(features, Options(learn_interval=learning))
    database = Database(formula, *limits, costs=np.array(problem.weights, np.uint64))
    common = database, shape, Strategy("weighting", 0.3, weighting=weighting), range(3), (7,)
    if gpu is None:
        return CpuSwarm(*common)
    return CardSwarm(*common, gpu, launch_for(shape, "weighting", gpu, 3, 2, team))


def assert_costs_agree(swarm, problem, walker):
    assert_recount_agrees(swarm, walker)
    head, model = swarm.heads[walker], signed_model(swarm.peek(walker).values).tolist()
    assert head["broken"] == falsified(problem.hard, model)
    assert int(head["cost"]) == problem._replace(hard=[]).cost(model)
    if head["cheapest"] != NO_COST:
        snapshot = signed_model(swarm.read("snapshot", walker)).tolist()
        assert int(head["cheapest"]) == problem.cost(snapshot)


@pytest.mark.parametrize("name", ["partial", "no hard"])
def test_the_cheapest_model_that_a_walker_has_passed_is_never_lost(name):
    problem, least, multipliers = PROBLEMS[name], 2**64, []
    swarm = swarm_for(problem)
    for step in range(400):
        walk_to(swarm, step)
        assert_costs_agree(swarm, problem, step % 3)
        least = min([least, *swarm.heads["cost"][swarm.heads["broken"] == 0].tolist()])
        multipliers.append(swarm.heads["multiplier"][0])
    costs = swarm.lowest_costs()
    cost = problem.cost(signed_model(swarm.cheapest(int(costs.argmin()))).tolist())
    assert cost == costs.min() <= least
    assert any(0 < later < earlier for earlier, later in itertools.pairwise(multipliers))


@pytest.mark.parametrize(
    ("name", "team", "shared_bytes"),
    [
        ("partial", 32, 48 << 10),
        ("no hard", 32, 48 << 10),
        *(
            pytest.param(*case, marks=pytest.mark.slow)
            for case in (("partial", 1, 48 << 10), ("partial", 8, 0), ("many candidates", 32, 0))
        ),
    ],
)
def test_the_card_takes_the_steps_of_the_cpu(gpu, name, team, shared_bytes):
    problem, gpu = PROBLEMS[name], gpu._replace(shared_bytes=shared_bytes)
    cpu, card = swarm_for(problem), swarm_for(problem, gpu, team)
    fields = [name for name in HEAD.names if name != "unused"]
    for limit in (30, 250, 320):
        walk_to(cpu, limit), walk_to(card, limit, 40)
        assert cpu.heads[fields].tolist() == card.heads[fields].tolist()
        for walker in range(3):
            names = "values", "snapshot", "weights", "scores"
            size = len(problem.hard + problem.soft)
            assert all(
                np.array_equal(cpu.read(n, walker)[:size], card.read(n, walker)[:size])
                for n in names
            )
        assert_costs_agree(card, problem, 2)
        for swarm in (cpu, card) if limit == 250 else ():
            swarm.database.suggest(np.ones(problem.variables, np.uint8))
            swarm.restart_at_hints(np.array([True, False, False]))
            assert walk_to(swarm, limit).peek(0).values.all() and not swarm.peek(1).values.all()
            assert swarm.heads["multiplier"][0] == 0


def test_learned_clauses_are_hard_and_leave_the_soft_ones_alone(gpu):
    problem = PROBLEMS["partial"]
    swarms = [swarm_for(problem, device, learning=1) for device in (None, gpu)]
    fields = [name for name in HEAD.names if name != "unused"]
    for limit, clauses in ((40, [[1], [2, -3]]), (90, uniform(40, 30, 3, 9)), (150, [[-4, 5]])):
        problem = problem._replace(hard=problem.hard + clauses)
        for swarm in swarms:
            swarm.database.publish([(row, 0) for row in internal(clauses).rows()])
            walk_to(swarm, limit, 40).heads["cheapest"] = NO_COST  # It had fewer hard clauses.
            swarm.restart_at_hints(np.zeros(3, np.bool_))
            assert_costs_agree(swarm, problem, 1)
        assert swarms[0].heads[fields].tolist() == swarms[1].heads[fields].tolist()
    assert len(swarms[1].database) == 33


def test_a_launch_may_end_within_a_step_that_visits_every_clause(card):
    """At its first local optimum, the list of soft clauses is nearly all stale."""
    pairs = [[v, v + 1] for v in range(1, 40)]
    clashing = Weighted([[41], [-41]] * 1200, pairs * 100, [1] * 3900)
    stale = Weighted([], pairs * 300 + [[1], [-1]], [1] * 11_702)
    for problem, stages in ((clashing, {1, 2}), (stale, {3, 4})):
        swarms = swarm_for(problem, find_card()), swarm_for(problem)
        assert pauses_in_the_same_walk(*swarms, steps=20) >= stages
        assert_costs_agree(swarms[0], problem, 0)


def test_weights_that_grow_too_heavy_are_halved_on_both_devices(gpu):
    problem, steep = PROBLEMS["no hard"], Weighting(3000, 1 << 30, 50, 0)
    swarms = [walk_to(swarm_for(problem, device, weighting=steep), 150) for device in (None, gpu)]
    weights = [swarm.read("weights", 0)[:190] & SUNK - 1 for swarm in swarms]
    assert HEAVIEST / 4 < weights[0].max() < 2 * HEAVIEST and np.array_equal(*weights)
    assert swarms[0].heads["multiplier"][0] < 40_000
