"""Walkers that get counts in the place of their encodings, for one goal.

They are a search within the search, with a board, a simplification and a plan of its own. Only
their assignments leave it, so no proof depends on what was recovered.
"""

import contextlib
from dataclasses import replace

import numpy as np

from gpuwalk.errors import DeviceError
from gpuwalk.formula.problem import Problem
from gpuwalk.learn.exchange import Exchange
from gpuwalk.search.board import Board
from gpuwalk.search.context import Context
from gpuwalk.search.goal import Goal
from gpuwalk.search.plan import memory, tuning
from gpuwalk.search.plan.features import features_of
from gpuwalk.search.plan.plan import Plan, joined_by_card, make_plan
from gpuwalk.search.simplified import Simplified
from gpuwalk.system.machine import Machine
from gpuwalk.techniques.counts.recovery import Recovery
from gpuwalk.techniques.walkers.lanes import WalkLane
from gpuwalk.techniques.walkers.technique import Walkers


class CountWalkers(Walkers):
    def __init__(self, outer: Board, context: Context, recovery: Recovery) -> None:
        options = replace(context.options, learn_interval=0, layout="auto")
        inner = Context(options, context.monitor, place=context.place)
        super().__init__(Board(inner), inner)
        self.given, self.lanes, self._is_alone = outer.given, [], False
        self._outer, self._recovery, self._hardware = outer, recovery, context.hardware
        self._leads = recovery.counters_share >= tuning.MOSTLY_COUNTERS
        context.monitor.note(f"recovered {recovery.counts.size} counts, for walkers of their own")
        goal = Goal(Problem(recovery.clauses, recovery.counts), preferred=self.given.preferred)
        self.board.pose(goal)
        self.board.work_on(Simplified(goal, True, inner), Exchange(None, None))
        self.board.goal = self.board.simplified.translate(goal)

    def take_part(self, is_alone: bool) -> None:
        """Set `lanes`. If the counts are refuted there are none, and the learners must prove it."""
        board, self._is_alone = self.board, is_alone
        if not board.simplified.refuted and not board.goal.literals:
            board.post_model(np.zeros(board.goal.formula.variables, np.uint8), "simplifier")
            self._pass_model_on("cpu")
        elif not board.simplified.refuted and (plan := self._present_plan()) is not None:
            share = tuning.RECOVERED_LEADING if self._leads else tuning.RECOVERED_BESIDE
            self._outer.recovered_part = share
            self.begin(plan)
        self.context.monitor.phase = "walking"

    def rest(self) -> None:
        if self.lanes:
            super().rest()
        if self.board.closest is not None and self._outer.outcome.is_open:
            self._outer.offer_closest(self._recovery.extend(self.board.closest[1]))

    @property
    def _part(self) -> float:
        return self._outer.recovered_part

    def _present_plan(self) -> Plan | None:
        """Return None if no walker fits."""
        goal, context, machine = self.board.goal, self.context, self._machine()
        if self._planned is not None and self._plan.machine.card is machine.card is None:
            return self._planned
        self.close()
        features = features_of(goal.formula, goal.constraints)
        with contextlib.suppress(DeviceError):
            plan = make_plan(features, context.options, machine, context.place, ["walkers"])
            return self._announced(plan)
        return None

    def _machine(self) -> Machine:
        """They get the memory that the other lanes leave over, and a card only if they lead."""
        machine, spare = self._hardware.machine, 1 - memory.USABLE
        if not self._leads:
            return Machine(machine.cores, int(machine.memory * spare))
        return machine._replace(
            memory=int(machine.memory * spare), card_memory=int(machine.card_memory * spare)
        )

    def _with_joined_card(self) -> Plan:
        self._hardware.look_for_card()
        if self._hardware.machine.card_may_join:
            return self._plan
        with contextlib.suppress(DeviceError):
            return self._announced(joined_by_card(self._plan, self._machine(), self.context.place))
        return self._plan._replace(machine=self._plan.machine._replace(card_may_join=False))

    def _announced(self, plan: Plan) -> Plan:
        """The statistics tell of these walkers only while there are no others."""
        if self._is_alone:
            self.context.announce(plan)
        else:
            for line in plan.walker_lines():
                self.context.monitor.note(line)
        return plan

    def _post(self, lane: WalkLane) -> None:
        if sum(each.seconds for each in self._on_cores()) > tuning.RECOVERED_PATIENCE:
            self._outer.recovered_part = min(self._part, tuning.RECOVERED_LATER)
        super()._post(lane)
        self._pass_model_on(lane.swarm.device)

    def _pass_model_on(self, device: str) -> None:
        found = self.board.outcome
        if found.model is not None:
            rule = found.rule and f"recovered counts, then {found.rule}"
            model = self._recovery.extend(found.model)
            self._outer.post_given_model(found._replace(model=model, rule=rule), device)
