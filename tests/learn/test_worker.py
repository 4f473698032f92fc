import os
import sys
import threading

import pytest

import gpuwalk
from gpuwalk.formula.cnf import from_rows
from gpuwalk.learn.lesson import Job
from gpuwalk.learn.worker import Brief, Worker
from tests.helpers import children, internal, pigeons, wait_for

JOB = Job([], from_rows(0, []), 5)


@pytest.fixture
def worker():
    worker = Worker(Brief(internal(pigeons(12)), "propagate", "farthest", (1,), False))
    yield worker
    worker.close()


def test_a_learner_works_on_while_its_process_starts(worker, monkeypatch):
    set_up, go = Worker._set_up, threading.Event()
    monkeypatch.setattr(Worker, "_set_up", lambda self: go.wait() and set_up(self))
    worker.study(JOB, outside=False)
    assert all(worker.study(JOB, outside=True).learned >= 5 for _ in range(3))
    assert not worker.moved_out and children(os.getpid())
    go.set()
    wait_for(lambda: worker.study(JOB, outside=True).learned >= 5 and worker.moved_out)


def test_a_worker_process_never_imports_numba(worker):
    worker.study(JOB, outside=False)  # The cache now has the code.
    wait_for(lambda: worker.study(JOB, outside=True) and worker.moved_out)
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
