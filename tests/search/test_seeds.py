import itertools

import pytest

import gpuwalk
from tests.helpers import falsified


def exactly_one(variables):
    return [list(variables), *([-a, -b] for a, b in itertools.combinations(variables, 2))]


def by_solver(clauses, seed):
    with gpuwalk.Solver(clauses, seed=seed) as solver:
        return solver.solve() and solver.get_model()


CALLS = {
    "solve": lambda clauses, seed: gpuwalk.solve(clauses, seed=seed).model,
    "simplified": lambda clauses, seed: gpuwalk.solve(clauses, seed=seed, simplify=True).model,
    "models": lambda clauses, seed: next(gpuwalk.models(clauses, seed=seed)),
    "Solver": by_solver,
    "maxsat": lambda clauses, seed: gpuwalk.maxsat(hard=clauses, seed=seed).model,
}
FORMULAS = {
    "one of five": exactly_one(range(1, 6)),
    "many such": [x for first in range(1, 200, 5) for x in exactly_one(range(first, first + 5))],
    "pure literals": [[1, 2, 3], [3, 4]],
    "all false will do": [[-1, -2], [-2, -3], [-4, 1], [-5, 3]],
    "left open by a unit": [[1], [1, 2, 3, 4]],
}


@pytest.mark.parametrize("call", CALLS)
@pytest.mark.parametrize("name", FORMULAS)
def test_other_seeds_give_other_models(either_way, name, call):
    found = [tuple(CALLS[call](FORMULAS[name], seed)) for seed in range(30)]
    assert len(set(found)) >= 4 and not any(falsified(FORMULAS[name], model) for model in found)


def test_the_seed_chooses_among_equal_optima(either_way):
    problem = {"hard": exactly_one(range(1, 6)), "soft": [[v] for v in range(1, 6)]}
    assert len({tuple(gpuwalk.maxsat(**problem, seed=seed).model) for seed in range(30)}) >= 4


def test_what_the_simplifier_decides_repeats_with_the_seed(no_trial):
    results = [gpuwalk.solve(FORMULAS["many such"], seed=7) for _ in range(2)]
    assert results[0].model == results[1].model and results[0].stats["found_by"] == "simplifier"
