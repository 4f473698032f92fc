"""Each part alone, against brute force and against RC2."""

import itertools

import numpy as np
import pytest

pytest.importorskip("pysat")

from pysat.card import CardEnc, EncType
from pysat.examples.rc2 import RC2
from pysat.formula import WCNF

from gpuwalk.formats.python.literals import decoded
from gpuwalk.formats.python.weighted import weighted_from
from gpuwalk.formula.cnf import signed_model
from gpuwalk.learn.propagate import slacks, tuning
from gpuwalk.simplify.scaling import Scaling
from gpuwalk.simplify.weighted import WeightedReduction
from gpuwalk.techniques.bounds import oll
from gpuwalk.techniques.bounds.groups import at_most_one_groups
from gpuwalk.techniques.bounds.oll import Oll
from gpuwalk.techniques.bounds.totalizer import NewClauses, Totalizer
from gpuwalk.techniques.improve import bounded
from gpuwalk.techniques.improve.improver import Improver
from gpuwalk.techniques.improve.moves import first_moves
from tests.helpers import circuit, is_satisfiable, uniform
from tests.optimise.problems import Weighted, optimum, small, unsimplified, weighted


def solved_by(kind, given, best, bound=None):
    reduced = WeightedReduction(Scaling(weighted_from(*given)).problem, bound, True)
    learner = bounded.BoundedLearner(reduced.relaxation, (1,))
    moves = first_moves(reduced.relaxation, learner.guide(reduced.relaxation, None), (1,))
    models = (learner.complete(move, lambda: None).model for move in moves)
    optimiser = kind(reduced, (1,))
    optimiser.offer(next(model for model in models if model is not None))
    while not optimiser.has_ended:
        optimiser.work_for(ticks=1)
        assert optimiser.lower_bound <= best <= optimiser.cost
    assert optimiser.lower_bound == optimiser.cost
    assert given.cost(signed_model(reduced.reduction.extend(optimiser.values)).tolist()) == best
    return optimiser


def by_rc2(given):
    formula = WCNF()
    formula.extend(given.hard)
    formula.extend(given.soft, given.weights)
    with RC2(formula) as solver:
        solver.compute()
        return solver.cost


@pytest.mark.parametrize(("kind", "groups"), [(Oll, False), (Oll, True), (Improver, False)])
def test_an_optimiser_alone_reaches_the_optimum_and_never_passes_it(kind, groups, monkeypatch):
    if groups:
        monkeypatch.setattr(oll, "_FEWEST_CORES_SAVED", 0)
    solvable = [(given, best) for given in map(small, range(150)) if (best := optimum(given))]
    assert len(solvable) > 80 and any(best > 2**63 for _, best in solvable)
    for number, (given, best) in enumerate(solvable):
        solved_by(kind, given, best, bound=best if number % 3 == 0 else None)


@pytest.mark.parametrize("kind", [Oll, Improver])
@pytest.mark.parametrize("spare", [slacks._SPARE, 8])
def test_an_optimiser_that_reduces_its_clauses_often_agrees_with_rc2(kind, spare, monkeypatch):
    monkeypatch.setattr(tuning, "REDUCTION_GAP", 20)
    monkeypatch.setattr(slacks, "_SPARE", spare)
    monkeypatch.setattr(slacks, "_SPARE_PER_TERM", 1)
    gates = circuit(16, 100, outputs=3)
    soft = [[v if v % 3 else -v] for v in range(1, 117, 3 if kind is Oll else 2)]
    conflicts = 0
    for given in (weighted(45, 150, 70), Weighted(gates, soft, [x[0] % 7 + 1 for x in soft])):
        conflicts += solved_by(kind, given, by_rc2(given)).done.conflicts
    assert conflicts > 100


def test_what_is_learned_under_a_bound_on_the_cost_is_not_shared():
    """With levels of weight, the heavy soft literals turn hard long before the end."""
    shared = hardened = 0
    for seed in range(8):
        hard = uniform(40, 160, 3, seed)
        given = Weighted(hard, [[v] for v in range(1, 41)], [30 ** (v % 3) for v in range(40)])
        if is_satisfiable(hard):
            best = by_rc2(given)
            for optimiser in (solved_by(Oll, given, best, bound) for bound in (None, best)):
                reduction = optimiser.weighted.reduction
                for clause in optimiser.implied:
                    negated = decoded(reduction.given_literals(np.array(clause, np.uint32) ^ 1))
                    assert not is_satisfiable(hard + [[literal] for literal in negated])
                shared += len(optimiser.implied)
                hardened += optimiser._assumes_bound
    assert shared > 0 and hardened


def test_simplifying_keeps_the_cost_of_every_model():
    shrunk = 0
    for given in map(small, range(200)):
        formula = Scaling(weighted_from(*given)).problem
        reduced = WeightedReduction(formula, None, True)
        if reduced.reduction.refuted:
            assert optimum(given) is None
            continue
        count = reduced.problem.variables
        shrunk += count < given.variables
        for row in np.random.default_rng(1).integers(0, 2, (30, count), np.uint8):
            if reduced.problem.cost(row) is not None:
                assert formula.cost(reduced.reduction.extend(row)) == reduced.cost(row)
    assert shrunk > 30


@pytest.mark.parametrize("size", [2, 5, 6])
def test_a_totalizer_forbids_just_the_counts_that_it_names(size):
    out, totalizer = NewClauses(size), Totalizer(list(range(0, 2 * size, 2)))
    for count in range(1, size + 1):
        output = totalizer.at_least(count, out) // 2 + 1
        clauses = [[-(x // 2 + 1) if x & 1 else x // 2 + 1 for x in row] for row in out.rows]
        for row in range(1 << size):
            units = [[v + 1 if row >> v & 1 else -v - 1] for v in range(size)]
            assert is_satisfiable([*clauses, *units, [-output]]) == (row.bit_count() < count)


def test_ties_in_the_first_model_are_false_where_that_is_cheaper():
    equal = [[sign * v, -sign * (v + 1)] for v in range(1, 60) for sign in (1, -1)]
    reduced = WeightedReduction(Scaling(weighted_from(None, equal, None)).problem, None, False)
    assert reduced.cost(reduced.likelier_values((1,))) == 0


def test_separate_groups_are_proved_without_a_conflict_or_a_core(monkeypatch):
    monkeypatch.setattr(Oll, "_pay_for", lambda oll, core: pytest.fail("a core was needed"))
    groups = [range(first, first + 3) for first in range(1, 2401, 3)]
    hard = [[-a, -b] for group in groups for a, b in itertools.combinations(group, 2)]
    weights = [1 + v * v % 97 for v in range(2400)]
    best = sum(weights) - sum(max(weights[v - 1] for v in group) for group in groups)
    solved_by(Oll, Weighted(hard, [[v] for v in range(1, 2401)], weights), best)


def test_a_group_is_found_through_a_sequential_counter():
    hard = CardEnc.atmost(list(range(1, 9)), encoding=EncType.seqcounter).clauses
    given = Weighted(hard, [[v] for v in range(1, 9)], list(range(1, 9)))
    groups = at_most_one_groups(unsimplified(given).relaxation)
    assert [decoded(np.array(row)) for row in groups.rows()] == [list(range(8, 0, -1))]


def test_no_model_holds_two_literals_of_a_group():
    sizes = []
    for seed in range(40):
        given = Weighted(uniform(14, 16, 2, seed), [[v] for v in range(1, 15)], [1] * 14)
        rows = at_most_one_groups(unsimplified(given).relaxation).rows()
        sizes += map(len, rows)
        assert len({x for row in rows for x in row}) == sum(map(len, rows))
        for pair in (pair for row in rows for pair in itertools.combinations(row, 2)):
            assert not is_satisfiable(given.hard + [[x] for x in decoded(np.array(pair))])
    assert len(sizes) > 40 and max(sizes) > 2
