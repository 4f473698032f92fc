"""The race: swarms, learners and specialists run freely, and the first answer wins."""

from collections.abc import Callable

from gpuwalk.search.goal import Outcome
from gpuwalk.search.lanes import WalkLane
from gpuwalk.search.learners import Learners, LearnLane
from gpuwalk.search.monitor import Monitor
from gpuwalk.search.publisher import Publisher
from gpuwalk.search.scheduler import Lane, Scheduler
from gpuwalk.search.specialists import Specialists
from gpuwalk.search.walkers import Walkers


class Race:
    def __init__(
        self,
        scheduler: Scheduler,
        walkers: Walkers,
        learners: Learners,
        monitor: Monitor,
        specialists: list[Specialists],
    ) -> None:
        self._specialists = specialists
        self._scheduler, self._walkers, self._learners = scheduler, walkers, learners
        self._publisher, self._monitor = Publisher(learners.exchange, walkers), monitor

    def run(
        self, last_step: int, waits_for_card: bool, recruit: Callable[[float], None]
    ) -> Outcome:
        """Give up once every walker, or every one on the CPU, has taken `last_step` steps.

        `recruit` takes the seconds so far, and may add lanes to the walkers.
        """
        scheduler, walkers, learners = self._scheduler, self._walkers, self._learners
        scheduler.begin([*walkers.lanes, *learners.lanes, *self._specialists])
        while not walkers.have_reached(last_step, waits_for_card):
            self._monitor.check()
            recruit(scheduler.elapsed)
            scheduler.lanes = [*walkers.lanes, *learners.lanes, *self._specialists]
            ready = walkers.ready(last_step) + learners.ready(scheduler)
            lane = scheduler.next_lane(ready + [x for x in self._specialists if x.is_ready])
            if isinstance(lane, WalkLane):
                walkers.start_slice(lane, last_step, scheduler)
            elif isinstance(lane, LearnLane):
                learners.start_job(lane, scheduler)
            elif isinstance(lane, Specialists):
                lane.start_slice(scheduler)
            else:
                scheduler.wait()
                learners.replace_hung_workers()
            for lane in scheduler.finished():
                if (outcome := self._end_slice(lane)) is not None:
                    return outcome
        return Outcome()

    def _end_slice(self, lane: Lane) -> Outcome | None:
        if isinstance(lane, LearnLane):
            return self._learners.end_job(lane, self._scheduler)
        if isinstance(lane, Specialists):
            return lane.end_slice(self._learners.balance.share)
        assert isinstance(lane, WalkLane)
        self._walkers.end_slice(lane, self._scheduler)
        if lane.swarm.winner is not None:
            return self._walkers.model_of(lane.swarm)
        if lane.leads:
            self._learners.peek([lane])
        return self._publisher.publish_by_time()
