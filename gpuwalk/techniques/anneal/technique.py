"""Regions: walkers that share out the best model of a big formula, and get time as they gain."""

from concurrent.futures import wait

import numpy as np

from gpuwalk.compiled.clock import COMPILATION
from gpuwalk.search.lane import Technique
from gpuwalk.search.plan import tuning
from gpuwalk.search.plan.plan import Plan
from gpuwalk.search.plan.shares import split
from gpuwalk.techniques.anneal.region_lanes import Annealer, AnnealingLane, CardAnnealingLane
from gpuwalk.techniques.anneal.regions.cut import Cutter
from gpuwalk.techniques.anneal.regions.energy import energy_of
from gpuwalk.techniques.anneal.regions.recipes import Climber
from gpuwalk.techniques.anneal.sweep_lane import SweepLane
from gpuwalk.techniques.anneal.sweeps.runs import can_sweep
from gpuwalk.walk.swarm import FOREVER


class Regions(Technique):
    lanes: list[Annealer]
    counts_steps = True

    def begin(self, plan: Plan) -> None:
        goal, walkers, monitor = self.board.goal, plan.regions, self.context.monitor
        self._plan, self.lanes = plan, []
        monitor.phase = "indexing"
        monitor.stop_clock()
        self._energy = energy_of(goal.formula, goal.costs, goal.constraints)
        monitor.start_clock()
        self._visits = np.zeros(goal.formula.variables, np.uint32)
        if plan.lock_step:  # One lane, whose batches are the same on either device.
            together = walkers.on_cores + walkers.on_card
            self._climber = Climber(self._energy, together)
            kind = CardAnnealingLane if walkers.on_card else AnnealingLane
            self._add_lanes(kind, self._climber, together, 1)
        else:
            self._climber = Climber(self._energy)
            self._add_lanes(AnnealingLane, self._climber, walkers.on_cores, plan.machine.cores)
        self._sharing_time, self._whole = self.lanes[:], None
        if walkers.on_whole and can_sweep(goal.formula):
            self._whole = SweepLane(self, self._energy.spread, self._steps_of(1), len(self.lanes))
            self.lanes.append(self._whole)
        if not plan.lock_step:
            self._add_card()
        cost = self.board.best.cost
        self._lead, self._promise = _Lead(cost), _Promise(cost)
        self._began, self._due = COMPILATION.clock(), 0.0
        self._share_out()

    def tend(self, step: int | None) -> None:
        if self._plan.machine.card_may_join:
            self._plan = self.context.with_joined_card(self._plan)
            self._add_card()
        cost, whole = self.board.best.cost, self._whole
        now = COMPILATION.clock() - self._began if step is None else step * tuning.SECONDS_PER_STEP
        if whole is not None:
            self._promise.follow(cost, whole.gained, whole.batches)
        if now >= self._due:
            self._due = now + max(now * tuning.LEAD_PERIOD_SHARE, tuning.SHORTEST_LEAD_PERIOD)
            gained = sum(lane.gained for lane in self.lanes if lane is not whole)
            self._lead.follow(cost + (whole.gained if whole else 0), gained)
            self._share_out()

    def has_given_up(self) -> bool:
        """Nobody waits for regions that hardly gain, nor for a card that the user has not named."""
        plan = self._plan
        if plan.swarms and self._lead.part < tuning.LEAD_WORTH_WAITING:
            return True
        waits = plan.lock_step or plan.options.device == "cuda"
        lanes = [lane for lane in self.lanes if waits or not isinstance(lane, CardAnnealingLane)]
        return not any(lane.has_steps for lane in lanes)

    def rest(self) -> None:
        """A card is not waited for: it may still be compiling."""
        wait([lane.work for lane in self.lanes if lane.work is not None and lane.takes_core])

    def _add_card(self) -> None:
        card, walkers = self._plan.machine.card, self._plan.regions.on_card
        if card is not None and self._whole is not None and self._has_no_geometry():
            # A region's block would hold up each of the many short launches of a sweep.
            self._whole.card = card
            self.context.monitor.note("regions are mostly border, so the card takes the sweeps")
        elif card is not None:
            at_once = min(walkers, tuning.REGION_WALKERS_AT_ONCE * card.multiprocessors)
            climber = Climber(self._energy, at_once)
            self._add_lanes(CardAnnealingLane, climber, walkers, tuning.LANES_FEEDING_CARD)

    def _add_lanes(
        self, kind: type[AnnealingLane], recipes: Climber, walkers: int, most: int
    ) -> None:
        for count in split(walkers, [1] * min(walkers, most)):
            cutter = Cutter(self._energy, self._visits, recipes.most_clauses)
            self.lanes.append(kind(self, recipes, cutter, self._steps_of(count), len(self.lanes)))

    def _steps_of(self, walkers: int) -> int:
        max_flips = self._plan.options.max_flips
        return FOREVER if max_flips is None else walkers * max_flips

    def _has_no_geometry(self) -> bool:
        """Cut a few regions for a trial."""
        energy, model, climber = self._energy, self.board.best.model, Climber(self._energy)
        assert model is not None
        regions = climber.order(tuning.TRIAL_REGIONS, np.random.default_rng(0)).regions
        batch = Cutter(energy, self._visits.copy(), climber.most_clauses).cut(regions, model)
        return batch.inner_degree < tuning.HARDLY_INSIDE * energy.mean_degree

    def _share_out(self) -> None:
        """Regions that are mostly border keep gaining, but only what others would find sooner.

        Where they are not, the whole runs seldom beat them.
        """
        least, most = tuning.SHARES_REGIONS
        trust = min(self._climber.inside / tuning.WELL_INSIDE, 1)
        share = least * (most / least) ** (self._lead.part * trust)
        for lane in self._sharing_time:
            lane.share = share / len(self._sharing_time)
        if self._whole is not None:
            least = max(tuning.LEAST_SHARE_WHOLE, share * tuning.WHOLE_BESIDE_REGIONS)
            self._whole.share = least * (most / least) ** (self._promise.part * (1 - trust / 2))


class _Lead:
    """The part that regions have had in the recent fall of the cost, the whole runs aside."""

    def __init__(self, cost: int) -> None:
        self.part, self._cost, self._gained = tuning.FIRST_LEAD, cost, 0
        self._recent_fall = self._recent_gain = 0.0
        self._parts = [self.part]  # After each period in which anyone has gained.

    def follow(self, cost: int, gained: int) -> None:
        """Take the best cost, and all that the lanes have gained so far."""
        self._recent_fall = tuning.LEAD_MEMORY * self._recent_fall + (self._cost - cost)
        self._recent_gain = tuning.LEAD_MEMORY * self._recent_gain + (gained - self._gained)
        if cost < self._cost:
            self.part += tuning.REGION_LEAD_STEP * (
                self._recent_gain / self._recent_fall - self.part
            )
            self._parts.append(self.part)
        else:
            at_rest = tuning.LEAD_AT_REST * sum(self._parts) / len(self._parts)
            self.part += tuning.REST_STEP * (at_rest - self.part)
        self._cost, self._gained = cost, gained


class _Promise:
    """The same for the whole runs, which are long and gain only as they end.

    It sets what the last two have gained against what others have since the last one ended.
    """

    def __init__(self, cost: int) -> None:
        self.part, self._cost = 1.0, cost
        self._gained = [0]  # In all, after each run.

    def follow(self, cost: int, gained: int, runs: int) -> None:
        if runs == len(self._gained):
            self._gained.append(gained)
            self._cost = cost
        if runs:
            hope = gained - self._gained[max(runs - 2, 0)]
            self.part = hope / (hope + tuning.DOUBT_OF_WHOLE * (self._cost - cost) + 1)
