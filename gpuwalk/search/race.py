"""The race: swarms and learners run freely, and the first answer wins."""

from collections.abc import Callable

from gpuwalk.search.goal import Outcome
from gpuwalk.search.lanes import WalkLane
from gpuwalk.search.learners import Learners, LearnLane
from gpuwalk.search.monitor import Monitor
from gpuwalk.search.publisher import Publisher
from gpuwalk.search.scheduler import Lane, Scheduler
from gpuwalk.search.walkers import Walkers


class Race:
    def __init__(
        self, scheduler: Scheduler, walkers: Walkers, learners: Learners, monitor: Monitor
    ) -> None:
        self._scheduler, self._walkers, self._learners = scheduler, walkers, learners
        self._publisher, self._monitor = Publisher(learners.exchange, walkers), monitor

    def run(
        self, last_step: int, waits_for_card: bool, recruit: Callable[[float], None]
    ) -> Outcome:
        """Give up once every walker, or every one on the CPU, has taken `last_step` steps.

        `recruit` takes the seconds so far, and may add lanes to the walkers.
        """
        scheduler, walkers, learners = self._scheduler, self._walkers, self._learners
        scheduler.begin([*walkers.lanes, *learners.lanes])
        while not walkers.have_reached(last_step, waits_for_card):
            self._monitor.check()
            recruit(scheduler.elapsed)
            scheduler.lanes = [*walkers.lanes, *learners.lanes]
            lane = scheduler.next_lane(walkers.ready(last_step) + self._ready_learners())
            if isinstance(lane, WalkLane):
                walkers.start_slice(lane, last_step, scheduler)
            elif isinstance(lane, LearnLane):
                learners.start_job(lane, scheduler)
            else:
                scheduler.wait()
                learners.replace_hung_workers()
            for lane in scheduler.finished():
                if (outcome := self._end_slice(lane)) is not None:
                    return outcome
        return Outcome()

    def _ready_learners(self) -> list[Lane]:
        """Unless there is only one core, learners never take the last one from the walkers."""
        learning = [lane for lane in self._scheduler.on_cores() if isinstance(lane, LearnLane)]
        if not self._learners.has_work() or len(learning) >= max(self._scheduler.cores - 1, 1):
            return []
        return [lane for lane in self._learners.lanes if lane.work is None]

    def _end_slice(self, lane: Lane) -> Outcome | None:
        if isinstance(lane, LearnLane):
            return self._learners.end_job(lane, self._scheduler)
        assert isinstance(lane, WalkLane)
        self._walkers.end_slice(lane, self._scheduler)
        if lane.swarm.winner is not None:
            return self._walkers.model_of(lane.swarm)
        self._learners.peek([lane])
        return self._publisher.publish_by_time()
