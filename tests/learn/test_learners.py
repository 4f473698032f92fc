import numpy as np
import pytest

from gpuwalk.formats.write import clause_lines
from gpuwalk.formula.cnf import decode, encode, from_rows, signed_model
from gpuwalk.learn.jobs import DELETED, Job, Query
from gpuwalk.learn.propagate.learner import Propagator
from gpuwalk.learn.resolve import Resolver
from gpuwalk.walk.state import NONE
from gpuwalk.walk.swarm import Peek
from tests.helpers import (
    all_implied,
    colouring,
    falsified,
    internal,
    is_satisfiable,
    pigeons,
    proof_is_valid,
    satisfiable_uniform,
    signed_rows,
    uniform,
)
from tests.walk.swarms import swarm_of, walk_to

NO_NEWS = from_rows(0, [])


def cuts(clauses, peeks, cut):
    return signed_rows(Resolver(internal(clauses), cut, (0,)).learn(Job(peeks, NO_NEWS, 0)).clauses)


@pytest.mark.parametrize("cut", ["farthest", "shortest"])
def test_cuts_from_real_walks_are_implied(cut):
    count = 0
    for seed in range(40):
        clauses = uniform(40, 150, 3, seed) + uniform(40, 8, 2, seed)
        if is_satisfiable(clauses):
            swarm = walk_to(swarm_of(clauses, "walksat", "counts", 20, watched=20), 15)
            learned = cuts(clauses, [swarm.peek(walker) for walker in swarm.walkers], cut)
            assert all_implied(clauses, learned)
            count += len(learned)
    assert count > 100


def test_cuts_are_implied_whatever_the_reasons_claim():
    rng, clauses = np.random.default_rng(0), satisfiable_uniform(12, 3.5)
    reasons = rng.integers(0, len(clauses) + 2, (3000, 12, 2), np.uint32)
    peeks = [Peek(0, rng.integers(0, 2, 12, np.uint8), claims) for claims in reasons]
    learned = cuts(clauses, peeks, "farthest")
    assert len(learned) > 100 and all_implied(clauses, learned)


def test_a_cycle_of_reasons_keeps_the_literal_that_comes_back():
    clauses = [[1, -2], [2, -1], [-1, -2, 3]]
    reasons = np.array([[0, 5], [1, 4], [NONE, 0]], np.uint32)
    (learned,) = cuts(clauses, [Peek(0, np.array([1, 1, 0], np.uint8), reasons)], "farthest")
    assert sorted(learned) == [-1, 3]


def test_the_shortest_cut_stops_where_the_farthest_goes_on():
    clauses = [[-1, -2], [1, -2], [2, -3, -4]]
    reasons = np.array([[1, 5], [2, 4], [NONE, 0], [NONE, 0]], np.uint32)
    peeks = [Peek(0, np.ones(4, np.uint8), reasons)]
    assert cuts(clauses, peeks, "shortest") == [[-2]]
    assert sorted(cuts(clauses, peeks, "farthest")[0]) == [-4, -3]


def reports(clauses, seed=0):
    formula, rng = internal(clauses), np.random.default_rng(seed)
    learner = Propagator(formula, (seed,), proof=True)
    learner._state.head["next_reduction"] = 400
    while True:
        peek = Peek(0, rng.integers(0, 2, formula.variables, np.uint8))
        yield (report := learner.learn(Job([peek], NO_NEWS, 30)))
        if report.refuted or report.model is not None:
            return


def test_propagation_learns_implied_clauses_and_completes_a_model():
    for seed, clauses in enumerate([satisfiable_uniform(120, 4.3), colouring(250, 620, 3)]):
        taken = list(reports(clauses, seed))
        learned = [row for report in taken for row in signed_rows(report.clauses)]
        assert len(learned) > 10 and all_implied(clauses, learned)
        assert not falsified(clauses, signed_model(taken[-1].model).tolist())


def test_a_refutation_with_deletions_is_a_valid_proof():
    # Six holes are too few. Their one reduction keeps four clauses in five, for a low glue.
    taken = list(reports(pigeons(7)))
    text = b"".join(b for x in taken for b in clause_lines(x.clauses, x.glue == DELETED)).decode()
    assert taken[-1].refuted and text.count("d ") > 100
    assert proof_is_valid(pigeons(7), text + "0\n")


def test_the_checker_refuses_a_wrong_proof():
    clauses = [[1, 2], [1, -2], [-1, 2], [-1, -2]]
    assert proof_is_valid(clauses, "1 0\n0\n")
    assert not any(proof_is_valid(clauses, x) for x in ("0\n", "1 0\n", "d 1 2 0\n1 0\n0\n"))


def test_the_checker_refuses_every_refutation_of_a_formula_with_a_model():
    taken = list(reports(pigeons(4)))
    text = b"".join(b for x in taken for b in clause_lines(x.clauses)).decode() + "0\n"
    assert proof_is_valid(pigeons(4), text)
    for left_out in pigeons(4):
        assert not proof_is_valid([clause for clause in pigeons(4) if clause != left_out], text)


def test_the_phases_come_from_the_peek():
    clauses = satisfiable_uniform(150, 4.25)
    model = list(reports(clauses))[-1].model
    report = Propagator(internal(clauses), (5,), False).learn(Job([Peek(0, model)], NO_NEWS, 1))
    assert report.learned == 0 and np.array_equal(report.model, model)


def test_clauses_from_other_learners_are_taken_in():
    learner = Propagator(internal(pigeons(9)), (0,), False)
    assert not learner.learn(Job([], NO_NEWS, 5)).refuted
    assert learner.learn(Job([], internal([[1, 2], [1, -2], [-1]]), 5)).refuted


def test_the_learned_clauses_stay_bounded():
    learner = Propagator(internal(pigeons(13)), (0,), False)
    assert learner.learn(Job([], NO_NEWS, 50_000)).learned >= 50_000
    assert learner.learned_clauses().clauses < 20_000


def test_clauses_learned_under_assumptions_hold_without_them():
    clauses = satisfiable_uniform(100, 4.0)
    formula, learned, cores = internal(clauses), [], []
    learner = Propagator(formula, (0,), proof=True)
    for assumptions in uniform(100, 40, 8):
        query = Query(formula, encode(np.array(assumptions)))
        report = learner.learn(Job([], NO_NEWS, 10**6, query=query))
        learned += signed_rows(report.clauses)
        if report.model is None:
            cores.append(decode(report.core).tolist())
            assert set(cores[-1]) <= set(assumptions)
        else:
            assert set(assumptions) <= set(signed_model(report.model).tolist())
    assert len(learned) > 200 and len(cores) > 10 and min(map(len, cores)) < 8
    assert all_implied(clauses, learned + [[-x for x in core] for core in cores])


def test_new_variables_and_clauses_leave_activities_and_learned_clauses_in_place():
    learner = Propagator(internal(pigeons(9)), (0,), False)
    learner.learn(Job([], NO_NEWS, 300))
    activity, learned = learner._state.activity.copy(), signed_rows(learner.learned_clauses())
    larger = Query(internal([*pigeons(9), [1, 5000]]), np.zeros(0, np.uint32))
    learner.learn(Job([], NO_NEWS, 0, query=larger))
    assert activity.any() and np.array_equal(learner._state.activity[:90], activity)
    assert signed_rows(learner.learned_clauses()) == learned


def test_clauses_that_outgrow_the_learners_room_are_all_kept():
    learner = Propagator(internal([[1, 2]]), (0,), False)
    clauses = [[1, 2], *uniform(50_000, 150_000, 4)]
    query = Query(internal(clauses), np.zeros(0, np.uint32))
    model = learner.learn(Job([], NO_NEWS, 10**6, query=query)).model
    assert learner._pace.reductions and not falsified(clauses, signed_model(model).tolist())
