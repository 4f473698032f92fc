"""The walkers: the swarms of a plan, each as a lane, and their clause database."""

import contextlib
from concurrent.futures import wait

import numpy as np

from gpuwalk.compiled.clock import COMPILATION
from gpuwalk.errors import DeviceError
from gpuwalk.learn.jobs import NO_BUDGET
from gpuwalk.search.lane import Share, Technique
from gpuwalk.search.plan.plan import Plan
from gpuwalk.search.plan.portfolio import learning_limits
from gpuwalk.search.plan.swarms import SwarmPlan
from gpuwalk.techniques.walkers.lanes import CardLane, WalkLane, WideCardLane, WideLane
from gpuwalk.techniques.walkers.progress import WalkersProgress, weight_of_strategy
from gpuwalk.techniques.walkers.sharing import Sharing
from gpuwalk.walk.cpu.swarm import CpuSwarm
from gpuwalk.walk.cuda.launch import Launch
from gpuwalk.walk.cuda.swarm import CardSwarm
from gpuwalk.walk.database import Database
from gpuwalk.walk.rules import Strategy
from gpuwalk.walk.state import NONE
from gpuwalk.walk.swarm import FOREVER
from gpuwalk.walk.wide import WideSwarm

_LATE_START = 0.05  # Seconds, for the strategies after the first.
_CARD_PATIENCE = 0.05  # At the end, for a launch that may have a better assignment than the cores.
_REPAIR_STEPS = 3  # For each variable. So long, walkers near the last model are greedier.


class Walkers(Technique):
    lanes: list[WalkLane]
    _plan: Plan
    _is_built = False
    _database: Database | None = None
    _built = 0
    counts_steps = True

    def begin(self, plan: Plan) -> None:
        goal, model, max_flips = self.board.goal, self.board.best.model, plan.options.max_flips
        self._last_step = self._most_steps = FOREVER if max_flips is None else max_flips
        if goal.budget is not NO_BUDGET and not plan.has_complete_learner:
            self._last_step = min(self._most_steps, *goal.budget)  # Steps stand for any work.
        self.context.monitor.fewest, self._progress = None, WalkersProgress(plan.features)
        # How far the others ran past a winner depends on timing, which lock step must not.
        is_same = self._is_built and plan is self._plan
        if not is_same or (plan.lock_step and any(map(_has_won, self.lanes))):
            database = self._build(plan)
        else:
            database = self._resume()
        self._followed, self._sharing = model, Sharing(self.board, database, self._plan)
        self._share.progress, self._began = 1, COMPILATION.clock()
        for lane in self.lanes:
            lane.keep_to(self._last_step, self.context.flips_per_walker)
            if model is not None and plan.repairs_greedily:
                lane.repairs_until = _REPAIR_STEPS * goal.formula.variables
        if database.core is not None:
            self.board.post_core(database.core, "simplifier")

    def has_given_up(self) -> bool:
        """The cores wait for a card only if the user has named both it and the limit.

        Wide walkers all fare much alike, so the first to use its flips speaks for the others.
        """
        wide = [x for x in self.lanes if isinstance(x, WideLane) and x.work is None]
        if not all(lane.has_flips or _has_won(lane) for lane in wide):
            return True
        waits = self._plan.options.device == "cuda" and self._last_step == self._most_steps
        lanes = self.lanes if waits else self._on_cores() or self.lanes
        return all(x.work is None and not x.is_ready(FOREVER) and not _has_won(x) for x in lanes)

    def tend(self, step: int | None) -> None:
        self._sharing.publish(step)

    def take_card(self, plan: Plan) -> None:
        earlier, self._plan = self._plan, plan
        self.lanes += map(self._new_lane, plan.swarms[len(earlier.swarms) :])

    def rest(self) -> None:
        """Stop the card. With cores beside it, it is not waited for: it may still be compiling."""
        board, monitor = self.board, self.context.monitor
        working = {lane: lane.work for lane in self.lanes if lane.work is not None}
        monitor.stop_clock()
        for lane in working:
            lane.interrupt()
        wait([work for lane, work in working.items() if lane.takes_core or not self._on_cores()])
        if board.outcome.is_open:  # The card may have come closer than the cores.
            wait(working.values(), _CARD_PATIENCE)
        for lane, work in working.items():
            if work.done() and work.exception() is None:
                lane.collect()
        for lane in self.lanes:
            if lane.work is None:
                lane.swarm.report_use()
            if lane.work is None and lane.fewest != NONE and board.outcome.is_open:
                with contextlib.suppress(DeviceError):
                    board.offer_closest(board.simplified.given_values(lane.swarm.best()[1]))
        monitor.start_clock()
        if self._last_step < self._most_steps and board.outcome.is_open and self.has_given_up():
            monitor.stop(board.goal.budget.tightest)

    def _build(self, plan: Plan) -> Database:
        goal, monitor = self.board.goal, self.context.monitor
        monitor.phase = "indexing"
        monitor.stop_clock()
        budget, longest = learning_limits(plan.features, plan.options)
        self.board.exchange.longest_for_walkers = longest
        private, hints = plan.options.share == "none", goal.starting_values(self.board.best.model)
        of_goal = hints, goal.assumptions, goal.costs, goal.constraints
        database = Database(goal.formula, budget, longest, private, *of_goal)
        if self._database is not None:
            database.inherit(self._database)
        database.counts, self._database = monitor.counts, database
        self._plan, self._is_built, self._built = plan, False, self._built + 1
        self._share = Share("walkers", 1 / 6, 1)
        self.close()  # A device may not have room for the old walkers and the new.
        self.lanes = [self._new_lane(planned) for planned in plan.swarms]
        for lane in self.lanes if database.core is None else ():
            monitor.check()
            lane.swarm.refresh()
        self._is_built = True
        monitor.start_clock()
        return database

    def _resume(self) -> Database:
        """After a small change a model is the best place to be, so every second walker moves there.

        The others keep the swarm varied. Values that the user prefers are for all of them.
        """
        goal, model = self.board.goal, self.board.best.model
        assert self._database is not None
        self._database.pose(goal.formula, goal.assumptions, goal.starting_values(model))
        for lane in self.lanes:
            walkers = lane.swarm.walkers
            restarting = np.full(len(walkers), goal.preferred is not None)
            restarting[walkers.start % 2 :: 2] |= model is not self._followed
            lane.resume(restarting)
        return self._database

    def _new_lane(self, planned: SwarmPlan) -> WalkLane:
        plan, seed = self._plan, (*self.context.seed, self._built)
        assert self._database is not None
        of_swarm = self._database, planned.shape, planned.strategy, planned.walkers, seed
        of_lane = self._share, planned.share, plan, self.context.monitor, self._post
        card, launch = plan.machine.card, planned.launch
        if card is not None and isinstance(launch, Launch):
            lane: WalkLane = CardLane(CardSwarm(*of_swarm, card, launch), *of_lane)
        elif planned.shape.layout == "wide":
            kind = WideLane if launch is None else WideCardLane
            lane = kind(WideSwarm(*of_swarm), *of_lane)
        else:
            lane = WalkLane(CpuSwarm(*of_swarm, self.context.monitor.stop_flag), *of_lane)
        if launch is None and not plan.lock_step and planned.strategy != plan.swarms[0].strategy:
            lane.delay = _LATE_START
        lane.keep_to(self._last_step, self.context.flips_per_walker)
        return lane

    def _post(self, lane: WalkLane) -> None:
        """In lock step the swarms post as one, so that it does not matter how many there are."""
        leads = self._report_progress()[lane.swarm.strategy] == 1
        lanes = self.lanes if self._plan.lock_step else [lane]
        first = min(lanes, key=lambda lane: lane.answers_at).swarm
        if first.winner is not None:
            model, rule = first.peek(first.winner).values, str(first.strategy)
            self.board.post_model(model, "walker", first.steps, rule, first.device)
        elif len(self.board.goal.costs):
            self._sharing.trade_best_models([lane.swarm for lane in lanes])
        elif leads or self._plan.lock_step:
            self.context.monitor.counts["peeks"] += self._sharing.post_peeks(lanes)

    def _report_progress(self) -> dict[Strategy, float]:
        """Also weigh the swarms by how their strategies do, and return each strategy's factor."""
        bests: dict[Strategy, int] = {}
        for lane in self.lanes:
            bests[lane.swarm.strategy] = min(lane.fewest, bests.get(lane.swarm.strategy, NONE))
        fewest, plan = min(bests.values()), self._plan
        factors = {strategy: weight_of_strategy(best, fewest) for strategy, best in bests.items()}
        for lane in self.lanes:
            lane.weight = lane.planned_weight * factors[lane.swarm.strategy]
        # Time that the walkers give up is of use only to a learner that can answer.
        if plan.has_complete_learner and not (
            plan.features.soft or plan.features.is_beyond_learners
        ):
            self._share.progress = self._progress.at(fewest, COMPILATION.clock() - self._began)
        return factors

    def _on_cores(self) -> list[WalkLane]:
        return [lane for lane in self.lanes if lane.takes_core]


def _has_won(lane: WalkLane) -> bool:
    return lane.answers_at != FOREVER
