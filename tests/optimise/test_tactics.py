"""Each part alone, against brute force and against RC2."""

import numpy as np
import pytest
from pysat.examples.rc2 import RC2
from pysat.formula import WCNF

from gpuwalk.formula.cnf import signed_model
from gpuwalk.formula.convert_weighted import weighted_from
from gpuwalk.formula.scaled import Scaled
from gpuwalk.learn.propagate import tuning
from gpuwalk.optimise import bounded
from gpuwalk.optimise.cores import Cores
from gpuwalk.optimise.improver import Improver, first_descent
from gpuwalk.optimise.problem import Problem
from gpuwalk.optimise.totalizer import Clauses, Totalizer
from gpuwalk.options import Options
from gpuwalk.search.monitor import Monitor
from tests.helpers import circuit, is_satisfiable
from tests.optimise.problems import Weighted, optimum, small, weighted


def solved_by(kind, given, best, bound=None):
    problem = Problem(Scaled(weighted_from(*given)).formula, bound, True, (1,), lambda: None)
    model = first_descent(problem, problem.preferred_values(None), (1,), Monitor(Options()))
    tactic = kind(problem, model[: problem.formula.variables], (1,))
    while not tactic.has_ended:
        tactic.work_for(ticks=1)
        assert tactic.lower_bound <= best <= tactic.cost
    assert tactic.lower_bound == tactic.cost
    assert given.cost(signed_model(problem.given_values(tactic.values)).tolist()) == best
    return tactic


def by_rc2(given):
    formula = WCNF()
    formula.extend(given.hard)
    formula.extend(given.soft, given.weights)
    with RC2(formula) as solver:
        solver.compute()
        return solver.cost


@pytest.mark.parametrize("kind", [Cores, Improver])
def test_a_tactic_alone_reaches_the_optimum_and_never_passes_it(kind):
    solvable = [(given, best) for given in map(small, range(150)) if (best := optimum(given))]
    assert len(solvable) > 80 and any(best > 2**63 for _, best in solvable)
    for number, (given, best) in enumerate(solvable):
        solved_by(kind, given, best, bound=best if number % 3 == 0 else None)


@pytest.mark.parametrize("kind", [Cores, Improver])
@pytest.mark.parametrize("spare", [bounded._SPARE, 8])
def test_a_tactic_that_reduces_its_clauses_often_agrees_with_rc2(kind, spare, monkeypatch):
    monkeypatch.setattr(tuning, "REDUCTION_GAP", 20)
    monkeypatch.setattr(bounded, "_SPARE", spare)
    gates = circuit(16, 100, outputs=3)
    wishes = [[v if v % 3 else -v] for v in range(1, 117, 3 if kind is Cores else 2)]
    conflicts = 0
    for given in (weighted(45, 150, 70), Weighted(gates, wishes, [x[0] % 7 + 1 for x in wishes])):
        conflicts += solved_by(kind, given, by_rc2(given)).done.conflicts
    assert conflicts > 100


def test_simplifying_keeps_the_cost_of_every_model():
    shrunk = 0
    for given in map(small, range(200)):
        formula = Scaled(weighted_from(*given)).formula
        problem = Problem(formula, None, True, (1,), lambda: None)
        if problem.refuted:
            assert optimum(given) is None
            continue
        count = problem.formula.variables
        shrunk += count < given.variables
        for row in np.random.default_rng(1).integers(0, 2, (30, count), np.uint8):
            if problem.formula.cost(row) is not None:
                assert formula.cost(problem.given_values(row)) == problem.cost(row)
    assert shrunk > 30


@pytest.mark.parametrize("size", [2, 5, 6])
def test_a_totalizer_forbids_just_the_counts_that_it_names(size):
    out, totalizer = Clauses(size), Totalizer(list(range(0, 2 * size, 2)))
    for count in range(1, size + 1):
        output = totalizer.at_least(count, out) // 2 + 1
        clauses = [[-(x // 2 + 1) if x & 1 else x // 2 + 1 for x in row] for row in out.rows]
        for row in range(1 << size):
            units = [[v + 1 if row >> v & 1 else -v - 1] for v in range(size)]
            assert is_satisfiable([*clauses, *units, [-output]]) == (row.bit_count() < count)
