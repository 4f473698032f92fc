"""Recovered counts in a whole search."""

import itertools
import random
from collections import Counter

import pytest

import gpuwalk
from gpuwalk.system import machine
from gpuwalk.techniques.counts.technique import Counts
from gpuwalk.techniques.walkers.lanes import CardLane
from gpuwalk.techniques.walkers.technique import Walkers
from tests.helpers import falsified, is_satisfiable, proof_is_valid, run_until, shuffled
from tests.techniques.counts.encodings import COUNTERS
from tests.techniques.first.test_lucky import lock


def committee(name, people=30, groups=12, seed=0):
    """Each group of ten has as many members as under a hidden choice."""
    rng, clauses, top = random.Random(seed), [], people
    chosen, others = range(1, people // 2 + 1), range(people // 2 + 1, people + 1)
    for _ in range(groups):
        members = rng.randint(3, 6)
        group = rng.sample(chosen, members) + rng.sample(others, 10 - members)
        clauses += COUNTERS[name](group, members, top)
        top = max(top, *(abs(x) for clause in clauses for x in clause))
        absent = [-x for x in group]
        clauses += COUNTERS[name](absent, 10 - members, top)
        top = max(top, *(abs(x) for clause in clauses for x in clause))
    return shuffled(clauses, seed)


@pytest.fixture
def at_once(monkeypatch, no_trial):
    monkeypatch.setattr("gpuwalk.techniques.counts.technique.READING_DELAY", 0)


ALONE = {"without": "walkers,learners,specialists"}


@pytest.mark.parametrize("name", COUNTERS)
def test_walkers_on_the_counts_give_a_model_of_the_clauses(at_once, name):
    clauses = committee(name)
    result = gpuwalk.solve(clauses, seed=1, **ALONE)
    assert not falsified(clauses, result.model) and result.stats["found_by"] == "walker"
    assert result.stats["rule"].startswith("recovered counts") and not result.stats["constraints"]


def test_a_large_formula_is_walked_before_it_is_simplified(at_once, monkeypatch):
    monkeypatch.setattr("gpuwalk.techniques.counts.LITERALS_TO_WALK_FIRST", 0)
    monkeypatch.setattr("gpuwalk.techniques.counts.technique.FIRST_WALK_PER_LITERAL", 1000)
    clauses = committee("totalizer")
    result = gpuwalk.solve(clauses, seed=1)
    assert not falsified(clauses, result.model) and [*result.stats["technique_seconds"]] == [
        "counts"
    ]


def test_the_first_walkers_go_on_beside_the_other_lanes(at_once, monkeypatch):
    made, make = [], Counts._nest
    monkeypatch.setattr(Counts, "_nest", lambda *x: made.append(1) or make(*x))
    monkeypatch.setattr("gpuwalk.techniques.counts.LITERALS_TO_WALK_FIRST", 0)
    monkeypatch.setattr("gpuwalk.techniques.counts.technique.FIRST_WALK_PER_LITERAL", 0)
    clauses = committee("sequential")
    assert not falsified(clauses, gpuwalk.solve(clauses, seed=1, **ALONE).model) and len(made) == 1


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


def test_each_call_gets_walkers_that_keep_to_its_clauses_and_assumptions(at_once):
    clauses = committee("totalizer", groups=3)
    with gpuwalk.Solver(clauses, seed=1, **ALONE) as solver:
        assert solver.solve()
        counted = [x for x, n in Counter(abs(x) for row in clauses for x in row).items() if n > 3]
        for first, second in itertools.pairwise(solver.get_model()[x - 1] for x in counted[:4]):
            solver.add_clause([first, -second])
            assert solver.solve([second])
            assert not falsified([*clauses, [first], [second]], solver.get_model())


def test_the_next_call_starts_from_a_model_that_came_before_simplifying(monkeypatch):
    monkeypatch.setattr("gpuwalk.search.search.TRIAL_LITERALS_INCREMENTAL", -1)
    clauses = lock(True)
    with gpuwalk.Solver(clauses) as solver:
        assert solver.solve()
        solver.add_clause([1, 2, 481])
        assert solver.solve() and solver.accum_stats()["conflicts"] == 0


def test_a_first_model_of_maxsat_can_come_from_the_counts(at_once):
    hard, without = committee("totalizer"), "walkers,learners,specialists,improve"
    result = gpuwalk.maxsat(hard=hard, soft=[[1], [-1, 2], [-2]], seed=1, without=without)
    assert not falsified(hard, result.model) and result.stats["technique_seconds"]["counts"]
    assert result.status == "OPTIMUM FOUND"


def test_a_card_walks_on_the_counts_too(at_once, card, monkeypatch):
    card.multiprocessors = 1
    monkeypatch.setattr(machine, "usable_cores", lambda: 1)
    monkeypatch.setattr(Walkers, "_new_lane", on_the_card_only(Walkers._new_lane))
    clauses = committee("sequential", 20, 3)
    result = gpuwalk.solve(clauses, device="cuda", seed=1, **ALONE)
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
    monkeypatch.setattr("gpuwalk.techniques.counts.technique.READING_DELAY", 0)
    stats = run_until(too_many("sequential", 101), lambda seen: seen.flips > 100_000, **options)
    assert stats["flips"] > 0 and "counts" not in stats["technique_seconds"]
