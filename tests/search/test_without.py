"""The switch that leaves techniques out."""

import itertools
import subprocess
import sys

import pytest

import gpuwalk
from gpuwalk.techniques import NAMES
from tests.helpers import ROOT, colouring, falsified, models_in, pigeons, saved, uniform
from tests.optimise.problems import local, optimum, small
from tests.optimise.test_maxsat import run

COLOURING = colouring(100, 230, 3)


def all_but(*kept):
    return [name for name in NAMES if name not in kept]


@pytest.mark.parametrize("learners", [None, 0])
@pytest.mark.parametrize(("name", "idle"), [("walkers", "learned"), ("learners", "flips")])
def test_a_technique_can_run_alone(name, idle, learners):
    result = gpuwalk.solve(COLOURING, device="cpu", learners=learners, without=all_but(name))
    assert not falsified(COLOURING, result.model)
    assert (result.stats["found_by"], result.stats[idle]) == (name.removesuffix("s"), 0)
    assert list(result.stats["technique_seconds"]) == [name]


def test_the_command_runs_learners_alone(tmp_path):
    line = [sys.executable, "-m", "gpuwalk", "solve", saved(tmp_path, COLOURING), "--without"]
    line.append(",".join(all_but("learners")))
    done = subprocess.run(line, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 10 and "c 0 flips" in done.stdout
    assert not falsified(COLOURING, *models_in(done.stdout))


@pytest.mark.parametrize("name", NAMES)
def test_no_answer_depends_on_one_technique(name):
    result = gpuwalk.solve(COLOURING, without=name, seed=1)
    assert not falsified(COLOURING, result.model) and name not in result.stats["technique_seconds"]
    if name != "learners":
        assert gpuwalk.solve(pigeons(6), without=name).status == "UNSATISFIABLE"
    for problem in map(small, range(5)):
        assert run(problem, without=name).cost == optimum(problem)


@pytest.mark.parametrize("learners", [None, 0])
@pytest.mark.parametrize("kept", [*itertools.combinations(["regions", "sweeps", "walkers"], 1)])
def test_each_walker_of_a_big_formula_can_work_alone(kept, learners):
    options = {"device": "cpu", "learners": learners, "learn_interval": 0, "max_flips": 100_000}
    stats = run(local(5000, hard=0), without=all_but("anneal", *kept), **options).stats
    assert stats["flips"] and set(stats["technique_seconds"]) - {"anneal"} == set(kept)


def test_with_no_sharing_there_are_no_peeks_and_no_published_clauses():
    options = {"learners": 0, "max_flips": 20_000, "threads": 2, "seed": 1}
    shared, apart = (
        gpuwalk.solve(uniform(300, 1500, 3), without=x, **options).stats for x in ([], "sharing")
    )
    assert shared["peeks"] and shared["published"]
    assert apart["learned"] and not apart["peeks"] and not apart["published"]


@pytest.mark.parametrize("kept", [[], ["specialists", "parity"]])
def test_a_search_ends_when_no_technique_is_left(kept):
    result = gpuwalk.solve(pigeons(12), without=all_but(*kept))
    assert (result.status, result.stats["reason"]) == ("UNKNOWN", "no-technique-left")


@pytest.mark.parametrize("call", [gpuwalk.solve, gpuwalk.maxsat, gpuwalk.Solver])
def test_a_wrong_name_is_refused_with_the_right_ones(call):
    with pytest.raises(gpuwalk.OptionError, match=r"takes first, .*bounds; not 'walker'"):
        call([[1]], without="survey, walker")
    with pytest.raises(gpuwalk.OptionError, match="names of techniques"):
        call([[1]], without=3)
