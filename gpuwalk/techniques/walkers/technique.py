"""The walkers: the swarms of a plan, each as a lane, and their clause database."""

import contextlib
from concurrent.futures import wait

import numpy as np

from gpuwalk.errors import DeviceError
from gpuwalk.learn.jobs import NO_BUDGET
from gpuwalk.search.lane import Technique
from gpuwalk.search.plan import tuning
from gpuwalk.search.plan.plan import Plan
from gpuwalk.search.plan.portfolio import learning_limits
from gpuwalk.search.plan.shares import SwarmPlan
from gpuwalk.techniques.walkers.lanes import CardLane, WalkLane, WideCardLane, WideLane
from gpuwalk.techniques.walkers.sharing import Sharing
from gpuwalk.walk.cpu.swarm import CpuSwarm
from gpuwalk.walk.cuda.launch import Launch
from gpuwalk.walk.cuda.swarm import CardSwarm
from gpuwalk.walk.database import Database
from gpuwalk.walk.rules import Strategy
from gpuwalk.walk.state import NONE
from gpuwalk.walk.swarm import FOREVER
from gpuwalk.walk.wide import WideSwarm


class Walkers(Technique):
    lanes: list[WalkLane]
    _planned: Plan | None = None  # As it was before a card joined.
    _database: Database | None = None
    _built = 0
    counts_steps = True

    def begin(self, plan: Plan) -> None:
        goal, model, max_flips = self.board.goal, self.board.best.model, plan.options.max_flips
        self._last_step = self._most_steps = FOREVER if max_flips is None else max_flips
        if goal.budget is not NO_BUDGET and not plan.has_complete_learner:
            self._last_step = min(self._most_steps, *goal.budget)  # Steps stand for any work.
        self.context.monitor.fewest = None
        # How far the others ran past a winner depends on timing, which lock step must not.
        if plan is not self._planned or (plan.lock_step and any(map(_has_won, self.lanes))):
            database = self._build(plan)
        else:
            database = self._resume()
        self._followed, self._sharing = model, Sharing(self.board, database, self._plan)
        for lane in self.lanes:
            lane.keep_to(self._last_step, self.context.flips_per_walker)
            if model is not None and plan.repairs_greedily:
                lane.repairs_until = tuning.REPAIR_STEPS * goal.formula.variables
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
        if self._plan.machine.card_may_join:
            self._look_for_card()

    def rest(self) -> None:
        """Stop the card. With cores beside it, it is not waited for: it may still be compiling."""
        board, monitor = self.board, self.context.monitor
        working = {lane: lane.work for lane in self.lanes if lane.work is not None}
        monitor.stop_clock()
        for lane in working:
            lane.interrupt()
        wait([work for lane, work in working.items() if lane.takes_core or not self._on_cores()])
        if board.outcome.is_open:  # The card may have come closer than the cores.
            wait(working.values(), tuning.CARD_PATIENCE)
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
        self._plan, self._planned, self._built = plan, None, self._built + 1
        self.close()  # A device may not have room for the old walkers and the new.
        self.lanes = [self._new_lane(planned) for planned in plan.swarms]
        for lane in self.lanes if database.core is None else ():
            monitor.check()
            lane.swarm.refresh()
        self._planned = plan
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

    def _look_for_card(self) -> None:
        earlier, self._plan = self._plan, self._with_joined_card()
        self.lanes += map(self._new_lane, self._plan.swarms[len(earlier.swarms) :])

    def _with_joined_card(self) -> Plan:
        return self.context.with_joined_card(self._plan)

    def _new_lane(self, planned: SwarmPlan) -> WalkLane:
        plan, seed = self._plan, (*self.context.seed, self._built)
        assert self._database is not None
        of_swarm = self._database, planned.shape, planned.strategy, planned.walkers, seed
        of_lane = planned.share, plan, self.context.monitor, self._post
        card, launch = plan.machine.card, planned.launch
        if card is not None and isinstance(launch, Launch):
            lane: WalkLane = CardLane(CardSwarm(*of_swarm, card, launch), *of_lane)
        elif planned.shape.layout == "wide":
            kind = WideLane if launch is None else WideCardLane
            lane = kind(WideSwarm(*of_swarm), *of_lane)
        else:
            lane = WalkLane(CpuSwarm(*of_swarm, self.context.monitor.stop_flag), *of_lane)
        if launch is None and not plan.lock_step and planned.strategy != plan.swarms[0].strategy:
            lane.delay = tuning.LATE_START
        lane.keep_to(self._last_step, self.context.flips_per_walker)
        return lane

    def _post(self, lane: WalkLane) -> None:
        """In lock step the swarms post as one, so that it does not matter how many there are."""
        leads = self._favour_the_leaders()[lane.swarm.strategy] == 1
        lanes = self.lanes if self._plan.lock_step else [lane]
        first = min(lanes, key=lambda lane: lane.answers_at).swarm
        if first.winner is not None:
            model, rule = first.peek(first.winner).values, str(first.strategy)
            self.board.post_model(model, "walker", first.steps, rule, first.device)
        elif len(self.board.goal.costs):
            self._sharing.trade_best_models([lane.swarm for lane in lanes])
        elif leads or self._plan.lock_step:
            self.context.monitor.counts["peeks"] += self._sharing.post_peeks(lanes)

    def _favour_the_leaders(self) -> dict[Strategy, float]:
        """Share the walkers' time on the cores out again, and return each strategy's factor."""
        bests: dict[Strategy, int] = {}
        for lane in self.lanes:
            bests[lane.swarm.strategy] = min(lane.fewest, bests.get(lane.swarm.strategy, NONE))
        favours = {strategy: _favour(best, min(bests.values())) for strategy, best in bests.items()}
        shares = {x: x.planned_share * favours[x.swarm.strategy] for x in self._on_cores()}
        total = sum(shares.values())
        for lane, share in shares.items():
            lane.share = self._part * share / total
        return favours

    @property
    def _part(self) -> float:
        """Return their part of the time of all walkers."""
        return 1 - self.board.recovered_part

    def _on_cores(self) -> list[WalkLane]:
        return [lane for lane in self.lanes if lane.takes_core]


def _has_won(lane: WalkLane) -> bool:
    return lane.answers_at != FOREVER


def _favour(best: int, fewest: int) -> float:
    """Return the factor for a strategy's share. One that has not yet walked is not behind."""
    if best in (fewest, NONE):
        return 1
    return max(
        tuning.SHARE_WHEN_BEHIND * ((fewest + 1) / (best + 1)) ** 2, tuning.LEAST_SHARE_WHEN_BEHIND
    )
