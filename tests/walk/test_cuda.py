import json
import subprocess

import numpy as np
import pytest

from gpuwalk.formula.cnf import join
from gpuwalk.search.plan.portfolio import DEFAULT_RULES
from gpuwalk.system.device import find_card
from gpuwalk.walk.cuda.variant import ARRAYS
from gpuwalk.walk.state import HEAD
from tests.emulated_gpu.build import COMPILER
from tests.helpers import colouring, command, internal, uniform
from tests.walk.swarms import (
    CASES,
    assert_recount_agrees,
    pauses_in_the_same_walk,
    swarm_of,
    walk_to,
)

TEAMS = 1, 8, 32
# Each variant takes seconds to compile, so for the rarer rules the quick set has two teams.
TEAM_CASES = [
    pytest.param(
        rule, layout, team, marks=[pytest.mark.slow] * (team == 1 and rule not in DEFAULT_RULES)
    )
    for rule, layout in CASES
    for team in TEAMS
]
SMALL = uniform(20, 100) + uniform(20, 12, 2) + uniform(20, 20, 6)


def assert_same_walk(gpu, clauses, algorithm, layout, team, walkers=5, **more):
    cpu = swarm_of(clauses, algorithm, layout, walkers, **more)
    card = swarm_of(clauses, algorithm, layout, walkers, gpu, team, **more)
    fields = [name for name in HEAD.names if name != "unused"]
    for limit, news in ((30, [([0, 3], 1), ([5, 6, 9], 0)]), (75, [([11], 2)]), (160, [])):
        walk_to(cpu, limit), walk_to(card, limit, 40)
        assert cpu.winner is None
        assert cpu.heads[fields].tolist() == card.heads[fields].tolist()
        for walker in range(walkers):
            names = ["values", "snapshot"] + ["reasons"] * (walker < cpu.shape.watched)
            assert all(np.array_equal(cpu.read(n, walker), card.read(n, walker)) for n in names)
        assert_recount_agrees(card, walkers - 1)
        for swarm in (cpu, card):
            swarm.report_use()
            swarm.database.publish(news)
    assert cpu.database.counts == card.database.counts
    return card.launch.variant


@pytest.mark.parametrize(("algorithm", "layout", "team"), TEAM_CASES)
def test_the_card_takes_the_steps_of_the_cpu(gpu, algorithm, layout, team):
    origin = {"counts": "best", "cached": "true"}.get(layout, "random")
    more = {"restart_interval": 40, "restart_from": origin, "restarts_grow": True, "watched": 2}
    assert_same_walk(gpu, SMALL, algorithm, layout, team, p0=0.2 * (algorithm == "walksat"), **more)


@pytest.mark.parametrize("team", TEAMS)
@pytest.mark.parametrize("layout", ["counts", "cached", "planes"])
def test_state_too_large_for_shared_memory_walks_alike(gpu, layout, team):
    small = gpu._replace(shared_bytes=0)
    variant = assert_same_walk(small, uniform(300, 21_000, 4), "probsat", layout, team, walkers=2)
    assert not variant.neighbours and "values" not in ARRAYS[: variant.staged]


@pytest.mark.parametrize("team", TEAMS)
@pytest.mark.parametrize("layout", ["counts", "cached"])
def test_drawing_ahead_private_clauses_and_a_full_list_walk_alike(gpu, layout, team):
    clauses = uniform(200, 1200) + uniform(200, 700, 2)
    assert_same_walk(gpu, clauses, "probsat", layout, team, ahead=True, private=True)


@pytest.mark.parametrize("team", TEAMS)
def test_a_very_long_clause_walks_alike(gpu, team):
    assert (
        assert_same_walk(gpu, [[*range(1, 300)], *SMALL], "walksat", "counts", team).count_bytes > 1
    )


@pytest.mark.parametrize(("team", "walkers"), [(1, 64), (1, 70), (16, 7), (32, 8)])
def test_walkers_may_fill_their_blocks_or_not(gpu, team, walkers):
    assert_same_walk(gpu, SMALL, "probsat", "planes", team, walkers)


@pytest.mark.parametrize("shared_bytes", [0, 48 << 10])
@pytest.mark.parametrize(
    "clauses",
    [
        uniform(2500, 14_000),
        colouring(40, 500, 4, hidden=False) + uniform(160, 30, 40),
        uniform(12, 900, 5),
    ],
    ids=["many candidates", "long lists and clauses", "dense"],
)
def test_a_warp_transfers_weight_as_one_thread_would(gpu, clauses, shared_bytes):
    gpu = gpu._replace(shared_bytes=shared_bytes)
    variant = assert_same_walk(gpu, clauses, "transfer", "weighted", 32, walkers=3, private=True)
    assert bool(variant.neighbours) == bool(shared_bytes)


def stuck(pairs):
    """No flip gains, and that many clauses are falsified."""
    return [[sign * v] for v in range(1, pairs + 1) for sign in (1, -1)]


def test_a_launch_may_end_within_a_transfer_and_a_count_may_follow(card):
    swarms = [swarm_of(stuck(1100), "transfer", "weighted", 1, x, 32) for x in (find_card(), None)]
    assert pauses_in_the_same_walk(*swarms, steps=3) == {1, 2}
    swarm = swarms[0]
    while not swarm.heads["stage"].any():
        swarm.advance(10**6, 1)
    swarm.database.publish([([0, 2], 0)])
    assert_recount_agrees(walk_to(swarm, swarm.steps + 2), 0)


def test_the_work_of_a_launch_does_not_grow_with_the_falsified_clauses(card):
    sectors = []
    for pairs in (1200, 12_000):
        gpu = find_card()._replace(shared_bytes=0)
        card.mode, card.watchdog = "plain", None
        swarm = swarm_of(stuck(pairs), "transfer", "weighted", 1, gpu, 32)
        before = walk_to(swarm, 0).read("weights", 0)
        card.mode, card.watchdog = "counting", 2 * max(sectors, default=10**9)
        while swarm.heads["stage"][0] or np.array_equal(swarm.read("weights", 0), before):
            card.sectors.clear()
            swarm.advance(10**6, 1)
            sectors.append(sum(card.sectors.values()).sum())
    assert len(sectors) > 20


def test_a_block_can_use_more_than_48_kb(card):
    swarm = swarm_of(uniform(600, 3000), "transfer", "weighted", 20, find_card(), 32, 1)
    assert swarm.launch.shared_bytes > 48 << 10 and walk_to(swarm, 5).flips == 100


@pytest.mark.parametrize("algorithm", ["probsat", "novelty"])
def test_a_card_with_no_reduce_instruction_walks_alike(card, algorithm):
    card.architecture = 75
    assert assert_same_walk(find_card(), SMALL, algorithm, "planes", 32).staged


def test_the_chosen_kernel_keeps_a_small_walker_off_global_memory(card):
    card.mode = "counting"
    swarm = swarm_of(uniform(250, 1200), "probsat", "auto", 4, find_card(), 32)
    swarm.heads["best"] = 0  # A snapshot goes to global memory, but is rare.
    walk_to(swarm, 0)
    written = []
    for limit in (10, 500):
        card.sectors.clear()
        swarm.advance(limit, 1000)
        written.append(sum(sectors[1] for sectors in card.sectors.values()))
    assert swarm.steps == 500
    assert written[0] == written[1] > 0


@pytest.mark.slow
@pytest.mark.parametrize("module", ["tests.walk.short_selftest", "tests.emulated_gpu"])
def test_the_self_test_is_clean_under_the_sanitizers(module):
    libraries = [
        subprocess.check_output([COMPILER, f"-print-file-name={name}.so"], text=True).strip()
        for name in ("libasan", "libstdc++")
    ]
    env = {
        "LD_PRELOAD": " ".join(libraries),
        "ASAN_OPTIONS": "detect_leaks=0",
        "EMULATED_GPU": json.dumps({"mode": "sanitized"}),
    }
    done = command("doctor", module=module, env=env)
    assert done.returncode == 0, done.stderr
    assert done.stdout.count("the card") == 14 and done.stdout.count("as if large") == 6


@pytest.mark.parametrize(
    ("algorithm", "layout"),
    [("probsat", "planes"), ("novelty", "cached"), ("transfer", "weighted")],
)
def test_the_card_resumes_as_the_cpu_does(gpu, algorithm, layout):
    clauses, ends = uniform(40, 300), []
    for device in (None, gpu):
        swarm = walk_to(swarm_of(clauses, algorithm, layout, 4, device), 60)
        formula = join(swarm.database.formula, internal([[1, 2], [-3, 4, 5]]))
        swarm.database.pose(formula, np.array([10, 13], np.uint32), np.ones(40, np.uint8))
        swarm.resume(np.array([True, False, True, False]))
        moved = walk_to(swarm, 0).peek(0).values
        assert moved.sum() == 39 and not moved[6] and swarm.peek(1).values.sum() < 35
        swarm.set_noise(swarm.strategy.noise * 1.2)
        assert walk_to(swarm, 50).flips == 200
        assert_recount_agrees(swarm, 1)
        ends.append([swarm.peek(walker).values.tolist() for walker in range(4)])
    assert ends[0] == ends[1]


def test_clauses_of_one_length_that_passes_16_bits_are_read_whole(gpu):
    clauses = [list(range(1, 65_540)), list(range(-65_539, 0))]
    hints = np.zeros(65_539, np.uint8)
    cpu, card = (swarm_of(clauses, "uniform", "counts", 1, x, 32, hints=hints) for x in (None, gpu))
    assert walk_to(cpu, 5).winner == walk_to(card, 5).winner == 0
    assert np.array_equal(cpu.read("values", 0), card.read("values", 0))
