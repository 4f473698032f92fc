"""Cutting and annealing, against the exact cost, and the card against the CPU."""

import numpy as np
import pytest

from gpuwalk.system.device import find_card
from gpuwalk.techniques.anneal.regions import batch as columns
from gpuwalk.techniques.anneal.regions.anneal import CpuAnnealing, annealed
from gpuwalk.techniques.anneal.regions.batch import Results, changes_of
from gpuwalk.techniques.anneal.regions.cuda import CardAnnealer
from gpuwalk.techniques.anneal.regions.cut import Cutter
from gpuwalk.techniques.anneal.regions.energy import energy_of
from gpuwalk.techniques.anneal.regions.tuner import Returns, Tuner, rows_for
from tests.optimise.problems import Weighted, local, unsimplified


def with_hub_and_giant(variables=1500):
    hard, soft, weights = local(variables)
    spokes = [[1, -v] for v in range(2, variables)] + [[2, v, v + 1] for v in range(3, variables)]
    giant = [-v for v in range(1, variables + 1)]
    return Weighted([*hard, giant, [-7]], soft + spokes, weights + [1] * len(spokes))


def batch_of(reduced, model, sizes, sweeps=20, seed=1, most_clauses=1 << 20, heat=0.2):
    energy = energy_of(reduced.clauses, reduced.problem.objective.costs)
    recipes = np.array([[size, sweeps, heat * energy.spread] for size in sizes])
    cutter = Cutter(energy, np.zeros(len(model), np.uint32), most_clauses)
    return cutter.cut(rows_for(recipes, np.random.default_rng(seed)), model)


def zeros(reduced):
    return np.zeros(reduced.problem.variables, np.uint8)


@pytest.mark.parametrize("hard", [0, 1])
@pytest.mark.parametrize("size", [1, 33, 200, 5000])
def test_a_walker_reckons_the_gain_that_the_formula_gives(hard, size):
    reduced = unsimplified(local(400, hard=hard))
    model, formula, total = zeros(reduced), reduced.problem, 0
    unit = 2 * 2 ** (12 - round(np.log2(formula.objective.costs.mean())))
    for seed in range(25):
        batch = batch_of(reduced, model, [size], seed=seed)
        results, before = annealed(batch, 1), formula.cost(model)
        (gain,) = reduced.crossover.merge(model, changes_of(batch, results)[0]).tolist()
        assert before - formula.cost(model) == gain
        reckoned = results.totals[0, columns.GAIN]
        # A walker takes a broken hard pair for a cost, where the merge refuses the part.
        assert reckoned == gain * unit or (hard and reckoned > gain * unit)
        total += gain
    assert total > 0


def test_a_region_is_connected_and_its_batch_does_not_grow_with_the_formula():
    sizes = []
    for variables in (1000, 10_000):
        problem = unsimplified(local(variables))
        batch = batch_of(problem, zeros(problem), [128])
        members = np.sort(batch.variables)
        assert len(set(members)) == 128 and (np.diff(members) > 12).sum() <= 1
        sizes.append(sum(array.base.nbytes for array in batch))
    assert sizes[1] < 1.2 * sizes[0]


@pytest.mark.parametrize("most_clauses", [1 << 20, 50])
@pytest.mark.parametrize("size", [40, 300, 1500])
def test_hubs_giant_clauses_and_too_many_clauses_still_leave_gains(size, most_clauses):
    reduced = unsimplified(with_hub_and_giant())
    model = zeros(reduced)
    first = reduced.problem.cost(model)
    batch = batch_of(reduced, model, [size, 20, size, 20, size], most_clauses=most_clauses)
    gains = reduced.crossover.merge(model, changes_of(batch, annealed(batch, 3))[0])
    assert reduced.problem.cost(model) == first - int(gains.sum()) < first
    assert batch.largest[1] <= most_clauses


def test_slices_do_not_change_the_walk():
    problem = unsimplified(local(400))
    batch = batch_of(problem, zeros(problem), [50, 120, 70])
    sliced, slices = CpuAnnealing(batch, 2), 1
    while not sliced.advance(500):
        slices += 1
    assert slices > 20 and Results.equal(sliced.results, annealed(batch, 2))


HUGE = local(300)._replace(weights=[1 + (n % 40 == 0 and 2**55) for n in range(1200)])


@pytest.mark.parametrize(
    "given",
    [local(300, hard=0), local(300), with_hub_and_giant(300), HUGE],
    ids=["soft", "hard", "hub", "huge weights"],
)
@pytest.mark.parametrize(("tries", "most_flips"), [(1, 10**9), (3, 10**9), (2, 77)])
def test_the_card_takes_the_cpus_steps(gpu, given, tries, most_flips):
    problem = unsimplified(given)
    batch = batch_of(problem, zeros(problem), [20, 64, 300], sweeps=18)
    batch.regions[:, columns.MOST_FLIPS] = most_flips
    expected = annealed(batch, tries)
    assert Results.equal(CardAnnealer(gpu).run(batch, tries), expected) and expected.kept.any()
    assert 70 < expected.totals[:, columns.FLIPS].max() <= most_flips


def test_the_largest_region_for_a_card_fits_the_smallest_shared_memory(card):
    card.shared_bytes = 48 << 10
    reduced = unsimplified(local(6000, hard=3))
    energy = energy_of(reduced.clauses, reduced.problem.objective.costs)
    tuner, random = Tuner(energy, at_once=16), np.random.default_rng(1)
    for _ in range(400):
        order = tuner.order(16, random)
        tuner.note(order, returns(np.zeros(16)))
    size = order.regions[:, columns.SIZE].max()
    batch = batch_of(reduced, zeros(reduced), [size], 1, most_clauses=tuner.most_clauses)
    assert batch.largest == [4096, tuner.most_clauses]
    assert Results.equal(CardAnnealer(find_card()).run(batch, 2), annealed(batch, 2))


def returns(gains):
    work = np.full(len(gains), 1e-3)
    return Returns(gains, work, work, 1.0)


@pytest.mark.parametrize("factor", [0.1, 8])
def test_the_recipes_find_the_temperature_that_gains(factor):
    reduced, random = unsimplified(local(2000)), np.random.default_rng(1)
    energy = energy_of(reduced.clauses, reduced.problem.objective.costs)
    tuner = Tuner(energy)
    best = factor * tuner.settled_temperature
    for _ in range(200):
        order = tuner.order(32, random)
        off = np.log(order.regions[:, columns.TEMPERATURE] / best)
        tuner.note(order, returns(1000 / (1 + off**2)))
    assert abs(off.mean()) < 0.4
