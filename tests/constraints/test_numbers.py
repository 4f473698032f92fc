"""Floats and big numbers in constraints, against exact arithmetic."""

import itertools
import random
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

import gpuwalk
from gpuwalk import InputError, at_least, at_most, exactly
from gpuwalk.formats.python.clauses import formula_from
from tests.constraints.problems import holds

EVERY = [list(model) for model in itertools.product(*([-v, v] for v in range(1, 6)))]


def accepted(row):
    """Return the assignments that the constraint allows, in the form that the search gets."""
    constraints = formula_from(
        [at_most(5, range(1, 6)), row, at_least(0.5, [1, -1], [1, 1.5])]
    ).constraints
    return [x for x in EVERY if not len(constraints.violated((np.array(x) > 0).astype(np.uint8)))]


@pytest.mark.parametrize("kind", [float, np.float64, np.float32])
def test_n_times_an_nth_make_1(kind):
    for n in range(1, 120):
        row = exactly(1, range(1, n + 1), [kind(1 / n)] * n)
        assert list(gpuwalk.models([row])) == [list(range(1, n + 1))]


def test_everyday_floats_mean_what_they_seem_to():
    assert len(list(gpuwalk.models([at_most(1000, [1, 2, 3], [100 / 3, 1 / 3, 990])]))) == 6
    assert list(gpuwalk.models([exactly(0.1 + 0.2, [1, 2], [0.3, 0.31])])) == [[1, -2]]
    assert not gpuwalk.solve([[1], [2], at_most(1, [1, 2], [0.5, 0.50000000000001])])
    assert not gpuwalk.solve([[1], [2], at_most(1, [1, 2], [1, 1e-30])])
    assert not gpuwalk.solve([[1], at_most(0, [1, 2], [1e-30, 0.5])])
    assert not gpuwalk.solve([at_least(1, [1, 2, 3], [Decimal("0.3333333333333333")] * 3)])
    for seed in range(100):
        rng = random.Random(seed)
        weights = [rng.random() * 10 ** rng.randint(-3, 3) for _ in range(20)]
        everything = list(range(1, 21))
        assert gpuwalk.solve([exactly(sum(weights), everything, weights)]).model == everything


DRAWS = [
    lambda rng: rng.random(),
    lambda rng: round(rng.gauss(0, 50), 2),
    lambda rng: rng.choice((1, -1)) * rng.randint(1, 9) / rng.randint(1, 9),
    lambda rng: rng.choice((rng.random(), 3, Fraction(1, 3), -2.0)),
    lambda rng: rng.gauss(0, 1) * 1e-40,
]


@pytest.mark.parametrize("draw", DRAWS)
def test_floats_are_off_by_no_more_than_their_leeway_and_only_in_favour(draw):
    for seed in range(200):
        rng = random.Random(seed)
        literals = [rng.choice((1, -1)) * rng.randint(1, 5) for _ in range(6)]
        weights = [draw(rng) for _ in literals]
        bound = sum(rng.sample(weights, 3))
        kind = rng.choice((at_most, at_least, exactly))
        found = accepted(kind(bound, literals, weights))
        *exact, limit = (Fraction(str(x)) for x in (*weights, bound))
        leeway = Fraction(sum(map(abs, exact)) + abs(limit), 10**15)
        for model in EVERY:
            excess = sum(w for x, w in zip(literals, exact, strict=True) if x in model) - limit
            missed = {at_most: excess, at_least: -excess, exactly: abs(excess)}[kind]
            assert model in found if missed <= 0 else missed < 2 * leeway or model not in found


@pytest.mark.parametrize(
    "row",
    [at_most(1, [1, 2], [2**62, -(2**62)]), at_most(1, [1, 2], [1e18, 0.01]), at_most(2**63, [1])],
)
def test_numbers_just_past_63_bits_are_taken(row):
    assert accepted(row) == [model for model in EVERY if holds(row, set(model))]


def test_cnf_plus_takes_them_too(tmp_path):
    (tmp_path / "in.cnf").write_text(f"p cnf+ 3 1\nw {2**63}*1 <= 1\n")
    assert [model[0] for model in gpuwalk.models(tmp_path / "in.cnf")] == [-1] * 4


def test_big_numbers_that_can_be_made_small_stay_exact():
    taken = 0
    for seed in range(600):
        rng, big = random.Random(seed), random.Random(seed).choice((2**63, 10**40, 7**500))
        literals = [rng.choice((1, -1)) * rng.randint(1, 5) for _ in range(rng.randint(0, 5))]
        weights = [rng.randint(-3, 3) * rng.choice((1, big, big)) for _ in literals]
        bound = sum(w for w in weights if rng.random() < 0.5) + rng.choice((0, 0, 1, -1, big))
        row = rng.choice((at_most, at_least, exactly))(bound, literals, weights)
        try:
            assert accepted(row) == [model for model in EVERY if holds(row, set(model))]
            taken += 1
        except InputError as error:
            assert "63 bits" in str(error)
    assert taken > 450
