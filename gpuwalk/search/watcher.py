"""The watcher: the caller's thread, while the search runs on one of its own.

Whatever the search is doing, be it reading a pipe or compiling, the caller stays free to keep the
time limit, to take signals and to report progress.
"""

import threading
import time
from collections.abc import Callable

from gpuwalk.compiled.clock import COMPILATION
from gpuwalk.plan import tuning
from gpuwalk.result import Progress
from gpuwalk.search.goal import Outcome
from gpuwalk.search.monitor import ENDED_ELSEWHERE, Monitor

Tick = Callable[[], None]  # The caller's own part of watching. It may stop the monitor.

_NOTABLE_COMPILING = 0.1  # As a share of a run's time.


class Watcher:
    def __init__(self, monitor: Monitor, timeout: float | None, started: float) -> None:
        """`started` is on the clock of `time.monotonic`."""
        self._monitor, self._timeout, self._started = monitor, timeout, started
        self._thread: threading.Thread | None = None
        # Not the thread's own `join`: after Ctrl-C, that can take a running thread for ended.
        self._ended = threading.Event()
        self._said_compiling = False

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._started

    def watch(self, search: Callable[[], Outcome], tick: Tick) -> Outcome:
        """Run a search, and meanwhile call `tick` many times a second."""
        monitor, ended = self._monitor, threading.Event()
        ends: list[Outcome | BaseException] = []

        def run() -> None:
            try:
                ends.append(search())
            except BaseException as error:
                ends.append(error)
            ended.set()

        thread = threading.Thread(target=run, name="gpuwalk search")
        self._thread, self._ended = thread, ended
        try:
            thread.start()
            while not ends and monitor.reason is None:
                ended.wait(tuning.TICK)
                self.look(tick)
        except BaseException:
            monitor.stop("interrupted")
            raise
        finally:
            ended.wait(tuning.GRACE)
        end = ends[0] if ends else Outcome()
        if isinstance(end, BaseException):
            raise end
        if end.gave_up and monitor.reason not in (None, ENDED_ELSEWHERE):
            self._explain_compiling()
        return end

    def look(self, tick: Tick) -> None:
        if self._timeout is not None and self.seconds >= self._timeout:
            self._monitor.stop("timeout")
        if self._monitor.compiled and not self._said_compiling:
            self._said_compiling = True
            self._monitor.note("compiling for this machine, once; later runs skip this")
        tick()

    def stop(self) -> None:
        """Stop a search that another thread is watching, if there is one."""
        if self._is_searching() and self._monitor.reason is None:
            self._monitor.stop("interrupted")
            self._ended.wait(tuning.GRACE)

    def restart(self) -> None:
        """Give the next search a time limit of its own, whatever stopped the last."""
        if self._is_searching():  # It has outlived `watch`, because it was slow to stop.
            self._ended.wait()
        self._started = time.monotonic()
        self._monitor.restart()

    def progress(self) -> Progress:
        monitor = self._monitor
        flips, learned = monitor.counts["flips"], monitor.counts["learned"]
        phase = "compiling" if COMPILATION.active else monitor.phase
        rate = flips / max(monitor.search_seconds, 1e-6)
        return Progress(phase, self.seconds, flips, rate, monitor.fewest, learned)

    def _is_searching(self) -> bool:
        has_started = self._thread is not None and self._thread.ident is not None
        return has_started and not self._ended.is_set()

    def _explain_compiling(self) -> None:
        """The run was stopped with no answer. Say so if compiling had a part in that."""
        monitor, seconds = self._monitor, self.seconds
        if monitor.compiled:
            cure = "`gpuwalk doctor --compile` does that ahead of time"
        else:
            cure = "once a longer run has compiled the GPU's kernels, later runs skip that"
        if COMPILATION.active:
            monitor.warn(f"the run was stopped while compiling; {cure}")
        elif monitor.compiled and monitor.compile_seconds > _NOTABLE_COMPILING * seconds:
            spent = f"{monitor.compile_seconds:.0f} of its {seconds:.0f} s"
            monitor.warn(f"the run was stopped after {spent} went to compiling; {cure}")
