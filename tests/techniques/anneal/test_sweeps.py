"""Sweeps: their classes and fields, both devices, their runs, and their part in a search."""

import threading

import numpy as np
import pytest

from gpuwalk.formula.cnf import from_rows
from gpuwalk.system.grid import Grid
from gpuwalk.techniques.anneal.region_lanes import CardRegionLane
from gpuwalk.techniques.anneal.regions.energy import energy_of
from gpuwalk.techniques.anneal.sweep_lane import SweepLane
from gpuwalk.techniques.anneal.sweeps import cuda, runs
from gpuwalk.techniques.anneal.sweeps.runs import Recipe, Runs, can_sweep
from gpuwalk.techniques.anneal.technique import Anneal
from tests.helpers import uniform, wait_for
from tests.optimise.problems import Weighted, local, unsimplified, weighted
from tests.optimise.test_maxsat import run

PROBLEMS = {
    "every length": local(150),
    "pairs and triples": weighted(120, 100, 500),
    "five literals": Weighted([], uniform(60, 900, 5) + uniform(60, 9, 8), [3, 5, 1] * 303),
}
NO_GEOMETRY = Weighted([], uniform(10_000, 60_000), [1, 2, 3] * 20_000)


def runs_of(given):
    reduced = unsimplified(given)
    clauses, costs = reduced.clauses, reduced.problem.objective.costs
    recipe = Recipe(energy_of(clauses, costs).spread)
    return Runs(clauses, costs, recipe, np.random.default_rng(1))


@pytest.mark.parametrize("name", PROBLEMS)
def test_no_two_variables_of_a_class_share_a_clause(name):
    layout = runs_of(PROBLEMS[name]).layout
    assert len(set(layout.numbers.tolist())) == PROBLEMS[name].variables
    for row in layout.classes.clauses.rows():
        classes = np.searchsorted(layout.classes.starts, np.array(row) >> 1, "right")
        assert len(set(classes.tolist())) == len(row)


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_field_stays_what_its_variable_costs_more_if_true(name):
    annealing = runs_of(PROBLEMS[name])
    assert annealing.advance(annealing.on_core, 10) > 50
    layout, fields = annealing.layout, annealing._fields
    for number in layout.numbers:
        both = [fields.copy(), fields.copy()]
        both[0][number], both[1][number] = 0, 1
        assert fields[number] & -2 == layout.cost_of(both[1]) - layout.cost_of(both[0])


@pytest.mark.parametrize("name", PROBLEMS)
def test_the_card_takes_the_cpus_sweeps(gpu, name):
    on_cpu, on_card = runs_of(PROBLEMS[name]), runs_of(PROBLEMS[name])
    card = cuda.CardSweeps(gpu, Grid(1), on_card.layout.classes)
    for sweeps in (1, cuda.LEG, cuda.LEG):
        assert on_cpu.advance(on_cpu.on_core, sweeps) == on_card.advance(card.take_sweeps, sweeps)
        assert np.array_equal(on_cpu._fields[:-1], on_card._fields[:-1])
    assert not on_card.sweeps_left


def test_longer_runs_end_cheaper_and_mend_a_covering():
    covers = [[abs(x) for x in clause] for clause in uniform(2000, 6000, 4)]
    problem = Weighted(covers, [[-v] for v in range(1, 2001)], [1] * 2000)
    annealing, costs = runs_of(problem), []
    for _ in range(7):
        annealing.advance(annealing.on_core, 1 << 30)
        costs.append(problem.cost([v if x else -v for v, x in enumerate(annealing.finish(), 1)]))
    assert costs[-1] < min(costs[:2])


@pytest.mark.parametrize("factor", [0.1, 8])
def test_the_runs_find_the_temperature_that_gains(factor):
    recipe = Recipe(10_000)
    best = factor * recipe.temperature
    for _ in range(30):
        recipe.note(round(1000 * np.log(recipe.temperature / best) ** 2))
    assert abs(np.log(recipe.temperature / best)) < 0.4


def test_very_long_clauses_are_not_swept():
    assert can_sweep(from_rows(9000, [range(0, 2000, 2)]))
    assert not can_sweep(from_rows(9000, [range(0, 18_000, 2)]))


def test_with_no_geometry_the_sweeps_beat_the_other_lanes():
    options = {"threads": 6, "learners": 0, "learn_interval": 0, "max_flips": 1_000_000}
    assert run(NO_GEOMETRY, **options).cost < run(NO_GEOMETRY, without="sweeps", **options).cost


@pytest.mark.parametrize(("problem", "sweeps"), [(NO_GEOMETRY, True), (local(5000, hard=0), False)])
def test_a_card_takes_the_sweeps_only_with_no_geometry(card, monkeypatch, problem, sweeps):
    card.multiprocessors, lanes, add_card = 1, [], Anneal.take_card
    monkeypatch.setattr(runs, "_FIRST_SWEEPS", 2)
    monkeypatch.setattr("gpuwalk.techniques.anneal.technique.LANES_FEEDING_CARD", 1)
    monkeypatch.setattr(Anneal, "take_card", lambda *x: (add_card(*x), lanes.extend(x[0].lanes)))

    def has_run(_):
        return any(x.batches for x in lanes if isinstance(x, SweepLane))

    result = run(problem, device="cuda", threads=3, progress=has_run)
    (sweeper,) = (x for x in lanes if isinstance(x, SweepLane))
    assert (sweeper.card is not None) == sweeps and result.stats["warnings"] == []
    assert any(isinstance(x, CardRegionLane) for x in lanes) != sweeps
    wait_for(lambda: not any("gpuwalk" in thread.name for thread in threading.enumerate()))
