"""The board: all that is known of a goal, and the only thing that lanes share.

Lanes post and read in the variables of the simplified formula. A model becomes the outcome only
once it is taken back to the given variables and checked on the input.

In MaxSAT every model after the first is merged into the best one. That takes far less time than a
check of a big formula, so the best model is checked only now and then, and when the lanes stop.
"""

import functools
import threading
import time
from collections import deque
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from gpuwalk.compiled import Array
from gpuwalk.errors import GpuwalkError, failed_check
from gpuwalk.formats.write import clause_lines
from gpuwalk.formula.check import RepeatedCheck, is_model
from gpuwalk.formula.cnf import Formula, falsified_clauses, from_lengths, from_rows
from gpuwalk.formula.growing import padded
from gpuwalk.learn.exchange import Exchange
from gpuwalk.learn.jobs import NO_BUDGET, Work
from gpuwalk.search.context import Context
from gpuwalk.search.goal import OPEN, Goal, Outcome
from gpuwalk.search.simplified import Simplified

if TYPE_CHECKING:
    from gpuwalk.formula.exact import Exact

_CHECKING_SHARE = 0.02  # Of the time, for counting merged models on the input.
_LEAD_STEP = 0.25  # What the last improvement counts for in the learners' lead.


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
        self.arrivals: deque[Outcome] = deque(maxlen=2)  # Other ranks' models, to be merged.
        self._checking = threading.Lock()
        self._is_unchecked, self._check_due = False, 0.0  # Of a merged model.
        self.outcome = self._best_as_given = OPEN
        self.pose(Goal())

    @functools.cached_property
    def repeated_check(self) -> RepeatedCheck:
        return RepeatedCheck()

    def pose(self, given: Goal) -> None:
        is_known_to_lanes = self.outcome is self._best_as_given
        self._last_model = None if is_known_to_lanes else self.outcome.model
        self.outcome = OPEN  # The best model or a core, in the given variables.
        self.lower_bound, self.budget = 0, given.budget
        self.closest: tuple[int, Array] | None = None  # Its falsified clauses, and an assignment.
        self.given = given

    def work_on(self, simplified: Simplified, exchange: Exchange) -> None:
        """Take a new simplified formula, with the exchange for its clauses and peeks."""
        self.simplified, self.exchange = simplified, exchange
        self.learners_lead = 0.5  # Their part of the recent improvements.
        self._best = self._best_as_given = OPEN
        self._is_outgrown = False

    def recall_last_model(self) -> None:
        """Let the lanes start from the last call's model, if it came in the given variables."""
        if self._last_model is not None and not self.simplified.refuted:
            model = padded(self._last_model, self.given.formula.variables, 0)
            self._best = Outcome(self.simplified.own_values(model))

    @property
    def best(self) -> Outcome:
        """Return the best model in the simplified variables. With none yet, the last call's."""
        outcome = self.outcome
        is_merging = self._best.model is not None and len(self.goal.costs)
        if outcome.model is not None and outcome is not self._best_as_given and not is_merging:
            self._take_best(outcome._replace(model=self.simplified.own_values(outcome.model)))
            self._best_as_given = outcome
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
        if self.outcome.model is None or self.given.objective is None or not len(self.goal.costs):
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
        if self.given.objective is None:  # The next call may bring variables that it lacks.
            self._best, self._best_as_given = Outcome(values), self.outcome
        else:
            with self._checking:
                self._best, self._best_as_given, self._is_unchecked = OPEN, OPEN, False

    def merge(self, changes: Formula, found_by: str | None) -> Array:
        """Keep the parts that pay of each change to the best model, and return what each gains."""
        best = self.best
        assert best.model is not None
        model = best.model.copy()  # Lanes may be reading it.
        gains = self.simplified.weighted.crossover.merge(model, changes)
        if gains.any():
            self._take_best(Outcome(model, None, found_by, cost=best.cost - int(gains.sum())))
            self._is_unchecked = True
        else:
            self._best = best._replace(model=model)
        return gains

    def merge_model(self, values: Array, found_by: str) -> None:
        """Merge a whole model, whatever its cost. The best one then costs no more than either."""
        if self.merge_values(values, found_by):
            by_learner = found_by == "learner"
            self.learners_lead += _LEAD_STEP * (by_learner - self.learners_lead)

    def merge_values(self, values: Array, found_by: str | None) -> int:
        """Merge an assignment, which need be no model, and return what that gains."""
        variables = np.flatnonzero(values != self.best.model)
        literals = (2 * variables + 1 - values[variables]).astype(np.uint32)
        return int(self.merge(from_lengths(len(values), [len(literals)], literals), found_by)[0])

    def tend(self, is_race: bool) -> None:
        """Merge what other ranks have sent, and check the best model if that is due."""
        while self.arrivals and len(self.goal.costs):
            found = self.arrivals.popleft()
            assert found.model is not None
            self.merge_values(self.simplified.own_values(found.model), found.found_by)
        if not is_race or time.perf_counter() >= self._check_due:
            self.check_best()

    def check_best(self) -> None:
        """Make a merged model the outcome. The caller's thread may do that too."""
        with self._checking:
            if self._is_unchecked:
                self._is_unchecked = False
                start, best = time.perf_counter(), self._best
                assert best.model is not None
                self.post_given_model(best._replace(model=self.simplified.given_values(best.model)))
                self._check_due = start + (time.perf_counter() - start) / _CHECKING_SHARE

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
        formula, constraints, objective = given.problem[:3]
        check = self.repeated_check.is_model if given.is_later else is_model
        if not check(formula, given.assumptions, model) or len(constraints.violated(model)):
            return False
        if objective is not None:
            found = found._replace(cost=int(objective.cost(model)))
        with self._lock:
            if self.outcome.model is None or found.cost < self.outcome.cost:
                _check_order(self.lower_bound, found.cost)
                if objective is not None:
                    self._report(found)
                self.outcome = found
        return True

    def offer_closest(self, values: Array) -> None:
        """Keep an assignment of the given variables if none has falsified fewer clauses."""
        falsified = len(falsified_clauses(self.given.formula, values))
        falsified += len(self.given.constraints.violated(values))
        if self.closest is None or falsified < self.closest[0]:
            self.closest = falsified, values

    def _take_best(self, best: Outcome) -> None:
        self._best, self._is_outgrown = best, self.simplified.is_outgrown_at(best.cost)

    def _report(self, found: Outcome) -> None:
        scaling, latest = self.given.scaling, self.latest
        assert scaling is not None and found.model is not None
        cost = scaling.given_cost(found.model, found.cost)
        if latest is None or cost < latest.cost:
            _check_order(scaling.given_bound(self.lower_bound), cost)
            number = 1 if latest is None else latest.number + 1
            values = scaling.given_values(found.model)
            latest = Improvement(cost, values, found.found_by, self._monitor.seconds, number)
            self.news.append(latest)
            self.latest = latest


def _check_order(lower: "Exact", cost: "Exact") -> None:
    if cost < lower:
        raise GpuwalkError("an assignment costs less than the lower bound; please report this")
