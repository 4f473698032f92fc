import functools
import re

import pytest

import gpuwalk
from gpuwalk.errors import DeviceError
from gpuwalk.formats.generate import random_formula
from gpuwalk.options import Options
from gpuwalk.search.features import Features, features_of
from gpuwalk.search.plan.memory import options_for_first_model
from gpuwalk.search.plan.plan import joined_by_card, make_plan
from gpuwalk.system.device import Card
from gpuwalk.system.machine import Machine, Place, find_machine, free_memory, usable_cores
from gpuwalk.techniques import TABLE
from gpuwalk.walk.cuda.variant import extra_walker_bytes
from gpuwalk.walk.state import HEAD
from tests.helpers import colouring, internal, uniform

GB = 1 << 30
MILLION = Features(10**6, 4_200_000, 12_600_000, 3, 3.0, 25, random=True, better_constant="false")
STRUCTURED = features_of(internal(colouring(300, 700, 3)))
CARD = Card(0, 1, "card", "8.9", 24, 99 << 10)
H100 = Card(0, 1, "H100", "9.0", 132, 227 << 10)
DEVICES = [("cpu", None), ("cuda", CARD), ("auto", None), ("auto", CARD)]
NARROW = {"max_flips": 10**9}  # With a limit on the steps, `auto` takes no wide walkers.


def names(made):
    return [entry.name for entry in made.techniques]


def plan(features=STRUCTURED, machine=None, place=None, **options):
    return make_plan(
        features, Options(**options), machine or Machine(2, 8 * GB), place or Place(), TABLE
    )


def walkers(plan):
    return sorted(number for swarm in plan.swarms for number in swarm.walkers)


@pytest.mark.parametrize("threads", [1, 2, 3, 7, 4096])
@pytest.mark.parametrize(("device", "present"), DEVICES)
@pytest.mark.parametrize("options", [{"algorithm": "probsat"}, {"learners": 0}], ids=str)
def test_threads_are_exact_with_a_named_rule_or_in_lock_step(options, device, present, threads):
    made = plan(
        machine=Machine(2, 8 * GB, present, 8 * GB), device=device, threads=threads, **options
    )
    assert walkers(made) == list(range(threads))


@pytest.mark.parametrize("present", [None, CARD])
@pytest.mark.parametrize("threads", [1, 3, 4096])
def test_an_exact_number_waits_until_it_is_known_whether_there_is_a_card(present, threads):
    first = plan(
        machine=Machine(2, 8 * GB, card_may_join=True), algorithm="probsat", threads=threads
    )
    later = joined_by_card(first, Machine(2, 8 * GB, present, 8 * GB), Place())
    assert (first.threads, later.threads) == (min(threads, 2), threads)
    assert walkers(later) == list(range(threads + first.threads * (present is not None)))


@pytest.mark.parametrize("threads", [1, 3, 4096, 10**15])
@pytest.mark.parametrize(("device", "present"), [("cpu", None), ("cuda", CARD)])
@pytest.mark.parametrize("features", [STRUCTURED, MILLION, STRUCTURED._replace(soft=100)])
def test_otherwise_threads_are_the_most_and_naming_the_device_changes_nothing(
    features, device, present, threads
):
    machine = Machine(16, 32 * GB, present, 8 * GB)
    named, found = (plan(features, machine, device=x, threads=threads) for x in (device, "auto"))
    assert named.swarms == found.swarms and max(named.threads, named.cpu_threads) <= threads


@pytest.mark.parametrize("features", [STRUCTURED, features_of(internal(uniform(250, 1065)))])
def test_by_default_a_big_card_gets_as_many_walkers_as_run_at_once(features):
    made = plan(features, Machine(16, 128 * GB, H100, 78 * GB))
    launches = [swarm.launch for swarm in made.swarms if swarm.launch]
    assert made.threads == sum(launch.resident for launch in launches) > 4096
    assert all(launch.threads == launch.variant.threads for launch in launches)


@pytest.mark.parametrize(
    ("changes", "options", "on_cores", "on_card"),
    [
        ({}, {"threads": 4096}, True, True),
        ({"random": False, "mean_length": 2.1}, {}, True, True),
        ({"variables": 50_000, "literals": 630_000}, {}, False, True),
        ({"variables": 5000, "literals": 63_000}, {}, False, False),
        ({"mean_length": 5.0, "longest": 5, "long_literals": 12_600_000}, {}, False, True),
        ({"mean_length": 5.0, "longest": 9, "random": False}, {}, False, False),
        ({"random": False, "long_literals": 3_000_000}, {}, False, True),
        ({"random": False, "highest_degree": 50_000}, {}, False, False),
        ({"random": False, "longest": 5000}, {}, False, False),
        ({}, {"max_flips": 10}, False, False),
        ({}, {"restart_interval": 10}, False, False),
        ({}, {"device": "cuda", "threads": 4096}, True, True),
        ({}, {"threads": 100, "learners": 0}, False, False),
    ],
)
def test_size_and_features_choose_between_wide_and_many(changes, options, on_cores, on_card):
    features = MILLION._replace(**changes)
    first = plan(features, **options).swarms[0]
    last = plan(features, Machine(2, 8 * GB, CARD, 8 * GB), **options).swarms[-1]
    assert (first.shape.layout == "wide", last.shape.layout == "wide") == (on_cores, on_card)
    assert last.launch is not None and (len(last.walkers) == 1) == on_card


def test_many_cores_give_a_huge_formula_no_more_wide_walkers_than_two_do():
    machine = Machine(16, 128 * GB)
    assert plan(MILLION, machine, threads=4096).threads == 2
    assert plan(MILLION._replace(variables=200_000), machine).threads == 16
    assert plan(MILLION, machine, algorithm="rounds", threads=16).threads == 16
    assert plan(MILLION, Machine(16, 128 * GB, H100, 78 * GB)).cpu_threads == 2


def test_with_little_memory_the_walkers_stay_narrow():
    assert plan(MILLION, Machine(2, GB // 2)).swarms[0].shape.layout == "counts"


def test_four_million_variables_fit_a_card_of_8_gb_and_not_one_of_1():
    features = MILLION._replace(variables=4_000_000, clauses=16_800_000, literals=50_400_000)
    assert plan(features, Machine(2, 16 * GB, CARD, 8 * GB), threads=4096).threads == 1
    with pytest.raises(DeviceError, match="not even one would fit"):
        plan(features, Machine(2, 16 * GB, CARD, GB), threads=4096)


def test_auto_lowers_threads_to_what_serves_and_says_so():
    made = plan(MILLION, threads=4096)
    assert made.threads == 2 and "4096 lowered to 2" in made.remarks[0]


@pytest.mark.parametrize("device", ["cpu", "cuda"])
def test_an_explicit_device_names_the_exact_number_that_would_fit(device):
    plan_with = functools.partial(plan, algorithm="probsat")
    machine = Machine(2, 4 * GB, CARD if device == "cuda" else None, 4 * GB)
    with pytest.raises(DeviceError, match="would fit") as caught:
        plan_with(MILLION, machine, device=device, threads=4096)
    fit = int(re.search(r"--threads (\d+)", str(caught.value))[1])
    assert plan_with(MILLION, machine, device=device, threads=fit).threads == fit
    with pytest.raises(DeviceError):
        plan_with(MILLION, machine, device=device, threads=fit + 1)
    lowered = plan_with(MILLION, machine, threads=4096)
    assert lowered.threads == fit and "as many as fit in memory" in lowered.remarks[0]


def test_the_number_that_would_fit_does_fit_on_the_card(card):
    card.memory, clauses = 3 << 20, colouring(300, 700, 3)
    options = {"device": "cuda", "max_flips": 20, "learners": 0, "learn_interval": 10}
    with pytest.raises(DeviceError) as caught:
        gpuwalk.solve(clauses, threads=10**9, **options)
    assert card.launches == 0
    fit = int(re.search(r"--threads (\d+)", str(caught.value))[1])
    assert gpuwalk.solve(clauses, threads=fit, **options).stats["threads"] == fit


def test_a_walker_on_large_3sat_takes_at_most_two_bytes_a_clause():
    assert plan(MILLION, **NARROW).swarms[0].shape.walker_bytes() <= 2 * MILLION.clauses
    on_card = plan(MILLION, Machine(2, 8 * GB, CARD, 8 * GB), **NARROW).swarms[-1]
    assert on_card.launch.offsets["row"] <= 2 * MILLION.clauses


def test_only_some_walkers_of_a_large_formula_record_reasons():
    made = plan(MILLION, algorithm="probsat", threads=100, learner="resolve")
    assert 0 < sum(swarm.shape.watched for swarm in made.swarms) < 10
    assert not any(swarm.shape.watched for swarm in plan(MILLION).swarms)


def test_the_cores_walk_beside_a_card():
    made = plan(machine=Machine(4, 8 * GB, CARD, 8 * GB), threads=4096)
    assert made.threads > 500 and made.cpu_threads >= 4
    assert walkers(made) == list(range(made.threads + made.cpu_threads))
    small, card = features_of(internal(uniform(250, 1065))), CARD._replace(multiprocessors=46)
    assert plan(small, Machine(4, 8 * GB, card, 8 * GB), threads=4096).threads == 4096


def test_a_large_formula_gets_few_and_fast_walkers_unless_their_number_is_exact():
    large, machine = STRUCTURED._replace(variables=10_000), Machine(4, 8 * GB, CARD, 8 * GB)
    made = plan(large, machine, threads=4096)
    assert made.threads == 8 * CARD.multiprocessors
    assert {swarm.launch.variant.team for swarm in made.swarms if swarm.launch} == {32}
    assert plan(large, machine, threads=4096, learners=0).threads == 4096


def test_on_a_dense_formula_transfer_stays_on_the_cores():
    def rules_on_card(features, **options):
        made = plan(features, Machine(4, 8 * GB, CARD, 8 * GB), **options)
        return {swarm.strategy.algorithm for swarm in made.swarms if swarm.launch}

    dense = STRUCTURED._replace(variables=10)
    assert rules_on_card(STRUCTURED) - rules_on_card(dense) == {"transfer"}
    assert rules_on_card(dense, algorithm="transfer") == {"transfer"}


@pytest.mark.parametrize("shared_kilobytes", [48, 64, 99, 227])
@pytest.mark.parametrize(
    "features", [STRUCTURED, MILLION, features_of(internal(uniform(5000, 21_000)))]
)
def test_the_walkers_on_a_card_all_run_at_once(features, shared_kilobytes):
    gpu = CARD._replace(shared_bytes=shared_kilobytes << 10)
    made = plan(features, Machine(4, 8 * GB, gpu, 8 * GB), threads=4096, **NARROW)
    on_card = [swarm for swarm in made.swarms if swarm.launch]
    assert sum(swarm.launch.multiprocessors for swarm in on_card) == gpu.multiprocessors
    for swarm in on_card:
        assert len(swarm.walkers) <= swarm.launch.resident
        assert swarm.launch.shared_bytes <= gpu.shared_bytes
    assert f"lowered to {made.threads}" in made.remarks[0]


@pytest.mark.parametrize("features", [STRUCTURED, MILLION, features_of(internal(uniform(9, 40)))])
@pytest.mark.parametrize("team", ["auto", "thread", "warp"])
def test_the_memory_plan_covers_a_row_on_the_card(features, team):
    machine = Machine(4, 8 * GB, CARD, 8 * GB)
    made = plan(features, machine, device="cuda", threads=8, team=team, **NARROW)
    for swarm in (swarm for swarm in made.swarms if swarm.launch):
        planned = swarm.shape.walker_bytes() + extra_walker_bytes(swarm.shape)
        assert swarm.launch.offsets["row"] + HEAD.itemsize <= planned


@pytest.mark.parametrize(
    ("k", "variables", "ratio", "layout"),
    [
        (3, 250, 4.3, "planes"),
        (7, 75, 89, "planes"),
        (3, 5000, 4.2, "counts"),
        (5, 5000, 20, "cached"),
    ],
)
def test_the_layout_follows_the_formula(k, variables, ratio, layout):
    features = features_of(random_formula(variables, int(variables * ratio), k))
    assert features.random and plan(features, algorithm="probsat").swarms[0].shape.layout == layout


def test_survey_is_for_large_random_formulas_near_the_threshold():
    def wanted(variables, ratio):
        features = features_of(internal(uniform(variables, int(variables * ratio))))
        return "survey" in names(plan(features))

    assert wanted(5000, 4.2) and not (wanted(500, 4.2) or wanted(5000, 3.5) or wanted(5000, 6))
    assert not STRUCTURED.random


def test_each_rank_starts_at_another_strategy_and_takes_its_own_card(card):
    first, second = (plan(place=Place(rank, 2), threads=1).swarms[0] for rank in range(2))
    assert first.strategy != second.strategy
    card.count = 2
    machines = [find_machine("cuda", Place(rank, 4, 4, 4, rank, 4)) for rank in range(4)]
    assert [machine.card.number for machine in machines] == [0, 1, 0, 1]
    assert machines[0].card_memory == card.memory // 2
    assert find_machine("cuda", Place(3, 4, 4, 1, 0, 1)).card_memory == card.memory


@pytest.mark.parametrize(
    "files",
    [
        {"cpu.max": "50000 100000", "memory.max": "5000", "memory.stat": "anon 1000\nfile 3000"},
        {
            "cpu/cpu.cfs_quota_us": "100000",
            "cpu/cpu.cfs_period_us": "100000",
            "memory/memory.limit_in_bytes": "4000",
        },
    ],
)
def test_container_limits_count(tmp_path, files):
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    assert (usable_cores(tmp_path), free_memory(tmp_path)) == (1, 4000)


@pytest.mark.parametrize("device", ["cpu", "cuda"])
@pytest.mark.parametrize("learners", [None, 0])
@pytest.mark.parametrize("threads", [1, 2, 3, 4096])
def test_any_number_of_walkers_fits_a_big_weighted_formula(device, learners, threads):
    machine = Machine(2, 8 * GB, CARD if device == "cuda" else None, GB // 4)
    options = {"device": device, "threads": threads, "learners": learners}
    made = plan(MILLION._replace(soft=10**6), machine, **options)
    assert made.threads == threads and not made.remarks and len(walkers(made)) <= 2
    if device == "cuda" and learners is None:
        assert made.regions.on_card == threads
    else:
        assert made.cpu_threads + made.regions.on_card == threads


def test_the_walkers_for_a_first_model_of_a_big_formula_fit():
    options = Options(device="cuda", threads=4096, learners=0)
    fewer = options_for_first_model(MILLION, options)
    assert make_plan(MILLION, fewer, Machine(2, 8 * GB, CARD, 2 * GB), Place(), TABLE).threads > 4
    assert options_for_first_model(STRUCTURED, options) == options


def test_a_small_weighted_formula_has_no_regions():
    made = plan(STRUCTURED._replace(soft=100))
    assert "anneal" not in names(made) and not any(made.regions)
