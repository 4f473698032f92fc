"""The walkers of a search: the swarms of one plan, each as a lane, and their clause database."""

import contextlib
import functools
from collections import Counter
from concurrent.futures import wait

import numpy as np

from gpuwalk import tuning
from gpuwalk.compiled import Array
from gpuwalk.errors import DeviceError
from gpuwalk.formula.check import is_model
from gpuwalk.plan.plan import Plan, SwarmPlan
from gpuwalk.search.goal import Goal, Outcome
from gpuwalk.search.monitor import Monitor
from gpuwalk.search.scheduler import Lane, Scheduler
from gpuwalk.walk.cpu.swarm import CpuSwarm
from gpuwalk.walk.cuda.swarm import CudaSwarm
from gpuwalk.walk.database import Database
from gpuwalk.walk.state import NONE
from gpuwalk.walk.swarm import Swarm


class WalkLane(Lane):
    def __init__(self, swarm: Swarm, share: float, delay: float) -> None:
        super().__init__(share, delay)
        self.swarm, self.planned_share = swarm, share
        self.takes_core = swarm.device == "cpu"
        self.effort = tuning.FIRST_LAUNCH_STEPS  # Steps of each walker in the next slice.
        if self.takes_core:
            self.effort = tuning.FIRST_SLICE_STEPS // len(swarm.walkers) + 1
        self.peeked_at = 0  # A step.
        self.repairs_until = 0  # A step. Until then the swarm is greedier than its strategy.

    def has_reached(self, limit: int) -> bool:
        swarm = self.swarm
        return swarm.winner is not None or (swarm.settled and swarm.steps >= limit)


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
        self.plan, self.database, self._monitor = plan, database, monitor
        self._swarms = [self._new_swarm(planned, seed) for planned in plan.swarms]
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
            swarm.resume(restarting)
        self._followed = model
        self._counted["flips"] = 0
        self._begin(goal, model)

    def load_clauses(self) -> None:
        for swarm in self._swarms:
            self._monitor.check()
            swarm.refresh()

    def ready(self, limit: int) -> list[Lane]:
        """Return the lanes that are at rest, and have steps to take before the limit."""
        return [lane for lane in self.lanes if lane.work is None and not lane.has_reached(limit)]

    def have_reached(self, limit: int) -> bool:
        return all(lane.work is None and lane.has_reached(limit) for lane in self.lanes)

    def start_slice(self, lane: WalkLane, limit: int, scheduler: Scheduler) -> None:
        swarm = lane.swarm
        swarm.refresh()
        repairing = swarm.steps < lane.repairs_until
        swarm.set_noise(swarm.strategy.noise * (tuning.REPAIR_GREED if repairing else 1))
        # With cores beside it, a GPU's kernel compiles on the lane's own thread while they walk.
        if not lane.slices and (lane.takes_core or not self.lanes[0].takes_core):
            swarm.load_code()
        steps = (limit - swarm.steps) * len(swarm.walkers)
        short = not lane.slices or (self.plan.lock_step and steps <= tuning.STEPS_WITHOUT_THREAD)
        on_this_thread = len(scheduler.lanes) == 1 or (lane.takes_core and short)
        scheduler.start(lane, functools.partial(swarm.advance, limit, lane.effort), on_this_thread)

    def end_slice(self, lane: WalkLane, scheduler: Scheduler) -> None:
        _, took = lane.collect()
        lane.charge(took)
        # A slice that ended at its limit says nothing of its size, unless it was too long.
        wanted = scheduler.slice_seconds
        if not lane.swarm.settled or took > wanted:
            factor = min(wanted / max(took, 1e-6), 4)
            lane.effort = min(int(lane.effort * factor) + 1, 1 << 24)
        self._tally()
        self._favour_the_leaders()

    def model_of(self, swarm: Swarm) -> Outcome:
        """Return the model of a swarm's winner. A card's is checked here, to catch its faults."""
        assert swarm.winner is not None
        model = self._found = swarm.peek(swarm.winner).values
        self._finder, goal = swarm, self._goal
        if swarm.device == "cuda" and not is_model(goal.formula, goal.assumptions, model):
            raise DeviceError("a model from the cuda device failed the check")
        return Outcome(model, None, "walker", swarm.steps, str(swarm.strategy))

    def come_to_rest(self) -> None:
        wait([lane.work for lane in self.lanes if lane.work is not None])
        with contextlib.suppress(DeviceError):
            for swarm in self._swarms:
                swarm.report_use()
        self._tally()

    def best(self) -> list[Array]:
        """Return the best assignment of each swarm that has one. They must be at rest."""
        return [swarm.best()[1] for swarm in self._swarms if swarm.heads["best"].min() != NONE]

    def _new_swarm(self, planned: SwarmPlan, seed: tuple[int, ...]) -> Swarm:
        common = self.database, planned.shape, planned.strategy, planned.walkers, seed
        gpu = self.plan.machine.gpu
        if planned.team is None or gpu is None:
            return CpuSwarm(*common)
        return CudaSwarm(*common, gpu, planned.team)

    def _begin(self, goal: Goal, model: Array | None) -> None:
        self._goal, self.lanes = goal, list[WalkLane]()
        late = tuning.LATE_START_COMPILING if self._monitor.compiled else tuning.LATE_START
        first = self._swarms[0].strategy
        for swarm, planned in zip(self._swarms, self.plan.swarms, strict=True):
            waits = swarm.strategy != first and swarm.device == "cpu" and not self.plan.lock_step
            self.lanes.append(WalkLane(swarm, planned.share, late if waits else 0))
        if model is not None and self.plan.repairs_greedily:
            for lane in self.lanes:
                lane.repairs_until = tuning.REPAIR_STEPS * goal.formula.variables

    def _tally(self) -> None:
        counts = {
            "flips": sum(swarm.flips for swarm in self._swarms),
            "zero_breaks": sum(int(swarm.heads["zero_breaks"].sum()) for swarm in self._swarms),
            **self.database.counts,
        }
        for name, count in counts.items():
            self._monitor.counts[name] += count - self._counted[name]
            self._counted[name] = count

    def _favour_the_leaders(self) -> None:
        bests = [(int(swarm.heads["best"].min()), swarm.strategy) for swarm in self._swarms]
        fewest = min(best for best, _ in bests)
        self._monitor.fewest = None if fewest == NONE else fewest
        leaders = {strategy for best, strategy in bests if best == self._monitor.fewest}
        for lane in self.lanes:
            lane.share = lane.planned_share
            if lane.swarm.strategy not in leaders:
                lane.share *= tuning.SHARE_WHEN_BEHIND
