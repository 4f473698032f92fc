"""Wide walkers in a whole search, and the card that is opened while a large file is read."""

import threading

import pytest

import gpuwalk
from gpuwalk.formats import text
from gpuwalk.formats.generate import random_formula
from gpuwalk.search.monitor import BLOCKS_BEFORE_CARD, Monitor
from gpuwalk.system import machine
from gpuwalk.system.device import Card
from gpuwalk.techniques.survey.technique import Survey
from gpuwalk.techniques.walkers.lanes import FLIPS_WORTH_CARD, WideCardLane
from tests.helpers import colouring, falsified, run_until, saved, signed_rows, uniform, wait_for

HOPELESS = uniform(1500, 7500)


@pytest.fixture(autouse=True)
def every_formula_is_big(monkeypatch):
    monkeypatch.setattr("gpuwalk.search.features.ROUNDS_VARIABLES", 0)
    monkeypatch.setattr("gpuwalk.search.features.ROUNDS_VARIABLES_ON_CARD", 0)


@pytest.fixture
def small_card(card):
    card.multiprocessors = 1
    yield card
    wait_for(lambda: not any("gpuwalk" in thread.name for thread in threading.enumerate()))


@pytest.fixture
def slices(monkeypatch):
    """For each slice of the card's walker: its falsified clauses, and whether the card has it."""
    seen, next_slice = [], WideCardLane.next_slice

    def noted(lane, *arguments):
        work = next_slice(lane, *arguments)
        seen.append((int(lane.swarm.heads["falsified"][0]), lane.swarm.card_rounds is not None))
        return work

    monkeypatch.setattr(WideCardLane, "next_slice", noted)
    return seen


def test_the_card_has_the_large_rounds_and_a_core_the_tail(small_card, slices):
    options = {"algorithm": "rounds", "device": "cuda", "threads": 1, "learn_interval": 0}
    clauses = uniform(4000, 16_000)
    result = gpuwalk.solve(clauses, seed=1, **options)
    assert not falsified(clauses, result.model) and small_card.launches
    assert all(is_on_card for left, is_on_card in slices if left > 3 * FLIPS_WORTH_CARD)
    assert not slices[-1][1]


def test_under_auto_a_wide_walker_joins_on_the_card(small_card, slices, monkeypatch):
    monkeypatch.setattr("gpuwalk.search.hardware.CARD_DELAY", 0)
    stats = run_until(HOPELESS, lambda _: len(slices) > 2, threads=4096)
    assert (stats["device"], stats["threads"], stats["warnings"]) == ("cuda", 1, [])


def test_a_card_that_fails_in_rounds_is_given_up_or_named(small_card, monkeypatch):
    small_card.fault, warnings, warn = "launch", [], Monitor.warn
    monkeypatch.setattr("gpuwalk.search.hardware.CARD_DELAY", 0)
    monkeypatch.setattr(Monitor, "warn", lambda *x: warnings.append(warn(*x)))
    stats = run_until(HOPELESS, lambda _: bool(warnings))
    assert "going on with the CPU" in stats["warnings"][0]
    with pytest.raises(gpuwalk.DeviceError, match="launch failure"):
        gpuwalk.solve(HOPELESS, device="cuda", threads=1)


def test_a_solver_goes_on_with_wide_walkers_from_call_to_call(no_trial):
    clauses = colouring(600, 1100, 3)
    with gpuwalk.Solver(clauses, algorithm="rounds", device="cpu", seed=1) as solver:
        for variable in range(1, 30, 3):
            assert solver.solve(assumptions=[-variable])
            assert not falsified([*clauses, [-variable]], solver.get_model())


def test_a_limit_on_flips_means_what_it_did_under_auto():
    stats = gpuwalk.solve(HOPELESS, device="cpu", threads=2, max_flips=1000).stats
    assert (stats["reason"], stats["flips"]) == ("max-flips", 2000)


@pytest.mark.parametrize("device", ["cpu", "cuda"])
def test_rounds_walk_what_a_survey_leaves(small_card, slices, monkeypatch, device):
    monkeypatch.setattr(machine, "usable_cores", lambda: 1)
    monkeypatch.setattr("gpuwalk.search.plan.plan._Planner._beside_card", lambda *_: [])
    clauses = signed_rows(random_formula(2500, 10_300, seed=2))
    result = gpuwalk.solve(clauses, algorithm="survey", device=device, seed=1)
    assert result.stats["rule"].startswith("survey, then rounds")
    assert bool(slices) == (device == "cuda") and not falsified(clauses, result.model)


def test_rounds_give_a_guess_up_after_its_flips(monkeypatch):
    monkeypatch.setattr("gpuwalk.techniques.survey.technique.STEPS_AFTER_GUESS", 1)
    walk_rest, ends = Survey._walk_rest, []
    monkeypatch.setattr(Survey, "_walk_rest", lambda *a: ends.append(walk_rest(*a)) or ends[-1])
    clauses = signed_rows(random_formula(5000, 20_500, seed=3))
    result = gpuwalk.solve(clauses, algorithm="survey", device="cpu", learn_interval=0, seed=1)
    assert ends[0].model is None and not falsified(clauses, result.model)


@pytest.mark.parametrize(
    ("block", "device", "opens"), [(200, "auto", 1), (200, "cpu", 0), (1 << 20, "auto", 0)]
)
def test_a_large_file_has_the_card_opened_while_it_is_read(
    small_card, monkeypatch, tmp_path, block, device, opens
):
    compiled, kernel, check = [], Card.kernel, Monitor.check_reading
    monkeypatch.setattr(text, "BLOCK", block)
    monkeypatch.setattr("gpuwalk.search.hardware.CARD_DELAY", 1e9)
    monkeypatch.setattr(Card, "kernel", lambda *x: compiled.append(x[2]) or kernel(*x))

    def slow_check(monitor):
        check(monitor)
        if monitor._blocks_read == BLOCKS_BEFORE_CARD + 2:
            wait_for(lambda: len(compiled) == 2 * opens)

    monkeypatch.setattr(Monitor, "check_reading", slow_check)
    assert gpuwalk.solve(saved(tmp_path, uniform(200, 400)), device=device).model
    assert compiled == ["update", "pick"] * opens and len(small_card.opened) == opens
