"""A learner in a process of its own, reached through its standard input and output.

The process is a fresh interpreter that imports only this module: no CUDA, no user script, no shared
memory. It ends when its input closes, so it cannot outlive a parent that was killed.
"""

import contextlib
import ctypes
import functools
import pickle
import signal
import subprocess
import sys
import threading
from typing import Any, NamedTuple

import numpy as np

from gpuwalk.compiled.entries import ENTRIES
from gpuwalk.formula.cnf import Formula, from_rows
from gpuwalk.formula.constraints import NO_CONSTRAINTS, Constraints
from gpuwalk.formula.growing import GrowingFormula, clauses_from
from gpuwalk.learn.jobs import Job, Learner, Query, Report
from gpuwalk.learn.propagate.inprocess import Inprocessor
from gpuwalk.learn.resolve import Resolver
from gpuwalk.system.process import deaf_to_ctrl_c, start_python
from gpuwalk.walk.swarm import Peek

_READY = b"\n"
_PR_SET_PDEATHSIG = 1
_SIMPLIFYING_MODULES = (
    "gpuwalk.formula.cnf",
    "gpuwalk.formula.constraints",
    "gpuwalk.formula.index",
    "gpuwalk.formula.simplify",
    "gpuwalk.learn.propagate",
)


class WorkerLostError(Exception):
    """The process died, was killed, or could not start."""


class LearnerSpec(NamedTuple):
    """All that it takes to make a learner."""

    formula: Formula
    learner: str
    cut: str
    seed: tuple[int, ...]
    proof: bool
    constraints: Constraints = NO_CONSTRAINTS

    def build(self) -> Learner:
        if self.learner == "resolve":
            return Resolver(self.formula, self.cut, self.seed)
        return Inprocessor(self.formula, self.seed, self.proof, self.constraints)


class Worker:
    """A learner that starts in this process, and can move out to one of its own."""

    def __init__(self, spec: LearnerSpec) -> None:
        self._spec = spec
        self._learner: Learner | None = None
        self._process: subprocess.Popen[bytes] | None = None
        self._started = threading.Event()  # The process is ready for jobs, or has failed.
        self._closed = False
        self._query: Query | None = None  # The last that the learner was given.
        self._clauses_sent = spec.formula.clauses
        self.moved_out = False

    def learn(self, job: Job, outside: bool) -> Report:
        """Do a job. A learner that is to move `outside` works on here until its process is up.

        A job may repeat the query of the last one; the learner is told only of a new one.
        """
        try:
            if outside and self._process is None:
                self._start()
            if self._process is not None and (self._learner is None or self._started.is_set()):
                return self._learn_outside(job)
        except (OSError, EOFError, ValueError, pickle.UnpicklingError) as error:
            self.close()
            raise WorkerLostError from error
        self._learner = self._learner or self._spec.build()
        return self._learner.learn(self._without_old_query(job))

    def close(self) -> None:
        """End the process. Another thread that waits for it gets WorkerLostError."""
        self._closed = True
        if self._process is not None:
            self._process.kill()
            self._process.wait()
            for name in ("stdin", "stdout"):
                with contextlib.suppress(OSError):
                    self._pipe(name).close()

    def _start(self) -> None:
        self._process = start_python(
            serve,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            **deaf_to_ctrl_c(),
        )
        if self._closed:
            raise EOFError
        threading.Thread(target=self._set_up, name="gpuwalk worker start", daemon=True).start()

    def _set_up(self) -> None:
        # If the process has failed, the first job finds that out.
        with contextlib.suppress(OSError, ValueError):
            self._send(self._spec)
            self._pipe("stdout").read(len(_READY))
        self._started.set()

    def _learn_outside(self, job: Job) -> Report:
        self.moved_out = True
        self._started.wait()
        if self._learner is not None:
            self._send(self._learner)
            self._learner = None
        job = self._without_old_query(job)
        if job.query is not None:
            added = clauses_from(job.query.formula, self._clauses_sent)
            self._clauses_sent += added.clauses
            job = job._replace(query=job.query._replace(formula=added))
        self._send(job)
        return pickle.load(self._pipe("stdout"))

    def _without_old_query(self, job: Job) -> Job:
        if job.query is self._query:
            return job._replace(query=None)
        self._query = job.query
        return job

    def _pipe(self, name: str) -> Any:
        return getattr(self._process, name)

    def _send(self, message: object) -> None:
        pickle.dump(message, self._pipe("stdin"), pickle.HIGHEST_PROTOCOL)
        self._pipe("stdin").flush()


@functools.cache
def load_code(learner: str) -> None:
    """Run a learner on a toy, so that its first real job has no code to load or to compile."""
    toy = from_rows(2, [[0, 2], [1, 2], [1, 3]])
    peek = Peek(0, np.zeros(2, np.uint8), np.zeros((2, 2), np.uint32))
    job = Job([peek], from_rows(2, []), 1, query=Query(toy, toy.literals[:0]))
    LearnerSpec(toy, learner, "farthest", (0,), False).build().learn(job)


def _load_code_to_simplify() -> None:
    """A worker that had to compile in the middle of a job would seem to hang."""
    for entry in ENTRIES:
        if entry.function.__module__.startswith(_SIMPLIFYING_MODULES):
            entry.variant().load()


def serve() -> None:
    """Run in the worker process: answer each job with a report.

    A learner that has begun elsewhere arrives whole, and a query with just its new clauses.
    """
    if sys.platform == "linux":
        # This also ends a worker that is stopped or busy, and so cannot see its input close.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    jobs, reports, sys.stdout = sys.stdin.buffer, sys.stdout.buffer, sys.stderr
    with contextlib.suppress(EOFError, BrokenPipeError):
        spec = pickle.load(jobs)
        load_code(spec.learner)
        if spec.learner == "propagate":
            _load_code_to_simplify()
        learner, formula = None, GrowingFormula(spec.formula)
        reports.write(_READY)
        reports.flush()
        while True:
            job = pickle.load(jobs)
            if not isinstance(job, Job):
                learner = job
                continue
            learner = learner or spec.build()
            if job.query is not None:
                formula.append(job.query.formula)
                job = job._replace(query=job.query._replace(formula=formula.formula))
            pickle.dump(learner.learn(job), reports, pickle.HIGHEST_PROTOCOL)
            reports.flush()
