import random

import numpy as np
import pytest

from gpuwalk.formula.cnf import UNSET
from tests.helpers import satisfiable_uniform, uniform
from tests.walk.swarms import CASES, assert_recount_agrees, swarm_of, true_variables, walk_to


def hard(seed):
    return uniform(24, 130, 3, seed) + uniform(24, 25, 2, seed) + uniform(24, 120, 6, seed)


@pytest.mark.parametrize(("algorithm", "layout"), CASES)
def test_state_agrees_with_a_recount_after_flips_and_publishing(algorithm, layout):
    for seed in range(8):
        rng, listed = random.Random(seed), layout != "planes"
        more = {"private": listed and seed % 3 == 1, "restart_interval": 50 * (seed % 2)}
        ahead = layout in ("counts", "cached") and seed >= 4
        swarm = swarm_of(hard(seed), algorithm, layout, ahead=ahead, **more)
        for limit in (0, 1, 40, 41, 130, 300):
            walk_to(swarm, limit, rng.choice([1, 7, 1000]))
            for walker in range(3):
                assert_recount_agrees(swarm, walker)
            fixed = swarm.database.fixed
            assert np.array_equal(swarm.read("values", 0)[fixed != UNSET], fixed[fixed != UNSET])
            sizes = [3, 3, 2, 2] + [1] * (limit == 40)
            rows = [[2 * v + rng.randrange(2) for v in rng.sample(range(24), k)] for k in sizes]
            swarm.database.publish((row, rng.randrange(3)) for row in rows)
            if swarm.database.core is not None:
                break


@pytest.mark.parametrize("layout", ["counts", "cached"])
def test_a_clause_may_have_hundreds_of_true_literals(layout):
    clauses = [list(range(1, 601)), *uniform(30, 200)]
    swarm = walk_to(swarm_of(clauses, "probsat", layout, hints=np.ones(600, np.uint8)), 100)
    assert len(true_variables(swarm, 0)[0]) > 512
    assert_recount_agrees(swarm, 0)


def test_a_falsified_list_that_overflows_still_leads_to_a_model():
    clauses = [[variable] for variable in range(1, 3000)]
    swarm = swarm_of(clauses, "probsat", "counts", 1, ahead=True, hints=np.zeros(2999, np.uint8))
    assert swarm.shape.room < 500
    assert walk_to(swarm, 10_000).winner == 0
    assert swarm.peek(0).values.all()


def test_the_slices_do_not_change_the_winner():
    clauses = satisfiable_uniform(60)
    swarms = [walk_to(swarm_of(clauses, "walksat", "counts", 9), 10**6, e) for e in (3, 50, 10**5)]
    ends = {(s.winner, s.heads["steps"][s.winner], bytes(s.peek(s.winner).values)) for s in swarms}
    assert len(ends) == 1


def test_publishing_is_no_restart():
    swarm = walk_to(swarm_of(hard(1), "probsat", "counts"), 50)
    before = swarm.peek(1).values
    swarm.database.publish([([0, 2], 0)])
    assert np.array_equal(walk_to(swarm, 50).peek(1).values, before)


@pytest.mark.parametrize(("origin", "least", "most"), [("best", 0, 1), ("random", 150, 250)])
def test_a_restart_goes_back_to_the_best_or_anywhere(origin, least, most):
    more = {"restart_interval": 3000, "restart_from": origin}
    swarm = walk_to(swarm_of(uniform(400, 2400), "probsat", "counts", 1, **more), 3000)
    best = swarm.best()[1]
    assert least <= np.count_nonzero(walk_to(swarm, 3001).peek(0).values != best) <= most


def test_growing_restarts_come_ever_more_rarely_and_can_start_from_all_true():
    more = {"restart_interval": 100, "restart_from": "true", "restarts_grow": True}
    swarm = swarm_of(uniform(400, 2400), "probsat", "counts", 1, **more)
    ones = [walk_to(swarm, step).peek(0).values.sum() for step in range(500)]
    assert [step for step in range(499) if ones[step + 1] > ones[step] + 1] == [100, 250, 475]
    assert ones[0] == 400
