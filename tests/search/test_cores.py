"""`cores` bounds the threads and the workers that are busy at once."""

import os
import pickle
import threading

import pytest

import gpuwalk
from gpuwalk.learn.worker import Worker
from gpuwalk.system import machine
from gpuwalk.techniques.anneal.regions import tuner
from gpuwalk.techniques.anneal.regions.anneal import CpuAnnealing
from gpuwalk.techniques.anneal.regions.cuda import CardAnnealer
from gpuwalk.techniques.anneal.regions.cut import Cutter
from gpuwalk.techniques.survey.cpu import CpuSurveyor
from gpuwalk.walk.cpu.swarm import CpuSwarm
from tests.helpers import children, command, endless, run_until, saved, uniform, wait_for
from tests.optimise.problems import local
from tests.optimise.test_maxsat import run


@pytest.fixture
def busy(monkeypatch):
    """On a machine of 16 cores: how many pieces of work were under way as each one began."""
    monkeypatch.setattr(machine, "usable_cores", lambda: 16)
    wait_for(lambda: not any("gpuwalk" in thread.name for thread in threading.enumerate()))
    threads, counts = set(), []

    def count(owner, name):
        work = getattr(owner, name)

        def counted(*arguments):
            threads.add(threading.get_ident())
            counts.append(len(threads))
            try:
                return work(*arguments)
            finally:
                threads.discard(threading.get_ident())

        monkeypatch.setattr(owner, name, counted)

    count(Worker, "learn"), count(CpuAnnealing, "advance"), count(Cutter, "cut")
    count(CpuSwarm, "_run"), count(CardAnnealer, "__init__")
    # This one takes no step, and runs on the search's thread.
    monkeypatch.setattr(CpuSwarm, "load_code", lambda _: None)
    yield counts
    wait_for(lambda: not any("gpuwalk" in thread.name for thread in threading.enumerate()))


@pytest.mark.parametrize(("cores", "options"), [(1, {"threads": 1, "learners": 1}), (3, {})])
def test_walkers_and_learners_share_the_cores(busy, monkeypatch, cores, options):
    monkeypatch.setattr("gpuwalk.techniques.learners.technique.OVERDUE", 0)

    def is_enough(now):
        return now.learned and busy.count(cores) > 30

    stats = run_until(endless(), is_enough, device="cpu", cores=cores, **options)
    assert max(busy) == cores and stats["flips"]


def test_the_hosts_work_for_a_card_waits_for_a_core(busy, card, monkeypatch):
    monkeypatch.setattr("gpuwalk.search.features.BIG_MAXSAT_VARIABLES", 0)
    monkeypatch.setattr(tuner, "_FIRST_SIZE", 100)
    monkeypatch.setattr(tuner, "_FIRST_SWEEPS", 8)
    options = {"device": "cuda", "threads": 6, "learn_interval": 0, "cores": 1}
    run(local(500), progress=lambda _: card.launches > 8, **options)
    assert max(busy) == 1


def test_a_survey_has_only_so_many_parts(busy, monkeypatch):
    parts, make = [], CpuSurveyor.__init__
    monkeypatch.setattr(CpuSurveyor, "__init__", lambda *x: parts.append(x[-1]) or make(*x))
    gpuwalk.solve(uniform(500, 1800), algorithm="survey", device="cpu", cores=2)
    assert set(parts) == {2}


def test_a_learner_does_not_work_beside_the_start_of_its_process(monkeypatch):
    monkeypatch.setattr("gpuwalk.search.worker_lane.WORK_BEFORE_PROCESS", 0)
    places, learn = [], Worker.learn

    def noted(worker, job, outside):
        report = learn(worker, job, outside)
        places.append((outside, worker.moved_out))
        return report

    monkeypatch.setattr(Worker, "learn", noted)
    run_until(endless(), lambda _: (True, True) in places, device="cpu", cores=1)
    assert (True, False) not in places and wait_for(lambda: not children(os.getpid()))


def test_more_cores_than_there_are_mean_all(tmp_path):
    done = command("solve", saved(tmp_path, endless()), "--cores", 10**6, "--max-flips", 10)
    assert f"cores {machine.usable_cores()}," in done.stdout


@pytest.mark.parametrize("action", ["solve", "maxsat"])
def test_no_cores_are_refused(action):
    done = command(action, "examples/random.cnf", "--cores", 0)
    assert done.returncode == 2 and "--cores must be a whole number from 1 up" in done.stderr


def test_a_pickle_keeps_the_cores_and_names_them_only_if_they_were_given():
    """So a release that has no such option loads the others."""
    assert b"cores" not in pickle.dumps(gpuwalk.Solver([[1]]))
    assert pickle.loads(pickle.dumps(gpuwalk.Solver([[1]], cores=1)))._options.cores == 1
