"""The watcher: the caller's thread, while the search runs on one of its own.

Whatever the search is doing, be it reading a pipe or compiling, the caller stays free to keep the
time limit, to take signals and to report progress.
"""

import threading
from collections.abc import Callable

from gpuwalk.compiled.clock import COMPILATION
from gpuwalk.search.monitor import ENDED_ELSEWHERE, Monitor

TICK = 0.02  # Seconds between two looks.
GRACE = 0.25  # Seconds for a search to stop in good order, before it is left to end by itself.

Tick = Callable[[], None]  # The caller's own part of watching. It may stop the monitor.

_NOTABLE_COMPILING = 0.1  # As a share of a run's time.


class Watcher:
    # Not the thread's own `join`: after Ctrl-C, that can take a running thread for ended.
    _ended: threading.Event

    def __init__(self, monitor: Monitor) -> None:
        self._monitor = monitor
        self._thread: threading.Thread | None = None
        self._said_compiling = False

    def watch(self, search: Callable[[], None], tick: Tick) -> None:
        """Run a search, and meanwhile call `tick` many times a second."""
        monitor, ended, errors = self._monitor, threading.Event(), list[BaseException]()

        def run() -> None:
            try:
                search()
            except BaseException as error:
                errors.append(error)
            ended.set()

        self._ended, self._thread = ended, threading.Thread(target=run, name="gpuwalk search")
        try:
            self._thread.start()
            while not ended.is_set() and monitor.reason is None:
                ended.wait(TICK)
                self.look(tick)
        except BaseException:
            monitor.stop("interrupted")
            raise
        finally:
            ended.wait(GRACE)
        if errors:
            raise errors[0]

    def look(self, tick: Tick) -> None:
        monitor = self._monitor
        if monitor.timeout is not None and monitor.seconds >= monitor.timeout:
            monitor.stop("timeout")
        if monitor.compiled and not self._said_compiling:
            self._said_compiling = True
            monitor.note("compiling for this machine, once; later runs skip this")
        tick()

    def stop(self) -> None:
        """Stop a search that another thread is watching, if there is one."""
        if self._is_searching() and self._monitor.reason is None:
            self._monitor.stop("interrupted")
            self._ended.wait(GRACE)

    def restart(self) -> None:
        """Give the next search a time limit of its own, whatever stopped the last."""
        if self._is_searching():  # It has outlived `watch`, because it was slow to stop.
            self._ended.wait()
        self._monitor.restart()

    def explain_compiling(self) -> None:
        """The run has no answer. If it was stopped, say whether compiling had a part in that."""
        monitor, seconds = self._monitor, self._monitor.seconds
        if monitor.reason in (None, ENDED_ELSEWHERE):
            return
        if monitor.compiled:
            cure = "`gpuwalk doctor --compile` does that ahead of time"
        else:
            cure = "once a longer run has compiled the GPU's kernels, later runs skip that"
        if COMPILATION.active:
            monitor.warn(f"the run was stopped while compiling; {cure}")
        elif monitor.compiled and monitor.compile_seconds > _NOTABLE_COMPILING * seconds:
            spent = f"{monitor.compile_seconds:.0f} of its {seconds:.0f} s"
            monitor.warn(f"the run was stopped after {spent} went to compiling; {cure}")

    def _is_searching(self) -> bool:
        has_started = self._thread is not None and self._thread.ident is not None
        return has_started and not self._ended.is_set()
