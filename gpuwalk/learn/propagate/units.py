"""Unit propagation alone, over clauses exactly as they are given."""

from gpuwalk.compiled import Array
from gpuwalk.formula.cnf import Formula, from_rows, normalise
from gpuwalk.formula.growing import GrowingFormula, clauses_from
from gpuwalk.learn.jobs import Query
from gpuwalk.learn.propagate.learner import Propagator


class UnitPropagation:
    def __init__(self) -> None:
        self._formula, self._taken = GrowingFormula(from_rows(0, [])), 0
        self._learner = Propagator(self._formula.formula, (0,), proof=False)

    def run(self, given: Formula, assumptions: Array) -> tuple[bool, Array]:
        """The formula starts with all the clauses of the last. See `Propagator.propagate`."""
        self._formula.append(normalise(clauses_from(given, self._taken)))
        self._taken = given.clauses
        return self._learner.propagate(Query(self._formula.formula, assumptions))
