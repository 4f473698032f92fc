import _thread
import gc
import itertools
import os
import random
import signal
import subprocess
import sys
import threading
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pytest

pytest.importorskip("pysat")

from pysat.formula import CNF

import gpuwalk
from tests.helpers import (
    ROOT,
    children,
    colouring,
    endless,
    falsified,
    mixed,
    pigeons,
    satisfiable_uniform,
    saved,
    wait_for,
)

pytestmark = pytest.mark.usefixtures("either_way")

ONE_MODEL = [[1, 2], [-1, 2], [-2, -3], [1, 3]]


def brute_force(clauses):
    variables = max(abs(literal) for clause in clauses for literal in clause)
    rows = itertools.product(*([v, -v] for v in range(1, variables + 1)))
    return sorted(list(row) for row in rows if not falsified(clauses, row))


def test_every_kind_of_input_is_taken(tmp_path):
    path = saved(tmp_path, ONE_MODEL)
    lazy = ((np.int16(literal) for literal in clause) for clause in ONE_MODEL)
    arrays = np.array(ONE_MODEL), np.array(ONE_MODEL, np.int8)
    for source in (
        *arrays,
        lazy,
        CNF(from_clauses=ONE_MODEL),
        path,
        str(path),
        map(set, ONE_MODEL),
    ):
        assert gpuwalk.solve(source).model == [1, 2, -3]


@pytest.mark.parametrize("algorithm", ["auto", "walksat"])
def test_the_edge_cases_have_their_logical_answers(algorithm):
    def solve(clauses):
        return gpuwalk.solve(clauses, algorithm=algorithm, learn_interval=0)

    assert (solve([]).status, solve([]).model) == ("SATISFIABLE", [])
    assert solve([[]]).status == solve([[1], [-1]]).status == gpuwalk.Status.UNSATISFIABLE
    assert [abs(x) for x in solve([[4, -4], [2, 2]]).model] == [1, 2, 3, 4]
    assert solve([[*range(1, 701)], *([-v] for v in range(1, 700))]).model[-1] == 700


@pytest.mark.parametrize(
    "source",
    [
        [[1, 0]],
        np.zeros((1, 2), int),
        [[1.5]],
        [["1"]],
        [[True]],
        [1, 2],
        None,
        [[2**70]],
        [gpuwalk.at_most(1, [1, 0])],
        [{1: False}],
        np.ma.masked_equal([[1, 9]], 9),
        SimpleNamespace(clauses=[[1]], xors=[[1, 2]]),
    ],
)
def test_a_bad_formula_is_a_value_error(source):
    with pytest.raises(ValueError) as caught:
        gpuwalk.solve(source)
    assert isinstance(caught.value, gpuwalk.InputError)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"thread": 2}, "try threads"),
        ({"threads": 0}, "from 1"),
        ({"threads": 1.5}, "whole number"),
        ({"timeout": float("nan")}, "a number"),
        ({"algorithm": "cdcl"}, "one of auto, walksat"),
        ({"algorithm": "walksat", "noise": 2}, "from 0 to 1"),
        ({"noise": 0.5}, "takes no --noise"),
        ({"algorithm": "uniform", "layout": "planes"}, "cannot run with"),
    ],
)
def test_a_bad_option_is_named(options, message):
    with pytest.raises(gpuwalk.OptionError, match=message):
        gpuwalk.solve(ONE_MODEL, **options)


def test_assumptions_hold_in_the_model():
    assert gpuwalk.solve([[1, 2]], assumptions=[-1, 3]).model == [-1, 2, 3]
    assert gpuwalk.solve(ONE_MODEL, assumptions=[3]).status == "UNSATISFIABLE"


def test_a_generator_may_reuse_its_list():
    def clauses():
        clause = [0]
        for clause[0] in (1, -1):
            yield clause

    assert gpuwalk.solve(clauses()).status == "UNSATISFIABLE"


def test_a_dict_of_values_is_not_taken_for_its_keys():
    for keyword in ("assumptions", "init"):
        with pytest.raises(gpuwalk.InputError, match=f"{keyword} must be signed integers"):
            gpuwalk.solve([[1, 2]], **{keyword: {1: False}})


def test_models_warns_that_a_projection_is_not_applied(tmp_path):
    (tmp_path / "f").write_text("p cnf 2 1\nc ind 1 0\n1 2 0\n")
    with pytest.warns(UserWarning, match="projection .* is not applied") as caught:
        assert len(list(gpuwalk.models(tmp_path / "f"))) == 3
    assert [warning.filename for warning in caught] == [__file__]
    assert not gpuwalk.solve(tmp_path / "f").stats["warnings"]


def test_projected_models_are_those_of_brute_force():
    for seed in range(40):
        clauses = mixed(seed, 7)
        every = brute_force(clauses)
        shown = random.Random(seed).choices(
            range(1, max(map(abs, itertools.chain(*clauses))) + 1), k=3
        )
        expected = {tuple(model[v - 1] for v in dict.fromkeys(shown)) for model in every}
        assert sorted(map(tuple, gpuwalk.models(clauses, project=shown))) == sorted(expected)
    assert list(gpuwalk.models([[1, 2]], project=[])) == [[]]


@pytest.mark.filterwarnings("error")
def test_a_projection_comes_from_the_file_or_the_caller(tmp_path):
    (tmp_path / "f").write_text("p cnf 3 1\nc ind 3 0\n1 2 0\nc p show 1 0\n")
    found = sorted(gpuwalk.models(tmp_path / "f", project=True))
    assert found == [[-3, -1], [-3, 1], [3, -1], [3, 1]]
    assert sorted(gpuwalk.models(tmp_path / "f", project=[2], assumptions=[-1])) == [[2]]


@pytest.mark.parametrize(
    ("project", "message"),
    [([4], "has 4, but"), ([-1], "has -1, but"), ([0], "0 is not"), (True, "needs the path")],
)
def test_a_bad_projection_is_named(project, message):
    with pytest.raises(ValueError, match=message):
        list(gpuwalk.models(ONE_MODEL, project=project))


@pytest.mark.parametrize(
    "options",
    [
        {"layout": "planes", "algorithm": "walksat"},
        {"algorithm": "probsat", "learn_interval": 0},
        {"algorithm": "walksat", "learner": "resolve", "learn_interval": 3},
        {"algorithm": "uniform", "learners": 0},
        {"algorithm": "transfer", "simplify": True},
        {"learners": 1},
    ],
    ids=str,
)
def test_walkers_list_distinct_models_too(options):
    clauses = colouring(20, 30, 3)
    found = list(gpuwalk.models(clauses, 60, device="cpu", **options))
    assert len({*map(tuple, found)}) == 60 and not any(falsified(clauses, x) for x in found)


def test_a_rule_gives_way_to_a_blocking_clause_that_it_cannot_hold():
    first, second = gpuwalk.models([[1, 70_000]], 2, algorithm="transfer", learn_interval=0)
    assert first != second


def test_a_small_listing_ends_even_with_learning_off():
    assert len(list(gpuwalk.models([[1, 2, 3]], learn_interval=0))) == 7


def test_a_listing_goes_on_from_a_given_model():
    first, *others = gpuwalk.models([[1, 2]], init=[1, -2])
    assert first == [1, -2] and sorted(others) == [[-1, 2], [1, 2]]


def test_a_timeout_and_a_callback_end_a_listing_of_easy_models():
    free = [[1, 200]]
    assert all(len(model) == 200 for model in gpuwalk.models(free, timeout=0.3))
    calls = []
    assert all(
        len(model) == 200 for model in gpuwalk.models(free, progress=lambda _: not calls.append(1))
    )
    assert len(calls) == 1


def test_starting_from_a_model_takes_no_flips():
    clauses = colouring(100, 230, 3)
    model = gpuwalk.solve(clauses).model
    result = gpuwalk.solve(clauses, init=model)
    assert (result.model, result.stats["flips"]) == (model, 0)


def test_walkers_start_from_a_partial_assignment():
    clauses = satisfiable_uniform(200)
    model = gpuwalk.solve(clauses).model
    best = gpuwalk.solve(clauses, init=model[:150], max_flips=0).best
    assert best[:150] == model[:150]
    with pytest.raises(gpuwalk.InputError, match="variable 1 is both"):
        gpuwalk.solve(clauses, init=[1, -1])


def test_models_lists_exactly_the_models_of_brute_force():
    for seed in range(25):
        clauses = mixed(seed, 5)
        assert sorted(gpuwalk.models(clauses)) == brute_force(clauses)
    assert len(list(gpuwalk.models([[1, 2, 3]], 4))) == 4


def test_the_callback_sees_progress_and_stops_the_run():
    seen = []
    result = gpuwalk.solve(endless(), progress=lambda now: seen.append(now) or now.learned > 0)
    assert (result.status, result.stats["reason"]) == ("UNKNOWN", "callback")
    assert seen[-1].flips > 0 and seen[-1].best_unsatisfied >= 1


def test_ctrl_c_raises_and_the_next_solve_works():
    ctrl_c = threading.Thread(target=_thread.interrupt_main)

    def interrupt(now):
        if now.learned and now.phase == "walking" and ctrl_c.ident is None:
            ctrl_c.start()

    # A shell starts its background jobs with SIGINT ignored.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        gpuwalk.solve(endless(), progress=interrupt, learners=1, timeout=900)
    signal.signal(signal.SIGINT, before)
    assert gpuwalk.solve(ONE_MODEL).model == [1, 2, -3]
    assert wait_for(lambda: not children(os.getpid()))


def test_it_prints_nothing_and_installs_no_handlers(capfd):
    before, during = signal.getsignal(signal.SIGINT), []
    gpuwalk.solve(endless(), progress=lambda _: not during.append(signal.getsignal(signal.SIGINT)))
    assert during == [before] and capfd.readouterr() == ("", "")


def test_two_threads_solve_at_once():
    formulas = [colouring(100, 230, 3), pigeons(6)] * 4
    with ThreadPoolExecutor(2) as pool:
        statuses = [result.status for result in pool.map(gpuwalk.solve, formulas)]
    assert statuses == ["SATISFIABLE", "UNSATISFIABLE"] * 4


def test_a_script_with_no_main_guard_runs_once(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(f"import gpuwalk\nprint(gpuwalk.solve({pigeons(6)}, learners=1).status)\n")
    env = {**os.environ, "PYTHONPATH": str(ROOT)}
    assert subprocess.check_output([sys.executable, script], env=env) == b"UNSATISFIABLE\n"


def test_many_solves_leak_nothing():
    def held(count):
        for seed in range(count):
            gpuwalk.solve(pigeons(3) if seed % 2 else mixed(seed), simplify=False, device="cpu")
        wait_for(lambda: not any("gpuwalk" in thread.name for thread in threading.enumerate()))
        gc.collect()
        return tracemalloc.get_traced_memory()[0], len(os.listdir("/proc/self/fd"))

    held(100)
    tracemalloc.start()
    before, after = held(20), held(100)
    tracemalloc.stop()
    assert after[0] - before[0] < 100_000 and after[1] == before[1]


def test_a_result_is_true_only_if_it_has_a_model():
    assert gpuwalk.solve([]) and gpuwalk.solve([[1]]) and gpuwalk.maxsat(soft=[[1], [-1]])
    assert not gpuwalk.solve([[1], [-1]]) and not gpuwalk.maxsat(hard=[[1], [-1]])
    assert not gpuwalk.solve(pigeons(12), max_flips=1)
