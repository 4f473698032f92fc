"""An easy call starts no thread, plans nothing and makes no walker."""

import threading

import pytest

import gpuwalk
from gpuwalk.compiled import entries
from gpuwalk.search import context, search
from gpuwalk.techniques.first import backtrack as tiny
from tests.helpers import falsified, is_satisfiable, mixed, pigeons, satisfiable_uniform
from tests.optimise.problems import optimum, small, weighted
from tests.optimise.test_optimisers import by_rc2


def easy_answers(variables):
    clauses, problem = satisfiable_uniform(variables, 3), weighted(variables, variables, 10)
    with gpuwalk.Solver(clauses) as solver:
        assert solver.solve() and not falsified(clauses, solver.get_model())
        assert not solver.solve([1, -1]) and sorted(solver.get_core()) == [-1, 1]
    assert not falsified(clauses, gpuwalk.solve(clauses).model)
    assert len(list(gpuwalk.models(clauses, 2))) == 2
    assert gpuwalk.maxsat(**problem._asdict()).cost == by_rc2(problem)


@pytest.fixture
def patient(monkeypatch):
    """On a busy machine too, a head start lasts until it has an answer."""
    monkeypatch.setattr("gpuwalk.techniques.learners.technique.HEAD_STARTS", (900, 900))
    monkeypatch.setattr("gpuwalk.techniques.learners.technique.FIRST_HEAD_START", 900)
    monkeypatch.setattr("gpuwalk.techniques.improve.technique.HEAD_START", 900)


@pytest.mark.parametrize("variables", [10, 60])
def test_an_easy_call_starts_no_thread_and_plans_nothing(patient, monkeypatch, variables):
    easy_answers(variables)  # The code is now compiled.
    for owner, name in ((threading.Thread, "start"), (search, "make_plan"), (context, "Hardware")):
        monkeypatch.setattr(owner, name, lambda *_, name=name: pytest.fail(name))
    easy_answers(variables)


def test_a_first_call_never_compiles_on_the_callers_thread(monkeypatch):
    gpuwalk.solve([[1, 2]])
    variant, threads, find = tiny._backtrack.variant(), [], entries.store.find
    code = find(variant.identity) or variant.compile([entries.loader.host_target()])[0]

    def compiled(variant, targets):
        threads.append(threading.current_thread())
        return [code]

    monkeypatch.setattr(variant, "_loaded", None)
    monkeypatch.setattr(entries.store, "find", lambda identity: None)
    monkeypatch.setattr(entries.store, "keep_in_cache", lambda *_: None)
    monkeypatch.setattr(entries.Variant, "compile", compiled)
    assert gpuwalk.solve([[1, 2], [-1]]).model == [-1, 2]
    assert len(threads) == 1 and threads[0] is not threading.current_thread()


@pytest.mark.parametrize("without", [[], ["backtracking"]], ids=["backtracking", "learner"])
def test_each_way_to_answer_at_once_agrees_with_brute_force(patient, without):
    for problem in map(small, range(400)):
        result = gpuwalk.maxsat(**problem._asdict(), without=without)
        assert (result.cost, result.stats["threads"]) == (optimum(problem), 0)
        assert result.model is None or problem.cost(result.model) == result.lower_bound
    for clauses in (mixed(seed, 32) for seed in range(400)):
        model = gpuwalk.solve(clauses, without=without).model
        assert (model is not None) == is_satisfiable(clauses)


def test_backtracking_that_runs_out_of_work_claims_nothing():
    problem = weighted(32, 10, 200)
    result = gpuwalk.maxsat(**problem._asdict(), max_flips=0)
    assert result.status == "SATISFIABLE" and result.lower_bound < result.cost
    assert gpuwalk.solve(pigeons(5)).status == "UNSATISFIABLE"
