"""The learning side of a run: which walkers to peek at, and how much time the learners get."""

import math

import numpy as np

from gpuwalk.learn.exchange import Exchange
from gpuwalk.learn.lesson import Job, Lesson
from gpuwalk.learn.worker import Brief, Worker, load_code
from gpuwalk.options import Options
from gpuwalk.process import can_start_python
from gpuwalk.search.features import Features
from gpuwalk.search.lanes import LearnLane, WalkLane
from gpuwalk.search.monitor import Monitor
from gpuwalk.walk.database import Database
from gpuwalk.walk.swarm import Peek

# The learners' share of the time, against the walkers' 1.
_PAYING, _DOUBTFUL, _USELESS = 1.0, 0.15, 0.04
_TRIAL = 1.0  # Seconds of a learner before it is judged, and before it moves to its own process.
_GOOD_YIELD = 0.01  # The share of recent conflicts whose clause had a glue of 2 or less.
_MOST_PEEKS = 64
# A learner settles a random formula of so few clauses in about this many seconds.
_TINY, _RANDOM_TRIAL = 600, 0.02
_RANDOM_DELAY = 0.25  # On a larger one it waits, because walkers have often finished by then.


class School:
    def __init__(
        self,
        database: Database,
        exchange: Exchange,
        brief: Brief,
        learners: int,
        features: Features,
        options: Options,
        monitor: Monitor,
    ) -> None:
        self._database, self._exchange, self._options = database, exchange, options
        self._monitor, self._brief = monitor, brief
        self._resolves = options.learner == "resolve"
        self._random = features.random
        self._yield, self._count = 1.0, learners
        self._peeks: list[Peek] = []
        self._has_peeked = False
        self._turn = 0
        if options.learners and not can_start_python():
            monitor.note("the learners stay on threads, because this program is not a Python")
        self._tiny = features.clauses <= _TINY
        delay = _RANDOM_DELAY if features.random and not self._tiny else 0
        self.lanes = [LearnLane(self._worker(n), n, self._share(0), delay) for n in range(learners)]

    def has_work(self) -> bool:
        """A propagating learner goes on by itself until the next peek."""
        return bool(self._peeks) or (self._has_peeked and not self._resolves)

    def peek(self, lanes: list[WalkLane]) -> None:
        """Look at swarms that are at rest and due. No peek is taken while one still waits."""
        interval = self._options.learn_interval
        due = [lane for lane in lanes if lane.swarm.steps >= lane.peeked_at + interval]
        if self._peeks or not due or not self.lanes:
            return
        self._turn += 1
        if self._resolves:
            counts = [lane.swarm.shape.watched for lane in due]
            total, ends = sum(counts), np.cumsum(counts)
            for number in range(min(total, _MOST_PEEKS)):
                walker = (number + self._turn * _MOST_PEEKS * (total > _MOST_PEEKS)) % total
                place = int(np.searchsorted(ends, walker, "right"))
                self._peeks.append(due[place].swarm.peek(walker - ends[place] + counts[place]))
        else:
            swarm = min((lane.swarm for lane in due), key=lambda s: s.heads["falsified"].min())
            self._peeks.append(swarm.peek(int(swarm.heads["falsified"].argmin())))
        for lane in due:
            lane.peeked_at = lane.swarm.steps
        self._has_peeked |= bool(self._peeks)
        self._monitor.counts["peeks"] += len(self._peeks)

    def job_for(self, lane: LearnLane, conflicts: int, seconds: float = math.inf) -> Job:
        peeks, self._peeks = self._peeks, []
        news = self._exchange.news_for(lane.number)
        return Job(peeks, self._database.learned if self._resolves else news, conflicts, seconds)

    def goes_outside(self, lane: LearnLane) -> bool:
        """Load the learner's code, and say whether the learner belongs in a worker process."""
        load_code(self._brief.learner)  # If it must be compiled, workers then find it in the cache.
        if lane.lost_a_process or not can_start_python():
            return False
        if self._options.learners is not None:
            return self._options.learners > 0
        return lane.seconds > _TRIAL and not self._random

    def take(self, lane: LearnLane, lesson: Lesson) -> None:
        self._exchange.take(lesson, lane.number)
        self._monitor.counts["learned"] += lesson.learned
        if lane.worker.moved_out:
            self._monitor.counts["worker_processes"] += not lane.lessons_outside
            lane.lessons_outside += 1
        if lesson.learned:
            good = min(np.count_nonzero(lesson.shared & (lesson.glue <= 2)) / lesson.learned, 1)
            self._yield += (good - self._yield) * min(lesson.learned / 5000, 1)
        lane.share = self._share(lane.seconds)

    def close(self) -> None:
        for lane in self.lanes:
            lane.worker.close()

    def replace(self, lane: LearnLane) -> None:
        """Give a lane whose process is lost a fresh learner, which stays in this process."""
        lane.worker.close()
        lane.worker, lane.work, lane.lost_a_process = self._worker(lane.number), None, True

    def _worker(self, number: int) -> Worker:
        return Worker(self._brief._replace(seed=(*self._brief.seed, number)))

    def _share(self, seconds: float) -> float:
        if self._random:
            return (_PAYING if self._tiny and seconds < _RANDOM_TRIAL else _USELESS) / self._count
        pays = seconds < _TRIAL or self._yield >= _GOOD_YIELD
        return (_PAYING if pays else _DOUBTFUL) / self._count
