"""A worker process, reached through its standard input and output.

It is a fresh interpreter that imports only the module that it serves: no CUDA, no user script, no
shared memory. It ends when its input closes, so it cannot outlive a parent that was killed.
"""

import contextlib
import ctypes
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from typing import Any

from gpuwalk.system.process import deaf_to_ctrl_c, start_python

_READY = b"\n"
_PR_SET_PDEATHSIG = 1


class WorkerLostError(Exception):
    """The process died, was killed, or could not start."""


class WorkerProcess:
    """Work that begins on a thread of this process, and can move out to a process of its own."""

    def __init__(self, serve: Callable[[], None], greeting: object, is_awaited: bool) -> None:
        """Prepare a process that will run `serve`, and get the `greeting` as its first message.

        While it starts, jobs still run here. With `is_awaited` they wait for it instead.
        """
        self._serve, self._greeting, self._is_awaited = serve, greeting, is_awaited
        self._process: subprocess.Popen[bytes] | None = None
        self._started = threading.Event()  # The process is ready for jobs, or has failed.
        self._closed = self.moved_out = False

    def close(self) -> None:
        """End the process. Another thread that waits for it gets WorkerLostError."""
        self._closed = True
        if self._process is not None:
            self._process.kill()
            self._process.wait()
            for name in ("stdin", "stdout"):
                with contextlib.suppress(OSError):
                    self._pipe(name).close()

    def _is_outside(self, is_wanted: bool, has_begun_here: bool) -> bool:
        """Start the process if it `is_wanted`, and say whether the next job goes there."""
        if is_wanted and self._process is None:
            with self._noticing_a_loss():
                self._start()
        if self._process is not None:
            self.moved_out |= self._started.is_set() or self._is_awaited or not has_begun_here
        return self.moved_out

    def _ask(self, job: object) -> Any:
        """Send a job to the process, and wait for its answer."""
        self._started.wait()
        with self._noticing_a_loss():
            self._send(job)
            return pickle.load(self._pipe("stdout"))

    @contextlib.contextmanager
    def _noticing_a_loss(self) -> Iterator[None]:
        try:
            yield
        except (OSError, EOFError, ValueError, pickle.UnpicklingError) as error:
            self.close()
            raise WorkerLostError from error

    def _start(self) -> None:
        self._process = start_python(
            self._serve,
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
            self._send(self._greeting)
            self._pipe("stdout").read(len(_READY))
        self._started.set()

    def _pipe(self, name: str) -> Any:
        return getattr(self._process, name)

    def _send(self, message: object) -> None:
        pickle.dump(message, self._pipe("stdin"), pickle.HIGHEST_PROTOCOL)
        self._pipe("stdin").flush()


def serve_jobs(prepare: Callable[[Any], Callable[[Any], object]]) -> None:
    """Answer jobs in the worker process, with the function that `prepare(greeting)` returns."""
    if sys.platform == "linux":
        # This also ends a worker that is stopped or busy, and so cannot see its input close.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    jobs, reports, sys.stdout = sys.stdin.buffer, sys.stdout.buffer, sys.stderr
    with contextlib.suppress(EOFError, BrokenPipeError):
        answer = prepare(pickle.load(jobs))
        reports.write(_READY)
        while True:
            reports.flush()
            pickle.dump(answer(pickle.load(jobs)), reports, pickle.HIGHEST_PROTOCOL)
