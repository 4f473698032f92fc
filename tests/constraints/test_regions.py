"""Regions and the merge, with constraints."""

import random

import numpy as np
import pytest

import gpuwalk
from gpuwalk.formula.cnf import from_rows
from gpuwalk.techniques.anneal.regions import batch as columns
from gpuwalk.techniques.anneal.regions.anneal import annealed
from gpuwalk.techniques.anneal.regions.batch import Results, changes_of
from gpuwalk.techniques.anneal.regions.cuda import CardAnnealer
from gpuwalk.techniques.anneal.regions.cut import Cutter
from gpuwalk.techniques.anneal.regions.energy import energy_of
from gpuwalk.techniques.anneal.regions.tuner import rows_for
from tests.constraints.problems import (
    all_models,
    cost_of,
    is_model,
    random_rows,
    stores,
    unsimplified,
)


def with_budget(variables):
    hard, soft, weights = stores(variables)
    return [*hard, gpuwalk.at_most(variables // 3, range(1, variables + 1))], soft, weights


def batch_of(reduced, model, sizes, seed=1, most_clauses=1 << 20):
    energy = energy_of(
        reduced.clauses, reduced.problem.objective.costs, reduced.problem.constraints
    )
    recipes = np.array([[size, 40, 0.2 * energy.spread] for size in sizes])
    cutter = Cutter(energy, np.zeros(len(model), np.uint32), most_clauses)
    return cutter.cut(rows_for(recipes, np.random.default_rng(seed)), model)


@pytest.mark.parametrize("given", [stores(400), with_budget(400)], ids=["local", "budget"])
@pytest.mark.parametrize("size", [33, 200, 5000])
def test_a_walker_reckons_the_gain_that_the_formula_gives(given, size):
    reduced, total = unsimplified(*given), 0
    model, formula = np.zeros(400, np.uint8), reduced.problem
    unit = 2 * 2 ** (12 - round(np.log2(formula.objective.costs.mean())))
    for seed in range(25):
        batch = batch_of(reduced, model, [size], seed)
        results, before = annealed(batch, 1), formula.cost(model)
        (gain,) = reduced.crossover.merge(model, changes_of(batch, results)[0]).tolist()
        assert reduced.problem.cost(model) == before - gain
        assert results.totals[0, columns.GAIN] == gain * unit
        total += gain
    assert total > formula.objective.costs.sum() // 5


def test_constraints_that_find_no_room_are_left_to_the_merge():
    reduced, model = unsimplified(*with_budget(400)), np.zeros(400, np.uint8)
    batch, first = batch_of(reduced, model, [300, 20], most_clauses=30), reduced.problem.cost(model)
    gains = reduced.crossover.merge(model, changes_of(batch, annealed(batch, 2))[0])
    assert batch.largest[1] == 30 and reduced.problem.cost(model) == first - int(gains.sum())


@pytest.mark.parametrize("given", [stores(300), with_budget(300)], ids=["local", "budget"])
def test_the_card_takes_the_cpus_steps(gpu, given):
    reduced, model = unsimplified(*given), np.zeros(300, np.uint8)
    for seed in range(2):  # The second time, many constraints are tight.
        batch = batch_of(reduced, model, [20, 64, 300], seed)
        expected = annealed(batch, 2)
        assert (
            Results.equal(CardAnnealer(gpu, True).run(batch, 2), expected) and expected.kept.any()
        )
        reduced.crossover.merge(model, changes_of(batch, expected)[0])


def test_a_merge_keeps_a_model_and_is_no_dearer_than_either():
    merges = 0
    for seed in range(300):
        (variables, hard), rng = random_rows(seed), random.Random(seed)
        soft, models = [[-v] for v in range(1, variables + 1)], all_models(variables, hard)
        weights = [rng.randint(1, 9) for _ in soft]
        crossover = unsimplified(hard, soft, weights).crossover if models else None
        for first in rng.sample(models, min(len(models), 5)):
            other = rng.choice([rng.choice(models), [rng.choice((x, -x)) for x in first]])
            values = (np.array(first) > 0).astype(np.uint8)
            change = from_rows(variables, [[2 * abs(x) - 2 + (x < 0) for x in other]])
            (gain,) = crossover.merge(values, change).tolist()
            merged = [v if value else -v for v, value in enumerate(values, 1)]
            cost = cost_of(soft, weights, merged)
            assert is_model(hard, merged) and cost == cost_of(soft, weights, first) - gain
            assert other not in models or cost <= cost_of(soft, weights, other)
            merges += merged not in (first, other)
    assert merges > 50


def test_regions_improve_a_big_formula_in_a_whole_search():
    hard, soft, weights = with_budget(6000)
    parts = {"hard": hard, "soft": soft, "weights": weights, "seed": 1, "device": "cpu"}
    parts |= {"threads": 1, "learners": 0, "learn_interval": 0, "init": range(-6000, 0)}
    result = gpuwalk.maxsat(**parts, max_flips=200_000)  # One walker is one of regions.
    assert is_model(hard, result.model) and result.cost == cost_of(soft, weights, result.model)
    assert result.cost < 0.6 * sum(weights) and result.stats["found_by"] == "walker"
