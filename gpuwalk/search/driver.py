"""The driver: it runs the techniques of one plan on the board's goal, in a race or in lock step."""

import math
from collections.abc import Sequence

from gpuwalk.compiled.clock import COMPILATION
from gpuwalk.search.board import Board
from gpuwalk.search.context import Context
from gpuwalk.search.lane import Lane, Technique
from gpuwalk.search.plan.plan import Plan, joined_by_card
from gpuwalk.search.scheduler import Scheduler
from gpuwalk.walk.swarm import FOREVER

NOTHING_LEFT = "no-technique-left"  # A reason to stop, which only `--without` can bring about.


class Driver:
    """For each goal call `begin`, then `run` unless the board is done, and in any case `rest`."""

    def __init__(
        self, plan: Plan, techniques: Sequence[Technique], board: Board, context: Context
    ) -> None:
        self.plan, self._techniques, self._begun = plan, techniques, list[Technique]()
        self._board, self._context, self._monitor = board, context, context.monitor

    @property
    def lanes(self) -> list[Lane]:
        return [lane for technique in self._begun for lane in technique.lanes]

    def begin(self) -> None:
        for entry, technique in zip(self.plan.techniques, self._techniques, strict=True):
            self._monitor.check()
            if not self._board.is_done:
                self._context.timed(entry.name, technique.begin, self.plan)
                self._begun.append(technique)

    def run(self, scheduler: Scheduler, seconds: float = math.inf) -> None:
        """Go on until the board is done, the walkers give up, or a race has had its seconds."""
        self._monitor.phase = "improving" if self.plan.features.soft else "walking"
        scheduler.begin(self.lanes)
        if self.plan.lock_step:
            self._lock_step(scheduler)
        else:
            self._race(scheduler, COMPILATION.clock() + seconds)

    def tend(self, step: int | None) -> None:
        """Do what is due between slices. Lock step gives its step, and a race None."""
        self._board.tend(is_race=step is None)
        if self.plan.machine.card_may_join and not self._context.look_for_card().card_may_join:
            self._hand_over()
        for technique in self._begun:
            technique.tend(step)

    def rest(self) -> None:
        begun, self._begun = self._begun, []
        self._board.check_best()
        for technique in begun:
            technique.rest()

    def _hand_over(self) -> None:
        """The cores have raced alone while a card was opened. Add it to the plan, and tell all."""
        context, earlier = self._context, self.plan
        self.plan = joined_by_card(earlier, context.machine, context.place)
        context.announce(self.plan, earlier)
        for technique in self._begun:
            technique.take_card(self.plan)

    def _race(self, scheduler: Scheduler, deadline: float) -> None:
        """The lanes run freely, and each posts as soon as its slice ends."""
        while COMPILATION.clock() < deadline and self._goes_on_at(None):
            for lane, result in scheduler.advance(self.lanes, FOREVER):
                lane.post(result)
                if self._board.is_done:
                    return

    def _lock_step(self, scheduler: Scheduler) -> None:
        """The lanes post only at meetings, in order. So a run repeats, on any device and cores."""
        step = 0
        while self._goes_on_at(step):
            step = min(step + self.plan.stride, FOREVER)
            self._walk_to(scheduler, step)
            for lane in self.lanes:
                self._monitor.check()
                if lane.counts_steps:
                    lane.post(None)
                elif lane.is_ready(step):
                    lane.post(scheduler.run_here(lane, step))
                if self._is_over():
                    return

    def _walk_to(self, scheduler: Scheduler, limit: int) -> None:
        """A model lowers the limit: the other lanes need only show that they have none sooner."""
        lanes = [lane for lane in self.lanes if lane.counts_steps]
        while any(lane.work is not None or lane.is_ready(limit) for lane in lanes):
            self._monitor.check()
            for lane, _ in scheduler.advance(lanes, limit):
                limit = min(limit, lane.answers_at)

    def _goes_on_at(self, step: int | None) -> bool:
        self._monitor.check()
        self.tend(step)
        return not self._is_over()

    def _is_over(self) -> bool:
        if self._board.is_done:
            return True
        if limited := [technique for technique in self._begun if technique.counts_steps]:
            return all(technique.has_given_up() for technique in limited)
        if any(lane.work is not None or lane.is_ready(FOREVER) for lane in self.lanes):
            return False
        self._monitor.stop(NOTHING_LEFT)
        return True
