"""The two ways to run lanes. Each ends when the board is done, or the walkers have given up."""

import math
from collections.abc import Sequence

from gpuwalk.compiled.clock import COMPILATION
from gpuwalk.search.board import Board
from gpuwalk.search.lane import Lane, Technique
from gpuwalk.search.monitor import Monitor
from gpuwalk.search.scheduler import Scheduler
from gpuwalk.walk.swarm import FOREVER


class Driver:
    def __init__(
        self, techniques: Sequence[Technique], board: Board, scheduler: Scheduler, monitor: Monitor
    ) -> None:
        self._techniques, self._board = techniques, board
        self._scheduler, self._monitor = scheduler, monitor

    @property
    def lanes(self) -> list[Lane]:
        return [lane for technique in self._techniques for lane in technique.lanes]

    def race(self, deadline: float = math.inf) -> None:
        """The lanes run freely, and each posts as soon as its slice ends."""
        while COMPILATION.clock() < deadline and self._goes_on_at(None):
            for lane, result in self._scheduler.advance(self.lanes, FOREVER):
                lane.post(result)
                if self._board.is_done:
                    return

    def lock_step(self, stride: int) -> None:
        """The lanes post only at meetings, in order. So a run repeats, on any device and cores."""
        step = 0
        while self._goes_on_at(step):
            step = min(step + stride, FOREVER)
            self._walk_to(step)
            for lane in self.lanes:
                self._monitor.check()
                if lane.counts_steps:
                    lane.post(None)
                elif lane.is_ready(step):
                    lane.post(lane.next_slice(step, math.inf)())
                if self._is_over():
                    return

    def _walk_to(self, limit: int) -> None:
        """A model lowers the limit: the other lanes need only show that they have none sooner."""
        lanes = [lane for lane in self.lanes if lane.counts_steps]
        while any(lane.work is not None or lane.is_ready(limit) for lane in lanes):
            self._monitor.check()
            for lane, _ in self._scheduler.advance(lanes, limit):
                limit = min(limit, lane.answers_at)

    def _goes_on_at(self, step: int | None) -> bool:
        self._monitor.check()
        self._board.tend(is_race=step is None)
        for technique in self._techniques:
            technique.tend(step)
        return not self._is_over()

    def _is_over(self) -> bool:
        limited = [each for each in self._techniques if each.counts_steps]
        return self._board.is_done or (bool(limited) and all(x.has_given_up() for x in limited))
