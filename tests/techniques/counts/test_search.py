"""Recovered counts in a whole search."""

import itertools
import random
from collections import Counter

import pytest

import gpuwalk
from gpuwalk.search import search
from gpuwalk.search.plan import tuning
from gpuwalk.system import machine
from gpuwalk.techniques.counts.count_walkers import CountWalkers
from gpuwalk.techniques.improve.first_model import FirstModel
from gpuwalk.techniques.learners.technique import LearnLane
from gpuwalk.techniques.specialists.technique import SpecialLane
from gpuwalk.techniques.walkers.lanes import CardLane, WalkLane
from gpuwalk.techniques.walkers.technique import Walkers
from tests.helpers import falsified, is_satisfiable, proof_is_valid, run_until, shuffled
from tests.techniques.counts.encodings import COUNTERS, ENCODINGS
from tests.techniques.first.test_lucky import lock


def committee(name, people=30, groups=12, seed=0):
    """Each group of ten has as many members as under a hidden choice, or one if in pairs."""
    rng, clauses, top = random.Random(seed), [], people
    chosen, others = range(1, people // 2 + 1), range(people // 2 + 1, people + 1)
    for _ in range(groups):
        members = 1 if name == "pairwise" else rng.randint(3, 6)
        group = rng.sample(chosen, members) + rng.sample(others, 10 - members)
        clauses += ENCODINGS[name](group, members, top)
        top = max(top, *(abs(x) for clause in clauses for x in clause))
        absent = [-x for x in group]
        clauses += [group] if members == 1 else ENCODINGS[name](absent, 10 - members, top)
        top = max(top, *(abs(x) for clause in clauses for x in clause))
    return shuffled(clauses, seed)


@pytest.fixture
def at_once(monkeypatch, no_trial):
    monkeypatch.setattr(tuning, "RECOVERY_START", 0)


@pytest.fixture
def alone(monkeypatch, at_once):
    """The other lanes are planned, but never work."""
    new_lane = Walkers._new_lane

    def idle_unless_counting(walkers, planned):
        lane = new_lane(walkers, planned)
        if not isinstance(walkers, CountWalkers):
            lane.is_ready = lambda _: False
        return lane

    monkeypatch.setattr(Walkers, "_new_lane", idle_unless_counting)
    monkeypatch.setattr(Walkers, "has_given_up", lambda _: False)
    for kind in LearnLane, SpecialLane:
        monkeypatch.setattr(kind, "is_ready", lambda *_: False)


@pytest.mark.parametrize("name", ENCODINGS)
def test_walkers_on_the_counts_give_a_model_of_the_clauses(alone, name):
    clauses = committee(name)
    result = gpuwalk.solve(clauses, seed=1)
    assert not falsified(clauses, result.model) and result.stats["found_by"] == "walker"
    assert result.stats["rule"].startswith("recovered counts") and not result.stats["constraints"]


def test_a_large_formula_is_walked_before_it_is_simplified(at_once, monkeypatch):
    monkeypatch.setattr(tuning, "LITERALS_TO_RECOVER_FIRST", 0)
    monkeypatch.setattr(tuning, "FIRST_WALK_PER_LITERAL", 1000)
    monkeypatch.delattr(search.Search, "_simplify")
    clauses = committee("totalizer")
    assert not falsified(clauses, gpuwalk.solve(clauses, seed=1).model)


def test_the_first_walkers_go_on_beside_the_other_lanes(alone, monkeypatch):
    made, make = [], CountWalkers.__init__
    monkeypatch.setattr(CountWalkers, "__init__", lambda *x: made.append(1) or make(*x))
    monkeypatch.setattr(tuning, "LITERALS_TO_RECOVER_FIRST", 0)
    monkeypatch.setattr(tuning, "FIRST_WALK_PER_LITERAL", 0)
    clauses = committee("sequential")
    assert not falsified(clauses, gpuwalk.solve(clauses, seed=1).model) and len(made) == 1


def too_many(name, size=9):
    """At most four of them hold, and at most four do not."""
    clauses = COUNTERS[name](list(range(1, size + 1)), size // 2, size)
    top = max(abs(x) for clause in clauses for x in clause)
    return clauses + COUNTERS[name](list(range(-size, 0)), size // 2, top)


@pytest.mark.parametrize("name", ["sequential", "totalizer"])
def test_a_proof_is_still_of_the_clauses(at_once, tmp_path, name):
    clauses, proof = too_many(name), tmp_path / "proof.drat"
    assert not is_satisfiable(clauses)
    assert gpuwalk.solve(clauses, proof=proof, seed=1).status == "UNSATISFIABLE"
    assert proof_is_valid(clauses, proof.read_text())


def test_later_calls_may_assume_and_add_what_a_counter_holds(at_once):
    clauses, rng = committee("sequential"), random.Random(0)
    top = max(abs(x) for clause in clauses for x in clause)
    with gpuwalk.Solver(clauses, seed=1, learners=1) as solver:
        assert solver.solve()
        for _ in range(12):
            first, second, assumed = (rng.choice((1, -1)) * rng.randint(1, top) for _ in range(3))
            clauses.append([first, second])
            solver.add_clause(clauses[-1])
            assert solver.solve([assumed]) == is_satisfiable([*clauses, [assumed]])


def test_each_call_gets_walkers_that_keep_to_its_clauses_and_assumptions(alone):
    clauses = committee("totalizer", groups=3)
    with gpuwalk.Solver(clauses, seed=1, learners=1) as solver:
        assert solver.solve()
        counted = [x for x, n in Counter(abs(x) for row in clauses for x in row).items() if n > 3]
        for first, second in itertools.pairwise(solver.get_model()[x - 1] for x in counted[:4]):
            solver.add_clause([first, -second])
            assert solver.solve([second])
            assert not falsified([*clauses, [first], [second]], solver.get_model())


def test_the_next_call_starts_from_a_model_that_came_before_simplifying(monkeypatch):
    monkeypatch.setattr(tuning, "TRIAL_LITERALS_INCREMENTAL", -1)
    clauses = lock(True)
    with gpuwalk.Solver(clauses) as solver:
        assert solver.solve()
        solver.add_clause([1, 2, 481])
        assert solver.solve() and solver.accum_stats()["conflicts"] == 0


def test_after_a_first_model_the_walkers_of_maxsat_have_all_their_time(at_once, monkeypatch):
    parts, begin = [], Walkers.begin

    def noted(walkers, plan):
        parts.extend([walkers._part] * bool(plan.features.soft))
        begin(walkers, plan)

    def ready_once_there_is_a_model(lane, limit):
        return lane.swarm.shape.layout == "slack" or bool(parts)

    monkeypatch.setattr(Walkers, "begin", noted)
    monkeypatch.setattr(Walkers, "has_given_up", lambda _: bool(parts))
    monkeypatch.setattr(WalkLane, "is_ready", ready_once_there_is_a_model)
    monkeypatch.setattr(FirstModel, "try_alone", lambda _: None)
    for kind in LearnLane, SpecialLane:
        monkeypatch.setattr(kind, "is_ready", lambda *_: False)
    hard = committee("totalizer")
    result = gpuwalk.maxsat(hard=hard, soft=[[1], [-1, 2], [-2]], seed=1, learn_interval=10**9)
    assert not falsified(hard, result.model) and set(parts) == {1}


def test_their_lead_does_not_last(alone, monkeypatch):
    parts, post = [], CountWalkers._post
    monkeypatch.setattr(CountWalkers, "_post", lambda *x: parts.append(x[0]._part) or post(*x))
    monkeypatch.setattr(tuning, "RECOVERED_PATIENCE", 0)
    run_until(too_many("sequential", 41), lambda _: len(parts) > 1)
    assert parts[:2] == [tuning.RECOVERED_LEADING, tuning.RECOVERED_LATER]


def test_a_card_walks_on_the_counts_too(alone, card, monkeypatch):
    card.multiprocessors = 1
    monkeypatch.setattr(machine, "usable_cores", lambda: 1)
    monkeypatch.setattr(CountWalkers, "_new_lane", on_the_card_only(CountWalkers._new_lane))
    clauses = committee("sequential", 20, 3)
    result = gpuwalk.solve(clauses, device="cuda", seed=1)
    assert not falsified(clauses, result.model)
    assert result.stats["rule"].startswith("recovered counts")


def on_the_card_only(new_lane):
    def made(walkers, planned):
        lane = new_lane(walkers, planned)
        if not isinstance(lane, CardLane):
            lane.is_ready = lambda _: False
        return lane

    return made


@pytest.mark.parametrize(
    "options",
    [{"max_flips": 10**9}, {"algorithm": "probsat"}, {"simplify": False}, {"learn_interval": 0}],
)
def test_options_that_ask_for_the_plain_search_recover_nothing(no_trial, monkeypatch, options):
    monkeypatch.setattr(tuning, "RECOVERY_START", 0)
    monkeypatch.delattr(CountWalkers, "take_part")
    stats = run_until(too_many("sequential", 101), lambda seen: seen.flips > 100_000, **options)
    assert stats["flips"] > 0
