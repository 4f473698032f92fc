"""A learner on the clauses exactly as they are given, for what simplification would falsify."""

from gpuwalk.compiled import Array
from gpuwalk.formula.cnf import NO_CLAUSES, normalise
from gpuwalk.formula.growing import GrowingFormula, clauses_from
from gpuwalk.learn.jobs import Job, Query, Report, Work
from gpuwalk.learn.propagate.learner import Propagator


class PlainLearner:
    """The formula of each query starts with all the clauses of the last."""

    def __init__(self) -> None:
        self._formula, self._taken = GrowingFormula(NO_CLAUSES), 0
        self._learner = Propagator(NO_CLAUSES, (0,), proof=False)

    def propagate(self, query: Query) -> tuple[bool, Array]:
        return self._learner.propagate(self._normalised(query))

    def learn(self, query: Query | None, budget: Work, seconds: float) -> Report:
        """Do a job on a new query, or with None on the last."""
        query = None if query is None else self._normalised(query)
        return self._learner.learn(Job([], NO_CLAUSES, budget.conflicts, seconds, query, budget))

    def _normalised(self, query: Query) -> Query:
        self._formula.append(normalise(clauses_from(query.formula, self._taken)))
        self._taken = query.formula.clauses
        return query._replace(formula=self._formula.formula)
