"""The slack layout against a recount from its definition, and the card against the CPU."""

import random

import numpy as np
import pytest

import gpuwalk
from gpuwalk import at_least, at_most, exactly
from gpuwalk.options import Options
from gpuwalk.search.features import features_of
from gpuwalk.search.plan.portfolio import shape_for
from gpuwalk.walk.cpu.swarm import CpuSwarm
from gpuwalk.walk.cuda.launch import launch_for
from gpuwalk.walk.cuda.swarm import CardSwarm
from gpuwalk.walk.database import Database
from gpuwalk.walk.rules import CONSTRAINT_RULE, Strategy
from gpuwalk.walk.state import HEAD, NO_COST
from tests.constraints.problems import crowded, is_model, planted, stores, unsimplified
from tests.walk.swarms import walk_to

EVERY, ALL = range(1, 401), range(1, 1101)
PROBLEMS = {
    "pigeons": (crowded(9), None, None),
    "mixed": ([*planted(60, 90), *crowded(4)], None, None),
    "long": ([*crowded(5), at_least(350, EVERY), *([-v, -v - 1] for v in EVERY[:-1])], None, None),
    "global": (
        [*crowded(5), exactly(500, ALL), at_most(10**9, ALL, [v**2 + 10**6 for v in ALL])]
        + [[v, v + 1] for v in ALL[::2]],
        None,
        None,
    ),
    "soft and global": ([*stores(1100)[0], at_most(300, ALL)], *stores(1100)[1:]),
    "soft": stores(120),
    "soft and tight": (planted(40, 14), [[v] for v in range(1, 41)], [2**v for v in range(40)]),
}
FIELDS = [name for name in HEAD.names if name != "unused"]


def swarm_of(name, gpu=None, walkers=3, private=False, **more):
    reduced = unsimplified(*PROBLEMS[name])
    costs, constraints = reduced.problem.objective.costs, reduced.problem.constraints
    database = Database(reduced.clauses, 6, 3, private, costs=costs, constraints=constraints)
    features = features_of(reduced.clauses, constraints)._replace(soft=len(costs))
    shape = shape_for(CONSTRAINT_RULE, features, Options())
    strategy = Strategy(CONSTRAINT_RULE, 0.1, rise=3, **more)
    common = database, shape, strategy, range(walkers), (7,)
    if gpu is None:
        return CpuSwarm(*common)
    return CardSwarm(*common, gpu, launch_for(shape, CONSTRAINT_RULE, gpu, walkers, 2))


def walked(swarm, steps=300, effort=1000):
    """Walk, take up some clauses as if they were learned, and walk on."""
    walk_to(swarm, steps // 2, effort)
    swarm.database.publish([([1], 0), ([2, 5], 1), ([7, 8, 11], 2)])
    return walk_to(swarm, steps, effort)


def assert_recount_agrees(swarm, walker):
    tables, head = swarm.database.tables(swarm.shape), swarm.heads[walker]
    values, states = swarm.read("values", walker), swarm.read("slacks", walker).reshape(-1, 2)
    gains, violated, cost = [0] * len(values), [], 0
    for row in range(tables.clauses):
        span = slice(*tables.starts[row : row + 2])
        literals, amounts = tables.literals[span].tolist(), tables.rows.amounts[span].tolist()
        truths = [int(values[x >> 1] != x & 1) for x in literals]
        slack = sum(map(int.__mul__, amounts, truths)) - int(tables.rows.bounds[row])
        assert states[row, 0] == slack
        is_soft = tables.first_soft <= row < tables.first_learned
        is_kept = int(row >= tables.rows.global_rows)
        weight = int(states[row, 1]) * (int(head["multiplier"]) if is_soft else 1)
        for literal, amount, truth in zip(literals, amounts, truths, strict=True):
            saved = max(-slack, 0) - max(-slack - (-amount if truth else amount), 0)
            size = -(-abs(saved) >> int(tables.rows.shifts[row]))
            gains[literal >> 1] += weight * (size if saved > 0 else -size) * is_kept
        violated += [row] * (slack < 0 and not is_soft)
        cost += int(tables.costs[row - tables.first_soft]) if is_soft and slack < 0 else 0
    assert swarm.read("gains", walker)[: len(values)].tolist() == gains
    assert sorted(swarm.read("falsified", walker)[: head["broken"]]) == violated
    listed = swarm.read("improving", walker)[: head["improving"]].tolist()
    assert sorted(listed) == np.flatnonzero(swarm.read("flagged", walker)).tolist()
    assert set(listed) >= {v for v, gain in enumerate(gains) if gain > 0} and head["cost"] == cost


@pytest.mark.parametrize("swaps", [False, True])
@pytest.mark.parametrize("name", PROBLEMS)
def test_slacks_gains_and_lists_are_those_of_a_recount(name, swaps):
    swarm = swarm_of(name, swaps=swaps)
    for steps in (0, 1, 7, 200, 3000):
        walked(swarm, steps)
        for walker in range(3):
            assert_recount_agrees(swarm, walker)
    assert swarm.steps == 3000
    assert bool(swarm.database.tables(swarm.shape).rows.global_rows) == ("global" in name)


@pytest.mark.parametrize("name", ["soft", "soft and tight", "soft and global"])
def test_a_walkers_record_is_a_model_of_that_cost(name):
    swarm, reduced = walk_to(swarm_of(name, swaps=True), 20_000), unsimplified(*PROBLEMS[name])
    for walker, cost in enumerate(swarm.lowest_costs()):
        assert (
            cost != NO_COST
            and reduced.problem.cost(swarm.cheapest(walker)) == int(cost) + reduced.offset
        )


def test_a_walker_mends_a_budget_over_a_whole_big_formula():
    rng, every = random.Random(1), range(1, 30_001)
    rows = [*(rng.sample(every, 2) for _ in range(60_000)), at_most(16_400, every)]
    result = gpuwalk.solve(rows, seed=1, threads=1, learners=0, learn_interval=0, max_flips=300_000)
    assert is_model(rows, result.model)


def test_both_devices_halve_their_weights_past_the_limit(gpu):
    cpu, card = (walk_to(swarm_of("soft", device), 10) for device in (None, gpu))
    for swarm in (cpu, card):
        swarm.heads["multiplier"], swarm.heads["owed"] = (1 << 20) - 1, 1 << 15
        swarm.restart_at_hints(np.zeros(3, np.bool_))  # This stores the heads,
        swarm.database.suggest(swarm.database.hints)  # and this has the gains counted by them.
        walk_to(swarm, 400)
    assert cpu.heads[FIELDS].tolist() == card.heads[FIELDS].tolist()
    assert (cpu.heads["multiplier"] >> 19 == 1).all()
    assert_recount_agrees(cpu, 0)


@pytest.mark.parametrize(
    "more",
    [{}, {"swaps": True, "private": True}, {"restart_interval": 70, "restart_from": "false"}],
    ids=["plain", "swaps", "restarts"],
)
@pytest.mark.parametrize("name", PROBLEMS)
def test_the_card_takes_the_cpus_steps(gpu, name, more):
    room = gpu._replace(shared_bytes=0) if "swaps" in more else gpu
    cpu, card = walked(swarm_of(name, **more)), walked(swarm_of(name, room, **more), effort=37)
    assert cpu.heads[FIELDS].tolist() == card.heads[FIELDS].tolist() and card.steps == 300
    sizes = {
        "gains": cpu.shape.variables,
        "slacks": 2 * int(cpu.database.tables(cpu.shape).clauses),
    }
    for walker in range(3):
        for own, on_card in (("gains", "scores"), ("slacks", "counts")):
            assert np.array_equal(
                *(x[: sizes[own]] for x in (cpu.read(own, walker), card.read(on_card, walker)))
            )
        assert np.array_equal(cpu.read("values", walker), card.read("values", walker))
        if (
            cpu.heads["cheapest"][walker] != NO_COST
            or not cpu.database.tables(cpu.shape).costs.size
        ):
            assert np.array_equal(cpu.read("snapshot", walker), card.read("snapshot", walker))


def test_assumptions_that_rule_out_a_constraint_are_a_core():
    reduced = unsimplified([at_most(2, [1, 2, 3, 4, 5]), [6, 7]], None, None)

    def database(*assumed):
        assumptions = np.array(assumed, np.uint32)
        return Database(
            reduced.clauses, assumptions=assumptions, constraints=reduced.problem.constraints
        )

    assert database(0, 2, 10).core is None
    assert database(0, 10, 2, 6).core.tolist() == [0, 2, 6]
