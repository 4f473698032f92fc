import contextlib
import os
import subprocess
import sys
import threading
from unittest import mock

import numpy as np
import pytest

import gpuwalk
from gpuwalk.formula.cnf import encode, from_rows
from gpuwalk.learn.jobs import Job, Query
from gpuwalk.learn.worker import LearnerSpec, Worker
from gpuwalk.system.worker import WorkerLostError
from tests.helpers import children, internal, pigeons, wait_for

JOB = Job([], from_rows(0, []), 5)


@pytest.fixture
def worker():
    worker = Worker(LearnerSpec(internal(pigeons(12)), "propagate", "farthest", (1,), False))
    yield worker
    worker.close()


def test_a_learner_works_on_while_its_process_starts(worker, monkeypatch):
    set_up, go = Worker._set_up, threading.Event()
    monkeypatch.setattr(Worker, "_set_up", lambda self: go.wait() and set_up(self))
    worker.learn(JOB, outside=False)
    assert all(worker.learn(JOB, outside=True).learned >= 5 for _ in range(3))
    assert not worker.moved_out and children(os.getpid())
    go.set()
    wait_for(lambda: worker.learn(JOB, outside=True).learned >= 5 and worker.moved_out)


def test_a_worker_process_never_imports_numba(worker):
    worker.learn(JOB, outside=False)  # The cache now has the code.
    wait_for(lambda: worker.learn(JOB, outside=True) and worker.moved_out)
    with open(f"/proc/{worker._process.pid}/maps") as maps:
        libraries = maps.read()
    assert "/llvmlite/" in libraries and "/numba/" not in libraries


@pytest.mark.parametrize(("name", "frozen"), [("python3", True), ("blender", False)])
def test_an_application_that_is_no_python_is_never_started_again(
    tmp_path, monkeypatch, name, frozen
):
    application = tmp_path / name
    application.write_text(f"#!/bin/sh\ntouch {tmp_path}/started\n")
    application.chmod(0o755)
    monkeypatch.setattr(sys, "executable", str(application))
    monkeypatch.setattr(sys, "frozen", frozen, raising=False)
    result = gpuwalk.solve(pigeons(6), learners=2, device="cpu")
    assert (result.status, result.stats["worker_processes"]) == ("UNSATISFIABLE", 0)
    assert not result.stats["warnings"] and not (tmp_path / "started").exists()


def test_a_learner_that_moves_out_has_every_clause_and_the_assumptions():
    def query(more, *assumptions):
        return JOB._replace(query=Query(internal([[1, 2], *more]), encode(np.array(assumptions))))

    worker = Worker(LearnerSpec(internal([[1, 2]]), "propagate", "farthest", (1,), False))
    first = query([[-2, 3]], -1, -3)
    with contextlib.closing(worker):
        assert len(worker.learn(first, outside=False).core) == 2
        wait_for(lambda: len(worker.learn(first, outside=True).core) == 2 and worker.moved_out)
        model = worker.learn(query([[-2, 3], [-3, 4]], -1), outside=True).model
    assert model.tolist() == [0, 1, 1, 1]


def test_on_windows_a_worker_has_a_process_group_that_ctrl_c_does_not_reach(monkeypatch):
    popen, spec = mock.Mock(side_effect=OSError), LearnerSpec(JOB.clauses, "propagate", "", (1,), 0)
    with monkeypatch.context() as patch, pytest.raises(WorkerLostError):
        patch.setattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 512, raising=False)
        patch.setattr(subprocess, "Popen", popen)
        patch.setattr(sys, "platform", "win32")
        Worker(spec).learn(JOB, outside=True)
    assert popen.call_args.kwargs["creationflags"] == 512
