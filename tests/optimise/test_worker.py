"""Optimisers that move to a worker process."""

import os
import pickle
import signal

import pytest

from gpuwalk.learn.optimiser import Turn
from gpuwalk.search.monitor import Monitor
from gpuwalk.search.optimiser_lane import OptimiserLane
from gpuwalk.system import machine
from gpuwalk.techniques.bounds.oll import Oll
from gpuwalk.techniques.improve import bounded
from gpuwalk.techniques.improve.improver import Improver
from gpuwalk.techniques.improve.moves import first_moves
from tests.helpers import children, is_gone, wait_for
from tests.optimise.problems import optimum, small, unsimplified, weighted
from tests.optimise.test_maxsat import ENDLESS, run


@pytest.fixture
def soon(monkeypatch):
    monkeypatch.setattr(machine, "usable_cores", lambda: 2)
    monkeypatch.setattr(machine, "free_memory", lambda: 8 << 30)
    monkeypatch.setattr("gpuwalk.search.worker_lane.WORK_BEFORE_PROCESS", 0)


@pytest.mark.parametrize("kind", [Oll, Improver])
def test_an_optimiser_that_is_pickled_between_any_two_steps_still_proves_the_optimum(kind):
    """Each copy gets a longer turn, because it begins its last search again."""
    problems = [*map(small, range(40)), *(weighted(14, 20, 90, seed) for seed in range(8))]
    copies = 0
    for given in (given for given in problems if optimum(given)):
        problem, best = unsimplified(given), optimum(given)
        learner = bounded.BoundedLearner(problem.relaxation, (1,))
        move = first_moves(problem.relaxation, learner.guide(problem.relaxation, None), (1,))[-1]
        optimiser, ticks = kind(problem, (1,)), 1
        optimiser.offer(learner.complete(move, lambda: None).model)
        while not optimiser.take_turn(Turn(None, 900, ticks)).has_ended:
            assert optimiser.lower_bound <= best <= optimiser.cost
            optimiser, ticks, copies = (
                pickle.loads(pickle.dumps(optimiser)),
                1.1 * ticks,
                copies + 1,
            )
        assert optimiser.lower_bound == optimiser.cost == best
    assert copies > 200


def test_each_optimiser_moves_out_and_its_process_ends_with_the_call(soon, monkeypatch):
    outside, workers, post = {}, set(), OptimiserLane.post

    def noted(lane, gains):
        post(lane, gains)
        if lane.worker.moved_out:
            outside.setdefault(lane, []).append(gains.work.conflicts)
            workers.update(children(os.getpid()))

    def all_have_worked(_):
        return sum(each[-1] > each[0] for each in list(outside.values())) == 3

    monkeypatch.setattr(OptimiserLane, "post", noted)
    stats = run(ENDLESS, progress=all_have_worked).stats
    assert (stats["worker_processes"], stats["warnings"]) == (3, [])
    assert len(workers) >= 3 and wait_for(lambda: all(map(is_gone, workers)))


def test_an_optimum_is_proved_from_outside(soon, no_trial):
    """With `cores`, a lane waits for its process, so all but its first turn are there."""
    given = weighted(20, 30, 400)
    result = run(given, cores=2)
    assert (result.status, result.cost) == ("OPTIMUM FOUND", optimum(given))
    assert result.stats["worker_processes"] > 0 and not result.stats["warnings"]


@pytest.mark.parametrize(
    ("options", "memory"),
    [({"learners": 0, "max_flips": 10**5}, 8 << 30), ({"cores": 1}, 8 << 30), ({}, 1 << 28)],
    ids=["lock step", "one core", "little memory"],
)
def test_optimisers_may_stay_on_threads(soon, monkeypatch, options, memory):
    monkeypatch.setattr(machine, "free_memory", lambda: memory)
    stats = run(ENDLESS, progress=lambda now: now.learned > 20_000, **options).stats
    assert stats["learned"] and not stats["worker_processes"] and not children(os.getpid())


@pytest.mark.parametrize(
    ("number", "fate"), [(signal.SIGKILL, "died"), (signal.SIGSTOP, "stopped answering")]
)
def test_a_lost_worker_costs_a_warning_and_a_thread_goes_on(soon, monkeypatch, number, fate):
    hit, later, post, warned, warn = [], [], OptimiserLane.post, [], Monitor.warn

    def noted(lane, gains):
        post(lane, gains)
        if not hit and lane.worker.moved_out:
            hit.append(lane)
            os.kill(lane.worker._process.pid, number)
        elif warned and gains is not None and lane in hit:
            later.append(lane.worker.moved_out)

    monkeypatch.setattr(OptimiserLane, "post", noted)
    monkeypatch.setattr(Monitor, "warn", lambda *x: warned.append(warn(*x)))
    result = run(ENDLESS, progress=lambda _: len(later) > 2)
    assert fate in result.stats["warnings"][0] and not any(later)
