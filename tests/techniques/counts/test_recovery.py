"""What is recovered, against PySAT on the clauses, under each value of the counted variables."""

import itertools
import random

import numpy as np
import pytest

pytest.importorskip("pysat")

from pysat.solvers import Solver

from gpuwalk.formula.cnf import falsified_clauses, normalise
from gpuwalk.techniques.counts.recovery import Recovery
from tests.helpers import circuit, internal, is_satisfiable, shuffled, signed_rows, uniform
from tests.techniques.counts.encodings import COUNTERS, OTHERS

VARIABLES = 8


def recovered(clauses):
    formula = normalise(internal(clauses))
    recovery = Recovery(formula)
    recovery.look_further()
    return formula, recovery


def counts_of(recovery):
    rows = zip(signed_rows(recovery.counts.terms), recovery.counts.bounds.tolist(), strict=True)
    return sorted((sorted(terms), bound) for terms, bound in rows)


def anchors(variables):
    """Long clauses that nearly always hold, so that no counted literal is pure."""
    return [[sign * x for x in range(1, variables + 1)] for sign in (1, -1)]


def some_count(name, rng, top, variables=VARIABLES):
    """Return the literals, how many may hold, and the clauses."""
    chosen = rng.sample(range(1, variables + 1), rng.randint(5, variables))
    literals = [rng.choice((x, -x)) for x in chosen]
    most = 1 if name == "pairwise" else rng.randint(1, len(literals) - 2)
    return literals, most, {**COUNTERS, **OTHERS}[name](literals, most, top)


def top_of(clauses):
    return max(abs(x) for clause in clauses for x in clause)


def with_counts(recovery):
    solver = Solver("minicard", signed_rows(recovery.clauses))
    if recovery.counts.size:
        assert recovery.counts.weights.max() == 1
    for terms, bound in counts_of(recovery):
        solver.add_atmost([-x for x in terms], len(terms) - bound)
    return solver


def assert_agrees(clauses):
    """Under any values that the walkers still see, both have a model or neither has."""
    formula, recovery = recovered(clauses)
    rows = signed_rows(recovery.clauses) + signed_rows(recovery.counts.terms)
    seen = sorted({abs(x) for row in rows for x in row})[:VARIABLES]
    with Solver("minicard", clauses) as given, with_counts(recovery) as ours:
        for signs in itertools.product((1, -1), repeat=len(seen)):
            assumed = [sign * x for sign, x in zip(signs, seen, strict=True)]
            assert ours.solve(assumed) == given.solve(assumed), (clauses, assumed)
            if model := ours.get_model():
                values = np.zeros(formula.variables, np.uint8)
                values[: len(model)] = np.array(model) > 0
                assert not len(falsified_clauses(formula, recovery.extend(values))), clauses
    return recovery


@pytest.mark.parametrize("name", COUNTERS)
def test_an_encoding_becomes_its_count(name):
    for seed in range(60):
        literals, most, clauses = some_count(name, random.Random(seed), 30, variables=30)
        recovery = recovered(clauses + anchors(30) * 4)[1]
        assert counts_of(recovery) == [(sorted(-x for x in literals), len(literals) - most)], seed
        assert recovery.clauses.clauses == 8


@pytest.mark.parametrize("name", COUNTERS)
def test_counts_that_share_literals_are_found_under_any_names_signs_and_order(name):
    for seed in range(20):
        clauses, literals = anchors(12) * 4, list(range(1, 13))
        for first, most in itertools.product((0, 2, 4), (1, 3)):
            clauses += COUNTERS[name](literals[first : first + 8], most, top_of(clauses))
        recovery = recovered(shuffled(clauses, seed))[1]
        assert sorted(recovery.counts.bounds) == [5, 5, 5, 7, 7, 7], seed
        assert recovery.clauses.clauses == 8


@pytest.mark.parametrize("name", [*COUNTERS, *OTHERS])
def test_the_models_stay_the_same(name):
    for seed in range(15):
        rng, clauses = random.Random(seed), uniform(VARIABLES, seed, 3, seed) + anchors(VARIABLES)
        clauses += uniform(VARIABLES, seed % 2, 1, seed) + uniform(VARIABLES, seed % 3, 2, seed)
        for each in (name, rng.choice(list(COUNTERS))):
            clauses += some_count(each, rng, top_of(clauses))[2]
        assert_agrees(clauses)


def nearly(clauses, rng):
    """Drop, repeat, turn, change, shorten or lengthen something, or use a variable elsewhere."""
    clauses, top = rng.sample(clauses, len(clauses)), top_of(clauses)
    first, *rest = rng.sample(clauses[-1], len(clauses[-1]))
    other, another = (rng.choice((1, -1)) * rng.randint(1, top) for _ in range(2))
    return clauses[:-1] + rng.choice(
        [
            [],
            [clauses[0]],
            [[-first, *rest]],
            [[other, *rest]],
            [rest or [other]],
            [[other, first, *rest]],
            [clauses[-1], [other]],
            [clauses[-1], [other, another]],
        ]
    )


@pytest.mark.parametrize("name", COUNTERS)
def test_a_near_miss_is_not_taken_for_the_count(name):
    changed = 0
    for seed in range(150):
        rng = random.Random(seed)
        exact = some_count(name, rng, 6, variables=6)[2]
        recovery = assert_agrees(nearly(exact, rng) + anchors(6) * 4)
        changed += counts_of(recovery) != counts_of(recovered(exact + anchors(6) * 4)[1])
    assert changed > 80


def test_a_totalizer_that_is_cut_below_its_bound_is_no_count():
    clauses = COUNTERS["totalizer"](list(range(1, 9)), 3, 8)
    root_bits = {-clause[0] for clause in clauses if len(clause) == 1}
    inner_top = max(abs(x) for clause in clauses for x in clause)
    for bit in range(9, inner_top + 1):
        if bit not in root_bits:
            assert_agrees([c for c in clauses if bit not in map(abs, c)] + anchors(8) * 4)


def test_circuits_and_short_random_clauses_keep_their_verdict():
    for seed in range(100):
        clauses = circuit(6, 25, seed, outputs=2) + uniform(40, seed // 2, 2, seed)
        recovery = assert_agrees(clauses) if seed < 10 else recovered(clauses)[1]
        with with_counts(recovery) as ours:
            assert ours.solve() == is_satisfiable(clauses), seed
