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

from gpuwalk.formula.cnf import Formula, from_rows, join
from gpuwalk.learn.lesson import Job, Learner, Lesson
from gpuwalk.learn.propagate.learner import Propagator
from gpuwalk.learn.resolve import Resolver
from gpuwalk.process import start_python
from gpuwalk.walk.swarm import Peek

_READY = b"\n"
_PR_SET_PDEATHSIG = 1


class WorkerLostError(Exception):
    """The process died, was killed, or could not start."""


class Brief(NamedTuple):
    """All that it takes to make a learner."""

    formula: Formula
    learner: str
    cut: str
    seed: tuple[int, ...]
    proof: bool

    def build(self) -> Learner:
        if self.learner == "resolve":
            return Resolver(self.formula, self.cut, self.seed)
        return Propagator(self.formula, self.seed, self.proof)


class Worker:
    """A learner that starts in this process, and can move out to one of its own."""

    def __init__(self, brief: Brief) -> None:
        self._brief = brief
        self._learner: Learner | None = None
        self._process: subprocess.Popen[bytes] | None = None
        self._started = threading.Event()  # The process is ready for jobs, or has failed.
        self._closed = False
        self.moved_out = False

    def study(self, job: Job, outside: bool) -> Lesson:
        """Do a job. A learner that is to move `outside` works on here until its process is up."""
        try:
            if outside and self._process is None:
                self._start()
            if self._process is not None and (self._learner is None or self._started.is_set()):
                return self._study_outside(job)
        except (OSError, EOFError, ValueError, pickle.UnpicklingError) as error:
            self.close()
            raise WorkerLostError from error
        self._learner = self._learner or self._brief.build()
        return self._learner.study(job)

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
            start_new_session=True,  # Ctrl-C is for the parent.
        )
        if self._closed:
            raise EOFError
        threading.Thread(target=self._set_up, name="gpuwalk worker start", daemon=True).start()

    def _set_up(self) -> None:
        # If the process has failed, the first job finds that out.
        with contextlib.suppress(OSError, ValueError):
            self._send(self._brief)
            self._pipe("stdout").read(len(_READY))
        self._started.set()

    def _study_outside(self, job: Job) -> Lesson:
        self.moved_out = True
        self._started.wait()
        if self._learner is not None:
            job = job._replace(clauses=join(self._learner.notes(), job.clauses))
            self._learner = None
        self._send(job)
        return pickle.load(self._pipe("stdout"))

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
    Brief(toy, learner, "farthest", (0,), False).build().study(Job([peek], from_rows(2, []), 1))


def serve() -> None:
    """Run in the worker process: answer each job with a lesson."""
    if sys.platform == "linux":
        # This also ends a worker that is stopped or busy, and so cannot see its input close.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    jobs, lessons, sys.stdout = sys.stdin.buffer, sys.stdout.buffer, sys.stderr
    with contextlib.suppress(EOFError, BrokenPipeError):
        brief = pickle.load(jobs)
        load_code(brief.learner)
        learner = brief.build()
        lessons.write(_READY)
        lessons.flush()
        while True:
            pickle.dump(learner.study(pickle.load(jobs)), lessons, pickle.HIGHEST_PROTOCOL)
            lessons.flush()
