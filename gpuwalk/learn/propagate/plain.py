"""A learner on the clauses exactly as they are given, for what simplification would falsify."""

from gpuwalk.compiled import Array
from gpuwalk.formula.cnf import NO_CLAUSES, normalise
from gpuwalk.formula.constraints import GrowingConstraints
from gpuwalk.formula.growing import GrowingFormula, clauses_from
from gpuwalk.learn.jobs import Job, Query, Report, Work
from gpuwalk.learn.propagate.learner import Propagator
from gpuwalk.simplify.normal_form import normalised


class PlainLearner:
    """A learner that only normalises. Each query starts with all the clauses of the last."""

    def __init__(self) -> None:
        self._formula, self._taken = GrowingFormula(NO_CLAUSES), 0
        self._constraints, self._constraints_taken = GrowingConstraints(), 0
        self._learner = Propagator(NO_CLAUSES, (0,), proof=False)

    def propagate(self, query: Query) -> tuple[bool, Array]:
        return self._learner.propagate(self._normalised(query))

    def learn(self, query: Query | None, budget: Work, seconds: float) -> Report:
        """Do a job on a new query, or with None on the last."""
        query = None if query is None else self._normalised(query)
        return self._learner.learn(Job([], NO_CLAUSES, budget.conflicts, seconds, query, budget))

    def decisions_for(self, literals: Array) -> Array:
        return self._learner.decisions_for(literals)

    def skip_clause(self) -> None:
        """Leave out the first new clause of the next query."""
        self._taken += 1

    def _normalised(self, query: Query) -> Query:
        if (
            query.formula.clauses > self._taken
            or query.formula.variables > self._formula.formula.variables
        ):
            self._formula.append(normalise(clauses_from(query.formula, self._taken)))
        if query.constraints.size > self._constraints_taken:
            clauses, constraints = normalised(
                query.constraints.from_number(self._constraints_taken)
            )
            self._formula.append(clauses)
            self._constraints.append(constraints)
        self._taken, self._constraints_taken = query.formula.clauses, query.constraints.size
        formula, constraints = self._formula.formula, self._constraints.constraints
        return query._replace(formula=formula, constraints=constraints)
