"""Regions in a whole search."""

import threading

import pytest

import gpuwalk
from gpuwalk.techniques.anneal.region_lanes import CardRegionLane
from gpuwalk.techniques.anneal.regions import tuner
from gpuwalk.techniques.anneal.regions.anneal import annealed
from gpuwalk.techniques.anneal.regions.cuda import CardAnnealer
from gpuwalk.techniques.anneal.technique import Anneal
from tests.helpers import wait_for
from tests.optimise.problems import local, optimum, small
from tests.optimise.test_maxsat import run

BIG, MIDDLING = local(20_000, hard=0), local(500)


@pytest.fixture
def every_formula_is_big(monkeypatch):
    monkeypatch.setattr("gpuwalk.search.features.BIG_MAXSAT_VARIABLES", 0)


@pytest.fixture
def short_anneals(monkeypatch, every_formula_is_big):
    """The emulator is slow."""
    monkeypatch.setattr(tuner, "_FIRST_SIZE", 100)
    monkeypatch.setattr(tuner, "_FIRST_SWEEPS", 8)


def no_thread_is_left():
    return not any("gpuwalk" in thread.name for thread in threading.enumerate())


@pytest.mark.parametrize("options", [{}, {"learners": 0}, {"threads": 1}], ids=str)
def test_the_answer_is_that_of_brute_force(every_formula_is_big, either_way, options):
    for problem in map(small, range(400, 450)):
        assert run(problem, **options).cost == optimum(problem)


def test_the_gains_of_many_walkers_add_up():
    def cost(threads, steps):
        result = run(BIG, threads=threads, max_flips=steps, learners=0, learn_interval=0)
        assert result.stats["reason"] == "max-flips"
        assert 0.95 * threads * steps <= result.stats["flips"] <= threads * steps
        return result.cost

    short, many, long = cost(1, 20_000), cost(32, 20_000), cost(1, 32 * 20_000)
    assert short - many >= 0.8 * (short - long) > 0


@pytest.mark.parametrize("steps", [0, 1, 3000])
def test_a_race_keeps_to_the_limit_on_steps(every_formula_is_big, steps):
    stats = run(MIDDLING, threads=7, max_flips=steps, learn_interval=0).stats
    assert (stats["threads"], stats["reason"]) == (7, "max-flips")
    assert 6 * steps <= stats["flips"] <= 7 * steps


@pytest.mark.parametrize("threads", [1, 70])
def test_lock_step_repeats_on_either_device(gpu, short_anneals, threads):
    options = {"threads": threads, "learners": 0, "max_flips": 30_000 // threads}
    results = [run(MIDDLING, device=device, **options) for device in ("cpu", "cpu", "cuda")]
    ends = [(x.model, x.stats["flips"], x.stats["improvements"]) for x in results]
    assert ends[0] == ends[1] == ends[2] and results[2].stats["device"] == "cuda"


def test_the_cores_wait_for_a_named_card(card, short_anneals):
    card.multiprocessors = 1
    stats = run(MIDDLING, device="cuda", threads=40, max_flips=500, learn_interval=0).stats
    assert (stats["device"], stats["threads"], stats["warnings"]) == ("cuda", 40, [])
    assert 39 * 500 <= stats["flips"] <= 500 * (40 + stats["cpu_threads"]) and card.launches > 2


def test_under_auto_a_card_joins_the_cores(card, short_anneals, monkeypatch):
    card.multiprocessors, batches, post = 1, [], CardRegionLane.post
    monkeypatch.setattr("gpuwalk.search.hardware.CARD_DELAY", 0)
    monkeypatch.setattr(CardRegionLane, "post", lambda *x: (post(*x), batches.append(x[0].batches)))
    stats = run(MIDDLING, device="auto", threads=4, progress=lambda _: any(batches)).stats
    assert (stats["device"], stats["threads"], stats["warnings"]) == ("cuda", 4, [])
    wait_for(no_thread_is_left)


def test_a_card_that_fails_is_given_up_or_named(card, short_anneals, monkeypatch):
    card.multiprocessors, card.fault, begun, begin = 1, "launch", [], Anneal.begin
    monkeypatch.setattr("gpuwalk.search.hardware.CARD_DELAY", 0)
    monkeypatch.setattr(Anneal, "begin", lambda *x: begun.append(begin(*x)))
    stats = run(MIDDLING, device="auto", progress=lambda _: len(begun) > 1).stats
    assert stats["device"] == "cpu" and "going on with the CPU" in stats["warnings"][0]
    with pytest.raises(gpuwalk.DeviceError, match="launch failure"):
        run(MIDDLING, device="cuda")
    wait_for(no_thread_is_left)


def test_a_card_that_returns_nonsense_cannot_spoil_the_model(card, short_anneals, monkeypatch):
    def nonsense(annealer, batch, tries):
        results = annealed(batch, tries)
        results.kept[:] = 0x9E3779B9
        return results

    monkeypatch.setattr(CardAnnealer, "run", nonsense)
    result = run(MIDDLING, device="cuda", threads=1, learners=0, max_flips=20_000)
    assert result.stats["flips"] > 10_000 and result.cost == MIDDLING.cost(result.model)


@pytest.mark.parametrize(("gains", "least", "most"), [(True, 3, 99), (False, 0, 0.3)])
def test_regions_get_time_as_they_gain(monkeypatch, gains, least, most):
    shares, rest = [], Anneal.rest
    monkeypatch.setattr("gpuwalk.techniques.anneal.progress.SHORTEST_PERIOD", 0.001)
    monkeypatch.setattr(Anneal, "rest", lambda x: (shares.append(x.lanes[0].share.size), rest(x)))
    if not gains:
        monkeypatch.setattr(
            "gpuwalk.techniques.anneal.regions.batch._list_changes", lambda *arguments: None
        )
    run(BIG, threads=64, learners=0, max_flips=20_000)
    assert least < shares[-1] < most
