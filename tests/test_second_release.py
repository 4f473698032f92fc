"""What the manual of release 1.0.0 adds must work for good.

The expected values here are that release's. Add to them, but change none.
"""

import json
import shutil
from unittest import mock

import pytest

pytest.importorskip("pysat")

from pysat.examples import lbx, rc2
from pysat.formula import WCNF, Atom, Formula

import gpuwalk
from tests.helpers import ROOT, as_flags, assert_has_types, command, models_in, pigeons
from tests.optimise.problems import checked_cost, saved_wcnf, weighted

HARD, SOFT, WEIGHTS = [[-1, -2]], [[1], [2], [3, -1]], [5, 3, 2]
MODEL = [1, -2, 3]  # The only optimal one.
WCNF_FILE = "h -1 -2 0\n5 1 0\n3 2 0\n2 3 -1 0\n"
ENDLESS = weighted(150, 300, 900)

ANSWER_FILE = """\
c seed 1
c 3 variables, 1 hard and 3 soft clauses
c simplified to 3 variables, 1 hard and 3 soft clauses
c device cpu (no GPU: no NVIDIA driver), cores 2
c walkers 1: weighting 0.5, rise 1 (weighted, on the CPU)
c walkers 1: weighting 0.1, rise 0.25 (weighted, on the CPU)
c learners: 2 improving, 1 raising the lower bound
o 3
c 38071 flips in 0.048 s of search (0.80 million a second)
c cost 3 after 0.41 s, lower bound 3
s OPTIMUM FOUND
v 101
"""
# With a proved optimum.
STATISTICS = {
    type(None): "reason rule steps best_unsatisfied",
    str: "status found_by device algorithm",
    float: "seconds search_seconds best_seconds",
    list: "warnings",
    int: "threads cpu_threads ranks seed variables clauses models hard_clauses soft_clauses flips "
    "zero_breaks peeks learned published units evicted used_by_others used_from_other_ranks "
    "worker_processes lower_bound cost improvements",
}
EVERY_OPTION = {
    **{"timeout": 900, "seed": 1, "device": "cpu", "threads": 2, "team": "thread"},
    **{"max_flips": 10**9, "learn_interval": 500, "learners": 0},
}
EVERY_FLAG = as_flags(EVERY_OPTION)


def assert_has_the_statistics(stats):
    assert_has_types(stats, STATISTICS)
    counts = [stats[key] for key in ("clauses", "hard_clauses", "soft_clauses", "models", "cost")]
    assert (stats["status"], counts) == ("OPTIMUM FOUND", [4, 1, 3, 1, 3])


def test_the_commands_that_open_the_manual(tmp_path):
    formula = shutil.copy(ROOT / "examples/seating.wcnf", tmp_path)
    done = command("maxsat", formula, "--timeout", 900)
    assert done.returncode == 30 and "\no 5\n" in done.stdout
    (tmp_path / "answer.txt").write_text(done.stdout)
    assert command("verify", formula, tmp_path / "answer.txt").returncode == 0


@pytest.mark.parametrize("flags", [[], [*EVERY_FLAG, "--no-simplify", "--relaxed"], ["--simplify"]])
def test_every_flag_and_the_statistics_file(tmp_path, flags):
    files = "--stats", tmp_path / "stats", "--plot", tmp_path / "run.svg"
    done = command("maxsat", "-", *flags, *files, "--quiet", text=WCNF_FILE)
    assert done.returncode == 30 and done.stdout.endswith("o 3\ns OPTIMUM FOUND\nv 101\n")
    assert_has_the_statistics(json.loads((tmp_path / "stats").read_text()))
    assert "<svg" in (tmp_path / "run.svg").read_text()


@pytest.mark.parametrize(
    ("text", "cost"),
    [
        ("p wcnf 2 3 9\n9 -1 -2 0\n5 1 0\n3 2 0\n", 3),
        ("p wcnf 2 3\n2 -1 -2 0\n5 1 0\n3 2 0\n", 2),
        ("p cnf 2 3\n-1 -2 0\n1 0\n2 0\n", 1),
        ("", 0),
    ],
)
def test_every_format(text, cost):
    done = command("maxsat", "-", "--quiet", text=text)
    assert done.returncode == 30 and f"o {cost}\ns OPTIMUM FOUND\n" in done.stdout


def test_a_stored_answer_is_verified_and_starts_a_search(tmp_path):
    formula, answer = tmp_path / "formula.wcnf", tmp_path / "answer"
    formula.write_text(WCNF_FILE)
    answer.write_text(ANSWER_FILE)
    assert command("verify", formula, answer).returncode == 0
    done = command("maxsat", formula, "--init", answer, "--quiet")
    assert done.stdout == "o 3\ns OPTIMUM FOUND\nv 101\n"
    answer.write_text(ANSWER_FILE.replace("o 3", "o 2"))
    assert command("verify", formula, answer).returncode != 0


def test_the_other_exit_codes(tmp_path):
    done = command("maxsat", saved_wcnf(tmp_path, ENDLESS), "--max-flips", 1000)
    assert done.returncode == 10 and checked_cost(ENDLESS, done.stdout) > 0
    done = command("maxsat", "-", "--quiet", text="h 1 0\nh -1 0\n2 1 0\n")
    assert (done.returncode, done.stdout) == (20, "s UNSATISFIABLE\n")
    impossible = saved_wcnf(tmp_path, ENDLESS._replace(hard=pigeons(14)))
    done = command("maxsat", impossible, "--max-flips", 100, "--quiet")
    assert (done.returncode, done.stdout) == (0, "s UNKNOWN\n")


def test_models_over_chosen_variables():
    text = "p cnf 3 2\nc ind 1 2 0\n1 2 3 0\n-1 -2 0\n"
    done = command("solve", "-", "--models", 9, "--project", text=text)
    shown = sorted(model[:2] for model in models_in(done.stdout))
    listed = sorted(gpuwalk.models([[1, 2, 3], [-1, -2]], project=[1, 2]))
    assert shown == listed == [[-1, -2], [-1, 2], [1, -2]]


def test_every_keyword_and_every_kind_of_weighted_formula(tmp_path):
    formula, path = WCNF(), tmp_path / "formula.wcnf"
    formula.extend(HARD)
    formula.extend(SOFT, WEIGHTS)
    path.write_text(WCNF_FILE)
    parts = {"hard": HARD, "soft": SOFT, "weights": WEIGHTS}
    for given in (parts, *({"formula_or_path": x} for x in (formula, path, str(path)))):
        for options in ({}, {**EVERY_OPTION, "simplify": False, "relaxed": True, "init": [2]}):
            seen = []
            result = gpuwalk.maxsat(**given, **options, on_improvement=seen.append)
            assert isinstance(result, gpuwalk.MaxsatResult) and seen[-1].model == MODEL
            assert (result.cost, result.lower_bound, result.model) == (3, 3, MODEL)
            assert result.status is gpuwalk.Status.OPTIMUM_FOUND
            assert_has_the_statistics(result.stats)
    assert gpuwalk.maxsat([[1], [-1], [1, 2]]).cost == 1


def test_both_callbacks_can_stop_the_run():
    for callback in (
        {"on_improvement": bool},
        {"progress": lambda now: now.cost and now.lower_bound},
    ):
        result = gpuwalk.maxsat(**ENDLESS._asdict(), **callback)
        assert (result.status, result.stats["reason"]) == ("SATISFIABLE", "callback")
        assert ENDLESS.cost(result.model) == result.cost > result.lower_bound


def test_every_method_of_the_solver():
    ignored = {"name": "g3", "use_timer": True, "incr": True, "warm_start": True}
    with gpuwalk.Solver(bootstrap_with=[[-1, 2]], **ignored, seed=1) as solver:
        assert solver.append_formula([[-2, 3]], no_return=False) is True
        assert (solver.solve(assumptions=[1]), solver.get_model()) == (True, [1, 2, 3])
        solver.add_clause([-3, 4])
        assert (solver.solve([1, -4, 5]), sorted(solver.get_core())) == (False, [-4, 1])
        assert solver.propagate(assumptions=[2]) == (True, [2, 3, 4])
        solver.set_phases([-1, -2, -3, 4, 5])
        assert solver.solve() and solver.get_model() == [-1, -2, -3, 4, 5]
        assert sorted(solver.enum_models(assumptions=[2], projection=[1, 4])) == [[-1, 4], [1, 4]]
        assert (solver.get_status(), solver.nof_vars(), solver.nof_clauses()) == (False, 5, 5)
        solver.interrupt()
        assert solver.solve_limited(assumptions=[], expect_interrupt=True) is None
        solver.clear_interrupt()
        assert solver.solve() and solver.time_accum() >= solver.time() > 0
        assert solver.stats["status"] == "SATISFIABLE"
    with pytest.raises(gpuwalk.GpuwalkError):
        solver.solve()


def test_a_budget_ends_a_limited_call():
    solver = gpuwalk.Solver(pigeons(12))
    solver.conf_budget(budget=100)
    assert solver.solve_limited() is None and solver.stats["reason"] == "conflict-budget"
    solver.delete()


def test_the_programs_for_pysat_in_the_manual():
    wcnf = WCNF()
    wcnf.append([-1, -2])
    wcnf.extend([[1], [2]], weights=[3, 5])
    with mock.patch.object(rc2, "Solver", gpuwalk.Solver), rc2.RC2(wcnf) as maxsat:
        assert (maxsat.compute(), maxsat.cost) == ([-1, 2], 3)
    with mock.patch.object(lbx, "Solver", gpuwalk.Solver), lbx.LBX(wcnf) as lister:
        assert len(lister.compute()) == 1
    Formula.cleanup()
    x, y = Atom("x"), Atom("y")
    assert Formula.formulas(gpuwalk.solve((x | y) & ~x).model) == [~x, y]
