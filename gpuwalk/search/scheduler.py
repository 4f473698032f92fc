"""The scheduler: which lane gets a free core, and for how long.

Each core runs one slice at a time, so nothing is oversubscribed. There is one rule for the time:
each share gets it in proportion to its size, which follows the progress that its technique reports.
"""

import math
import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from typing import Any

from gpuwalk.compiled.clock import COMPILATION
from gpuwalk.search.lane import Lane, Share

# Slices grow with the search, so that an easy formula ends promptly. These are seconds.
SHORTEST_SLICE, LONGEST_SLICE = 0.0005, 0.025
SLICE_SHARE = 1 / 16  # Of the time so far.
_SLICE_PER_LANE = 0.002  # With many lanes, shorter slices would make the scheduler's work add up.
_CREDIT = 0.2  # How far a lane's turn may fall behind while it has nothing to do.
_MOST_THREADS = 1 << 16  # No limit: the pool starts a thread only if none of its own is idle.


class Scheduler:
    def __init__(self, cores: int, is_bounded: bool, count: Callable[[str, float], None]) -> None:
        """If the user has bounded the cores, a card's lanes wait for one too, but go first.

        `count` is told the name and the seconds of each slice.
        """
        self._cores, self._is_bounded, self._count = cores, is_bounded, count
        # A worker process ends with the thread that started it, so the threads last until `close`.
        self._pool = ThreadPoolExecutor(_MOST_THREADS, "gpuwalk")

    def begin(self, lanes: Sequence[Lane]) -> None:
        """Start the clock, and every lane's account, from nothing."""
        self._began, self._turn = COMPILATION.clock(), 0.0
        for lane in lanes:
            lane.turn = lane.seconds = 0.0
        _share_out(lanes)

    def advance(self, lanes: Sequence[Lane], limit: int) -> Iterator[tuple[Lane, Any]]:
        """Start one slice, or else wait a moment. Yield each finished lane and its result."""
        elapsed = COMPILATION.clock() - self._began
        ready = [lane for lane in lanes if lane.work is None and lane.is_ready(limit)]
        lane = self._next_lane(ready, sum(lane.holds_core for lane in lanes), elapsed)
        if lane is None:
            pause = min(max(elapsed / 4, 0.002), 0.1)  # A lane may then be due to join.
            wait([lane.work for lane in lanes if lane.work], pause, FIRST_COMPLETED)
        else:
            longest = max(LONGEST_SLICE, len(lanes) * _SLICE_PER_LANE)
            seconds = max(min(elapsed * SLICE_SHARE, longest), SHORTEST_SLICE)
            lane.has_borrowed_core = self._is_bounded and lane.borrows_core
            on_this_thread = len(lanes) == 1 or lane.is_brief(limit)
            work = lane.next_slice(limit, seconds) if lane.is_loaded else lane.load
            self._start(lane, work, on_this_thread)
        finished = [lane for lane in lanes if lane.work is not None and lane.work.done()]
        if finished:
            _share_out([*{*ready, *(lane for lane in lanes if lane.work is not None)}])
        for lane in finished:
            was_loaded, before = lane.is_loaded, lane.seconds
            result = lane.collect()
            if was_loaded:
                self._count(lane.name or lane.share.name, lane.seconds - before)
                yield lane, result

    def run_here(self, lane: Lane, step: int) -> Any:
        """Run the one slice that a lane has at a meeting in lock step, and return its result."""
        if not lane.is_loaded:
            lane.load()
            lane.is_loaded = True
        result, seconds = _timed(lane.next_slice(step, math.inf))
        self._count(lane.name or lane.share.name, seconds)
        return result

    def close(self) -> None:
        self._pool.shutdown(wait=False)

    def _next_lane(self, ready: list[Lane], busy_cores: int, elapsed: float) -> Lane | None:
        """Return the lane that is furthest behind its share, if one can start now."""
        able = [lane for lane in ready if busy_cores < self._cores or not self._needs_core(lane)]
        joined = [lane for lane in able if lane.delay <= elapsed]
        due = joined if joined or busy_cores else able
        lane = min(due, key=lambda x: (self._is_bounded and x.takes_core, x.turn), default=None)
        if lane is not None and lane.takes_core:
            lane.turn = max(lane.turn, self._turn - _CREDIT)
            self._turn = max(self._turn, lane.turn)
        return lane

    def _needs_core(self, lane: Lane) -> bool:
        return lane.takes_core or (self._is_bounded and lane.borrows_core)

    def _start(self, lane: Lane, work: Callable[[], Any], on_this_thread: bool) -> None:
        lane.started = time.perf_counter()
        if on_this_thread:
            result = _timed(work)
            lane.work = Future()
            lane.work.set_result(result)
        else:
            lane.work = self._pool.submit(_timed, work)


def _share_out(active: Sequence[Lane]) -> None:
    """Divide the time among the lanes that want a core now."""
    lanes_of: dict[Share, list[Lane]] = defaultdict(list)
    for lane in active:
        if lane.takes_core:
            lanes_of[lane.share].append(lane)
    total = sum(share.size for share in lanes_of)
    for share, lanes in lanes_of.items():
        share.part, unit = share.size / total, share.size / sum(lane.weight for lane in lanes)
        for lane in lanes:
            lane.allotted = lane.weight * unit


def _timed(work: Callable[[], Any]) -> tuple[Any, float]:
    start = time.perf_counter()
    return work(), time.perf_counter() - start
