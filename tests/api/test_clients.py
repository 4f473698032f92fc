"""Programs that were written for PySAT's Solver, run on ours."""

import itertools
import random

import pytest

pytest.importorskip("pysat")

import pysat.solvers
from pysat.examples import lbx, rc2
from pysat.formula import WCNF

import gpuwalk
from tests.helpers import colouring, falsified, is_satisfiable, uniform


def weighted(seed, variables):
    rng, formula = random.Random(seed), WCNF()
    formula.extend(uniform(variables, variables, 3, seed))
    for length in (1, 2):
        soft = uniform(variables, 2 * variables, length, seed)
        formula.extend(soft, weights=[rng.randint(1, 9) for _ in soft])
    return formula


def cost(formula, model):
    return sum(w for x, w in zip(formula.soft, formula.wght, strict=True) if falsified([x], model))


@pytest.mark.parametrize("kind", [rc2.RC2, rc2.RC2Stratified])
@pytest.mark.parametrize(
    "heuristics", [{}, {"adapt": True, "exhaust": True, "minz": True, "trim": 2}]
)
def test_rc2_finds_the_optimum(monkeypatch, kind, heuristics):
    formulas = [weighted(seed, 14) for seed in range(8)]
    optima = [cost(formula, rc2.RC2(formula.copy()).compute()) for formula in formulas]
    monkeypatch.setattr(rc2, "Solver", gpuwalk.Solver)
    for formula, optimum in zip(formulas, optima, strict=True):
        with kind(formula.copy(), **heuristics) as maxsat:
            model = maxsat.compute()
            assert isinstance(maxsat.oracle, gpuwalk.Solver) and maxsat.oracle_time() > 0
            assert maxsat.cost == cost(formula, model) == optimum > 0
            assert not falsified(formula.hard, model)


def test_rc2_sees_that_hard_clauses_have_no_model(monkeypatch):
    monkeypatch.setattr(rc2, "Solver", gpuwalk.Solver)
    formula = weighted(0, 8)
    formula.extend([[1, 2], [1, -2], [-1, 2], [-1, -2]])
    assert rc2.RC2(formula).compute() is None


@pytest.mark.parametrize("use_cld", [False, True])
def test_lbx_lists_every_minimal_correction_set(monkeypatch, use_cld):
    def correction_sets(formula):
        found = []
        with lbx.LBX(formula, use_cld=use_cld) as lister:
            for correction in lister.enumerate():
                lister.block(correction)
                found.append(sorted(correction))
            return sorted(found), type(lister.oracle)

    expected = [correction_sets(weighted(seed, 6))[0] for seed in range(6)]
    monkeypatch.setattr(lbx, "Solver", gpuwalk.Solver)
    for seed, sets in enumerate(expected):
        assert len(sets) > 1 and correction_sets(weighted(seed, 6)) == (sets, gpuwalk.Solver)


@pytest.mark.filterwarnings("ignore:Adding constraints to solver object")
def test_cpmpy_solves_counts_and_explains(monkeypatch):
    import cpmpy as cp  # It takes a second, which other tests need not spend.

    monkeypatch.setattr(pysat.solvers, "Solver", gpuwalk.Solver)
    board, model = cp.boolvar(shape=(6, 6)), cp.Model()
    for lines in (board, board.T):
        model += [cp.sum(line) == 1 for line in lines]
    for mirror, offset in itertools.product((board, board[::-1]), range(-4, 5)):
        model += cp.sum(list(mirror.diagonal(offset))) <= 1
    solver = cp.SolverLookup.get("pysat", model)
    assert isinstance(solver.native_model, gpuwalk.Solver) and solver.solve(time_limit=900)
    queens = list(zip(*board.value().nonzero(), strict=True))
    assert len(queens) == 6
    assert all(0 != abs(b - d) != c - a for (a, b), (c, d) in itertools.combinations(queens, 2))
    assert solver.solveAll() == 4

    clauses, x = colouring(8, 12, 3), cp.boolvar(shape=25)
    solver = cp.SolverLookup.get("pysat")
    solver += [cp.any(x[v] if v > 0 else ~x[-v] for v in clause) for clause in clauses]
    assert not solver.solve(assumptions=list(x[1:]))
    core = [[v] for v in range(1, 25) if any(x[v] is other for other in solver.get_core())]
    assert len(core) < 24 and not is_satisfiable(clauses + core)
