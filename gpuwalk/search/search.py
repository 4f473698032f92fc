"""One live search: the stages through which it takes a goal, from the cheapest on."""

import enum
import math

import numpy as np

from gpuwalk.errors import DeviceError
from gpuwalk.formula.cnf import NO_LITERALS
from gpuwalk.learn.exchange import Exchange
from gpuwalk.search.board import Board
from gpuwalk.search.context import Context
from gpuwalk.search.driver import Driver
from gpuwalk.search.features import LARGE_RANDOM_VARIABLES, Features, features_of
from gpuwalk.search.lane import Technique
from gpuwalk.search.plan.memory import learners_that_fit, options_for_first_model
from gpuwalk.search.plan.plan import Plan, make_plan
from gpuwalk.search.plan.portfolio import options_that_serve
from gpuwalk.search.scheduler import Scheduler
from gpuwalk.search.simplified import Simplified
from gpuwalk.search.table import Entry, Moment

# With no more literals, the head start comes before simplifying, which would take longer.
TRIAL_LITERALS, TRIAL_LITERALS_INCREMENTAL = 2000, 100_000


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
        self.board, self._context, self._options = board, context, context.options
        self.stage = Stage.NEW
        self._techniques: dict[Entry, Technique] = {}
        self._driver: Driver | None = None
        self._scheduler: Scheduler | None = None
        self._tries = [(entry, entry.tries) for entry in context.techniques if entry.tries]
        # With a named rule, say, there is none: the user wants the walkers themselves to answer.
        self.has_head_start = any(
            tries(Moment.HEAD_START, board.given, context) for _, tries in self._tries
        )

    def deserves_trial(self) -> bool:
        given, context = self.board.given.problem, self._context
        if self._options.simplify or not self.has_head_start:
            return False
        most = TRIAL_LITERALS_INCREMENTAL if context.incremental else TRIAL_LITERALS
        return max(given.literals, given.formula.variables) <= most

    def begin(self) -> None:
        """Take the goal, and let a technique have a head start on it. That plans nothing."""
        if self.stage is not Stage.NEW:
            self._translate_goal()
        elif self.deserves_trial():
            if not self._is_settled_at(Moment.TINY):
                self._simplify(Stage.TRIAL)
        elif not self._is_settled_at(Moment.UNSIMPLIFIED):
            self._simplify(Stage.LASTING)
        goes_on = self.has_head_start and not self.board.is_settled and self._deserves_head_start()
        if goes_on and self._is_settled_at(Moment.HEAD_START):
            self.stage = Stage.LASTING

    def finish(self, seconds: float = math.inf) -> None:
        """Run the plan until the goal is reached, or the steps or the seconds are spent."""
        board = self.board
        if self.stage is Stage.TRIAL:
            if self._is_settled_at(Moment.UNSIMPLIFIED):
                return
            self._simplify(Stage.LASTING)
        if board.given.objective is not None and board.outcome.is_open:
            self._find_first_model()
            if board.outcome.model is None:
                return
        self._run_lanes(seconds)
        while board.is_done and not board.is_settled:  # Many soft clauses now have to hold.
            self._simplify(Stage.LASTING)
            self._run_lanes(seconds)

    def driver(self) -> Driver:
        """Return the driver of a plan that serves the goal. The last one mostly still does."""
        if self._driver is None or not self._still_serves(self._driver.plan):
            plan = self._new_plan()
            techniques = [self._technique(entry) for entry in plan.techniques]
            self._driver = Driver(plan, techniques, self.board, self._context)
        return self._driver

    def close(self) -> None:
        while self._techniques:
            self._techniques.popitem()[1].close()
        if self._scheduler is not None:
            self._scheduler.close()

    def _is_settled_at(self, moment: Moment) -> bool:
        """Let each technique that wants to try the goal alone at this moment do so."""
        board, context = self.board, self._context
        for entry, tries in self._tries:
            if name := tries(moment, board.given, context):
                context.monitor.check()
                context.timed(name, self._technique(entry).try_alone, moment)
                if board.is_settled:
                    return True
        return False

    def _simplify(self, stage: Stage) -> None:
        given, best, context = self.board.given, self.board.outcome, self._context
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
        for entry in [entry for entry, each in self._techniques.items() if each.needs_simplified]:
            self._techniques.pop(entry).close()
        self._driver = None
        is_common = self.stage is Stage.LASTING and self.board.given.objective is None
        ranks = self._context.rank_queues if is_common else None
        self.board.work_on(simplified, Exchange(simplified.proof_sink, ranks))
        self._translate_goal()

    def _translate_goal(self) -> None:
        board = self.board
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
        if self.board.goal.formula.variables <= LARGE_RANDOM_VARIABLES:
            return True
        features = self._features()
        fits = self.stage is Stage.TRIAL or learners_that_fit(
            features, self._options, self._context.machine.memory
        )
        return bool(fits) and not features.large_random

    def _find_first_model(self) -> None:
        """A short walk or descent mostly does. If not, SAT's lanes take the hard clauses alone."""
        board, weighted = self.board, self.board.simplified
        if not self._is_settled_at(Moment.FIRST_MODEL) and board.outcome.is_open:
            self._work_on(Simplified(board.given, self._options.simplify, self._context))
            self._run_lanes()
            self._work_on(weighted)

    def _run_lanes(self, seconds: float = math.inf) -> None:
        """Under `auto`, a card that fails is given up, and the cores go on alone."""
        try:
            self._run_plan(seconds)
        except DeviceError as error:
            self._context.hardware.give_up_card(error)
            self._driver = None
            self._run_plan(seconds)

    def _run_plan(self, seconds: float) -> None:
        if self.board.is_done:
            return
        driver, context = self.driver(), self._context
        try:
            driver.begin()
            if not self.board.is_done:
                cores = context.machine.cores, self._options.cores is not None
                self._scheduler = self._scheduler or Scheduler(*cores, context.count_seconds)
                driver.run(self._scheduler, seconds)
        finally:
            driver.rest()

    def _still_serves(self, plan: Plan) -> bool:
        """A plan has room for some more clauses, but does not outlive its card."""
        goal = self.board.goal
        has_lost_card = plan.machine.card is not None and self._context.machine.card is None
        return not has_lost_card and plan.features.has_room_for(goal.formula, goal.constraints)

    def _new_plan(self) -> Plan:
        goal, context, options = self.board.goal, self._context, self._options
        features = self._features()
        if context.incremental:
            features = features.with_sizes_of(goal.formula, goal.constraints).with_room()
        if goal.is_later and not features.constraints:
            options = options_that_serve(features, options)
        if context.optimises and not features.soft:
            options = options_for_first_model(features, options)
        plan = make_plan(features, options, context.machine, context.place, context.techniques)
        context.announce(plan)
        return plan

    def _features(self) -> Features:
        """A formula counts as being of the same kind until its clauses have doubled."""
        goal, simplified = self.board.goal, self.board.simplified
        features, constraints = simplified.features, goal.constraints
        is_stale = features is None or goal.formula.clauses > 2 * features.clauses
        if features is None or is_stale or features.constraints != constraints.size:
            features = features_of(goal.formula, constraints)._replace(soft=len(goal.costs))
        simplified.features = features
        return features

    def _technique(self, entry: Entry) -> Technique:
        if (technique := self._techniques.get(entry)) is None:
            technique = self._techniques[entry] = entry.load()(self.board, self._context)
        return technique
