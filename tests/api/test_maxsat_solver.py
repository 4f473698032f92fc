import itertools
import random
from fractions import Fraction

import pytest

import gpuwalk
from gpuwalk import InputError, MaxsatSolver, Status
from tests.helpers import falsified
from tests.optimise.problems import Weighted, saved_wcnf, weighted

ENDLESS = weighted(150, 300, 900)


def optima(problem):
    """By brute force: the lowest cost, and all the models that have it."""
    signs = itertools.product(*((-v, v) for v in range(1, problem.variables + 1)))
    costs = {model: problem.cost(model) for model in signs if not falsified(problem.hard, model)}
    lowest = min(costs.values(), default=None)
    return lowest, sorted(list(model) for model, cost in costs.items() if cost == lowest)


def test_each_step_agrees_with_brute_force(either_way):
    seen = set()
    for seed in range(20):
        rng, problem, solver = random.Random(seed), Weighted([], [], []), MaxsatSolver(seed=seed)
        for step in range(24):
            variables = range(1, min(2 + step // 3, 6))
            clause = [rng.choice((v, -v)) for v in rng.choices(variables, k=rng.randint(1, 3))]
            weight = rng.choice([None, None, 0, 1, 1, 2, 7, -3, Fraction(5, 3)])
            solver.add_clause(clause, weight)
            (problem.hard if weight is None else problem.soft).append(clause)
            problem.weights.extend([] if weight is None else [weight])
            if step % 3 == 2:
                result, (lowest, models) = solver.solve(), optima(problem)
                listing = solver.optimal_models()
                assert (result.cost, sorted(listing), listing.complete) == (lowest, models, True)
                assert listing.stats["models"] == len(models)
                assert lowest is None or (result.model in models and result.lower_bound == lowest)
                seen.add(result.status)
    assert seen == {Status.OPTIMUM_FOUND, Status.UNSATISFIABLE}


def test_a_call_starts_from_the_best_model_and_the_lower_bound(tmp_path):
    solver = MaxsatSolver(saved_wcnf(tmp_path, ENDLESS), seed=1)
    first = solver.solve(progress=lambda now: now.cost and now.lower_bound)
    solver.add_clause(first.model[:2])
    solver.add_clause([151], weight=4)
    seen = []
    second = solver.solve(on_improvement=lambda result: seen.append(result) or True)
    assert (seen[0].model, seen[0].cost) == ([*first.model, -151], first.cost + 4)
    assert second.cost >= seen[0].lower_bound >= first.lower_bound > 0


def test_groups_and_hard_entries_keep_their_places_as_variables_are_added():
    soft, weights = [[[1], [2]], [-1], [3], [-2]], [1.5, float("inf"), 2, float("inf")]
    with MaxsatSolver(soft=soft, weights=weights) as solver:
        assert solver.solve().falsified == [0]
        solver.add_clause([4, 5])
        solver.add_clause([-4], 0.25)
        solver.add_clause([-5], 3)
        result = solver.solve()
    assert (result.cost, result.model, result.falsified) == (1.75, [-1, -2, 3, 4, -5], [0, 4])
    assert isinstance(result.cost, float)


def test_a_listing_says_why_it_is_not_complete():
    listing = MaxsatSolver(**ENDLESS._asdict(), max_flips=100).optimal_models()
    assert (list(listing), listing.stats["cut_short_by"]) == ([], "max-flips")
    listing = MaxsatSolver(hard=[[1, 2]]).optimal_models()
    assert next(listing) and not listing.complete
    listing.close()
    assert (listing.stats["models"], listing.stats["cut_short_by"]) == (1, "interrupted")


@pytest.mark.parametrize(
    ("clause", "weight", "message"),
    [
        ([1, 0], 1, "0 is not a literal"),
        ([[1], [2]], 1, "is not an integer"),
        ([1], float("nan"), "nan is not a weight"),
        ([1], 2**63, "past the limit"),
        ([1], -3, "does not fit in 64 bits"),
    ],
)
def test_a_bad_clause_is_refused_and_changes_nothing(clause, weight, message):
    solver = MaxsatSolver(soft=[[-1], [-1]], weights=[2**63 - 1] * 2)
    with pytest.raises(InputError, match=message):
        solver.add_clause(clause, weight)
    assert solver.solve().model == [-1]


def test_bad_arguments_are_named():
    with pytest.raises(gpuwalk.OptionError, match="either a formula"):
        MaxsatSolver([[1]], soft=[[1]])
    with pytest.raises(gpuwalk.OptionError, match="for SAT only"):
        MaxsatSolver(algorithm="walksat")


def test_add_clause_takes_an_at_most_entry_as_rc2_does():
    solver = gpuwalk.MaxsatSolver(soft=[[1], [2]], weights=[4, 3])
    solver.add_clause([[1, 2], 1])
    assert solver.solve().cost == 3
    with pytest.raises(gpuwalk.InputError, match="cannot be soft"):
        solver.add_clause([[1, 2], 1], weight=2)
