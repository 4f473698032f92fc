"""Firm phases: a model in which no further variable can have the value that the user prefers.

PySAT's hitting sets rely on that. It holds for a learner that follows the phases at every
decision, and not for walkers or the simplifier. So such a learner goes over their model.
"""

import numpy as np

from gpuwalk.compiled import Array
from gpuwalk.learn.jobs import Query
from gpuwalk.learn.propagate.plain import PlainLearner
from gpuwalk.plan import tuning
from gpuwalk.search.goal import Goal, Outcome
from gpuwalk.search.monitor import Monitor


class FirmPhases:
    def __init__(self, monitor: Monitor) -> None:
        self._learner, self._monitor = PlainLearner(), monitor

    def closer_model(self, goal: Goal, model: Array) -> Outcome:
        """Keep the phases that a model holds, and follow the others as far as can be."""
        assert goal.preferred is not None
        held = np.flatnonzero(model == goal.preferred).astype(np.uint32)
        assumptions = np.union1d(goal.assumptions, 2 * held + 1 - model[held]).astype(np.uint32)
        query: Query | None = Query(goal.formula, assumptions, goal.preferred, are_firm=True)
        budget = goal.budget
        while True:
            report, query = self._learner.learn(query, budget, tuning.TICK), None
            self._monitor.count(report.work)
            if report.model is not None:
                return Outcome(report.model, found_by="learner")
            assert report.core is None
            budget = budget.minus(report.work)
            if budget.is_used_up:
                self._monitor.stop(budget.tightest)
            self._monitor.check()


def misses_a_phase(goal: Goal, model: Array) -> bool:
    return goal.preferred is not None and bool(((goal.preferred ^ model) == 1).any())
