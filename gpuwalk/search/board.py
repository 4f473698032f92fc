"""The board: all that is known of a goal, and the only thing that lanes share.

Lanes post and read in the variables of the simplified formula. Each model is taken back to the
given variables and checked on the input as it comes in, so the outcome can always be returned.
"""

import functools
import threading
from collections import deque
from typing import TYPE_CHECKING, NamedTuple

from gpuwalk.compiled import Array
from gpuwalk.errors import GpuwalkError, failed_check
from gpuwalk.formula.check import RepeatedCheck, is_model
from gpuwalk.formula.cnf import NO_CLAUSES, falsified_clauses, from_rows
from gpuwalk.formula.write import clause_lines
from gpuwalk.learn.exchange import Exchange
from gpuwalk.learn.jobs import NO_BUDGET, Work
from gpuwalk.plan import tuning
from gpuwalk.search.context import Context
from gpuwalk.search.goal import OPEN, Goal, Outcome
from gpuwalk.search.simplified import Simplified

if TYPE_CHECKING:
    from gpuwalk.formula.exact import Exact


class Improvement(NamedTuple):
    """In MaxSAT: a model as the user gets it, and its cost in the user's weights."""

    cost: "Exact"
    values: Array
    found_by: str | None
    seconds: float
    number: int  # From 1.


class Board:
    """Lanes post on the search's thread. MPI offers models and bounds on the caller's."""

    goal: Goal  # The given goal, in the terms of the simplified formula.

    def __init__(self, context: Context) -> None:
        self._monitor, self._proof, self._lock = context.monitor, context.proof, threading.Lock()
        self.latest: Improvement | None = None  # Of the best model, unless weights are rounded.
        self.news: deque[Improvement] = deque()  # For the caller's thread to take.
        self.pose(Goal(NO_CLAUSES))

    @functools.cached_property
    def repeated_check(self) -> RepeatedCheck:
        return RepeatedCheck()

    def pose(self, given: Goal) -> None:
        self.outcome = OPEN  # The best model or a core, in the given variables.
        self.lower_bound, self.budget = 0, given.budget
        self.closest: tuple[int, Array] | None = None  # Its falsified clauses, and an assignment.
        self.given = given

    def work_on(self, simplified: Simplified, exchange: Exchange) -> None:
        """Take a new simplified formula, with the exchange for its clauses and peeks."""
        self.simplified, self.exchange = simplified, exchange
        self.learners_share = tuning.SHARE_PAYING  # Of the time, against the walkers' 1.
        self.learners_lead = 0.5  # Their part of the recent improvements.
        self._best = self._best_as_given = OPEN
        self._is_outgrown = False

    @property
    def best(self) -> Outcome:
        """Return the best model in the simplified variables. With none yet, the last call's."""
        outcome = self.outcome
        if outcome.model is not None and outcome is not self._best_as_given:
            self._best = outcome._replace(model=self.simplified.own_values(outcome.model))
            self._best_as_given = outcome
            self._is_outgrown = self.simplified.is_outgrown_at(outcome.cost)
        return self._best

    @property
    def is_settled(self) -> bool:
        """Say whether the given goal is reached: there is a core, or a model and none cheaper."""
        outcome = self.outcome
        if outcome.model is None:
            return outcome.core is not None
        return outcome.cost == self.lower_bound

    @property
    def is_done(self) -> bool:
        """Say whether the lanes are to stop. In MaxSAT, new ones may go on from here."""
        if self.outcome.model is None or not len(self.goal.costs):
            return not self.outcome.is_open
        return self.best.cost == self.lower_bound or self._is_outgrown

    def post_model(
        self,
        values: Array,
        found_by: str,
        steps: int | None = None,
        rule: str | None = None,
        device: str = "cpu",
    ) -> None:
        found = Outcome(self.simplified.given_values(values), None, found_by, steps, rule)
        self.post_given_model(found, device)
        if self.given.weighted is None:  # The next call may bring variables that it lacks.
            self._best, self._best_as_given = Outcome(values), self.outcome
        elif self.latest is not None and self.latest.number > 1:
            by_learner = found_by == "learner"
            self.learners_lead += tuning.LEAD_STEP * (by_learner - self.learners_lead)

    def post_given_model(self, found: Outcome, device: str = "cpu") -> None:
        if not self.offer(found):
            raise failed_check(device)

    def post_core(self, core: Array, found_by: str) -> None:
        if self._proof is not None:
            self._proof.write(clause_lines(from_rows(0, [[]])))
            self._proof.commit()
        given = self.simplified.given_core(core) if len(core) else core
        self.outcome = Outcome(core=given, found_by=found_by)

    def post_bound(self, lower: int) -> None:
        """Take a cost that no model is below."""
        with self._lock:
            if self.outcome.model is not None:
                _check_order(lower, self.outcome.cost)
            self.lower_bound = max(self.lower_bound, lower)

    def post_work(self, work: Work) -> None:
        """Count what a learner has done, and stop the run if that uses the budget up."""
        self._monitor.count(work)
        if self.budget is not NO_BUDGET and self.outcome.is_open:
            self.budget = self.budget.minus(work)
            if self.budget.is_used_up:
                self._monitor.stop(self.budget.tightest)

    def offer(self, found: Outcome) -> bool:
        """Say whether values of the given variables are a model. Keep it if it is the best."""
        given, model = self.given, found.model
        assert model is not None
        check = self.repeated_check.is_model if given.is_later else is_model
        if not check(given.formula, given.assumptions, model):
            return False
        if given.weighted is not None:
            found = found._replace(cost=given.weighted.formula.soft_cost(model))
        with self._lock:
            if self.outcome.model is None or found.cost < self.outcome.cost:
                _check_order(self.lower_bound, found.cost)
                if given.weighted is not None:
                    self._report(found)
                self.outcome = found
        return True

    def offer_closest(self, values: Array) -> None:
        """Keep an assignment of the given variables if none has falsified fewer clauses."""
        falsified = len(falsified_clauses(self.given.formula, values))
        if self.closest is None or falsified < self.closest[0]:
            self.closest = falsified, values

    def _report(self, found: Outcome) -> None:
        weighted, latest = self.given.weighted, self.latest
        assert weighted is not None and found.model is not None
        cost = weighted.given_cost(found.model, found.cost)
        if latest is None or cost < latest.cost:
            _check_order(weighted.given_bound(self.lower_bound), cost)
            number = 1 if latest is None else latest.number + 1
            values = weighted.given_values(found.model)
            latest = Improvement(cost, values, found.found_by, self._monitor.seconds, number)
            self.news.append(latest)
            self.latest = latest


def _check_order(lower: "Exact", cost: "Exact") -> None:
    if cost < lower:
        raise GpuwalkError("an assignment costs less than the lower bound; please report this")
