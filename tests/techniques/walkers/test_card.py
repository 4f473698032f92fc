"""The host's side of a card. Where the point is a slow card, its launches are held up."""

import math
import threading
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest

import gpuwalk
from gpuwalk.errors import DeviceError
from gpuwalk.formats.generate import random_formula
from gpuwalk.options import Options
from gpuwalk.search import hardware
from gpuwalk.search.lane import Share
from gpuwalk.search.monitor import Monitor
from gpuwalk.system import machine
from gpuwalk.system.device import Card, find_card
from gpuwalk.techniques.survey import technique as survey
from gpuwalk.techniques.survey.cpu import CpuSurveyor
from gpuwalk.techniques.walkers.lanes import CardLane
from gpuwalk.techniques.walkers.technique import Walkers
from gpuwalk.walk.cuda.swarm import HERTZ, CardSwarm
from gpuwalk.walk.swarm import FOREVER
from tests.helpers import (
    colouring,
    endless,
    falsified,
    pigeons,
    run_until,
    satisfiable_uniform,
    signed_rows,
    uniform,
    wait_for,
)
from tests.walk.swarms import swarm_of, walk_to

COLOURING = colouring(100, 230, 3)
ONE_RULE = {"algorithm": "probsat", "learn_interval": 10**9}  # A race, with one kernel.
RACE = SimpleNamespace(lock_step=False, cpu_threads=0)  # What a lane needs of a plan.


def wait_for_all_threads():
    wait_for(lambda: not any("gpuwalk" in thread.name for thread in threading.enumerate()))


@pytest.fixture
def held(card):
    """A small card on which no walker moves until the test sets this event, or ends."""
    release, card.multiprocessors = threading.Event(), 1
    card.before_launch = lambda name: name != "advance" or release.wait()
    yield release
    release.set()
    wait_for_all_threads()


@pytest.fixture
def at_once(monkeypatch):
    monkeypatch.setattr("gpuwalk.search.hardware.CARD_DELAY", 0)


def test_failed_guesses_and_the_answer_wait_for_no_slow_card(card, held, monkeypatch):
    monkeypatch.setattr("gpuwalk.techniques.survey.technique.STEPS_AFTER_GUESS", 0)
    walk_rest, tried = survey.Survey._walk_rest, []
    monkeypatch.setattr(survey.Survey, "_walk_rest", lambda *a: tried.append(1) or walk_rest(*a))
    monkeypatch.setattr(survey, "CardSurveyor", lambda graph, gpu: OnCpu(graph))
    clauses = signed_rows(random_formula(5000, 20_500, seed=3))
    result = gpuwalk.solve(clauses, algorithm="survey", device="cuda", seed=1)
    assert len(tried) >= 2 and not falsified(clauses, result.model)
    assert result.stats["device"] == "cuda" and result.stats["threads"] > 1


class OnCpu:
    """In place of the emulated survey, which is slow."""

    def __init__(self, graph):
        surveyor = CpuSurveyor(graph, ThreadPoolExecutor(1), 1)
        self.fix, self.iterate, self.products = surveyor.fix, surveyor.iterate, surveyor.products


def test_a_budget_and_later_calls_wait_for_no_slow_card(card, held):
    with gpuwalk.Solver(pigeons(12), device="cuda", learn_interval=0, simplify=False) as solver:
        for _ in range(3):
            solver.conf_budget(500)
            assert solver.solve_limited() is None and solver.stats["reason"] == "conflict-budget"


def test_under_auto_the_cores_alone_say_when_the_flips_are_used_up(held, at_once, monkeypatch):
    look = hardware.Hardware.look_for_card
    monkeypatch.setattr(
        hardware.Hardware,
        "look_for_card",
        lambda self: wait_for(lambda: look(self) or self.machine.card),
    )
    stats = gpuwalk.solve(uniform(300, 2000), max_flips=5000, **ONE_RULE).stats
    assert (stats["device"], stats["reason"]) == ("cuda", "max-flips")
    assert stats["flips"] == 5000 * stats["cpu_threads"]


def test_a_card_that_missed_a_call_joins_the_next_on_its_goal(card, held, monkeypatch):
    clauses, admitted, begin = satisfiable_uniform(200), [], Walkers.begin

    def with_the_late_card_alone(walkers, plan):
        begin(walkers, plan)
        admitted.extend(lane for lane in walkers.lanes if lane.work is not None)
        if admitted:
            held.set()
            walkers.lanes = admitted  # So that only the card can answer.

    monkeypatch.setattr(Walkers, "begin", with_the_late_card_alone)
    monkeypatch.setattr(Card, "resident_blocks", lambda *_: held.wait())
    monkeypatch.setattr(machine, "usable_cores", lambda: 2)
    with gpuwalk.Solver(clauses, device="cuda", seed=1, **ONE_RULE) as solver:
        assert solver.solve()
        assert solver.solve([201, -202]) and solver.get_model()[200:] == [201, -202]
    assert [lane.swarm.device for lane in admitted] == ["cuda"] and card.launches


@pytest.mark.parametrize("algorithm", ["probsat", "transfer"])
def test_the_clock_ends_a_launch_whatever_its_effort_and_changes_no_walk(card, algorithm):
    clauses = uniform(200, 1200)
    swarm = swarm_of(clauses, algorithm, "auto", 2, find_card(), 8)
    card.cycles_per_look = int(swarm.seconds * HERTZ / 3)
    swarm.refresh()
    swarm.advance(FOREVER, 1 << 24)
    assert 0 < swarm.heads["prepared"].min() < 200
    walk_to(swarm, 0).advance(FOREVER, 1 << 24)
    assert 0 < swarm.steps <= 4 * 32
    twin = walk_to(swarm_of(clauses, algorithm, "auto", 2), 300)
    assert walk_to(swarm, 300).heads["rng"].tolist() == twin.heads["rng"].tolist()


def test_walkers_in_a_second_wave_share_the_time_of_a_launch(card):
    def steps_of_a_launch():
        swarm = walk_to(swarm_of(uniform(50, 400), "probsat", "auto", 64, find_card(), 32, 1), 0)
        card.cycles_per_look = int(swarm.seconds * HERTZ / 7.5)
        swarm.advance(FOREVER, 1 << 24)
        return swarm.steps

    card.blocks_at_once = 2
    in_one_wave = steps_of_a_launch()
    card.blocks_at_once = 1
    assert steps_of_a_launch() == in_one_wave // 2 > 0
    card.blocks_at_once = 0
    with pytest.raises(DeviceError, match="no room for a block"):
        steps_of_a_launch()


def test_an_answer_elsewhere_ends_a_launch_that_is_under_way(card):
    swarm = walk_to(swarm_of(uniform(50, 400), "probsat", "auto", 2, find_card(), 8), 0)
    card.cycles_per_look, launched = 0, threading.Event()
    card.before_launch = lambda _: launched.set()
    with ThreadPoolExecutor(1) as pool:
        endless_launch = pool.submit(swarm.advance, FOREVER, (1 << 32) - 1)
        launched.wait()
        swarm.interrupt()
        endless_launch.result()
    steps = swarm.heads["steps"].tolist()
    swarm.advance(FOREVER, 1000)
    assert swarm.heads["steps"].tolist() == steps


def test_in_a_race_the_first_model_on_the_card_ends_the_launch(card):
    clauses = satisfiable_uniform(80)
    swarm = swarm_of(clauses, "probsat", "auto", 40, find_card(), 32)
    swarm.first_wins = True
    swarm.refresh()
    swarm.advance(FOREVER, 1 << 24)
    assert (swarm.heads["steps"] > 0).sum() == 1 and swarm.steps == swarm.flips
    model = [v + 1 if value else -v - 1 for v, value in enumerate(swarm.peek(swarm.winner).values)]
    assert not falsified(clauses, model)


def test_a_card_takes_up_new_clauses_only_as_its_measured_time_allows(card):
    swarm = swarm_of(uniform(50, 400), "probsat", "auto", 2, find_card(), 8)
    lane = CardLane(swarm, Share("walkers", 1, 1), 1, RACE, Monitor(Options()), print)
    lane.load()
    counting, walking, versions = 0, 0, set()
    for turn in range(400):
        swarm.database.publish([([2 * (turn % 20), 2 * (20 + turn // 20)], 0)])
        flips = swarm.flips
        lane.next_slice(FOREVER, 1000)()
        lane.charge(1000)  # Seconds, so many that the real ones do not count.
        walking, counting = walking + (swarm.flips > flips), counting + (swarm.flips == flips)
        versions.add(int(swarm.heads["version"][0]))
    assert len(versions) > 5 and 0.04 < counting / (counting + walking) < 0.056


def test_a_formula_that_the_cores_solve_first_opens_no_card(card, monkeypatch):
    monkeypatch.setattr("gpuwalk.search.hardware.CARD_DELAY", math.inf)
    stats = gpuwalk.solve(COLOURING, threads=4096).stats
    assert stats["device"] == "cpu" and stats["found_by"] and not card.opened


def test_the_cores_walk_while_a_card_is_opened_and_then_beside_it(card, at_once, monkeypatch):
    walked, find_machine, before = threading.Event(), hardware.find_machine, []
    monkeypatch.setattr(
        hardware,
        "find_machine",
        lambda device, place: (device == "cpu" or walked.wait()) and find_machine(device, place),
    )

    def card_walks(progress):
        if progress.flips and not walked.is_set():
            before.append(set(card.opened))
            walked.set()
        return card.launches > 20

    stats = run_until(endless(), card_walks, threads=3, **ONE_RULE)
    assert before == [set()]
    assert (stats["device"], stats["threads"]) == ("cuda", 3) and stats["cpu_threads"]


@pytest.mark.parametrize(
    ("settings", "warning"),
    [({"memory": 100}, "not even one would fit"), ({"fault": "launch"}, "launch failure")],
)
def test_a_card_that_joins_and_fails_is_given_up(card, at_once, monkeypatch, settings, warning):
    vars(card).update(settings)
    give_up, failed = hardware.Hardware.give_up_card, []
    monkeypatch.setattr(
        hardware.Hardware, "give_up_card", lambda *a: failed.append(1) or give_up(*a)
    )
    flips = []

    def walks_on(progress):
        flips.extend([progress.flips] * len(failed))
        return len(set(flips)) > 3

    stats = run_until(endless(), walks_on, threads=3, **ONE_RULE)
    assert stats["device"] == "cpu" and warning in stats["warnings"][0]


def test_a_survey_moves_to_a_card_that_joins(card, at_once, monkeypatch):
    look, rounds = hardware.Hardware.look_for_card, []

    def ready_in_the_third_round(self):
        rounds.append(card.launches)
        if len(rounds) == 3:
            wait_for(lambda: look(self) or self.machine.card)

    monkeypatch.setattr(hardware.Hardware, "look_for_card", ready_in_the_third_round)
    monkeypatch.setattr(machine, "usable_cores", lambda: 1)
    clauses = signed_rows(random_formula(2500, 10_300, seed=2))
    result = gpuwalk.solve(clauses, algorithm="survey", seed=1)
    assert rounds[2] == 0 < rounds[3] and result.stats["device"] == "cuda"
    assert result.stats["rule"].startswith("survey") and not falsified(clauses, result.model)


def test_a_rank_opens_its_own_card_alone(card):
    card.count = 2
    with ThreadPoolExecutor(1) as pool:
        gpu = pool.submit(machine.find_machine, "cuda", machine.Place(card_rank=1, card_sharers=2))
        swarm = swarm_of(COLOURING, "probsat", "auto", 2, gpu.result().card, 8)
        assert pool.submit(walk_to, swarm, 5).result().peek(0).walker == 0
    assert card.opened == {1}


def test_a_named_device_with_no_number_of_walkers_runs_the_whole_portfolio(card, monkeypatch):
    card.multiprocessors, rules, advance = 4, set(), CardSwarm.advance
    monkeypatch.setattr(CardSwarm, "advance", lambda s, *a: rules.add(s.strategy) or advance(s, *a))
    stats = gpuwalk.solve(pigeons(12), device="cuda", max_flips=30).stats
    assert len(rules) == 4 and stats["device"] == "cuda" and stats["cpu_threads"]
    assert stats["flips"] == 30 * (stats["threads"] + stats["cpu_threads"])
