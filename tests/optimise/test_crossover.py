import itertools
import random
import threading

import numpy as np

from gpuwalk.formula.cnf import from_rows
from gpuwalk.search.board import Board
from gpuwalk.search.driver import Driver
from tests.optimise.problems import local, small, unsimplified
from tests.optimise.test_maxsat import ENDLESS, run


def models_of(formula):
    every = (np.array(x, np.uint8) for x in itertools.product((0, 1), repeat=formula.variables))
    return [values for values in every if formula.cost(values) is not None]


def parts_between(clauses, first, second):
    parts = [{v} for v in np.flatnonzero(first != second).tolist()]
    for row in clauses.rows():
        if not any(first[x >> 1] == second[x >> 1] != x & 1 for x in row):
            touched = [part for part in parts if part & {x >> 1 for x in row}]
            parts = [part for part in parts if part not in touched] + [set().union(*touched)]
    return [list(part) for part in parts if part]


def change_to(values):
    return from_rows(len(values), [[2 * v + 1 - value for v, value in enumerate(values.tolist())]])


def test_a_merge_is_the_cheapest_model_that_takes_each_part_from_one_side_or_the_other():
    rng, beats_both, heaviest = random.Random(1), 0, 0
    for reduced in map(unsimplified, map(small, range(200))):
        formula = reduced.problem
        models = models_of(formula) if 0 < formula.variables <= 9 else []
        for _ in range(8 if models else 0):
            first, second = rng.choice(models), rng.choice(models)
            mixes = [first]
            for part in parts_between(reduced.clauses, first, second):
                mixes += [mix ^ np.isin(np.arange(len(mix)), part) for mix in mixes]
            merged = first.copy()
            (gain,) = reduced.crossover.merge(merged, change_to(second)).tolist()
            best = min(map(formula.cost, mixes))
            assert formula.cost(merged) == best == formula.cost(first) - gain
            beats_both += best < min(formula.cost(first), formula.cost(second))
            heaviest = max(heaviest, gain)
    assert beats_both > 10 and heaviest > 2**62


def test_any_change_leaves_a_model_that_costs_no_more():
    reduced, rng = unsimplified(local(300)), np.random.default_rng(1)
    model = np.zeros(300, np.uint8)
    first = cost = reduced.problem.cost(model)
    for _ in range(20):
        rows = [2 * rng.permutation(300)[:60] + rng.integers(2, size=60) for _ in range(5)]
        cost -= int(reduced.crossover.merge(model, from_rows(300, rows)).sum())
        assert reduced.problem.cost(model) == cost
    assert cost < 0.8 * first


def test_models_that_are_worse_than_the_best_are_merged_too(monkeypatch):
    gains, merge_model = {"walker": [], "learner": []}, Board.merge_model

    def recorded(board, values, found_by):
        before = board.best.cost
        merge_model(board, values, found_by)
        if board.simplified.weighted.cost(values) > before:
            gains[found_by].append(before - board.best.cost)

    monkeypatch.setattr(Board, "merge_model", recorded)
    run(local(1000), learners=0, threads=2, learn_interval=1000, max_flips=100_000)
    run(local(60), learners=0, threads=2, learn_interval=1000, max_flips=100_000)
    assert sum(gains["walker"]) > 0 and gains["learner"]


def test_a_stop_returns_the_merged_model_even_if_the_search_is_stuck(monkeypatch):
    merged, race = [], Driver.run

    def merge_and_hang(driver, *arguments):
        board = driver._board
        board.merge_model(board.simplified.own_values(good), "walker")
        merged.append(board.best.cost)
        released.wait()
        race(driver, *arguments)

    good = (np.array(run(ENDLESS, max_flips=20_000, learn_interval=0).model) > 0).astype(np.uint8)
    released = threading.Event()
    monkeypatch.setattr(Driver, "run", merge_and_hang)
    try:
        result = run(ENDLESS, learners=1, progress=lambda _: bool(merged))
    finally:
        released.set()
    assert result.cost == merged[0] and result.stats["improvements"] == 2
