"""The walkers of a search: the swarms of one plan, each as a lane, and their clause database."""

import contextlib
from collections import Counter
from concurrent.futures import Future, wait
from typing import Any

import numpy as np

from gpuwalk.compiled import Array
from gpuwalk.errors import DeviceError, failed_check
from gpuwalk.formula.check import is_model
from gpuwalk.plan import tuning
from gpuwalk.plan.plan import Plan
from gpuwalk.plan.shares import SwarmPlan
from gpuwalk.search.goal import Goal, Outcome
from gpuwalk.search.lanes import CardLane, WalkLane
from gpuwalk.search.monitor import Monitor
from gpuwalk.search.scheduler import Lane, Scheduler
from gpuwalk.walk.cpu.swarm import CpuSwarm
from gpuwalk.walk.cuda.swarm import CudaSwarm
from gpuwalk.walk.database import Database
from gpuwalk.walk.rules import Strategy
from gpuwalk.walk.state import NONE
from gpuwalk.walk.swarm import Swarm


class Walkers:
    def __init__(
        self,
        plan: Plan,
        database: Database,
        goal: Goal,
        model: Array | None,
        seed: tuple[int, ...],
        monitor: Monitor,
    ) -> None:
        """The database has the goal already. `model` is the last that anyone found."""
        self.plan, self.database, self._seed, self._monitor = plan, database, seed, monitor
        self._swarms = [self._new_swarm(planned) for planned in plan.swarms]
        self._busy: dict[Swarm, Future[Any]] = {}  # On a card, with a slice of an earlier goal.
        self._restarting: dict[Swarm, Array] = {}  # What `resume` has in store for those.
        self._counted: Counter[str] = Counter()
        self._found: Array | None = None  # The last model that one of them found,
        self._finder: Swarm | None = None  # and that walker's swarm.
        self._followed = model  # The last that they were told of.
        self._begin(goal, model)

    @property
    def can_resume(self) -> bool:
        """How far the others ran past a winner depends on timing, which lock step must not."""
        return not self.plan.lock_step or all(swarm.winner is None for swarm in self._swarms)

    def resume(self, goal: Goal, model: Array | None) -> None:
        """Go on towards a new goal.

        After a small change a model is the best place to be, so every second walker moves there.
        The others keep the swarm varied. Values that the user prefers are for all of them.
        """
        self.database.pose(goal.formula, goal.assumptions, goal.starting_values(model))
        for swarm in self._swarms:
            restarting = np.full(len(swarm.walkers), goal.preferred is not None)
            if goal.preferred is None and model is not self._followed:
                restarting[swarm.walkers.start % 2 :: 2] = True
                if model is self._found and swarm is self._finder and swarm.winner is not None:
                    restarting[swarm.winner] = False  # It is there, with its weights.
            if swarm in self._busy:
                self._restarting[swarm] = restarting | self._restarting.get(swarm, False)
            else:
                swarm.resume(restarting)
        self._followed = model
        self._counted["flips"] = 0
        self._begin(goal, model)

    def add_gpu(self, plan: Plan) -> None:
        """Take a plan that has the swarms of the last, and after them some on a GPU."""
        self.plan = plan
        for planned in plan.swarms[len(self._swarms) :]:
            self._swarms.append(self._new_swarm(planned))
            self.lanes.append(self._new_lane(self._swarms[-1], planned))

    def admit_latecomers(self) -> None:
        """Set the swarms on the goal that were too busy for `resume`, and no longer are."""
        for swarm in [swarm for swarm, work in self._busy.items() if work.done()]:
            self._busy.pop(swarm).result()
            swarm.resume(self._restarting.pop(swarm))
            self.lanes.append(self._new_lane(swarm, self.plan.swarms[self._swarms.index(swarm)]))

    def load_clauses(self) -> None:
        for swarm in self._swarms:
            self._monitor.check()
            swarm.refresh()

    def ready(self, limit: int) -> list[Lane]:
        """Return the lanes that are at rest, and have steps to take before the limit."""
        return [lane for lane in self.lanes if lane.work is None and not lane.has_reached(limit)]

    def have_reached(self, limit: int, waits_for_card: bool = True) -> bool:
        lanes = self.lanes if waits_for_card else self._on_cores() or self.lanes
        return all(lane.work is None and lane.has_reached(limit) for lane in lanes)

    def start_slice(self, lane: WalkLane, limit: int, scheduler: Scheduler) -> None:
        work = lane.next_slice(limit, scheduler.slice_seconds)
        steps = (limit - lane.swarm.steps) * len(lane.swarm.walkers)
        short = not lane.slices or (self.plan.lock_step and steps <= tuning.STEPS_WITHOUT_THREAD)
        scheduler.start(lane, work, len(scheduler.lanes) == 1 or (lane.takes_core and short))

    def end_slice(self, lane: WalkLane, scheduler: Scheduler) -> None:
        lane.end_slice(lane.collect()[1], scheduler.slice_seconds)
        self._tally()
        self._favour_the_leaders()

    def model_of(self, swarm: Swarm) -> Outcome:
        """Return the model of a swarm's winner. A card's is checked here, to catch its faults."""
        assert swarm.winner is not None
        model = self._found = swarm.peek(swarm.winner).values
        self._finder, goal = swarm, self._goal
        if swarm.device == "cuda" and not is_model(goal.formula, goal.assumptions, model):
            raise failed_check("cuda")
        return Outcome(model, None, "walker", swarm.steps, str(swarm.strategy))

    def come_to_rest(self) -> None:
        """Stop the card. With cores beside it, it is not waited for: it may still be compiling."""
        working = {lane: lane.work for lane in self.lanes if lane.work is not None}
        for lane, work in working.items():
            if isinstance(lane, CardLane):
                with contextlib.suppress(DeviceError):
                    lane.swarm.interrupt()
                if self._on_cores():
                    self._busy[lane.swarm] = work
        wait([work for lane, work in working.items() if lane.swarm not in self._busy])
        for swarm in self._at_rest():
            swarm.report_use()
        self._tally()

    def best(self) -> list[Array]:
        """After `come_to_rest`, return the best assignment of each swarm that has one."""
        wait(self._busy.values(), tuning.CARD_PATIENCE)
        return [swarm.best()[1] for swarm in self._at_rest() if swarm.heads["best"].min() != NONE]

    def _at_rest(self) -> list[Swarm]:
        swarms = (lane.swarm for lane in self.lanes)
        return [swarm for swarm in swarms if swarm not in self._busy or self._busy[swarm].done()]

    def _on_cores(self) -> list[WalkLane]:
        return [lane for lane in self.lanes if lane.takes_core]

    def _new_swarm(self, planned: SwarmPlan) -> Swarm:
        common = self.database, planned.shape, planned.strategy, planned.walkers, self._seed
        gpu = self.plan.machine.gpu
        if planned.launch is None or gpu is None:
            return CpuSwarm(*common)
        return CudaSwarm(*common, gpu, planned.launch)

    def _new_lane(self, swarm: Swarm, planned: SwarmPlan) -> WalkLane:
        races, first = not self.plan.lock_step, self._swarms[0]
        if isinstance(swarm, CudaSwarm):
            return CardLane(swarm, planned.share, races, is_alone=first.device == "cuda")
        late = tuning.LATE_START_COMPILING if self._monitor.compiled else tuning.LATE_START
        return WalkLane(
            swarm, planned.share, late if races and swarm.strategy != first.strategy else 0
        )

    def _begin(self, goal: Goal, model: Array | None) -> None:
        self._goal = goal
        self.lanes = [
            self._new_lane(swarm, planned)
            for swarm, planned in zip(self._swarms, self.plan.swarms, strict=True)
            if swarm not in self._busy
        ]
        if model is not None and self.plan.repairs_greedily:
            for lane in self.lanes:
                lane.repairs_until = tuning.REPAIR_STEPS * goal.formula.variables

    def _tally(self) -> None:
        counts = {
            "flips": sum(lane.swarm.flips for lane in self.lanes),
            "zero_breaks": sum(int(swarm.heads["zero_breaks"].sum()) for swarm in self._swarms),
            **self.database.counts,
        }
        for name, count in counts.items():
            self._monitor.counts[name] += count - self._counted[name]
            self._counted[name] = count

    def _favour_the_leaders(self) -> None:
        """Share the walkers' time on the cores out again."""
        bests: dict[Strategy, int] = {}
        for lane in self.lanes:
            strategy, best = lane.swarm.strategy, int(lane.swarm.heads["best"].min())
            bests[strategy] = min(best, bests.get(strategy, NONE))
        fewest = min(bests.values())
        self._monitor.fewest = None if fewest == NONE else fewest
        for lane in self.lanes:
            lane.leads = bests[lane.swarm.strategy] == fewest
        lanes = self._on_cores()
        shares = [x.planned_share * _favour(bests[x.swarm.strategy], fewest) for x in lanes]
        for lane, share in zip(lanes, shares, strict=True):
            lane.share = share / sum(shares)


def _favour(best: int, fewest: int) -> float:
    """Return the factor for a strategy's share. One that has not yet walked is not behind."""
    if best in (fewest, NONE):
        return 1
    return max(
        tuning.SHARE_WHEN_BEHIND * ((fewest + 1) / (best + 1)) ** 2, tuning.LEAST_SHARE_WHEN_BEHIND
    )
