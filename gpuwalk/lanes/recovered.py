"""Walkers that get counts in the place of their encodings. All other lanes keep the clauses.

They are the walkers of a search within the search, with a board, a simplification and a plan of its
own. Only their assignments leave it.
"""

from dataclasses import replace

from gpuwalk.compiled.clock import COMPILATION
from gpuwalk.formula.cnf import normalise
from gpuwalk.lanes.swarms import WalkLane
from gpuwalk.lanes.walkers import Walkers
from gpuwalk.learn.exchange import Exchange
from gpuwalk.plan import memory, tuning
from gpuwalk.plan.features import features_of
from gpuwalk.plan.machine import Machine
from gpuwalk.plan.plan import Plan, joined_by_gpu, make_plan
from gpuwalk.recover.recovery import Recovery
from gpuwalk.search.board import Board
from gpuwalk.search.context import Context
from gpuwalk.search.drivers import Driver
from gpuwalk.search.goal import Goal
from gpuwalk.search.lane import Technique
from gpuwalk.search.scheduler import Scheduler
from gpuwalk.search.simplified import Simplified


class Recovered(Technique):
    """It takes only the first goal, and only one with no assumptions."""

    needs_simplified = False
    _recovery: Recovery | None = None
    _walkers: "CountWalkers | None" = None
    _is_wanted = _has_looked_further = False

    def try_alone(self) -> None:
        """On a large formula that is mostly counters, walk for as long as simplifying would."""
        board, context = self.board, self.context
        if board.given.literals < tuning.LITERALS_TO_RECOVER_FIRST:
            return
        self._recovery = Recovery(normalise(board.given.formula))
        if self._recovery.in_counters < tuning.MOSTLY_COUNTERS or not self._set_walkers_going():
            return
        scheduler = Scheduler(context.hardware.machine.cores)
        deadline = COMPILATION.clock() + board.given.literals * tuning.FIRST_WALK_PER_LITERAL
        try:
            scheduler.begin(self.lanes)
            Driver([self], board, scheduler, context.monitor).race(deadline)
        finally:
            self.rest()
            scheduler.close()

    def begin(self, plan: Plan) -> None:
        self.lanes, self.board.recovered_part = [], 0.0
        self._is_wanted = self.board.given.is_plain
        if self._is_wanted and self._walkers is not None:
            self._set_walkers_going()

    def tend(self, step: int | None) -> None:
        """An easy formula is solved before anything is looked for."""
        if self.lanes and self._walkers is not None:
            self._walkers.tend(step)
            self.lanes = self._walkers.lanes
        elif self._is_due():
            self._has_looked_further = True
            self._recovery = self._recovery or Recovery(normalise(self.board.given.formula))
            self._recovery.look_further()
            if self._recovery.in_counters + self._recovery.in_groups >= tuning.WORTH_RECOVERING:
                self._set_walkers_going()

    def rest(self) -> None:
        if self.lanes and self._walkers is not None:
            self._walkers.rest()

    def close(self) -> None:
        if self._walkers is not None:
            self._walkers.close()
        super().close()

    def _is_due(self) -> bool:
        has_waited = self.context.monitor.search_seconds >= tuning.RECOVERY_START
        return self._is_wanted and has_waited and not self._has_looked_further

    def _set_walkers_going(self) -> bool:
        assert self._recovery is not None
        self._walkers = self._walkers or CountWalkers(self.board, self.context, self._recovery)
        self._walkers.take_part()
        self.lanes = self._walkers.lanes
        return bool(self.lanes)


class CountWalkers(Walkers):
    def __init__(self, outer: Board, context: Context, recovery: Recovery) -> None:
        options = replace(context.options, learn_interval=0, threads=None)
        inner = Context(options, context.monitor, place=context.place)
        super().__init__(Board(inner), inner)
        self._outer, self._recovery, self._hardware = outer, recovery, context.hardware
        self._leads = recovery.in_counters >= tuning.MOSTLY_COUNTERS
        context.monitor.note(f"recovered {recovery.counts.size} counts")
        given = Goal(recovery.clauses, preferred=outer.given.preferred, constraints=recovery.counts)
        self.board.pose(given)
        self.board.work_on(Simplified(given, True, inner), Exchange(None, None))
        self.board.goal = self.board.simplified.translate(given)
        self._features = features_of(self.board.goal.formula, self.board.goal.constraints)

    def take_part(self) -> None:
        """If the counts are refuted, only the learners can prove that."""
        if self.board.simplified.refuted:
            return
        of_plan = self._features, self.context.options, self._machine(), self.context.place
        plan = self._planned
        if plan is None or plan.machine.gpu != self._machine().gpu:
            plan = make_plan(*of_plan, lanes=["walkers"])
            for line in plan.walker_lines():
                self.context.monitor.note(line)
        self.begin(plan)
        self.context.monitor.phase = "walking"
        part = tuning.PART_WITH_COUNTERS if self._leads else tuning.PART_WITH_GROUPS
        self._outer.recovered_part = part

    def rest(self) -> None:
        super().rest()
        if self.board.closest is not None and self._outer.outcome.is_open:
            self._outer.offer_closest(self._recovery.extend(self.board.closest[1]))

    @property
    def _part(self) -> float:
        return self._outer.recovered_part

    def _machine(self) -> Machine:
        """They get the memory that the plan leaves over, and a card only if they lead."""
        machine, spare = self._hardware.machine, 1 - memory.USABLE
        if not self._leads:
            return Machine(machine.cores, int(machine.memory * spare))
        return machine._replace(
            memory=int(machine.memory * spare), gpu_memory=int(machine.gpu_memory * spare)
        )

    def _with_joined_gpu(self) -> Plan:
        self._hardware.look_for_gpu()
        if self._hardware.machine.gpu_may_join:
            return self._plan
        return joined_by_gpu(self._plan, self._machine(), self.context.place)

    def _post(self, lane: WalkLane) -> None:
        super()._post(lane)
        found = self.board.outcome
        if found.model is not None:
            model, rule = self._recovery.extend(found.model), f"recovered counts, then {found.rule}"
            self._outer.post_given_model(found._replace(model=model, rule=rule), lane.swarm.device)
