"""Whole calls with constraints, against brute force."""

import copy
import pickle
import random
from fractions import Fraction

import numpy as np
import pytest

import gpuwalk
from gpuwalk import InputError, OptionError, at_least, at_most, exactly
from gpuwalk.errors import GpuwalkError
from gpuwalk.formats.python.clauses import formula_from
from gpuwalk.learn.propagate import slacks
from gpuwalk.learn.propagate import tuning as learning
from gpuwalk.simplify import normal_form
from gpuwalk.techniques.bounds.oll import Oll
from gpuwalk.techniques.improve.improver import Improver
from tests.constraints.problems import (
    all_models,
    cost_of,
    crowded,
    is_model,
    planted,
    random_rows,
    unsimplified,
)


def test_the_normal_form_is_normal_and_has_the_same_models():
    kept = 0
    for seed in range(600):
        variables, rows = random_rows(seed, 7)
        rows = [row for row in rows if not isinstance(row, list)]
        clauses, constraints = normal_form.normalised(formula_from(rows).constraints)
        signed = lambda row: [~(x >> 1) if x & 1 else (x >> 1) + 1 for x in row]  # noqa: E731
        weights = np.split(constraints.weights, constraints.terms.starts[1:-1])
        normal = list(map(signed, clauses.rows()))
        for row, own, bound in zip(
            constraints.terms.rows(), weights, constraints.bounds.tolist(), strict=False
        ):
            own = own.tolist()
            assert len({x >> 1 for x in row}) == len(row) and own == sorted(own, reverse=True)
            assert own[-1] < bound <= sum(own[1:]) and own[0] <= bound and np.gcd.reduce(own) == 1
            normal.append(at_least(bound, signed(row), own))
        assert all_models(variables, normal) == all_models(variables, rows)
        kept += constraints.size
    assert kept > 150


@pytest.mark.parametrize("options", [{}, {"learners": 0}, {"simplify": False}], ids=str)
def test_solve_agrees_with_brute_force(either_way, options):
    verdicts = []
    for seed in range(250):
        variables, rows = random_rows(seed)
        result, models = gpuwalk.solve(rows, seed=seed, **options), all_models(variables, rows)
        assert result.model in models if models else result.status == "UNSATISFIABLE"
        verdicts.append(bool(models))
    assert 60 < sum(verdicts) < 190


def test_models_lists_those_of_brute_force(either_way, monkeypatch):
    monkeypatch.setattr("gpuwalk.api.listing.MODELS_BEFORE_CUBES", 2)
    for seed in range(250, 400):
        variables, rows = random_rows(seed, 7)
        listing = gpuwalk.models(rows, seed=seed)
        assert sorted(listing) == all_models(variables, rows) and listing.complete


@pytest.mark.parametrize(
    ("options", "region_variables"), [({}, 4000), ({"learners": 0}, 4000), ({}, 0)], ids=str
)
def test_maxsat_agrees_with_brute_force(either_way, monkeypatch, options, region_variables):
    monkeypatch.setattr("gpuwalk.search.features.BIG_MAXSAT_VARIABLES", region_variables)
    for seed in range(400, 550):
        (variables, hard), rng = random_rows(seed), random.Random(seed)
        literal = lambda: rng.choice((1, -1)) * rng.randint(1, variables)  # noqa: B023, E731
        soft = [[literal() for _ in range(rng.choice((1, 1, 2, 3)))] for _ in range(8)]
        weights = [rng.randint(-3, rng.choice((9, 2**58))) for _ in soft]
        result = gpuwalk.maxsat(hard=hard, soft=soft, weights=weights, seed=seed, **options)
        costs = [cost_of(soft, weights, model) for model in all_models(variables, hard)]
        assert result.status == ("OPTIMUM FOUND" if costs else "UNSATISFIABLE")
        assert result.cost == min(costs, default=None)
        assert not costs or (
            is_model(hard, result.model) and cost_of(soft, weights, result.model) == result.cost
        )


@pytest.mark.parametrize("spare", [slacks._SPARE, 8])
@pytest.mark.parametrize("options", [{"learners": 0}, {"learners": 2}], ids=str)
def test_learners_refute_and_solve_after_many_conflicts(monkeypatch, options, spare):
    monkeypatch.setattr(learning, "REDUCTION_GAP", 50)
    monkeypatch.setattr(slacks, "_SPARE", spare)
    monkeypatch.setattr(slacks, "_SPARE_PER_TERM", 1)
    refuted = gpuwalk.solve(crowded(7), seed=1, **options)
    assert refuted.status == "UNSATISFIABLE" and refuted.stats["conflicts"] > 1000
    assert refuted.stats["worker_processes"] >= (options["learners"] > 0)
    rows = planted(70, 60)
    assert is_model(rows, gpuwalk.solve(rows, seed=1, **options).model)


@pytest.mark.parametrize("most", [1, 12])
def test_an_analysis_that_may_explain_little_is_still_sound(monkeypatch, most):
    """Very long constraints reach that limit, and with it the weaker cuts and cores."""
    monkeypatch.setattr(slacks, "_MOST_EXPLAINED", most)
    conflicts = cores = 0
    for seed in range(25):
        rows, rng = planted(13, 5, seed, 9), random.Random(seed)
        models = [set(model) for model in all_models(13, [*rows, [13, -13]])]
        with gpuwalk.Solver([*rows, [13, -13]]) as solver:
            for _ in range(12):
                assumed = [rng.choice((v, -v)) for v in rng.sample(range(1, 14), 3)]
                assert solver.solve(assumed) == any(x.issuperset(assumed) for x in models)
                if (core := solver.get_core()) is not None:
                    assert set(core) <= set(assumed) and not any(x.issuperset(core) for x in models)
                    cores += 1
            assert sorted(map(sorted, solver.enum_models())) == sorted(map(sorted, models))
            conflicts += solver.stats["conflicts"]
    assert conflicts > 200 and cores > 50


@pytest.mark.parametrize("kind", [Improver, Oll])
def test_what_is_learned_from_knapsacks_rules_out_no_optimum(kind):
    """Small formulas have hardly any conflicts. These have thousands, and 2^16 assignments."""
    every, conflicts = np.arange(1 << 16)[:, None] >> np.arange(16) & 1, 0
    for seed in range(40):
        rng = np.random.default_rng(seed)
        sizes, prices = rng.integers(-20, 60, (5, 16)), rng.integers(1, 40, 16)
        limits = sizes.sum(axis=1) // 2
        fits = (every @ sizes.T <= limits).all(axis=1) & (every.sum(axis=1) <= 9)
        hard = [at_most(x, range(1, 17), own) for x, own in zip(limits, sizes, strict=True)]
        problem = unsimplified(
            [*hard, at_most(9, range(1, 17))], [[v] for v in range(1, 17)], prices
        )
        optimiser = kind(problem, (seed,))
        optimiser.offer(every[fits][0].astype(np.uint8))
        optimiser.work_for()
        assert optimiser.cost == optimiser.lower_bound == ((1 - every[fits]) @ prices).min()
        conflicts += optimiser.done.conflicts
    assert conflicts > 4000


def test_walkers_alone_solve_and_repeat_on_either_device(gpu):
    rows = planted(60, 24, seed=3)
    options = {"seed": 1, "threads": 6, "learners": 0, "learn_interval": 0, "simplify": False}
    results = [gpuwalk.solve(rows, device=device, **options) for device in ("cpu", "cpu", "cuda")]
    assert is_model(rows, results[0].model) and results[0].stats["rule"].startswith("shortfall")
    assert len({(tuple(x.model), x.stats["steps"]) for x in results}) == 1
    assert results[2].stats["device"] == "cuda"


def test_maxsat_repeats_on_either_device(gpu):
    parts = {"hard": planted(50, 10), "soft": [[v] for v in range(1, 51)], "weights": range(1, 51)}
    options = {"seed": 1, "threads": 4, "learners": 0, "learn_interval": 0, "max_flips": 1500}
    cpu, card = (gpuwalk.maxsat(**parts, device=device, **options) for device in ("cpu", "cuda"))
    assert cpu.model == card.model and cpu.stats["improvements"] == card.stats["improvements"] > 1


@pytest.mark.parametrize(
    "options",
    [
        {"algorithm": "probsat", "layout": "planes"},
        {"algorithm": "rounds"},
        {"algorithm": "survey"},
    ],
)
def test_every_rule_and_layout_is_accepted(options):
    rows = planted(60, 24)
    assert is_model(rows, gpuwalk.solve(rows, seed=1, **options).model)


def test_with_no_model_the_best_assignment_counts_constraints():
    result = gpuwalk.solve(crowded(12), seed=1, max_flips=2000, learn_interval=0)
    assert (result.status, result.stats["best_unsatisfied"]) == ("UNKNOWN", 1)
    assert sum(not is_model([row], result.best) for row in crowded(12)) == 1
    assert (result.stats["clauses"], result.stats["constraints"]) == (13, 12)


def test_a_model_is_checked_against_the_constraints_as_given(monkeypatch, no_trial):
    def forgetful(constraints, values=None):
        return normal_form.normalised(constraints.from_number(constraints.size))

    monkeypatch.setattr("gpuwalk.simplify.reduction.normalised", forgetful)
    with pytest.raises(GpuwalkError, match="failed the check"):
        gpuwalk.solve([at_least(2, [1, 2]), at_most(1, [1, 2])])


def test_numbers_of_any_kind_are_exact():
    assert sorted(gpuwalk.models([exactly(0.3, [1, 2, 3], [0.1, 0.2, Fraction(3, 10)])])) == [
        [-1, -2, 3],
        [1, 2, -3],
    ]
    halves = np.array([2**62, 2**62 - 1])
    assert list(gpuwalk.models([at_least(2**63 - 1, np.array([1, -2]), halves)])) == [[1, -2]]
    assert gpuwalk.solve([at_most(1 - 2**63, (x for x in (1, 2)), -halves)]).model == [1, 2]
    assert gpuwalk.solve([at_least(1, [])]).status == "UNSATISFIABLE"


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (at_most(2**63 + 4, [1, 2, 3, 4], [2**62 + v for v in range(4)]), "weights .* 63 bits"),
        (at_most(0.015, [1, 2, 3, 4], [1e18, -1e18, 0.01, 0.02]), "63 bits"),
        (at_most(1, [1, 2], [1]), "2 literals, but 1 weights"),
        (at_most(1, [1], [np.inf]), "weight of a constraint must be a finite number"),
        (at_most("1", [1]), "bound of a constraint must be a finite number"),
        (at_most(1, [1.5]), "not an integer"),
        ([[1, 0], 1], "0 is not a literal"),
    ],
)
def test_a_bad_constraint_is_named_and_changes_nothing(row, message):
    with gpuwalk.Solver([[1]]) as solver:
        for call in (gpuwalk.solve, solver.append_formula, lambda rows: gpuwalk.maxsat(hard=rows)):
            with pytest.raises(InputError, match=message):
                call([[5], at_most(0, [1]), row])
        assert (solver.solve(), solver.nof_vars(), solver.stats["constraints"]) == (True, 1, 0)


def test_what_cannot_take_constraints_says_so(tmp_path):
    rows = [at_most(1, [1, 2, 3])]
    with pytest.raises(InputError, match="literals of a constraint must be a list"):
        at_most([1, 2], 1)
    with pytest.raises(OptionError, match="--proof takes only clauses"):
        gpuwalk.solve(rows, proof=tmp_path / "proof")
    assert not list(tmp_path.iterdir())
    with gpuwalk.Solver(learner="resolve") as solver:
        with pytest.raises(OptionError, match="resolve takes only clauses"):
            solver.add_atmost([1, 2], 1)
        assert not solver.supports_atmost() and solver.solve()


def test_pysats_formulas_keep_their_constraints():
    pysat = pytest.importorskip("pysat.formula")
    plain, weighted = pysat.CNFPlus(), pysat.WCNFPlus()
    for formula in (plain, weighted):
        formula.append([1, 2, 3])
        formula.append([[1, 2, -3], 4, [2, 3, 3]], is_atmost=True)
    weighted.extend([[1], [2], [-3]], weights=[1, 2, 4])
    expected = all_models(3, [[1, 2, 3], at_most(4, [1, 2, -3], [2, 3, 3])])
    assert sorted(gpuwalk.models(plain)) == expected == sorted(gpuwalk.models(list(plain)))
    assert gpuwalk.maxsat(weighted).cost == 5 == gpuwalk.MaxsatSolver(weighted).solve().cost


def test_a_maxsat_solver_takes_constraints_between_calls():
    solver = gpuwalk.MaxsatSolver(soft=[[1], [2], [3]], weights=[1, 2, 4])
    assert solver.solve().cost == 0
    solver.add_clause(exactly(2, [1, 2, 3, 4]))
    assert solver.solve().cost == 1
    solver.add_clause(at_most(3, [2, 3], [2, 2]))
    assert list(solver.optimal_models()) == [[1, -2, 3, -4]] and solver.solve().cost == 2
    with pytest.raises(InputError, match="cannot be soft"):
        solver.add_clause(at_most(1, [1, 2]), weight=3)


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))])
def test_a_copy_of_a_solver_has_its_constraints(duplicate):
    with gpuwalk.Solver([at_most(2**60, [1, 2], [2**60, 1])]) as solver:
        solver.add_atmost([-1, -2, 3], 1)
        with duplicate(solver) as other:
            assert sorted(other.enum_models()) == [[-1, 2, -3], [1, -2, -3]]
        assert solver.solve()
