import pytest

import gpuwalk
from gpuwalk.formula.cnf import normalise, signed_model
from gpuwalk.search.search import Search
from gpuwalk.techniques.first.lucky import lucky_model
from tests.helpers import circuit, falsified, internal, is_satisfiable, mixed, parity, uniform


def model_of(clauses, seed=0):
    values = lucky_model(normalise(internal(clauses)), (seed,))
    return None if values is None else signed_model(values).tolist()


def lock(key, inputs=40, rounds=12):
    """A cipher of sorts, whose output is that of an input with all values `key`."""
    values, clauses = [None, *[key] * inputs], []
    for gate in range(inputs + 1, inputs * rounds + 1, 2):
        a, b, c = gate - inputs, gate - inputs + 3, gate - 7
        values += [values[a] and not values[b], (values[a] and not values[b]) ^ values[c] ^ True]
        clauses += [[-gate, a], [-gate, -b], [gate, -a, b], *parity([gate, c, gate + 1], True)]
    return clauses + [[x if values[x] else -x] for x in range(len(values) - inputs, len(values))]


@pytest.mark.parametrize("key", [False, True])
@pytest.mark.parametrize("backwards", [False, True])
def test_inputs_that_come_first_or_last_are_tried_with_each_value(key, backwards):
    clauses = lock(key)
    if backwards:
        clauses = [[(481 - abs(x)) * (x // abs(x)) for x in clause] for clause in clauses]
    assert not falsified(clauses, model_of(clauses))


def test_a_decision_that_fails_is_turned_round():
    needs_true, needs_false = [[1, 2], [1, -2]], [[-3, 4], [-3, -4]]
    ending = [[-8, 7], [-8, -7], [6, 5], [6, -5]]
    clauses = needs_true + needs_false + ending
    assert not falsified(clauses, model_of(clauses))


def test_whatever_it_returns_is_a_model():
    formulas = [mixed(seed) for seed in range(400)]
    formulas += [circuit(8, 40, seed, 3) + uniform(48, 10, 2, seed) for seed in range(100)]
    found = [(clauses, model_of(clauses, seed)) for seed, clauses in enumerate(formulas)]
    assert not any(falsified(clauses, model) for clauses, model in found if model is not None)
    assert sum(model is not None for _, model in found) > 100
    assert sum(not is_satisfiable(clauses) for clauses, _ in found) > 50


def test_the_tries_come_before_simplification(monkeypatch):
    monkeypatch.delattr(Search, "_simplify")
    result = gpuwalk.solve(clauses := lock(True))
    assert not falsified(clauses, result.model) and result.stats["found_by"] == "learner"


def test_the_users_own_start_is_not_passed_over():
    clauses = [[x, x + 1] for x in range(1, 3000)] + [[-1, -2]]
    result = gpuwalk.solve(clauses, init=list(range(1, 3001)), seed=1)
    assert sum(x > 0 for x in result.model) > 2900
