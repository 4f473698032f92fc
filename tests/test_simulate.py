"""Our side of `python -m bench simulate` and `projection`. The simulator is not here."""

import shlex
import sys

import pytest

import gpuwalk
from bench.cardtime import planned, time_swarm
from bench.compiled import RTX_3070
from bench.projection.bigsat import replayed
from bench.projection.gridtime import Pace, pace_of_rounds
from bench.projection.replay import replay
from gpuwalk.search.plan import tuning
from gpuwalk.walk.cpu.swarm import CpuSwarm
from gpuwalk.walk.database import Database
from tests.helpers import command, satisfiable_uniform, saved, uniform
from tests.walk.swarms import walk_to

# It answers every request, and keeps what is written, but runs no kernel.
IDLE_SIMULATOR = """
import pathlib, sys
memory = {}
for verb, *words in map(str.split, sys.stdin):
    if verb == "write":
        memory[words[0]] = pathlib.Path(words[1]).read_bytes()
    if verb == "read":
        pathlib.Path(words[2]).write_bytes(memory[words[0]])
    print("1000 1000" if verb == "launch" else "", flush=True)
"""
SMALL_CARD = RTX_3070._replace(multiprocessors=1)


@pytest.mark.parametrize("benchmark", ["simulate", "projection"])
def test_with_no_simulator_the_benchmark_says_so(tmp_path, benchmark):
    done = command(benchmark, "--out", tmp_path, module="bench")
    assert done.returncode == 0 and "absent: gpgpu-sim" in done.stdout


@pytest.mark.parametrize(
    ("program", "complaint"),
    [(IDLE_SIMULATOR, "did not take the CPU's steps"), ("", "ended without an answer")],
    ids=["idle", "dead"],
)
def test_a_simulator_that_does_not_walk_gives_no_figure(tmp_path, program, complaint):
    pytest.importorskip("cupy", reason="NVRTC comes with the cuda12 and dev extras")
    goal, (swarm,) = planned(saved(tmp_path, uniform(50, 400)), "probsat", RTX_3070)
    with pytest.raises(SystemExit, match=complaint):
        time_swarm(goal, swarm, shlex.join([sys.executable, "-c", program]))


def test_a_replay_finds_the_first_model_of_the_whole_swarm(tmp_path):
    goal, (swarm,) = planned(saved(tmp_path, satisfiable_uniform(200)), "probsat", SMALL_CARD)
    whole = CpuSwarm(Database(goal.formula), swarm.shape, swarm.strategy, swarm.walkers, (5,))
    steps = walk_to(whole, 10**9).steps
    assert replay(goal.formula, [(swarm, 0.5)], 5, patience=1e9) == (steps * 0.5, True, False)


def test_a_stand_in_notes_the_cards_rounds_and_an_idle_simulator_gives_no_pace(
    tmp_path, monkeypatch
):
    pytest.importorskip("cupy", reason="NVRTC comes with the cuda12 and dev extras")
    monkeypatch.setattr(tuning, "ROUNDS_VARIABLES_ON_GPU", 0)
    path = saved(tmp_path, uniform(3000, 11_500))
    ledger, searched, _ = replayed(path, 1)
    alone = {"algorithm": "rounds", "threads": 1, "learn_interval": 0, "seed": 1}
    stats = gpuwalk.solve(path, device="cpu", max_flips=len(ledger.flips), **alone).stats
    assert sum(ledger.flips) == stats["flips"] > 0 and 0 < ledger.standing_in < searched
    idle = shlex.join([sys.executable, "-c", IDLE_SIMULATOR])
    with pytest.raises(SystemExit, match="did not take the CPU's steps"):
        pace_of_rounds(ledger.tables, ledger.settings, ledger.samples, idle)


def test_a_pace_is_read_between_its_sizes_and_beyond():
    assert Pace([10, 100, 200], [1, 2, 4], 0).seconds_for([0, 55, 300]) == 1 + 1.5 + 6
