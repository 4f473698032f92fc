"""One live search: the stages through which it takes a goal, from the cheapest on."""

import enum
import importlib

import numpy as np

from gpuwalk.errors import DeviceError
from gpuwalk.formula.cnf import NO_LITERALS
from gpuwalk.learn.exchange import Exchange
from gpuwalk.search.board import Board
from gpuwalk.search.context import Context
from gpuwalk.search.drivers import Driver
from gpuwalk.search.lane import Technique
from gpuwalk.search.plan import tuning
from gpuwalk.search.plan.features import Features, features_of
from gpuwalk.search.plan.lanes import BEFORE_TRIAL, FIRST_MODEL, first_tries, head_start_lane
from gpuwalk.search.plan.memory import learners_that_fit, options_for_first_model
from gpuwalk.search.plan.plan import Plan, make_plan
from gpuwalk.search.plan.portfolio import options_that_serve
from gpuwalk.search.scheduler import Scheduler
from gpuwalk.search.simplified import Simplified

_MODULES = {
    "backtracking": "first.technique",
    "lucky": "first.lucky_technique",
    "first_model": "improve.first_model",
    "improvers": "improve.technique",
    "cores": "bounds.technique",
    "regions": "anneal.technique",
    "recovered": "counts.technique",
    "refuter": "learners.refuter",
    **{x: f"{x}.technique" for x in ("walkers", "learners", "survey", "specialists")},
}


class Stage(enum.Enum):
    NEW = enum.auto()
    # The clauses are as given. What a head start can answer is not worth simplifying.
    TRIAL = enum.auto()
    # The clauses are simplified, or have passed their trial. Later ones are added to them.
    LASTING = enum.auto()


class Search:
    """For each goal of the board call `begin`, and then `finish` if that has not settled it.

    Either may raise StoppedError, and the search is still good for another goal.
    """

    def __init__(self, board: Board, context: Context) -> None:
        self._board, self._context, self._options = board, context, context.options
        self.stage = Stage.NEW
        self._techniques: dict[str, Technique] = {}
        self._scheduler: Scheduler | None = None
        self._head_start_lane = None
        if context.lanes is None:
            self._head_start_lane = head_start_lane(
                self._options, context.optimises, context.incremental
            )

    @property
    def tries_short_cuts(self) -> bool:
        """With a named rule, say, the user wants the walkers themselves to answer."""
        return self._head_start_lane is not None

    def deserves_trial(self) -> bool:
        given, context = self._board.given, self._context
        if self._options.simplify or self._head_start_lane is None:
            return False
        literals = given.literals
        if given.objective is not None:
            literals += len(given.objective.soft.literals)
        most = tuning.TRIAL_LITERALS_INCREMENTAL if context.incremental else tuning.TRIAL_LITERALS
        return max(literals, given.formula.variables) <= most

    def begin(self) -> None:
        """Take the goal, and let one learner try it alone. That plans nothing."""
        if self.stage is not Stage.NEW:
            self._translate_goal()
        elif not self.deserves_trial():
            if not self._first_tries_settle():
                self._simplify(Stage.LASTING)
        else:
            self._technique(BEFORE_TRIAL).try_alone()
            if self._board.is_settled:
                return
            self._simplify(Stage.TRIAL)
        lane = self._head_start_lane
        if lane is not None and not self._board.is_settled and self._deserves_head_start():
            self._technique(lane).try_alone()
            if self.stage is Stage.TRIAL and self._board.is_settled:
                self.stage = Stage.LASTING

    def finish(self) -> None:
        """Run the plan's lanes until the goal is reached, or the walkers' steps are spent."""
        board = self._board
        if self.stage is Stage.TRIAL:
            if self._first_tries_settle():
                return
            self._simplify(Stage.LASTING)
        if board.given.objective is not None and board.outcome.is_open:
            self._find_first_model()
            if board.outcome.model is None:
                return
        self._run_lanes()
        while board.is_done and not board.is_settled:  # Many soft clauses now have to hold.
            self._simplify(Stage.LASTING)
            self._run_lanes()

    def close(self) -> None:
        while self._techniques:
            self._techniques.popitem()[1].close()
        if self._scheduler is not None:
            self._scheduler.close()

    def _first_tries_settle(self) -> bool:
        """Look at the formula as it is given, whose order and encodings simplifying would spoil."""
        given = self._board.given
        if self._context.lanes is None and given.is_plain:
            for name in first_tries(given.formula, self._options):
                self._context.monitor.check()
                self._technique(name).try_alone()
                if self._board.is_settled:
                    return True
        return False

    def _simplify(self, stage: Stage) -> None:
        given, best, context = self._board.given, self._board.outcome, self._context
        simplify = False if stage is Stage.TRIAL else self._options.simplify
        if given.objective is None or stage is Stage.TRIAL:
            simplified = Simplified(given, simplify, context)
        else:
            bound = None if best.model is None else best.cost
            simplified = Simplified(given, simplify, context, with_objective=True, bound=bound)
        self.stage = stage
        self._work_on(simplified)

    def _work_on(self, simplified: Simplified) -> None:
        """Start afresh on a formula. Other ranks have the same one only if it is SAT's last."""
        for name in [name for name, each in self._techniques.items() if each.needs_simplified]:
            self._techniques.pop(name).close()
        self._plan: Plan | None = None
        is_common = self.stage is Stage.LASTING and self._board.given.objective is None
        ranks = self._context.rank_queues if is_common else None
        self._board.work_on(simplified, Exchange(simplified.proof_sink, ranks))
        self._translate_goal()

    def _translate_goal(self) -> None:
        board = self._board
        goal = board.goal = board.simplified.translate(board.given)
        lacks_soft_clauses = self.stage is Stage.TRIAL and board.given.objective is not None
        board.recall_last_model()
        if board.simplified.refuted:
            board.post_core(NO_LITERALS, "simplifier")
        elif not (goal.literals or len(goal.assumptions) or lacks_soft_clauses):
            values = np.zeros(goal.formula.variables, np.uint8)
            board.post_model(values if goal.preferred is None else goal.preferred & 1, "simplifier")
        if board.simplified.sure_cost and not board.simplified.refuted:
            board.post_bound(board.simplified.sure_cost)

    def _deserves_head_start(self) -> bool:
        """A learner answers most later calls before walkers could be woken."""
        if self.stage is Stage.LASTING and not self._context.incremental:
            return False
        if self._board.goal.formula.variables <= tuning.LARGE_RANDOM_VARIABLES:
            return True
        features = self._features()
        fits = self.stage is Stage.TRIAL or learners_that_fit(
            features, self._options, self._context.hardware.machine.memory
        )
        return bool(fits) and not features.large_random

    def _find_first_model(self) -> None:
        """A short walk or descent mostly does. If not, SAT's lanes take the hard clauses alone."""
        board, weighted = self._board, self._board.simplified
        self._context.monitor.check()
        self._technique(FIRST_MODEL).try_alone()
        if board.outcome.is_open:
            self._work_on(Simplified(board.given, self._options.simplify, self._context))
            self._run_lanes()
            self._work_on(weighted)

    def _run_lanes(self) -> None:
        """Under `auto`, a card that fails is given up."""
        try:
            self._run_plan()
        except DeviceError as error:
            self._context.hardware.give_up_card(error)
            self._plan = None
            self._run_plan()

    def _run_plan(self) -> None:
        if self._board.is_done:
            return
        plan, begun = self._current_plan(), list[Technique]()
        try:
            for technique in map(self._technique, plan.lanes):
                self._context.monitor.check()
                technique.begin(plan)
                begun.append(technique)
                if self._board.is_done:
                    return
            self._drive(begun, plan)
        finally:
            self._board.check_best()
            for technique in begun:
                technique.rest()

    def _drive(self, techniques: list[Technique], plan: Plan) -> None:
        monitor = self._context.monitor
        monitor.phase = "improving" if plan.features.soft else "walking"
        is_bounded = plan.options.cores is not None
        self._scheduler = self._scheduler or Scheduler(plan.machine.cores, is_bounded)
        driver = Driver(techniques, self._board, self._scheduler, monitor)
        self._scheduler.begin(driver.lanes)
        if plan.lock_step:
            driver.lock_step(plan.stride)
        else:
            driver.race()

    def _current_plan(self) -> Plan:
        """A plan has room for more clauses, and is made anew when it has none."""
        goal, context, options = self._board.goal, self._context, self._options
        if self._plan is None or not self._plan.features.has_room_for(
            goal.formula, goal.constraints
        ):
            features = self._features()
            if context.incremental:
                features = features.with_sizes_of(goal.formula, goal.constraints).with_room()
            if goal.is_later and not features.constraints:
                options = options_that_serve(features, options)
            if context.optimises and not features.soft:
                options = options_for_first_model(features, options)
            machine = context.hardware.machine
            self._plan = make_plan(features, options, machine, context.place, context.lanes)
            context.announce(self._plan)
        return self._plan

    def _features(self) -> Features:
        """A formula counts as being of the same kind until its clauses have doubled."""
        goal, simplified = self._board.goal, self._board.simplified
        features, constraints = simplified.features, goal.constraints
        is_stale = features is None or goal.formula.clauses > 2 * features.clauses
        if features is None or is_stale or features.constraints != constraints.size:
            features = features_of(goal.formula, constraints)._replace(soft=len(goal.costs))
        simplified.features = features
        return features

    def _technique(self, name: str) -> Technique:
        """`first_model` is the class FirstModel of lanes/first_model.py, imported when needed."""
        if name not in self._techniques:
            module = importlib.import_module(f"gpuwalk.techniques.{_MODULES[name]}")
            kind = getattr(module, name.title().replace("_", ""))
            self._techniques[name] = kind(self._board, self._context)
        return self._techniques[name]
