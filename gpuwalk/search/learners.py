"""The learners of a search: their jobs, and workers that die or hang."""

import functools
import math
import time

from gpuwalk.compiled import Array
from gpuwalk.learn.exchange import Exchange
from gpuwalk.learn.jobs import ANY, Job, Query, Report
from gpuwalk.learn.worker import LearnerSpec, Worker, WorkerLostError, load_code
from gpuwalk.options import Options
from gpuwalk.plan import tuning
from gpuwalk.plan.features import Features
from gpuwalk.search.balance import Balance
from gpuwalk.search.goal import Goal, Outcome
from gpuwalk.search.lanes import WalkLane
from gpuwalk.search.monitor import Monitor
from gpuwalk.search.peeks import peek_at_best, peek_at_watched
from gpuwalk.search.scheduler import Lane, Scheduler
from gpuwalk.system.process import can_start_python
from gpuwalk.walk.swarm import Peek


class LearnLane(Lane):
    def __init__(self, worker: Worker, number: int) -> None:
        super().__init__()
        self.overdue_after = tuning.OVERDUE
        self.worker, self.number = worker, number
        self.query: Query | None = None  # Of its last job, which may outlast the call.
        self.reports_from_outside = 0
        self.stays_here = False  # In this process.


class Learners:
    """They last as long as the search. There may be none."""

    def __init__(
        self, count: int, spec: LearnerSpec, exchange: Exchange, options: Options, monitor: Monitor
    ) -> None:
        self.exchange, self._spec, self._options, self._monitor = exchange, spec, options, monitor
        self.lanes = [LearnLane(self._new_worker(number), number) for number in range(count)]
        self._resolves = options.learner == "resolve"
        self.balance = Balance(may_lead=not self._resolves)
        self._peek_turn = 0
        self._followed: Array | None = None  # The last model that they found, or were told of.
        if options.learners and not can_start_python():
            monitor.note("the learners stay on threads, because this program is not a Python")

    @property
    def are_complete(self) -> bool:
        """Say whether they would in the end answer any query."""
        return bool(self.lanes) and not self._resolves

    def pose(self, goal: Goal, model: Array | None) -> None:
        """Give them a new goal. `model` is the last that anyone found."""
        phases = goal.starting_values(None if model is self._followed else model)
        self._followed, self._query = model, Query(goal.formula, goal.assumptions, phases)
        self.budget = goal.budget  # What is left of it.
        self._peeks: list[Peek] = []
        self._under_way = False

    def head_start(self, seconds: float) -> Outcome | None:
        """Let the first learner work alone, on this thread."""
        lane = self.lanes[0]
        self._under_way = True
        if lane.work is not None and (refutation := self._take(lane, lane.collect()[0])):
            return refutation
        return self._take(lane, lane.worker.learn(self._job(lane, ANY, seconds), False))

    def join_walkers(self, features: Features) -> None:
        """Set the shares and delays with which the lanes start."""
        self.balance.begin(features, has_assumptions=len(self._query.assumptions) > 0)
        for lane in self.lanes:
            lane.share, lane.delay = self.balance.share, self.balance.delay

    def peek(self, lanes: list[WalkLane]) -> None:
        """Look at swarms that are at rest and due. No peek is taken while one still waits."""
        interval = self._options.learn_interval
        due = [lane for lane in lanes if lane.swarm.steps >= lane.peeked_at + interval]
        if self._peeks or not due or not self.lanes:
            return
        swarms = [lane.swarm for lane in due]
        if self._resolves:
            self._peek_turn += 1
            self._peeks = peek_at_watched(swarms, self._peek_turn)
            self._walkers_learned = swarms[0].database.learned  # Reasons may be among these.
        else:
            self._peeks, self._under_way = peek_at_best(swarms), True
        for lane in due:
            lane.peeked_at = lane.swarm.steps
        self._monitor.counts["peeks"] += len(self._peeks)

    def has_work(self) -> bool:
        """A propagating learner that is under way goes on by itself, until the next peek."""
        return self._under_way or bool(self._peeks)

    def ready(self, scheduler: Scheduler) -> list[Lane]:
        """Unless they lead, learners never take the last of several cores from the walkers."""
        learning = [lane for lane in scheduler.on_cores() if isinstance(lane, LearnLane)]
        leading = self.balance.share > tuning.SHARE_PAYING
        most = scheduler.cores if leading else max(scheduler.cores - 1, 1)
        if not self.has_work() or len(learning) >= most:
            return []
        return [lane for lane in self._wanted(scheduler.cores) if lane.work is None]

    def start_job(self, lane: LearnLane, scheduler: Scheduler) -> None:
        load_code(self._spec.learner)  # If it must be compiled, workers then find it in the cache.
        job = self._job(lane, ANY, scheduler.slice_seconds)
        scheduler.start(lane, functools.partial(lane.worker.learn, job, self._goes_outside(lane)))

    def end_job(self, lane: LearnLane, scheduler: Scheduler) -> Outcome | None:
        try:
            report, took = lane.collect()
        except WorkerLostError:
            self._replace(lane, "died")
            return None
        # A worker's start is no measure of what its jobs cost.
        lane.charge(min(took, 4 * scheduler.slice_seconds) if lane.worker.moved_out else took)
        self.balance.note(report)
        self.balance.update(self._monitor.fewest, self.lanes[0].seconds)
        lane.share = self.balance.share / len(self._wanted(scheduler.cores))
        return self._take(lane, report)

    def take_turn(self, conflicts: int) -> Outcome | None:
        """Do a job on this thread. It is measured in conflicts, so it repeats."""
        lane = self.lanes[0]
        return self._take(lane, lane.worker.learn(self._job(lane, conflicts, math.inf), False))

    def replace_hung_workers(self) -> None:
        for lane in self.lanes:
            if lane.work is not None and lane.worker.moved_out and not lane.work.done():
                patience = tuning.HUNG if lane.reports_from_outside else tuning.HUNG_AT_FIRST
                patience += len(self._query.formula.literals) * tuning.HUNG_PER_LITERAL
                if time.perf_counter() > lane.started + patience:
                    self._replace(lane, "stopped answering")

    def close(self) -> None:
        for lane in self.lanes:
            lane.worker.close()

    def _job(self, lane: LearnLane, conflicts: int, seconds: float) -> Job:
        peeks, self._peeks, lane.query = self._peeks, [], self._query
        news = self.exchange.news_for(lane.number)
        clauses = self._walkers_learned if self._resolves else news
        return Job(peeks, clauses, conflicts, seconds, self._query, self.budget)

    def _take(self, lane: LearnLane, report: Report) -> Outcome | None:
        self.exchange.take(report, lane.number)
        self._monitor.count(report.work)
        if lane.worker.moved_out:
            if not lane.reports_from_outside:
                self._monitor.counts["worker_processes"] += 1
            lane.reports_from_outside += 1
        if lane.query is not self._query and not report.refuted:
            return None  # Its clauses hold, but its model or core answers an earlier call.
        if report.model is not None:
            self._followed = report.model if lane.number == 0 else None
        if report.model is not None or report.core is not None:
            return Outcome(report.model, report.core, "learner")
        self.budget = self.budget.minus(report.work)
        if self.budget.is_used_up:
            self._monitor.stop(self.budget.tightest)
        return None

    def _wanted(self, cores: int) -> list[LearnLane]:
        """Left to us, only so many work as their share keeps busy."""
        if self._options.learners is not None:
            return self.lanes
        share = self.balance.share
        return self.lanes[: math.ceil(cores * share / (1 + share))]

    def _goes_outside(self, lane: LearnLane) -> bool:
        """Say whether a learner belongs in a worker process."""
        if lane.stays_here or not can_start_python():
            return False
        if self._options.learners is not None:
            return self._options.learners > 0
        return lane.seconds > tuning.WORK_BEFORE_PROCESS and not self.balance.is_random

    def _replace(self, lane: LearnLane, fate: str) -> None:
        self._monitor.warn(f"worker process {lane.number + 1} {fate}; a thread takes over its work")
        lane.worker.close()
        lane.worker, lane.work, lane.stays_here = self._new_worker(lane.number), None, True

    def _new_worker(self, number: int) -> Worker:
        return Worker(self._spec._replace(seed=(*self._spec.seed, number)))
