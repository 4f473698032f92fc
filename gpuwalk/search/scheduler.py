"""The scheduler: which lane gets a free core, and for how long.

A lane is anything that works in short slices, and has a share of the time. Each core runs one slice
at a time, so nothing is oversubscribed.
"""

import math
import time
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from typing import Any

from gpuwalk.compiled.clock import COMPILATION
from gpuwalk.plan import tuning

_MOST_THREADS = 1 << 16  # No limit: the pool starts a thread only if none of its own is idle.


class Lane:
    takes_core = True
    overdue_after = math.inf  # Seconds. A slice that takes longer no longer holds its core.

    def __init__(self, share: float = 1.0, delay: float = 0.0) -> None:
        self.share = share
        self.delay = delay  # Seconds before it joins, so that an easy formula never needs it.
        self.turn = 0.0  # Seconds used, divided by the share. The lowest goes next.
        self.seconds = 0.0
        self.slices = 0
        self.work: Future[tuple[Any, float]] | None = None  # The slice that is not yet collected.
        self.started = 0.0

    def collect(self) -> tuple[Any, float]:
        """Wait for the slice, and return its result and its seconds."""
        assert self.work is not None
        work, self.work = self.work, None
        return work.result()

    def charge(self, seconds: float) -> None:
        self.seconds += seconds
        self.turn += seconds / self.share
        self.slices += 1


class Scheduler:
    def __init__(self, cores: int, shortest_slice: float = 0.0) -> None:
        self.cores, self._shortest_slice = cores, shortest_slice
        # A worker process ends with the thread that started it, so the threads last until `close`.
        self._pool = ThreadPoolExecutor(_MOST_THREADS, "gpuwalk")
        self.begin([])

    def begin(self, lanes: Sequence[Lane]) -> None:
        """Start the clock, and every lane's account, from nothing."""
        self.lanes, self._began, self._turn = lanes, COMPILATION.clock(), 0.0
        for lane in lanes:
            lane.turn, lane.seconds, lane.slices = 0.0, 0.0, 0

    def close(self) -> None:
        self._pool.shutdown(wait=False)

    @property
    def elapsed(self) -> float:
        return COMPILATION.clock() - self._began

    @property
    def slice_seconds(self) -> float:
        longest = max(tuning.LONGEST_SLICE, len(self.lanes) * tuning.SLICE_PER_LANE)
        usual = min(max(self.elapsed * tuning.SLICE_SHARE, tuning.SHORTEST_SLICE), longest)
        return max(usual, self._shortest_slice)

    def on_cores(self) -> list[Lane]:
        now = time.perf_counter()
        return [
            lane
            for lane in self.lanes
            if lane.work is not None and lane.takes_core and now < lane.started + lane.overdue_after
        ]

    def next_lane(self, ready: Sequence[Lane]) -> Lane | None:
        """Return the lane that is furthest behind its share, if one can start now."""
        busy, elapsed = len(self.on_cores()), self.elapsed
        able = [lane for lane in ready if busy < self.cores or not lane.takes_core]
        joined = [lane for lane in able if lane.delay <= elapsed]
        if not joined and not busy:
            joined = able
        lane = min(joined, key=lambda lane: lane.turn, default=None)
        if lane is not None and lane.takes_core:
            lane.turn = max(lane.turn, self._turn - tuning.CREDIT)
            self._turn = max(self._turn, lane.turn)
        return lane

    def start(self, lane: Lane, work: Callable[[], Any], on_this_thread: bool = False) -> None:
        lane.started = time.perf_counter()
        if on_this_thread:
            result = _timed(work)
            lane.work = Future()
            lane.work.set_result(result)
        else:
            lane.work = self._pool.submit(_timed, work)

    def wait(self) -> None:
        """Sleep until a slice ends, or for a moment: a lane may then be due to join."""
        pause = min(max(self.elapsed / 4, 0.002), 0.1)
        wait([lane.work for lane in self.lanes if lane.work], pause, FIRST_COMPLETED)

    def finished(self) -> list[Lane]:
        return [lane for lane in self.lanes if lane.work is not None and lane.work.done()]


def _timed(work: Callable[[], Any]) -> tuple[Any, float]:
    start = time.perf_counter()
    return work(), time.perf_counter() - start
