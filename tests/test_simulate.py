"""Our side of `python -m bench simulate`. The simulator itself is a peer, and is not here."""

import shlex
import sys

import pytest

from bench.cardtime import planned, time_swarm
from bench.compiled import RTX_3070
from bench.replay import replay
from gpuwalk.walk.cpu.swarm import CpuSwarm
from gpuwalk.walk.database import Database
from tests.helpers import command, satisfiable_uniform, saved, uniform
from tests.optimise.problems import saved_wcnf, weighted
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


def test_with_no_simulator_and_no_card_the_benchmark_says_so(tmp_path):
    env = {"CUDA_VISIBLE_DEVICES": ""}
    done = command("simulate", "--out", tmp_path, module="bench", env=env)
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


def test_a_card_is_measured_in_the_simulators_place(gpu, tmp_path):
    goal, (swarm,) = planned(saved(tmp_path, uniform(50, 400)), "probsat", gpu)
    assert time_swarm(goal, swarm._replace(walkers=range(8)), None).seconds > 0


def test_walkers_with_soft_clauses_are_measured_too(gpu, tmp_path):
    goal, (swarm, *_) = planned(saved_wcnf(tmp_path, weighted(30, 40, 150)), "weighting", gpu)
    assert len(goal.costs) and swarm.strategy.algorithm == "weighting"
    assert time_swarm(goal, swarm._replace(walkers=range(2)), None).seconds > 0


def test_a_replay_finds_the_first_model_of_the_whole_swarm(tmp_path):
    goal, (swarm,) = planned(saved(tmp_path, satisfiable_uniform(200)), "probsat", SMALL_CARD)
    whole = CpuSwarm(Database(goal.formula), swarm.shape, swarm.strategy, swarm.walkers, (5,))
    steps = walk_to(whole, 10**9).steps
    assert replay(goal.formula, [(swarm, 0.5)], 5, patience=1e9) == (steps * 0.5, True, False)
