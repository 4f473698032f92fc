"""A learner that now and then simplifies its own copy of the formula, further than suits walkers.

Jobs come, and reports leave, in the variables of the search. All that it derives follows from the
search's formula, so its clauses are good for everyone. With constraints it simplifies no further.
"""

import time

from gpuwalk.formula.cnf import Formula, join
from gpuwalk.formula.constraints import NO_CONSTRAINTS, Constraints
from gpuwalk.formula.growing import GrowingFormula, clauses_from
from gpuwalk.learn.jobs import Job, Query, Report
from gpuwalk.learn.propagate import tuning
from gpuwalk.learn.propagate.learner import Propagator
from gpuwalk.learn.propagate.log import EMPTY_REPORT
from gpuwalk.simplify.reduction import Reduction
from gpuwalk.simplify.thorough import ThoroughSimplifier


class Inprocessor:
    def __init__(
        self,
        formula: Formula,
        seed: tuple[int, ...],
        proof: bool,
        constraints: Constraints = NO_CONSTRAINTS,
    ) -> None:
        self._inner = Propagator(formula, seed, proof, constraints)
        self._query = Query(formula, formula.literals[:0], constraints=constraints)
        self._reduction: Reduction | None = None  # None while the formula is the search's.
        self._own = GrowingFormula(formula)  # The reduction's formula, and what came later.
        self._simplifier: ThoroughSimplifier | None = None  # One that is at work.
        self._waiting: list[Formula] = []  # Clauses from elsewhere that came meanwhile.
        self._rounds = self._first_tick = 0
        self._is_posed = True  # The learner has had the query since it last simplified.

    def learn(self, job: Job) -> Report:
        if job.query is not None:
            self._simplifier, self._first_tick = None, self._inner.ticks
        elif self._simplifier is None and self._is_due():
            self._simplifier = self._new_simplifier()
        if self._simplifier is not None:
            self._waiting.append(job.clauses)
            return self._simplify(self._simplifier, job.seconds)
        return self._outwards(self._inner.learn(self._inwards(job)))

    def _is_due(self) -> bool:
        """Wait until the present query has cost as much as simplifying, and then ever longer."""
        literals = len(self._inner.formula.literals)
        cost = tuning.SIMPLIFYING_TICKS + tuning.SIMPLIFYING_TICKS_PER_LITERAL * literals
        searched = self._inner.ticks - self._first_tick
        suits = literals <= tuning.MOST_SIMPLIFIED_LITERALS and not self._inner.constraints.size
        return suits and searched >= cost * tuning.SIMPLIFYING_BACKOFF**self._rounds

    def _new_simplifier(self) -> ThoroughSimplifier:
        inner = self._inner
        units = inner.probe(int((inner.ticks - self._first_tick) * tuning.PROBING_SHARE))
        growth = tuning.GROWTHS[min(self._rounds, len(tuning.GROWTHS) - 1)]
        return ThoroughSimplifier(inner.formula, units, inner.learned_clauses(), growth)

    def _simplify(self, simplifier: ThoroughSimplifier, seconds: float) -> Report:
        deadline = time.perf_counter() + seconds
        while simplifier.advance():
            if time.perf_counter() > deadline:
                return EMPTY_REPORT
        later, self._simplifier = simplifier.reduction, None
        report = self._outwards(self._inner.move_to(later))
        if report.refuted:
            return report
        later.lemmas.clear()
        if self._reduction is None:
            self._reduction = later
        else:
            self._reduction.continue_with(later)
        self._own = GrowingFormula(self._inner.formula)
        self._first_tick, self._is_posed = self._inner.ticks, False
        self._rounds += 1
        return report

    def _inwards(self, job: Job) -> Job:
        query, earlier = job.query, self._query
        if query is not None:
            self._query = query
        elif not self._is_posed:
            query = earlier._replace(phases=None)
        self._is_posed = True
        while self._waiting:
            job = job._replace(clauses=join(job.clauses, self._waiting.pop()))
        reduction = self._reduction
        if reduction is None:
            return job
        if query is not None:
            added = clauses_from(query.formula, earlier.formula.clauses)
            added, assumptions = reduction.admit(added, query.assumptions)
            self._own.append(added)
            constraints = query.constraints.from_number(earlier.constraints.size)
            restored, constraints = reduction.admit_constraints(constraints)
            self._own.append(restored)
            constraints = self._inner.constraints.followed_by(constraints)
            phases = None if query.phases is None else reduction.restrict(query.phases)
            query = Query(self._own.formula, assumptions, phases, constraints=constraints)
        peeks = [peek._replace(values=reduction.restrict(peek.values)) for peek in job.peeks]
        return job._replace(peeks=peeks, clauses=reduction.surviving(job.clauses)[1], query=query)

    def _outwards(self, report: Report) -> Report:
        reduction = self._reduction
        if reduction is None:
            return report
        return report._replace(
            clauses=reduction.given_clauses(report.clauses),
            core=None if report.core is None else reduction.given_literals(report.core),
            model=None if report.model is None else reduction.extend(report.model),
        )
