"""The learners: their jobs, their head start, and when they move to worker processes."""

import functools
import math
from collections.abc import Callable

from gpuwalk.compiled import Array
from gpuwalk.learn.jobs import ANY, Job, Query, Report
from gpuwalk.learn.worker import LearnerSpec, Worker, load_code
from gpuwalk.search.board import Board
from gpuwalk.search.context import Context
from gpuwalk.search.goal import Goal
from gpuwalk.search.lane import Share, Technique
from gpuwalk.search.plan.plan import Plan
from gpuwalk.search.search import TRIAL_LITERALS
from gpuwalk.search.table import Moment, Needs
from gpuwalk.search.worker_lane import WorkerLane
from gpuwalk.system.process import can_start_python
from gpuwalk.techniques.learners.progress import LearnersProgress

# Seconds that one learner has alone, from `python -m bench speed incremental`. Planning and
# building walkers take longer. A single call gets the shortest.
HEAD_STARTS = 0.004, 0.064
FIRST_HEAD_START = 0.032  # Of an incremental search.
_DELAY_IF_RANDOM = 0.1  # Seconds.
OVERDUE = 1.0  # A job that takes more seconds no longer keeps a core from the walkers.
_STEPS_PER_CONFLICT = 50  # In lock step, the learner's turn is about as long as the walk before it.
_SHORTEST_TURN, _LONGEST_TURN = 20, 2000  # Conflicts.


class Learners(Technique):
    query: Query
    plan: Plan

    def __init__(self, board: Board, context: Context) -> None:
        super().__init__(board, context)
        self.lanes: list[LearnLane] = []
        self.share, self.progress = Share("learners", 0.04, 1), LearnersProgress()
        self._goal: Goal | None = None
        self.followed: Array | None = None  # The last model that they found, or were told of.
        self._head_start = FIRST_HEAD_START if context.incremental else HEAD_STARTS[0]

    def try_alone(self, moment: Moment) -> None:
        self._pose(learners=1)
        lane, self.is_under_way = self.lanes[0], True
        lane.stays_here = True
        if lane.work is not None:
            lane.post(lane.collect())
            if self.board.is_settled:
                return
        lane.take(lane.worker.learn(lane.next_job(ANY, self._head_start), False))

    def begin(self, plan: Plan) -> None:
        if plan.options.learners and not self.lanes and not can_start_python():
            self.context.monitor.note("the learners stay on threads, because this is not a Python")
        self.plan = plan
        self._pose(plan.learners)
        self.is_under_way |= Needs.PEEKS not in plan.needs
        # Only a learner can find a core, and it soon settles a tiny formula of any kind.
        is_needed = len(self.query.assumptions) > 0 or plan.features.literals <= TRIAL_LITERALS
        self.progress.begin(plan.features, is_needed)
        self.share.progress = self.progress.at(None, 0)
        for lane in self.lanes:
            lane.delay = _DELAY_IF_RANDOM if plan.features.random and not is_needed else 0

    def tend(self, step: int | None) -> None:
        for lane in self.lanes:
            lane.replace_worker_if_hung()

    def rest(self) -> None:
        """No job is waited for. The head start grows if a learner has won, and else shrinks."""
        factor = {"learner": 2, "walker": 0.5}.get(self.board.outcome.found_by or "", 1)
        shortest, longest = HEAD_STARTS
        self._head_start = min(max(factor * self._head_start, shortest), longest)

    def close(self) -> None:
        for lane in self.lanes:
            lane.worker.close()
        super().close()

    def wanted(self) -> list["LearnLane"]:
        """Return those that work. Left to us, they are only so many as their share keeps busy."""
        if self.plan.options.learners is not None or Needs.WALKERS not in self.plan.needs:
            return self.lanes
        return self.lanes[: math.ceil(self.plan.machine.cores * self.share.part)]

    def may_take_a_core(self) -> bool:
        """Unless they have most of the time, they leave the walkers the last of several cores."""
        if self.share.part > 0.5 or Needs.WALKERS not in self.plan.needs:
            return True
        return sum(lane.holds_core for lane in self.lanes) < max(self.plan.machine.cores - 1, 1)

    def _pose(self, learners: int) -> None:
        goal, model = self.board.goal, self.board.best.model
        if goal is not self._goal:
            phases = goal.starting_values(None if model is self.followed else model)
            self.query = goal.query(phases)
            self._goal, self.followed, self.board.exchange.peeks = goal, model, []
            # A propagating learner that is under way goes on by itself, until the next peek.
            self.is_under_way = False
        while len(self.lanes) < learners:
            self.lanes.append(LearnLane(self, self.board.exchange.add_learner()))


class LearnLane(WorkerLane[Worker]):
    def __init__(self, learners: Learners, number: int) -> None:
        super().__init__(learners, number, learners.share)
        self._learners, options = learners, learners.context.options
        self._resolves = options.learner == "resolve"
        if options.cores is None:
            self.overdue_after = OVERDUE
        self.worker = self._new_worker()

    def is_ready(self, limit: int) -> bool:
        learners = self._learners
        has_work = learners.is_under_way or bool(self._board.exchange.peeks)
        return has_work and self in learners.wanted() and learners.may_take_a_core()

    def next_slice(self, limit: int, seconds: float) -> Callable[[], Report | None]:
        plan, conflicts = self._learners.plan, ANY
        if plan.lock_step:
            conflicts = plan.stride * plan.threads // _STEPS_PER_CONFLICT
            conflicts = min(max(conflicts, _SHORTEST_TURN), _LONGEST_TURN)
        load_code(plan.options.learner)  # If it must be compiled, workers find it in the cache.
        self._learners.is_under_way = not self._resolves
        job = self.next_job(conflicts, seconds)
        return self._slice(functools.partial(self.worker.learn, job), seconds)

    def next_job(self, conflicts: int, seconds: float) -> Job:
        exchange = self._board.exchange
        peeks, exchange.peeks = exchange.peeks, []
        self._query = self._learners.query  # The job may outlast the call.
        news = exchange.news_for(self._number)
        clauses = exchange.walkers_learned if self._resolves else news
        return Job(peeks, clauses, conflicts, seconds, self._query, self._board.budget)

    def post(self, report: Report | None) -> None:
        learners, progress = self._learners, self._learners.progress
        if report is None:
            self._replace_worker("died")
            return
        progress.note(report)
        fewest, seconds = self._context.monitor.fewest, learners.lanes[0].seconds
        learners.share.progress = progress.at(fewest, seconds, can_answer=not self._resolves)
        self.take(report)

    def take(self, report: Report) -> None:
        board = self._board
        board.exchange.take(report, self._number)
        self._count_process()
        if self._query is not self._learners.query and not report.refuted:
            self._context.monitor.count(report.work)
            return  # Its clauses hold, but its model or core answers an earlier call.
        if report.core is not None:
            board.post_core(report.core, "learner")
        elif report.model is not None:
            self._learners.followed = report.model if self._number == 0 else None
            board.post_model(report.model, "learner")
        board.post_work(report.work)

    def _is_excused(self) -> bool:
        """The shares are tuned with no long job of a process counting in full."""
        return self.worker.moved_out

    def _goes_outside(self) -> bool:
        if (asked := self._context.options.learners) is not None:
            return asked > 0
        return self._has_worked_enough() and not self._learners.progress.is_hopeless

    def _new_worker(self) -> Worker:
        options, seed = self._context.options, (*self._context.seed, self._number)
        goal, proves = self._board.goal, self._context.proof is not None
        kind = options.learner, options.cut
        spec = LearnerSpec(goal.formula, *kind, seed, proves, goal.constraints)
        return Worker(spec, self._awaits_start)
