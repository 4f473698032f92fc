"""A long listing, depth first, by a learner that need not hold a clause for each model.

Those clauses would make every search slower than the last. In their place the learner assumes a
*path* of literals. Every model that comes before the path, in depth-first order, has been blocked.
"""

import time

import numpy as np

from gpuwalk.compiled import Array
from gpuwalk.formula.cnf import Formula
from gpuwalk.learn.jobs import NO_BUDGET, Work
from gpuwalk.learn.propagate.plain import PlainLearner
from gpuwalk.search.goal import Goal
from gpuwalk.search.monitor import Monitor

# For one model. Beyond either of these, the listing is better left to the whole search.
_SECONDS = 0.1
_BUDGET: Work = NO_BUDGET._replace(conflicts=2000)


class Lister:
    def __init__(self, assumptions: Array, variables: Array, monitor: Monitor) -> None:
        """Serve the calls that have these assumptions, and that block values of these variables."""
        self.assumptions, self._variables, self._monitor = assumptions, variables, monitor
        self._learner, self._path = PlainLearner(), assumptions.tolist()
        self._is_second = list[bool]()  # By literal after the assumptions: its negation is done.
        self.is_exhausted = False
        self.model: Array | None = None  # The last that it has found.

    def find(self, given: Goal) -> Array | None:
        """Return a model, or None if it `is_exhausted` or gives up."""
        self.model, budget, deadline = None, _BUDGET, time.perf_counter() + _SECONDS
        while not (self.is_exhausted or budget.is_used_up or time.perf_counter() > deadline):
            query = given.query()._replace(assumptions=np.array(self._path, np.uint32))
            report = self._learner.learn(query, budget, deadline - time.perf_counter())
            self._monitor.count(report.work)
            self.model, budget = report.model, budget.minus(report.work)
            if report.core is None:
                break
            needed = set(report.core.tolist())
            while self._is_second and self._path[-1] not in needed:
                self._pop()
            self._turn()
        return self.model

    def pass_over(self, blocking: Formula) -> None:
        """Move the path past `model`, in place of the clause that has just been added for it."""
        if np.array_equal(blocking.literals >> 1, self._variables):
            decisions = self._learner.decisions_for(blocking.literals ^ np.uint32(1)).tolist()
            self._learner.skip_clause()
            self._path += decisions
            self._is_second += [False] * len(decisions)
            self._turn()

    def _turn(self) -> None:
        """Backtrack from a finished path: negate its last literal that has not been negated yet."""
        while self._is_second and self._is_second[-1]:
            self._pop()
        self.is_exhausted = not self._is_second
        if self._is_second:
            self._path[-1], self._is_second[-1] = self._path[-1] ^ 1, True

    def _pop(self) -> None:
        self._path.pop()
        self._is_second.pop()
