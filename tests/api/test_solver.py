import _thread
import gc
import itertools
import multiprocessing
import os
import signal
import subprocess
import sys
import threading

import numpy as np
import pytest

import gpuwalk
from gpuwalk import Solver
from gpuwalk.learn.worker import Worker
from gpuwalk.search.simplified import Simplified
from gpuwalk.system import machine
from gpuwalk.techniques.walkers.technique import Walkers
from tests.helpers import (
    ROOT,
    children,
    colouring,
    falsified,
    pigeons,
    satisfiable_uniform,
    saved,
    uniform,
    wait_for,
)

COLOURING = colouring(100, 230, 3)


@pytest.fixture(autouse=True)
def two_cores(monkeypatch):
    """With more there are several learners, whose counts depend on their race."""
    monkeypatch.setattr(machine, "usable_cores", lambda: 2)


def switched_pigeons(holes):
    """Return clauses that have a model unless the returned literal is assumed."""
    switch = holes * (holes + 1) + 1
    return [[*clause, -switch] for clause in pigeons(holes)], switch


def test_a_new_solver_has_no_answer_and_an_empty_formula_has_a_model():
    with Solver() as solver:
        assert solver.get_status() is solver.get_model() is solver.get_core() is None
        assert solver.stats["status"] == "UNKNOWN" and solver.supports_atmost()
        assert solver.solve() and solver.get_model() == []
        assert list(solver.enum_models()) == [[]]
        assert solver.solve([1]) is False and solver.get_core() == []


def test_every_kind_of_formula_and_literal_is_taken(tmp_path):
    with Solver(saved(tmp_path, [[1, 2]]), name="glucose4", use_timer=True, incr=False) as solver:
        solver.append_formula(pytest.importorskip("pysat.formula").CNF(from_clauses=[[-1, 3]]))
        solver.append_formula(np.array([[-3, 4]]))
        solver.add_clause(np.array([-4, 5], np.int8))
        solver.add_clause(literal for literal in (-2, -2))
        assert solver.solve(np.array([6])) and solver.get_model() == [1, -2, 3, 4, 5, 6]
        assert (solver.nof_vars(), solver.nof_clauses()) == (6, 5)


@pytest.mark.parametrize("bad", [[7, 0], [7, 1.5], [True], "12", None, [2**40], [[7, 0], 1]])
def test_bad_literals_are_an_error_that_changes_nothing(bad):
    with Solver([[1, 2]]) as solver:
        appending = lambda x: solver.append_formula([[9], x])  # noqa: E731
        for call in (solver.add_clause, solver.solve, solver.set_phases, appending):
            with pytest.raises(gpuwalk.InputError):
                call(bad)
        assert (solver.nof_vars(), solver.nof_clauses(), solver.solve()) == (2, 1, True)


def test_an_at_most_entry_is_no_list_of_literals():
    with Solver([[1, 2]]) as solver:
        for call in (solver.add_clause, solver.solve, solver.set_phases):
            with pytest.raises(gpuwalk.InputError):
                call([[7, 8], 1])
        assert (solver.nof_vars(), solver.nof_clauses(), solver.solve()) == (2, 1, True)


@pytest.mark.parametrize(
    ("options", "error"),
    [
        ({"proof": "p"}, gpuwalk.OptionError),
        ({"with_proof": True}, NotImplementedError),
        ({"thread": 2}, gpuwalk.OptionError),
    ],
)
def test_options_that_a_solver_cannot_honour_are_refused(options, error):
    with pytest.raises(error):
        Solver(**options)


def test_adding_can_report_a_conflict():
    with Solver([[-1, 2], [-1, -2]]) as solver:
        assert solver.add_clause([1, 3]) is None and solver.add_clause([4], no_return=False)
        assert solver.append_formula([[-3]], no_return=False) is False


@pytest.mark.parametrize("options", [{}, {"simplify": True}, {"algorithm": "probsat"}], ids=str)
def test_phases_that_are_a_model_are_the_answer(options):
    models = [gpuwalk.solve(COLOURING, seed=seed).model for seed in range(3)]
    with Solver(COLOURING, device="cpu", **options) as solver:
        for model in models:
            solver.set_phases(model)
            assert solver.solve() and solver.get_model() == model


@pytest.mark.parametrize("options", [{}, {"learners": 0}, {"learn_interval": 0}], ids=str)
def test_a_budget_holds_for_limited_calls_alone(monkeypatch, options):
    # The budget also covers what follows the head start.
    monkeypatch.setattr("gpuwalk.techniques.learners.technique.FIRST_HEAD_START", 0)
    clauses, switch = switched_pigeons(12)
    with Solver(clauses, device="cpu", **options) as solver:
        solver.conf_budget(500)
        for calls in (1, 2):
            assert solver.solve_limited([switch]) is None
            assert solver.stats["reason"] == "conflict-budget"
            assert solver.stats["learned"] <= 550 * calls
        assert solver.solve([-switch]) and solver.stats["reason"] is None


def test_each_call_has_its_own_time_limit_and_flips():
    clauses, switch = switched_pigeons(12)
    with Solver(clauses, device="cpu", timeout=0.1) as solver:
        for _ in range(2):
            assert solver.solve([switch]) is None and solver.stats["reason"] == "timeout"
            assert solver.time() >= 0.1
        assert solver.stats["seconds"] == solver.time_accum() > solver.time()
    with Solver(clauses, device="cpu", algorithm="walksat", threads=3, max_flips=2000) as solver:
        for calls in (1, 2, 3):
            assert solver.solve([switch]) is None and solver.stats["flips"] == 6000 * calls


def once_walking(solver, action):
    flips = solver.stats["flips"]
    thread = threading.Thread(
        target=lambda: wait_for(lambda: solver.stats["flips"] > flips) and action()
    )
    thread.start()
    return thread


@pytest.mark.parametrize("stop", ["interrupt", "delete"])
def test_another_thread_can_stop_a_search(stop):
    clauses, switch = switched_pigeons(12)
    solver = Solver(clauses, device="cpu")
    thread = once_walking(solver, getattr(solver, stop))
    assert solver.solve([switch]) is None and solver.stats["reason"] == "interrupted"
    thread.join()
    if stop == "interrupt":
        assert solver.solve_limited() is None and not list(solver.enum_models())
        solver.clear_interrupt()
        assert solver.solve_limited()
    solver.delete()
    with pytest.raises(gpuwalk.GpuwalkError, match="has been deleted"):
        solver.solve()


def test_a_second_thread_cannot_search_at_the_same_time():
    def intrude():
        try:
            solver.solve()
        except gpuwalk.GpuwalkError as error:
            errors.append(str(error))
        solver.interrupt()

    (clauses, switch), errors = switched_pigeons(12), []
    with Solver(clauses, device="cpu") as solver:
        thread = once_walking(solver, intrude)
        assert solver.solve([switch]) is None
        thread.join()
    assert "busy" in errors[0]


def test_ctrl_c_at_any_stage_leaves_a_solver_that_works(monkeypatch):
    def ctrl_c(*_):
        raise KeyboardInterrupt

    clauses, switch = switched_pigeons(12)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    with Solver(clauses, device="cpu") as solver:
        with pytest.raises(KeyboardInterrupt):
            once_walking(solver, _thread.interrupt_main)
            solver.solve([switch])
        signal.signal(signal.SIGINT, before)
        assert solver.solve()
        solver.add_clause([switch + 1])
        solver.add_clause([-x for x in solver.get_model()])  # So the call needs a learner.
        with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
            patch.setattr(Worker, "learn", ctrl_c)
            solver.solve()
        assert solver.solve([-switch - 1]) is False


def test_what_was_learned_under_assumptions_serves_the_next_call():
    clauses, switch = switched_pigeons(6)
    with Solver(clauses, device="cpu") as solver:
        assert solver.solve([switch]) is False
        learned = solver.stats["learned"]
        solver.add_clause([1, switch + 1])
        assert solver.solve([1, switch]) is False and solver.get_core() == [switch]
        assert learned > 100 and solver.stats["learned"] == learned and solver.solve()


@pytest.fixture
def built(monkeypatch):
    """The walkers that have been set up."""
    made, build = [], Walkers._build
    monkeypatch.setattr(Walkers, "_build", lambda *a: made.append(a[0]) or build(*a))
    return made


@pytest.mark.parametrize("device", ["cpu", "cuda"])
def test_walkers_last_until_the_formula_outgrows_them(gpu, built, device):
    clauses = uniform(100, 350)
    options = {"algorithm": "walksat", "threads": 2, "team": "thread", "learn_interval": 10**9}
    with Solver(clauses, device=device, **options) as solver:
        assert solver.solve() and solver.stats["steps"] > 0
        for variable in range(101, 106):
            solver.add_clause([variable, solver.get_model()[0]])
            assert solver.solve() and solver.stats["steps"] == 0
        assert len(built) == 1
        model = solver.get_model()
        solver.append_formula([[variable, *model[:20]] for variable in range(106, 400)])
        assert solver.solve() and solver.get_model()[:105] == model and len(built) == 2


def test_calls_that_run_out_of_flips_add_up_to_one_walk():
    options = {
        "algorithm": "walksat",
        "threads": 2,
        "learn_interval": 0,
        "seed": 1,
        "device": "cpu",
    }
    options["layout"] = "planes"  # It has no list, whose order a recount would change.
    with (
        Solver(COLOURING, **options) as whole,
        Solver(COLOURING, max_flips=100, **options) as parts,
    ):
        calls = next(count for count in itertools.count() if parts.solve())
        assert whole.solve() and calls > 1
        assert parts.get_model() == whole.get_model()
        assert 100 * calls + parts.stats["steps"] == whole.stats["steps"]


def test_a_large_random_formula_is_mended_and_not_solved_again(built):
    clauses = uniform(20_000, 80_000)
    with Solver(clauses, device="cpu", threads=1, learn_interval=0, seed=1) as solver:
        assert solver.solve()
        afresh = solver.stats["steps"]
        more = [[-x for x in solver.get_model()[at : at + 3]] for at in range(0, 30, 3)]
        solver.append_formula(more)
        assert solver.solve() and not falsified(clauses + more, solver.get_model())
        assert solver.stats["steps"] < afresh / 4 and len(built) == 1


def test_a_survey_finds_the_first_model_under_assumptions_and_walkers_the_next():
    with Solver(uniform(5000, 20_500), device="cpu", algorithm="survey", seed=1) as solver:
        assert solver.solve([1, -2]) and solver.stats["rule"].startswith("survey")
        assert solver.solve([1]) and solver.stats["rule"].startswith("probsat")


def test_a_formula_is_simplified_once_the_first_head_start_has_failed(monkeypatch):
    monkeypatch.setattr("gpuwalk.techniques.learners.technique.FIRST_HEAD_START", 0)
    (clauses, switch), sizes, translate = switched_pigeons(7), [], Simplified.translate
    monkeypatch.setattr(
        Simplified,
        "translate",
        lambda *a: sizes.append(a[0]._reduction.formula.clauses) or translate(*a),
    )
    with Solver([*clauses, [switch], [switch + 1, switch + 2]], device="cpu") as solver:
        assert solver.solve() is False
    assert sizes[0] == len(clauses) + 2 > sizes[1]


def test_an_answer_to_an_earlier_call_is_not_taken_for_this_one(monkeypatch):
    """The learner finds a model for the first call, but reports it only during the second."""
    learn, started, release = Worker.learn, threading.Event(), threading.Event()

    def late(worker, job, outside):
        if not started.is_set():
            started.set()
            release.wait()
        return learn(worker, job._replace(conflicts=10**6, seconds=900), outside)

    monkeypatch.setattr(Worker, "learn", late)
    options = {"algorithm": "random", "threads": 1, "learn_interval": 1}
    with Solver(COLOURING, device="cpu", **options) as solver:
        threading.Thread(target=lambda: started.wait() and solver.interrupt()).start()
        try:
            assert solver.solve([1]) is None
        finally:
            release.set()
        solver.clear_interrupt()
        assert solver.solve([-1]) and -1 in solver.get_model()


def test_a_card_that_fails_in_a_later_call_is_given_up(card):
    options = {"algorithm": "walksat", "threads": 4, "learn_interval": 0}
    with Solver(satisfiable_uniform(40, 3), **options) as solver:
        assert solver.solve() and solver.stats["device"] == "cuda"
        card.fault = "launch"
        assert solver.solve([41]) and solver.stats["device"] == "cpu"
        assert "launch failure" in solver.stats["warnings"][0]


@pytest.mark.parametrize("end", ["delete", "forget"])
def test_worker_processes_last_from_call_to_call_and_end_with_the_solver(end):
    clauses, switch = switched_pigeons(6)
    solver = Solver(clauses, device="cpu", learners=1)
    assert solver.solve([switch]) is False
    workers = children(os.getpid())
    solver.add_clause([switch])
    assert solver.solve() is False and children(os.getpid()) == workers
    assert solver.stats["worker_processes"] == 1 and not solver.stats["warnings"]
    if end == "delete":
        solver.delete()
    else:
        del solver
        gc.collect()
    wait_for(lambda: not any("gpuwalk" in thread.name for thread in threading.enumerate()))
    assert workers and not children(os.getpid())


def test_a_later_call_that_the_last_model_answers_takes_one_launch(card):
    options = {"algorithm": "walksat", "threads": 1, "team": "warp", "learn_interval": 10**9}
    with Solver([[1, 2], [-1, 3]], device="cuda", **options) as solver:
        assert solver.solve()
        launches = card.launches
        assert solver.solve() and card.launches == launches + 1


def test_delete_frees_the_card(card):
    with Solver(COLOURING, device="cuda", algorithm="walksat", threads=2, max_flips=5) as solver:
        solver.solve()
        assert card.used
    assert wait_for(lambda: not card.held)


@pytest.mark.filterwarnings("ignore:.*multi-threaded")
def test_a_solver_works_in_a_forked_process():
    clauses, switch = switched_pigeons(6)
    with Solver(clauses, device="cpu", learners=1) as solver:
        assert solver.solve([switch]) is False
        child = multiprocessing.get_context("fork").Process(
            target=lambda: sys.exit(20 if solver.solve([1, switch]) is False else 1)
        )
        child.start()
        child.join()
        assert child.exitcode == 20 and solver.solve() and not solver.stats["warnings"]


def test_a_script_that_never_deletes_its_solver_ends_and_importing_stays_light():
    script = (
        "import sys, gpuwalk; assert 'numpy' not in sys.modules and 'Solver' in dir(gpuwalk); "
        f"solver = gpuwalk.Solver({pigeons(6)}, learners=1); print(solver.solve())"
    )
    done = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("False\n", "")
