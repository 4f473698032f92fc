"""The coordinator: it shares the cores among swarms and learners until one has an answer.

Each core runs one lane's slice at a time, so nothing is oversubscribed. Normally lanes run freely,
and the first answer wins. In step, every walker stops at the same step, the learner takes its turn,
and the lowest (step, walker) wins, so the run repeats on any device and any number of cores.
"""

import contextlib
import functools
import time
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from typing import Any, NamedTuple

from gpuwalk.compiled import Array
from gpuwalk.compiled.clock import COMPILATION
from gpuwalk.errors import DeviceError, GpuwalkError
from gpuwalk.formula.cnf import Formula, falsified_clauses
from gpuwalk.learn.exchange import Exchange
from gpuwalk.learn.lesson import Lesson
from gpuwalk.learn.worker import WorkerLostError
from gpuwalk.options import Options
from gpuwalk.search.lanes import Lane, LearnLane, WalkLane
from gpuwalk.search.monitor import Monitor
from gpuwalk.search.plan import Plan
from gpuwalk.search.school import School
from gpuwalk.walk.database import Database
from gpuwalk.walk.state import NONE
from gpuwalk.walk.swarm import FOREVER, Swarm

_SLICE = 0.0005, 0.025  # Seconds. Slices grow with the run, so easy formulas end promptly.
# Seconds before the strategies after the first join, and the same in a run that has had to compile.
_LATE_START = 0.05, 1.0
_BEHIND = 0.4  # Of its share, for a strategy whose best assignment is not the best of all.
_CREDIT = 0.2  # How far a lane's turn may fall behind.
_OVERDUE = 1.0  # A learner that takes longer no longer keeps a core from the walkers.
_HUNG = 5.0, 120.0  # For a worker's job, and for its first: with no cache, it has to compile.
_PUBLISHING = 0.05  # The share of time that publishing and recounting may take.
_RECOUNT = 6e-9  # Seconds of a core for a literal.


class Outcome(NamedTuple):
    """A model, a refutation, or with neither the end of the walkers' steps."""

    values: Array | None = None
    refuted: bool = False
    found_by: str | None = None
    steps: int | None = None
    rule: str | None = None


class Coordinator:
    def __init__(
        self,
        plan: Plan,
        swarms: list[Swarm],
        database: Database,
        exchange: Exchange,
        school: School,
        options: Options,
        monitor: Monitor,
    ) -> None:
        self._plan, self._database, self._exchange, self._school = plan, database, exchange, school
        self._options, self._monitor = options, monitor
        first, late = plan.squads[0].strategy, _LATE_START[monitor.compiled]
        self._walkers = [
            WalkLane(swarm, squad.share, late * (squad.strategy != first and not squad.team))
            for squad, swarm in zip(plan.squads, swarms, strict=True)
        ]
        self._lanes: list[Lane] = [*self._walkers, *([] if plan.in_step else school.lanes)]
        self._pool = ThreadPoolExecutor(len(self._lanes), "gpuwalk")
        self._last_step = FOREVER if options.max_flips is None else options.max_flips
        self._limit = min(self._stride(0), self._last_step) if plan.in_step else self._last_step
        self._outcome: Outcome | None = None
        self._began = COMPILATION.clock()
        self._turn = self._next_publishing = 0.0
        self._counted = monitor.counts.copy()

    def run(self) -> Outcome:
        try:
            while self._outcome is None:
                self._monitor.check()
                if all(
                    lane.work is None and lane.has_reached(self._limit) for lane in self._walkers
                ):
                    self._meet()
                elif not self._start_next():
                    self._collect()
            self._monitor.stop_clock()
            return self._outcome
        finally:
            self._school.close()
            self._pool.shutdown(wait=False)
            wait([lane.work for lane in self._walkers if lane.work is not None])
            with contextlib.suppress(DeviceError):
                for lane in self._walkers:
                    lane.swarm.report_use()
            self._tally()

    def best(self) -> list[Array]:
        """Return the best assignment of each swarm that has one. Call it after `run`."""
        swarms = [lane.swarm for lane in self._walkers if lane.swarm.heads["best"].min() != NONE]
        return [swarm.best()[1] for swarm in swarms]

    @property
    def _elapsed(self) -> float:
        return COMPILATION.clock() - self._began

    @property
    def _slice(self) -> float:
        # With many lanes the coordinator's own work would add up.
        return min(max(self._elapsed / 16, _SLICE[0]), max(_SLICE[1], len(self._lanes) / 500))

    def _start_next(self) -> bool:
        """Start the slice that is most due, if a core is free for it."""
        now, cores = time.perf_counter(), self._plan.machine.cores
        busy = [lane for lane in self._lanes if lane.work is not None and lane.takes_core]
        busy = [
            lane for lane in busy if isinstance(lane, WalkLane) or now < lane.started + _OVERDUE
        ]
        resting = [lane for lane in self._walkers if lane.work is None]
        ready: list[Lane] = [lane for lane in resting if not lane.has_reached(self._limit)]
        # Unless there is only one core, learners never take the last one from the walkers.
        learning = sum(isinstance(lane, LearnLane) for lane in busy)
        if not self._plan.in_step and self._school.has_work() and learning < max(cores - 1, 1):
            ready += [lane for lane in self._school.lanes if lane.work is None]
        ready = [lane for lane in ready if len(busy) < cores or not lane.takes_core]
        joined = [lane for lane in ready if lane.delay <= self._elapsed or self._plan.in_step]
        if not busy and not joined:
            joined = ready
        if not joined:
            return False
        lane = min(joined, key=lambda lane: lane.turn)
        if lane.takes_core:
            lane.turn = max(lane.turn, self._turn - _CREDIT)
            self._turn = max(self._turn, lane.turn)
        if isinstance(lane, WalkLane):
            self._start_walk(lane)
        elif isinstance(lane, LearnLane):
            outside = self._school.goes_outside(lane)
            job = self._school.job_for(lane, FOREVER >> 20, self._slice)
            self._submit(lane, functools.partial(lane.worker.study, job, outside))
        return True

    def _start_walk(self, lane: WalkLane) -> None:
        swarm = lane.swarm
        swarm.refresh()
        if not lane.slices and (lane.takes_core or not self._walkers[0].takes_core):
            swarm.load_code()
        work = functools.partial(swarm.advance, self._limit, lane.effort)
        # A thread is not worth waking for a first or a tiny slice, or with no other lane to run.
        tiny = (self._limit - swarm.steps) * len(swarm.walkers) <= 4000 and self._plan.in_step
        if len(self._lanes) == 1 or (lane.takes_core and (tiny or not lane.slices)):
            self._walked(lane, _timed(work)[1])
        else:
            self._submit(lane, work)

    def _submit(self, lane: Lane, work: Callable[[], Any]) -> None:
        lane.started, lane.work = time.perf_counter(), self._pool.submit(_timed, work)

    def _collect(self) -> None:
        running = [lane for lane in self._lanes if lane.work is not None]
        pause = min(max(self._elapsed / 4, 0.002), 0.1)
        wait([lane.work for lane in running if lane.work], pause, FIRST_COMPLETED)
        for lane in running:
            work = lane.work
            if work is not None and work.done() and self._outcome is None:
                lane.work = None
                if isinstance(lane, WalkLane):
                    self._walked(lane, work.result()[1])
                elif isinstance(lane, LearnLane):
                    try:
                        self._studied(lane, *work.result())
                    except WorkerLostError:
                        self._lose(lane, "died")
            elif isinstance(lane, LearnLane) and lane.worker.moved_out and not self._outcome:
                patience = _HUNG[not lane.lessons_outside] + len(self._formula.literals) / 1e6
                if time.perf_counter() > lane.started + patience:
                    self._lose(lane, "stopped answering")

    @property
    def _formula(self) -> Formula:
        return self._database.formula

    def _lose(self, lane: LearnLane, fate: str) -> None:
        self._monitor.warn(f"worker process {lane.number + 1} {fate}; a thread takes over its work")
        self._school.replace(lane)

    def _walked(self, lane: WalkLane, took: float) -> None:
        lane.account(took)
        lane.retime(took, self._slice)
        swarm = lane.swarm
        if swarm.winner is not None:
            self._limit = min(self._limit, int(swarm.heads["steps"][swarm.winner]))
            if not self._plan.in_step:
                self._crown(swarm)
        elif not self._plan.in_step:
            self._school.peek([lane])
            self._publish(self._elapsed)
        self._tally()

    def _studied(self, lane: LearnLane, lesson: Lesson, took: float) -> None:
        # A worker's start is no measure of what its jobs cost.
        lane.account(min(took, 4 * self._slice) if lane.worker.moved_out else took)
        self._school.take(lane, lesson)
        if lesson.refuted or lesson.model is not None:
            self._outcome = Outcome(lesson.model, lesson.refuted, "learner")

    def _meet(self) -> None:
        """Every walker has reached the limit: name the winner, or learn and set the next limit."""
        winners = [lane.swarm for lane in self._walkers if lane.swarm.winner is not None]
        if winners:
            self._crown(min(winners, key=lambda swarm: swarm.heads["steps"][swarm.winner]))
        elif self._limit >= self._last_step:
            self._outcome = Outcome()
        else:
            self._school.peek(self._walkers)
            if self._school.has_work():
                lane, walkers = self._school.lanes[0], self._plan.threads
                conflicts = min(max(self._options.learn_interval * walkers // 50, 20), 2000)
                self._school.goes_outside(lane)
                job = self._school.job_for(lane, conflicts)
                self._studied(lane, *_timed(functools.partial(lane.worker.study, job, False)))
            self._publish(self._limit)
            self._limit = min(self._limit + self._stride(self._limit), self._last_step)

    def _stride(self, step: int) -> int:
        """Return the steps between two meetings. With no learning they only keep swarms abreast."""
        if self._plan.learners:
            return self._options.learn_interval
        strategies = {squad.strategy for squad in self._plan.squads}
        return FOREVER if len(strategies) == 1 else step // 4 + 1000

    def _publish(self, now: float) -> None:
        """Publish what is pending, if it is time. `now` is in seconds, or in step a step."""
        self._exchange.take_mail()
        if self._outcome or now < self._next_publishing or not self._exchange.has_pending:
            return
        literals, start = len(self._database.clauses.literals), self._elapsed
        self._exchange.publish()
        if self._plan.in_step:
            self._next_publishing = now + max(len(self._formula.literals) - 50_000, 0) // 4
        else:
            # A GPU recounts its walkers side by side, about as fast as a core does eight.
            walkers = sum(len(x.swarm.walkers) if x.takes_core else 8 for x in self._walkers)
            cost = self._elapsed - start + literals * _RECOUNT * (2 + walkers)
            self._next_publishing = now + cost / _PUBLISHING / min(self._plan.machine.cores, 4)
        if self._database.refuted:
            self._outcome = Outcome(refuted=True, found_by="learner")

    def _crown(self, swarm: Swarm) -> None:
        winner = swarm.winner or 0
        values = swarm.peek(winner).values
        if len(falsified_clauses(self._formula, values)):
            error = DeviceError if swarm.device == "cuda" else GpuwalkError
            raise error(f"a model from the {swarm.device} device failed the check")
        steps = int(swarm.heads["steps"][winner])
        self._outcome = Outcome(values, False, "walker", steps, str(swarm.strategy))

    def _tally(self) -> None:
        database, monitor = self._database, self._monitor
        heads = [lane.swarm.heads for lane in self._walkers]
        counts = {
            "flips": sum(int(head["steps"].sum()) for head in heads),
            "zero_breaks": sum(int(head["zero_breaks"].sum()) for head in heads),
            **database.counts,
        }
        for name, count in counts.items():
            monitor.counts[name] = self._counted[name] + count
        bests = [int(head["best"].min()) for head in heads]
        monitor.fewest = None if min(bests) == NONE else min(bests)
        pairs = zip(self._walkers, bests, strict=True)
        leaders = {lane.swarm.strategy for lane, best in pairs if best == monitor.fewest}
        for lane, squad in zip(self._walkers, self._plan.squads, strict=True):
            lane.share = squad.share * (1 if lane.swarm.strategy in leaders else _BEHIND)


def _timed(work: Callable[[], Any]) -> tuple[Any, float]:
    start = time.perf_counter()
    return work(), time.perf_counter() - start
