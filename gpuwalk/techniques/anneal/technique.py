"""The lanes that anneal, on the cores and on a card, and their shares of the time."""

from concurrent.futures import wait

import numpy as np

from gpuwalk.compiled.clock import COMPILATION
from gpuwalk.search.lane import Share, Technique
from gpuwalk.search.plan.plan import LANES_FEEDING_CARD, REGION_WALKERS_AT_ONCE, Plan
from gpuwalk.search.plan.swarms import split
from gpuwalk.techniques.anneal.lane import SECONDS_PER_STEP, AnnealingLane
from gpuwalk.techniques.anneal.progress import RegionsProgress, SweepsProgress
from gpuwalk.techniques.anneal.region_lanes import CardRegionLane, RegionLane
from gpuwalk.techniques.anneal.regions.cut import Cutter
from gpuwalk.techniques.anneal.regions.energy import energy_of
from gpuwalk.techniques.anneal.regions.tuner import Tuner
from gpuwalk.techniques.anneal.sweep_lane import SweepLane
from gpuwalk.techniques.anneal.sweeps.runs import can_sweep
from gpuwalk.walk.swarm import FOREVER

_LEAST_SHARE, _LEAST_SHARE_OF_SWEEPS, _MOST_SHARE = 0.1, 0.15, 25.0
_SWEEPS_BESIDE_REGIONS = 0.05  # The sweeps get at least so much of what the regions do.
_WORTH_WAITING = 0.1  # With a smaller part in the gains, regions end when the other walkers do.
# The share of its variables' occurrences that lie inside a region. With less than the first,
# regions get less time. With less than the second, a card takes the sweeps instead.
_WELL_INSIDE, _HARDLY_INSIDE = 0.5, 0.25
_TRIAL_REGIONS = 4


class Anneal(Technique):
    lanes: list[AnnealingLane]
    counts_steps = True

    def begin(self, plan: Plan) -> None:
        goal, walkers, monitor = self.board.goal, plan.regions, self.context.monitor
        self._plan, self.lanes, self._sweeps = plan, [], None
        monitor.phase = "indexing"
        monitor.stop_clock()
        self._energy = energy_of(goal.formula, goal.costs, goal.constraints)
        monitor.start_clock()
        self._visits = np.zeros(goal.formula.variables, np.uint32)
        self._share = Share("regions", _LEAST_SHARE, _MOST_SHARE)
        if plan.lock_step:  # One lane, whose batches are the same on either device.
            together = walkers.on_cores + walkers.on_card
            self._tuner = Tuner(self._energy, together)
            kind = CardRegionLane if walkers.on_card else RegionLane
            self._add_lanes(kind, self._tuner, together, 1)
        else:
            self._tuner = Tuner(self._energy)
            self._add_lanes(RegionLane, self._tuner, walkers.on_cores, plan.machine.cores)
        if walkers.on_whole and can_sweep(goal.formula):
            share, steps = Share("sweeps", _LEAST_SHARE_OF_SWEEPS, _MOST_SHARE), self._steps_of(1)
            self._sweeps = SweepLane(self, share, self._energy.spread, steps, len(self.lanes))
            self.lanes.append(self._sweeps)
        if not plan.lock_step:
            self.take_card(plan)
        cost, self._began = self.board.best.cost, COMPILATION.clock()
        self._of_regions, self._of_sweeps = RegionsProgress(cost), SweepsProgress(cost)

    def take_card(self, plan: Plan) -> None:
        self._plan, card, walkers = plan, plan.machine.card, plan.regions.on_card
        if card is not None and self._sweeps is not None and (not walkers or self._is_all_border()):
            # A region's block would hold up each of the many short launches of a sweep.
            self._sweeps.card = card
            self.context.monitor.note("regions are mostly border, so the card takes the sweeps")
        elif card is not None:
            at_once = min(walkers, REGION_WALKERS_AT_ONCE * card.multiprocessors)
            self._add_lanes(
                CardRegionLane, Tuner(self._energy, at_once), walkers, LANES_FEEDING_CARD
            )

    def tend(self, step: int | None) -> None:
        """Report the progress.

        Regions that are mostly border keep gaining, but only what others would find sooner. Where
        they are not, the sweeps seldom beat them.
        """
        cost, sweeps = self.board.best.cost, self._sweeps
        now = COMPILATION.clock() - self._began if step is None else step * SECONDS_PER_STEP
        gained = sum(lane.gained for lane in self.lanes if lane is not sweeps)
        self._of_regions.follow(now, cost + (sweeps.gained if sweeps else 0), gained)
        trust = min(self._tuner.inside / _WELL_INSIDE, 1)
        self._share.progress = self._of_regions.part * trust
        if sweeps is not None:
            self._of_sweeps.follow(cost, sweeps.gained, sweeps.batches)
            least = max(_LEAST_SHARE_OF_SWEEPS, _SWEEPS_BESIDE_REGIONS * self._share.size)
            sweeps.share.least = least
            sweeps.share.progress = self._of_sweeps.part * (1 - trust / 2)

    def has_given_up(self) -> bool:
        """Nobody waits for regions that hardly gain, nor for a card that the user has not named."""
        plan = self._plan
        if plan.swarms and self._of_regions.part < _WORTH_WAITING:
            return True
        waits = plan.lock_step or plan.options.device == "cuda"
        lanes = [lane for lane in self.lanes if waits or not isinstance(lane, CardRegionLane)]
        return not any(lane.has_steps for lane in lanes)

    def rest(self) -> None:
        """A card is not waited for: it may still be compiling."""
        wait([lane.work for lane in self.lanes if lane.work is not None and lane.takes_core])

    def _add_lanes(self, kind: type[RegionLane], tuner: Tuner, walkers: int, most: int) -> None:
        for count in split(walkers, [1] * min(walkers, most)):
            cutter = Cutter(self._energy, self._visits, tuner.most_clauses)
            steps, number = self._steps_of(count), len(self.lanes)
            self.lanes.append(kind(self, self._share, tuner, cutter, steps, number))

    def _steps_of(self, walkers: int) -> int:
        max_flips = self._plan.options.max_flips
        return FOREVER if max_flips is None else walkers * max_flips

    def _is_all_border(self) -> bool:
        """Cut a few regions, and say whether most of their variables' clauses lead outside."""
        energy, model, tuner = self._energy, self.board.best.model, Tuner(self._energy)
        assert model is not None
        regions = tuner.order(_TRIAL_REGIONS, np.random.default_rng(0)).regions
        batch = Cutter(energy, self._visits.copy(), tuner.most_clauses).cut(regions, model)
        return batch.inner_degree < _HARDLY_INSIDE * energy.mean_degree
