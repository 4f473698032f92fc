"""An optimiser as a lane. Much of its work is Python, so it soon moves to a worker process."""

import functools
import math
from collections.abc import Callable, Sequence
from concurrent.futures import wait

from gpuwalk.learn.jobs import Work
from gpuwalk.learn.optimiser import NO_MODEL, Gains, Optimiser, Turn
from gpuwalk.learn.optimiser_worker import OptimiserWorker
from gpuwalk.search.lane import Share, Technique
from gpuwalk.search.plan.memory import optimiser_processes_that_fit
from gpuwalk.search.plan.plan import Plan
from gpuwalk.search.worker_lane import WorkerLane

_DELAY_PER_LITERAL = 3e-7  # Seconds between their starts: about what it takes to set one up.
_TICKS_PER_STEP = 30  # An optimiser's turn in lock step, for each step of the walkers'.


class Optimisers(Technique):
    """A technique of MaxSAT's learners. Its progress is their part in the recent improvements."""

    lanes: Sequence["OptimiserLane"] = ()

    def tend(self, step: int | None) -> None:
        for lane in self.lanes:
            lane.share.progress = self.board.learners_lead
            lane.replace_worker_if_hung()

    def rest(self) -> None:
        """A worker process is not waited for: it may hang."""
        wait([x.work for x in self.lanes if x.work is not None and not x.worker.moved_out])

    def close(self) -> None:
        for lane in self.lanes:
            lane.worker.close()
        super().close()


class OptimiserLane(WorkerLane[OptimiserWorker]):
    _cost: int  # Of the best model that the optimiser knows.
    _counted: Work
    _has_ended: bool

    def __init__(
        self, owner: Technique, plan: Plan, kind: type[Optimiser], share: Share, number: int
    ) -> None:
        super().__init__(owner, number, share)
        self.delay = (number + 1) * plan.features.literals * _DELAY_PER_LITERAL
        self.kind, self._plan = kind, plan
        fits = number < optimiser_processes_that_fit(plan.features, plan.machine)
        self.stays_here = plan.lock_step or plan.machine.cores == 1 or not fits
        self.worker = self._new_worker()

    def is_ready(self, limit: int) -> bool:
        return not self._has_ended

    def next_slice(self, limit: int, seconds: float) -> Callable[[], Gains | None]:
        best, ticks = self._board.best, math.inf
        assert best.model is not None
        if self._plan.lock_step:
            ticks = self.share.size * self._plan.stride * _TICKS_PER_STEP
        turn = Turn((best.model, best.cost) if best.cost < self._cost else None, seconds, ticks)
        return self._slice(functools.partial(self.worker.take_turn, turn), seconds)

    def post(self, gains: Gains | None) -> None:
        if gains is None:
            self._replace_worker("died")
            return
        self._count_process()
        if gains.model is not None:
            self._board.merge_model(gains.model, "learner")
        self._board.post_bound(gains.lower_bound)
        self._board.exchange.take_implied(gains.implied, source=0)
        self._context.monitor.count(gains.work.minus(self._counted))
        self._cost, self._counted, self._has_ended = gains.cost, gains.work, gains.has_ended

    def _goes_outside(self) -> bool:
        """The more cores there are, the more lanes wait for the GIL meanwhile."""
        return self._has_worked_enough(2 / self._plan.machine.cores)

    def _new_worker(self) -> OptimiserWorker:
        self._cost, self._counted, self._has_ended = NO_MODEL, Work(), False
        seed = *self._context.seed, self._number
        return OptimiserWorker(self.kind(self._board.simplified.weighted, seed), self._awaits_start)
