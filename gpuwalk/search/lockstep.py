"""Lock step: a search that repeats on any device and any number of cores.

All walkers stop at the same step, the learner takes its turn, and they go on. The model is that of
the lowest (step, walker).
"""

from gpuwalk.plan import tuning
from gpuwalk.search.goal import Outcome
from gpuwalk.search.lanes import WalkLane
from gpuwalk.search.learners import Learners
from gpuwalk.search.monitor import Monitor
from gpuwalk.search.publisher import Publisher
from gpuwalk.search.scheduler import Scheduler
from gpuwalk.search.walkers import Walkers
from gpuwalk.walk.swarm import FOREVER


class LockStep:
    def __init__(
        self, scheduler: Scheduler, walkers: Walkers, learners: Learners, monitor: Monitor
    ) -> None:
        self._scheduler, self._walkers, self._learners = scheduler, walkers, learners
        self._publisher, self._monitor = Publisher(learners.exchange, walkers), monitor

    def run(self, last_step: int, learn_interval: int) -> Outcome:
        """Give up once every walker has taken `last_step` steps."""
        self._scheduler.begin(self._walkers.lanes)
        step = 0
        while True:
            step = min(step + self._stride(step, learn_interval), last_step)
            outcome = self._walk_to(step)
            if outcome is None and step == last_step:
                return Outcome()
            outcome = outcome or self._learn(learn_interval)
            outcome = outcome or self._publisher.publish_by_step(step)
            if outcome is not None:
                return outcome

    def _stride(self, step: int, learn_interval: int) -> int:
        """Return the steps to the next meeting. With no learning, it only keeps swarms abreast."""
        if self._learners.lanes:
            return learn_interval
        strategies = {lane.swarm.strategy for lane in self._walkers.lanes}
        return FOREVER if len(strategies) == 1 else step // 4 + 1000

    def _walk_to(self, limit: int) -> Outcome | None:
        """A model lowers the limit: the other swarms need only show that they have none sooner."""
        scheduler, walkers = self._scheduler, self._walkers
        while not walkers.have_reached(limit):
            self._monitor.check()
            lane = scheduler.next_lane(walkers.ready(limit))
            if isinstance(lane, WalkLane):
                walkers.start_slice(lane, limit, scheduler)
            else:
                scheduler.wait()
            for lane in scheduler.finished():
                assert isinstance(lane, WalkLane)
                walkers.end_slice(lane, scheduler)
                if lane.swarm.winner is not None:
                    limit = min(limit, lane.swarm.steps)
        winners = [lane.swarm for lane in walkers.lanes if lane.swarm.winner is not None]
        return walkers.model_of(min(winners, key=lambda swarm: swarm.steps)) if winners else None

    def _learn(self, learn_interval: int) -> Outcome | None:
        self._learners.peek(self._walkers.lanes)
        if not self._learners.has_work():
            return None
        conflicts = learn_interval * self._walkers.plan.threads // tuning.STEPS_PER_CONFLICT
        return self._learners.take_turn(
            min(max(conflicts, tuning.SHORTEST_TURN), tuning.LONGEST_TURN)
        )
