"""Time limits and long loops. These count work, and `python -m bench speed limits` times it."""

import itertools
import math
import pickle
import random

import numpy as np
import pytest

import gpuwalk
from gpuwalk import Solver, at_most, exactly
from gpuwalk.formats.python import weighted as convert_weighted
from gpuwalk.formats.python.clauses import formula_from
from gpuwalk.formula.cnf import NO_CLAUSES
from gpuwalk.learn.jobs import Job
from gpuwalk.learn.propagate import learner, search, slacks
from gpuwalk.simplify.normal_form import normalised
from gpuwalk.walk.cpu.swarm import CpuSwarm
from tests.constraints.problems import all_models, is_model, random_constraint, random_rows
from tests.helpers import endless, signed_rows, uniform


def test_one_long_equality_leaves_every_compiled_call_of_a_learner_short():
    rng, size = random.Random(1), 50_000
    weights = [rng.randrange(1, 2**40) for _ in range(size)]
    given = formula_from([exactly(sum(weights) // 2, range(1, size + 1), weights)]).constraints
    clauses, constraints = normalised(given)
    propagator = learner.Propagator(clauses, (1,), False, constraints)
    most = 2 * search.TICKS + slacks._MOST_EXPLAINED + 20 * size
    while propagator.work.conflicts < 40:
        before = propagator.ticks
        propagator.learn(Job([], NO_CLAUSES, 1000, 0.0))  # With no seconds, it makes one call.
        assert propagator.ticks - before < most


def test_a_stop_ends_the_walkers_slice_at_once(monkeypatch):
    run = CpuSwarm._run
    monkeypatch.setattr(CpuSwarm, "_run", lambda swarm, limit, _: run(swarm, limit, 1 << 50))
    walking = {"algorithm": "walksat", "learn_interval": 0, "device": "cpu"}
    with Solver(endless(), timeout=0.3, **walking) as solver:
        assert solver.solve() is None and solver.solve() is None  # The second waits for the first.


@pytest.mark.parametrize(
    "call",
    [
        lambda **limit: gpuwalk.solve(itertools.repeat([1, 2]), **limit),
        lambda **limit: gpuwalk.solve(itertools.repeat(at_most(1, [1, 2])), **limit),
        lambda **limit: gpuwalk.maxsat(soft=itertools.repeat([1]), **limit),
        lambda **limit: gpuwalk.maxsat(soft=[[1]], weights=itertools.repeat(-0.5), **limit),
    ],
)
def test_a_limit_or_a_callback_stops_the_conversion_of_input(call):
    for limit, reason in (({"timeout": 0.05}, "timeout"), ({"progress": bool}, "callback")):
        result = call(**limit)
        assert (result.status, result.stats["reason"], bool(result)) == ("UNKNOWN", reason, False)
        if isinstance(result, gpuwalk.MaxsatResult):  # No bound has been derived.
            assert (result.lower_bound, result.stats["lower_bound"]) == (-math.inf, None)


def test_a_maxsat_solver_that_is_stopped_while_it_converts_loses_nothing(monkeypatch):
    monkeypatch.setattr("gpuwalk.api.calls._PROGRESS_INTERVAL", 0)
    solver = gpuwalk.MaxsatSolver()
    for _ in range(3000):
        solver.add_clause([], weight=0.5)
    assert solver.solve(progress=bool).status == "UNKNOWN" and solver.solve().cost == 1500


@pytest.mark.parametrize("kind", [list, np.array, iter, lambda x: np.array(x, np.float32)])
def test_many_weights_are_converted_by_arrays(monkeypatch, kind):
    monkeypatch.setattr(convert_weighted, "weight_value", pytest.fail)
    weights = [*(round(random.Random(x).gauss(0, 9), 2) for x in range(5000)), math.inf, 3]
    result = gpuwalk.maxsat(soft=[[]] * 5000 + [[1], [-1]], weights=kind(weights))
    assert result.status == "OPTIMUM FOUND" and result.cost == round(sum(weights[:5000]) + 3, 2)


def test_a_generator_may_reuse_its_list_for_any_number_of_clauses():
    clauses, buffer = uniform(50, 3000), []

    def reusing():
        for clause in clauses:
            buffer[:] = clause
            yield buffer
            yield [buffer, 2]

    formula, constraints, *_ = formula_from(reusing())
    assert signed_rows(formula) == clauses
    assert signed_rows(constraints.terms) == [[-x for x in clause] for clause in clauses]


def test_constraints_that_come_one_by_one_are_seldom_indexed_anew(monkeypatch):
    indexed, index = [], learner.slacks_for
    monkeypatch.setattr(learner, "slacks_for", lambda *a: indexed.append(a[0].size) or index(*a))
    with Solver() as solver:
        for first in range(1, 3000):
            assert solver.add_atmost([first, first + 1, first + 2], 1, no_return=False)
        assert sorted(solver.propagate([2000])[1]) == [-2002, -2001, -1999, -1998, 2000]
    assert sum(indexed) < 3 * 3000


def test_a_call_that_the_last_model_answers_does_no_search():
    with Solver([[1, 2]]) as solver:
        assert solver.solve()
        work, rows = solver.accum_stats(), []
        for first in range(3, 900, 3):
            rows.append(at_most(1, [-first, -first - 1, first + 2]))
            solver.add_clause(rows[-1])
            assert solver.solve()
        assert solver.accum_stats() == work and is_model(rows, solver.get_model())


def test_constraints_and_units_in_turn_agree_with_brute_force():
    verdicts = []
    for seed in range(120):
        rng, rows = random.Random(seed), [[7, -7]]
        with Solver(rows) as solver:
            for _ in range(8):
                unit = [rng.choice((1, -1)) * rng.randint(1, 7)]
                rows.append(unit if rng.random() < 0.2 else random_constraint(rng, 7))
                propagates, models = solver.add_clause(rows[-1], False), all_models(7, rows)
                assert propagates == Solver(rows).propagate()[0] and (propagates or not models)
                verdicts.append(solver.solve())
                assert solver.get_model() in models if models else verdicts[-1] is False
    assert 200 < sum(verdicts) < 800


@pytest.mark.parametrize("projection", [[], [2, 1, 4]])
def test_a_depth_first_listing_agrees_with_brute_force(monkeypatch, projection):
    monkeypatch.setattr("gpuwalk.search.short_cuts.MODELS_BEFORE_LISTER", 1)
    total = 0
    for seed in range(200):
        rng, rows = random.Random(seed), [*random_rows(seed, 7)[1][:3], [7, -7]]
        assumed, listed = [rng.choice((3, -3))] * (seed % 2), []

        def shown(model):
            return [model[v - 1] for v in projection] or model

        with Solver(rows) as solver:
            for model in solver.enum_models(assumed, projection):
                possible = all_models(7, rows + [[x] for x in assumed])
                assert model not in listed and model in map(shown, possible)
                listed.append(model)
                if rng.random() < 0.05:  # The user may go on using the solver meanwhile.
                    rows.append([rng.choice((v, -v)) for v in rng.sample(range(1, 8), 3)])
                    solver.add_clause(rows[-1])
                    solver.solve(rng.choice((assumed, [5])))
                if len(listed) > 6:
                    break
            listed += solver.enum_models(assumed, projection)
            left = all_models(7, rows + [[x] for x in assumed])
            assert all(shown(x) in listed for x in left) and len(set(map(tuple, listed))) == len(
                listed
            )
            assert solver.get_status() is pickle.loads(pickle.dumps(solver)).solve(assumed) is False
        total += len(listed)
    assert total > 400


def test_the_work_for_a_model_does_not_grow_in_a_long_listing(monkeypatch):
    monkeypatch.setattr("gpuwalk.search.short_cuts.MODELS_BEFORE_LISTER", 100)
    with Solver([at_most(6, range(1, 41))]) as solver:
        listing, ticks = solver.enum_models(), []
        for _ in range(5):
            assert len(set(map(tuple, itertools.islice(listing, 2000)))) == 2000
            ticks.append(solver._session._short_cuts._lister._learner._learner.ticks)
        assert solver.nof_clauses() == 10_000 and ticks[4] - ticks[3] < 1.5 * (ticks[1] - ticks[0])
