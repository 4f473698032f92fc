import math
import threading
from collections import Counter

import numpy as np
import pytest

import gpuwalk
from gpuwalk.compiled.clock import COMPILATION
from gpuwalk.errors import DeviceError, GpuwalkError
from gpuwalk.learn.propagate.log import EMPTY_REPORT
from gpuwalk.learn.worker import Worker
from gpuwalk.search.search import Search
from gpuwalk.search.watcher import Watcher
from gpuwalk.simplify.reduction import Reduction
from gpuwalk.system import machine
from gpuwalk.system.device import Card
from gpuwalk.techniques.first import technique as backtracking
from gpuwalk.techniques.learners.technique import LearnLane
from gpuwalk.walk.rules import SAT_RULES
from gpuwalk.walk.swarm import Peek, Swarm
from tests.helpers import (
    colouring,
    endless,
    falsified,
    is_satisfiable,
    mixed,
    pigeons,
    proof_is_valid,
    run_until,
    satisfiable_uniform,
    uniform,
    wait_for,
)

COLOURING = colouring(100, 230, 3)


@pytest.mark.parametrize(
    ("count", "options"),
    [
        (1500, {}),
        (1000, {"simplify": False, "learners": 0, "learn_interval": 5}),
        (300, {"algorithm": "walksat", "learner": "resolve", "cut": "shortest", "learners": 0}),
    ],
)
def test_small_formulas_get_the_verdict_of_pysat_with_a_model_or_proof(
    no_trial, tmp_path, count, options
):
    check_verdicts(tmp_path, count, options)


def test_so_do_those_that_have_a_head_start(tmp_path):
    check_verdicts(tmp_path, 1500, {})


def check_verdicts(tmp_path, count, options):
    seen = Counter()
    if "cut" in options:
        options = {**options, "learn_interval": 3, "max_flips": 90}
    for seed in range(count):
        clauses = mixed(seed, 40 if "cut" not in options else 8)
        result = gpuwalk.solve(clauses, device="cpu", seed=seed, proof=tmp_path / "p", **options)
        seen[result.status] += 1
        if result.status == "SATISFIABLE":
            assert not falsified(clauses, result.model), seed
        elif result.status == "UNSATISFIABLE":
            assert not is_satisfiable(clauses), seed
            assert proof_is_valid(clauses, (tmp_path / "p").read_text()), seed
    assert min(seen["SATISFIABLE"], seen["UNSATISFIABLE"]) > count / 8
    assert not seen["UNKNOWN"] or "cut" in options


@pytest.mark.parametrize("learners", [None, 0, 1, 2])
def test_a_proof_is_valid_with_any_number_of_workers(no_trial, tmp_path, learners):
    clauses = pigeons(6)
    result = gpuwalk.solve(clauses, device="cpu", learners=learners, proof=tmp_path / "p", seed=1)
    assert (result.status, result.stats["found_by"]) == ("UNSATISFIABLE", "learner")
    assert proof_is_valid(clauses, (tmp_path / "p").read_text())


def test_a_proof_stays_valid_when_workers_exchange_clauses_and_move_out(
    no_trial, tmp_path, monkeypatch
):
    monkeypatch.setattr(machine, "usable_cores", lambda: 6)
    monkeypatch.setattr("gpuwalk.techniques.walkers.progress.TRIAL", 0)
    monkeypatch.setattr("gpuwalk.search.plan.plan.MOST_LEARNERS", 2)
    learn, jobs = Worker.learn, Counter()

    def one_short_job_at_home(worker, job, outside):
        """Only a learner that has moved out gets enough conflicts to refute the formula."""
        jobs[worker] += 1
        if jobs[worker] == 1:
            return learn(worker, job._replace(conflicts=20, seconds=math.inf), False)
        return learn(worker, job if worker.moved_out else job._replace(conflicts=0), outside)

    monkeypatch.setattr(Worker, "learn", one_short_job_at_home)
    clauses = pigeons(6)
    result = gpuwalk.solve(clauses, device="cpu", proof=tmp_path / "p", seed=1)
    assert result.stats["worker_processes"] >= 1 and len(jobs) == 2
    assert proof_is_valid(clauses, (tmp_path / "p").read_text())


@pytest.mark.parametrize("algorithm", SAT_RULES)
def test_every_rule_finds_a_model_while_it_learns(algorithm):
    clauses = satisfiable_uniform(30, 3.5)
    options = {"algorithm": algorithm, "learn_interval": 2, "learners": 0, "threads": 1, "seed": 1}
    result = gpuwalk.solve(clauses, device="cpu", **options)
    assert not falsified(clauses, result.model) and result.stats["peeks"] > 0


@pytest.mark.parametrize("threads", [1, 32, 37])
@pytest.mark.parametrize(
    "learning",
    [
        {"learn_interval": 0},
        {"learn_interval": 50, "learner": "resolve"},
        {"learn_interval": 50, "learner": "resolve", "cut": "shortest", "share": "none"},
        {"learn_interval": 50},
    ],
    ids=["off", "farthest", "private", "propagate"],
)
def test_a_run_in_lock_step_repeats_on_any_device_and_cores(gpu, monkeypatch, threads, learning):
    def outcome(device, cores, team="auto"):
        monkeypatch.setattr(machine, "usable_cores", lambda: cores)
        options = {"algorithm": "walksat", "threads": threads, "learners": 0, "seed": 3, **learning}
        result = gpuwalk.solve(COLOURING, device=device, team=team, **options)
        assert result.stats["device"] == device and not falsified(COLOURING, result.model)
        assert result.stats["learned"] or not learning["learn_interval"]
        return result.model, *(result.stats[key] for key in ("steps", "learned", "published"))

    assert outcome("cpu", 1) == outcome("cpu", 3) == outcome("cuda", 2, "thread")
    assert threads == 32 or outcome("cpu", 2) == outcome("cuda", 2, "warp")


@pytest.mark.parametrize("learn_interval", [0, 50])
def test_later_calls_in_lock_step_repeat_too(gpu, monkeypatch, learn_interval):
    def answers(device, cores):
        monkeypatch.setattr(machine, "usable_cores", lambda: cores)
        options = {"algorithm": "walksat", "threads": 5, "learners": 0, "seed": 3, "team": "thread"}
        with gpuwalk.Solver(
            COLOURING, device=device, learn_interval=learn_interval, **options
        ) as s:
            for vertex in range(6):
                assert s.solve([3 * vertex + 1])
                yield s.get_model(), s.stats["steps"], s.stats["published"]
                s.add_clause([-x for x in s.get_model()[:12]])

    assert list(answers("cpu", 1)) == list(answers("cpu", 3)) == list(answers("cuda", 2))


@pytest.mark.parametrize(
    "options",
    [{"threads": 5, "max_flips": 3000, "algorithm": "probsat"}, {"threads": 3, "max_flips": 5000}],
    ids=["several in a swarm", "a portfolio"],
)
def test_max_flips_counts_for_each_walker(options):
    result = gpuwalk.solve(pigeons(12), device="cpu", **options)
    assert (result.status, result.stats["reason"]) == ("UNKNOWN", "max-flips")
    assert result.stats["flips"] == 15_000
    assert result.stats["best_unsatisfied"] == falsified(pigeons(12), result.best) >= 1


@pytest.mark.parametrize("learner", ["resolve", "propagate"])
def test_walkers_use_the_clauses_that_worker_processes_publish(learner, monkeypatch):
    counts, look = Counter(), Watcher.look

    def noting_the_counts(watcher, tick):
        counts["used_by_others"] = watcher._monitor.counts["used_by_others"]
        look(watcher, tick)

    def enough(now):
        return now.learned > least and counts["used_by_others"] > 0

    monkeypatch.setattr(Watcher, "look", noting_the_counts)
    options = {"learner": learner, "learners": 1, "algorithm": "walksat", "threads": 4}
    least = 200 if learner == "resolve" else 20_000
    stats = run_until(endless(), enough, device="cpu", **options)
    assert stats["worker_processes"] == 1
    assert stats["published"] >= stats["used_by_others"] > 0


def test_walkers_and_learners_never_outnumber_the_cores(monkeypatch):
    monkeypatch.setattr(machine, "usable_cores", lambda: 2)
    monkeypatch.setattr(
        "gpuwalk.techniques.learners.technique.OVERDUE", math.inf
    )  # A slow learner would lose its core.
    wait_for(lambda: not any("gpuwalk" in thread.name for thread in threading.enumerate()))
    busy, most = set(), Counter()

    def counted(work):
        def wrapper(*arguments):
            busy.add(threading.get_ident())
            most[len(busy)] += 1
            try:
                return work(*arguments)
            finally:
                busy.discard(threading.get_ident())

        return wrapper

    monkeypatch.setattr(Swarm, "advance", counted(Swarm.advance))
    monkeypatch.setattr(Worker, "learn", counted(Worker.learn))
    stats = run_until(endless(), lambda now: now.learned and most[2] > 50, device="cpu")
    assert stats["learned"] and max(most) == 2


def test_a_learner_gets_little_time_on_a_random_formula(monkeypatch):
    monkeypatch.setattr(machine, "usable_cores", lambda: 2)
    spent, take = [], LearnLane.post
    monkeypatch.setattr(LearnLane, "post", lambda *a: spent.append(a[0].share.size) or take(*a))
    stats = run_until(
        uniform(2000, 9000), lambda now: now.flips > 5e6 and now.learned, device="cpu"
    )
    assert 0 < max(spent) <= 0.05 and stats["worker_processes"] == 0


@pytest.mark.parametrize(
    ("fault", "message"),
    [("allocation", "out of memory"), ("launch", "launch failure"), ("model", "failed the check")],
)
def test_a_cuda_failure_is_an_error_or_under_auto_a_warning(card, fault, message):
    card.fault = fault
    clauses = satisfiable_uniform(80)
    options = {"algorithm": "walksat", "threads": 4, "learn_interval": 0, "seed": 1}
    with pytest.raises(DeviceError, match=message):
        gpuwalk.solve(clauses, device="cuda", **options)
    result = gpuwalk.solve(clauses, **options)
    assert not falsified(clauses, result.model) and result.stats["device"] == "cpu"
    assert message in result.stats["warnings"][0]


def test_a_card_that_is_too_small_for_one_walker_is_given_up(card):
    card.memory = 100
    stats = gpuwalk.solve(COLOURING, learners=0).stats
    assert stats["device"] == "cpu" and "not even one would fit" in stats["warnings"][0]


def test_cuda_with_no_card_names_the_cause_and_the_cure(card):
    card.count = 0
    with pytest.raises(DeviceError, match=r"no CUDA-capable device.*nvidia-smi.*--device cpu"):
        gpuwalk.solve([[1]], device="cuda")
    assert gpuwalk.solve([[1]]).stats["device"] == "cpu"


def test_the_whole_portfolio_takes_the_same_steps_on_a_card(gpu):
    """The card has other layouts and teams than the CPU, which must not change a walk."""
    options = {"threads": 4, "learners": 0, "learn_interval": 0, "seed": 1}
    cpu, card = (gpuwalk.solve(COLOURING, device=name, **options) for name in ("cpu", "cuda"))
    assert (cpu.model, cpu.stats["steps"]) == (card.model, card.stats["steps"])


@pytest.mark.parametrize("finder", ["walker", "simplifier"])
def test_a_wrong_model_never_leaves(monkeypatch, finder):
    monkeypatch.setattr(Reduction, "extend", lambda *_: np.zeros(3, np.uint8))
    monkeypatch.setattr(Swarm, "peek", lambda *_: Peek(0, np.zeros(3, np.uint8)))
    options = {"algorithm": "walksat", "device": "cpu", "simplify": finder == "simplifier"}
    with pytest.raises(GpuwalkError, match="failed the check against the input"):
        gpuwalk.solve([[1, 2], [1, 3]], **options)


@pytest.mark.parametrize(("more", "assumptions"), [([[1, 2]], []), ([], [2])])
def test_a_later_model_is_checked_against_new_clauses_and_assumptions(
    either_way, monkeypatch, more, assumptions
):
    with gpuwalk.Solver([[-1, -2]]) as solver:
        assert solver.solve([-1, -2])  # This model is no answer to the next call.
        solver.append_formula(more)
        wrong = EMPTY_REPORT._replace(model=np.zeros(2, np.uint8))
        monkeypatch.setattr(Worker, "learn", lambda *_: wrong)
        monkeypatch.setattr(backtracking, "backtrack", lambda *_: (wrong.model, True))
        with pytest.raises(GpuwalkError, match="failed the check against the input"):
            solver.solve(assumptions)
        assert solver.get_model() is None


def test_a_stopped_run_says_whether_compiling_took_its_time(monkeypatch):
    def warnings_after(seconds):
        def compile_once(now):
            with COMPILATION.running("cpu"):
                COMPILATION.seconds += seconds
            return True

        return run_until(endless(), compile_once, device="cpu", simplify=False)["warnings"]

    monkeypatch.setattr(COMPILATION, "seconds", COMPILATION.seconds)
    # It is the test that compiles, and not a walker that happens to start.
    monkeypatch.setattr(Search, "begin", lambda search: wait_for(search._context.monitor.check))
    (warning,) = warnings_after(1000)
    assert "went to compiling; `gpuwalk doctor --compile`" in warning and not warnings_after(0)


def test_a_run_that_is_stopped_while_a_gpu_kernel_compiles_says_so(card, monkeypatch):
    options = {"device": "cuda", "algorithm": "walksat", "threads": 2, "learn_interval": 0}
    gpuwalk.solve(COLOURING, max_flips=1, **options)  # The CPU's code is now loaded.
    entered, release, kernel = threading.Event(), threading.Event(), Card.kernel

    def slow_kernel(*arguments):
        entered.set()
        release.wait()
        return kernel(*arguments)

    monkeypatch.setattr(Card, "kernel", slow_kernel)
    try:
        (warning,) = run_until(COLOURING, lambda _: entered.is_set(), **options)["warnings"]
    finally:
        release.set()
        wait_for(lambda: not any("gpuwalk" in thread.name for thread in threading.enumerate()))
    assert "stopped while compiling" in warning and "GPU's kernels" in warning


def test_a_timeout_ends_a_search_that_never_looks_up(no_trial, monkeypatch):
    release = threading.Event()
    monkeypatch.setattr(Swarm, "advance", lambda *_: release.wait())
    try:
        assert gpuwalk.solve(pigeons(5), device="cpu", timeout=0.2).stats["reason"] == "timeout"
    finally:
        release.set()
