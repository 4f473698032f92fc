"""Regions: walkers that share out the best model of a big formula, and get time as they gain."""

from concurrent.futures import wait

import numpy as np

from gpuwalk.compiled.clock import COMPILATION
from gpuwalk.lanes.annealers import AnnealingLane, CardAnnealingLane
from gpuwalk.plan import tuning
from gpuwalk.plan.plan import Plan
from gpuwalk.plan.shares import split
from gpuwalk.regions.cut import Cutter
from gpuwalk.regions.energy import energy_of
from gpuwalk.regions.recipes import Climber, Recipes, WholeRuns
from gpuwalk.search.lane import Technique
from gpuwalk.walk.swarm import FOREVER


class Regions(Technique):
    lanes: list[AnnealingLane]
    counts_steps = True

    def begin(self, plan: Plan) -> None:
        goal, walkers = self.board.goal, plan.regions
        self._plan, self.lanes = plan, []
        self._energy = energy_of(goal.formula, goal.costs)
        self._visits = np.zeros(goal.formula.variables, np.uint32)
        if plan.lock_step:  # One lane, whose batches are the same on either device.
            climber = Climber(self._energy, walkers.on_cores + walkers.on_card)
            self._add_lanes(climber, [walkers.on_cores + walkers.on_card], walkers.on_card > 0)
        else:
            climber, lanes = Climber(self._energy), min(walkers.on_cores, plan.machine.cores)
            self._add_lanes(climber, split(walkers.on_cores, [1] * lanes))
        self._sharing_time, self._whole = self.lanes[:], None
        if walkers.on_whole:
            self._add_lanes(WholeRuns(self._energy, climber), [walkers.on_whole])
            self._whole = self.lanes[-1]
        if not plan.lock_step:
            self._add_card()
        cost = self.board.best.cost
        self._lead, self._whole_lead = _Lead(tuning.FIRST_LEAD, cost), _Lead(0, cost)
        self._began, self._due, self._whole_runs = COMPILATION.clock(), 0.0, 0
        self._share_out()

    def tend(self, step: int | None) -> None:
        if self._plan.machine.gpu_may_join:
            self._plan = self.context.with_joined_gpu(self._plan)
            self._add_card()
        cost, whole = self.board.best.cost, self._whole
        now = COMPILATION.clock() - self._began if step is None else step * tuning.SECONDS_PER_STEP
        if now >= self._due:
            self._due = now + max(now * tuning.LEAD_PERIOD_SHARE, tuning.SHORTEST_LEAD_PERIOD)
            gained = sum(lane.gained for lane in self.lanes if lane is not whole)
            self._lead.follow(cost, gained, tuning.LEAD_STEP)
            self._share_out()
        if whole is not None and whole.batches > self._whole_runs:
            self._whole_runs = whole.batches
            self._whole_lead.follow(cost, whole.gained, tuning.WHOLE_LEAD_STEP)

    def has_given_up(self) -> bool:
        """The cores wait for a card only if the user has named it."""
        waits = self._plan.lock_step or self._plan.options.device == "cuda"
        lanes = [lane for lane in self.lanes if waits or not isinstance(lane, CardAnnealingLane)]
        return not any(lane.has_steps for lane in lanes)

    def rest(self) -> None:
        """A card is not waited for: it may still be compiling."""
        wait([lane.work for lane in self.lanes if lane.work is not None and lane.takes_core])

    def _add_card(self) -> None:
        gpu, walkers = self._plan.machine.gpu, self._plan.regions.on_card
        if gpu is not None:
            at_once = min(walkers, tuning.REGION_WALKERS_AT_ONCE * gpu.multiprocessors)
            climber = Climber(self._energy, at_once)
            self._add_lanes(climber, split(walkers, [1] * min(walkers, 2)), on_card=True)

    def _add_lanes(self, recipes: Recipes, walkers: list[int], on_card: bool = False) -> None:
        gpu, max_flips = self._plan.machine.gpu, self._plan.options.max_flips
        for count in walkers:
            cutter = Cutter(self._energy, self._visits, recipes.most_clauses)
            steps = FOREVER if max_flips is None else count * max_flips
            kind = CardAnnealingLane if on_card else AnnealingLane
            self.lanes.append(lane := kind(self, recipes, cutter, steps, len(self.lanes)))
            if isinstance(lane, CardAnnealingLane) and gpu is not None:
                lane.gpu, lane.share = gpu, tuning.SHARE_FEEDING_CARD

    def _share_out(self) -> None:
        least, most = tuning.SHARES_REGIONS
        share = least * (most / least) ** self._lead.part
        for lane in self._sharing_time:
            lane.share = share / len(self._sharing_time)
        if self._whole is not None:
            least = max(tuning.LEAST_SHARE_WHOLE, share * tuning.WHOLE_BESIDE_REGIONS)
            self._whole.share = least * (most / least) ** self._whole_lead.part


class _Lead:
    """The part that some lanes have had in the recent fall of the cost."""

    def __init__(self, part: float, cost: int) -> None:
        self.part, self._cost, self._gained = part, cost, 0

    def follow(self, cost: int, gained: int, step: float) -> None:
        if cost < self._cost:
            self.part += step * ((gained - self._gained) / (self._cost - cost) - self.part)
        else:
            self.part += step / 3 * (tuning.LEAD_AT_REST - self.part)
        self._cost, self._gained = cost, gained
