"""Whole XORs, against PySAT on the clauses."""

import itertools
import random

import numpy as np
import pytest

pytest.importorskip("pysat")

from pysat.solvers import Solver

from gpuwalk.formula.cnf import falsified_clauses, normalise
from gpuwalk.techniques.specialists.xor_walk import XorWalker
from gpuwalk.techniques.specialists.xors import join_xors, walk_whole_xors
from tests.helpers import internal, parity, shuffled, signed_rows, uniform
from tests.techniques.counts.test_recovery import anchors, nearly
from tests.techniques.specialists.test_specialists import equations, finding_of


def cut(literals, odd, top, width):
    """Return the clauses of a long XOR, in pieces of so many literals."""
    clauses = []
    while len(literals) > width:
        top += 1
        clauses += parity([*literals[: width - 1], top], False)
        literals = [top, *literals[width - 1 :]]
    return clauses + parity(literals, odd), top


def joined(formula):
    steps = join_xors(formula)
    try:
        while True:
            next(steps)
    except StopIteration as end:
        return end.value


def some_xors(rng, variables, count):
    clauses, top = [], variables
    for row in uniform(variables, count, variables - 1, rng.random()):
        more, top = cut(row, rng.randint(0, 1), top, rng.randint(3, 5))
        clauses += more
    return clauses


def holds(whole, values):
    true = values[whole.rows.literals >> 1] ^ whole.rows.literals & 1
    ends = itertools.pairwise(whole.rows.starts)
    is_odd = all(true[start:end].sum() % 2 for start, end in ends)
    return is_odd and not len(falsified_clauses(whole.clauses, values))


@pytest.mark.parametrize("width", [3, 4, 5, 6])
def test_the_pieces_become_one_xor(width):
    clauses = cut(list(range(1, 21)), True, 20, width)[0] + anchors(20)
    whole = joined(internal(shuffled(clauses)))
    assert whole.rows.lengths.tolist() == [20] and whole.clauses.clauses == 2


@pytest.mark.parametrize("is_exact", [True, False])
def test_the_models_stay_the_same_also_after_a_near_miss(is_exact):
    links = 0
    for seed in range(60):
        rng = random.Random(seed)
        clauses = some_xors(rng, 7, 1 + seed % 2)
        clauses = (clauses if is_exact else nearly(clauses, rng)) + anchors(7)
        whole = joined(formula := normalise(internal(clauses)))
        rows = signed_rows(whole.clauses) + signed_rows(whole.rows)
        seen = sorted({abs(x) - 1 for row in rows for x in row})
        links += len(whole.links)
        with Solver("minicard", clauses) as given:
            for _ in range(100):
                values = np.array(rng.choices((0, 1), k=formula.variables), np.uint8)
                assumed = [x + 1 if values[x] else -x - 1 for x in seen]
                assert holds(whole, values) == given.solve(assumed), seed
                if holds(whole, values):
                    assert not len(falsified_clauses(formula, whole.with_links(values))), seed
    assert links > 60


def test_xors_that_contradict_each_other_are_given_up():
    ring = parity([1, 2, 3], True) + parity([1, 4], False) + parity([4, 2, 3], False)
    assert joined(internal(ring)) is None


def test_the_walkers_breaks_are_those_of_a_recount():
    clauses, rows = internal(uniform(30, 140, 3)), internal(uniform(30, 12, 9, seed=1))
    walker = XorWalker(clauses, rows, (0,))
    walker.advance(5000)

    def holding(values):
        truths = [[(values[abs(x) - 1] == 1) == (x > 0) for x in row] for row in all_rows]
        return [any(x) if at < 140 else sum(x) % 2 == 1 for at, x in enumerate(truths)]

    all_rows = signed_rows(clauses) + signed_rows(rows)
    before = holding(walker.values)
    assert walker.steps == 5000 and walker._walker.head["falsified"] == before.count(False)
    for variable in range(30):
        after = holding(walker.values ^ (np.arange(30) == variable))
        broken = sum(old and not new for old, new in zip(before, after, strict=True))
        assert walker._walker.breaks[variable] == broken


def test_sums_of_products_are_solved():
    rng, clauses, top = random.Random(0), [], 100
    for _ in range(12):
        products = list(range(top + 1, top + 13))
        for product, (a, b) in zip(products, uniform(100, 12, 2, rng.random()), strict=True):
            clauses += [[-product, a], [-product, b], [product, -a, -b]]
        more, top = cut(products, rng.randint(0, 1), top + 12, 3)
        clauses += more
    assert finding_of(walk_whole_xors, shuffled(clauses)).model is not None


def test_short_xors_are_left_to_the_other_walkers():
    assert not list(filter(None, walk_whole_xors(internal(equations(60, 50, 0)), (0,))))
