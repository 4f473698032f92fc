import inspect
import itertools
import random

import pytest

pytest.importorskip("pysat")

import pysat.solvers
from pysat.solvers import SolverNames

import gpuwalk
from gpuwalk import Solver
from tests.helpers import dimacs, falsified, pigeons, uniform

NAMES = [name for key, names in vars(SolverNames).items() if key[0] != "_" for name in names]
METHODS = [name for name in vars(pysat.solvers.Solver) if name[0] != "_"]
OFFERED = {
    *("new", "delete", "start_mode", "configure", "accum_stats", "solve", "solve_limited"),
    *("conf_budget", "prop_budget", "dec_budget", "interrupt", "clear_interrupt", "propagate"),
    *("set_phases", "get_status", "get_model", "get_core", "time", "time_accum", "nof_vars"),
    *("nof_clauses", "enum_models", "add_clause", "append_formula", "supports_atmost"),
    *("add_atmost", "activate_atmost"),
}


def test_every_name_of_pysat_may_come_first():
    for name in (*NAMES, "Glucose3"):
        assert Solver(name).nof_clauses() == 0
    for solver in (
        Solver("g3", [[1]]),
        Solver("g3", [[1]], True),
        Solver("x", bootstrap_with=[[1]]),
    ):
        assert solver.solve() and solver.get_model() == [1]
    assert Solver(name="cd19", bootstrap_with=[[1]], native_card=True).nof_clauses() == 1
    with pytest.raises(TypeError, match="one formula"):
        Solver([[1]], bootstrap_with=[[2]])


def test_a_file_is_still_a_formula_unless_it_is_that_solver(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, mode in (("g3", 0o644), ("kissat", 0o755)):
        (tmp_path / name).write_text(dimacs([[1]]))
        (tmp_path / name).chmod(mode)
    assert (Solver("g3").nof_clauses(), Solver("kissat").nof_clauses()) == (1, 0)
    for missing in ("formula", "g7", "m1", "cd2"):
        with pytest.raises(gpuwalk.InputError, match="cannot read"):
            Solver(missing)


@pytest.mark.parametrize("name", METHODS)
def test_every_method_of_pysat_takes_its_arguments_or_is_not_implemented(name):
    _, *parameters = inspect.signature(getattr(pysat.solvers.Solver, name)).parameters.values()
    names, method = [x.name for x in parameters if x.kind != x.VAR_KEYWORD], getattr(Solver(), name)
    inspect.signature(method).bind(*names)
    inspect.signature(method).bind(**dict.fromkeys(names))
    if name not in OFFERED:
        with pytest.raises(NotImplementedError, match="gpuwalk"):
            method(*names)


def test_new_starts_again_only_after_delete():
    solver = Solver([[1]])
    solver.new("g3", [[2], [3]])
    assert solver.nof_clauses() == 1
    solver.delete()
    solver.new("g3", [[-1]])
    assert solver.solve() and solver.get_model() == [-1]


@pytest.mark.parametrize("options", [{}, {"learners": 1}, {"learners": 0}], ids=str)
def test_the_work_of_learners_is_counted(options):
    with Solver(pigeons(7), device="cpu", **options) as solver, pysat.solvers.Solver() as peer:
        assert solver.accum_stats() == peer.accum_stats()
        assert solver.solve() is False
        work = solver.accum_stats()
        assert work["propagations"] > work["decisions"] > work["restarts"] > 0
        assert work["conflicts"] > 100 and work.items() <= solver.stats.items()
    for result in (gpuwalk.solve(pigeons(7), **options), gpuwalk.maxsat(pigeons(5), **options)):
        assert min(result.stats[key] for key in ("conflicts", "decisions", "propagations")) > 0


@pytest.mark.parametrize("options", [{}, {"learners": 0}, {"learn_interval": 0}], ids=str)
@pytest.mark.parametrize(
    ("method", "kind"), [("prop_budget", "propagation"), ("dec_budget", "decision")]
)
def test_each_budget_stops_a_limited_call(options, method, kind):
    with Solver([[*clause, 200] for clause in pigeons(12)], device="cpu", **options) as solver:
        getattr(solver, method)(300)
        for calls in (1, 2):
            assert solver.solve_limited([-200]) is None
            assert solver.stats["reason"] == f"{kind}-budget"
            assert solver.stats[f"{kind}s"] <= 600 * calls
        getattr(solver, method)(-1)
        solver.conf_budget(500)
        assert solver.solve_limited([-200]) is None and solver.stats["reason"] == "conflict-budget"


@pytest.mark.parametrize("options", [{}, {"algorithm": "walksat"}, {"simplify": True}], ids=str)
def test_under_the_name_of_a_solver_with_firm_phases_no_model_is_closer_to_them(options):
    rows = [set(row) for row in itertools.product(*([v, -v] for v in range(1, 11)))]
    for seed in range(20):
        rng, clauses = random.Random(seed), uniform(10, 25, 3, seed)
        phases = {rng.choice((v, -v)) for v in range(1, 11)}
        with Solver("minisat-gh", clauses, device="cpu", **options) as solver:
            solver.set_phases(phases)
            for assumed in ([], [1], [-1, 2]):
                models = [row for row in rows if not falsified(clauses, row) and row >= {*assumed}]
                assert solver.solve(assumed) == bool(models)
                held = phases & set(solver.get_model() or ())
                assert not any(held < phases & model for model in models)
