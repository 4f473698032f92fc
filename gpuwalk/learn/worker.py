"""A learner that starts on a thread, and can move to a worker process."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gpuwalk.compiled.entries import load_entries_of
from gpuwalk.formula.cnf import Formula, from_rows
from gpuwalk.formula.constraints import NO_CONSTRAINTS, Constraints
from gpuwalk.formula.growing import GrowingFormula, clauses_from
from gpuwalk.learn.jobs import Job, Learner, Query, Report
from gpuwalk.learn.propagate.inprocess import Inprocessor
from gpuwalk.learn.resolve import Resolver
from gpuwalk.system.worker import WorkerProcess, serve_jobs
from gpuwalk.walk.swarm import Peek

_SIMPLIFYING_MODULES = (
    "gpuwalk.formula.cnf",
    "gpuwalk.formula.constraints",
    "gpuwalk.formula.index",
    "gpuwalk.simplify",
    "gpuwalk.learn.propagate",
)


class LearnerSpec(NamedTuple):
    """All that it takes to make a learner."""

    formula: Formula
    learner: str
    cut: str
    seed: tuple[int, ...]
    proof: bool
    constraints: Constraints = NO_CONSTRAINTS

    def build(self) -> Learner:
        if self.learner == "resolve":
            return Resolver(self.formula, self.cut, self.seed)
        return Inprocessor(self.formula, self.seed, self.proof, self.constraints)


class Worker(WorkerProcess):
    def __init__(self, spec: LearnerSpec, is_awaited: bool = False) -> None:
        super().__init__(serve, spec, is_awaited)
        self._spec = spec
        self._learner: Learner | None = None  # While it is here.
        self._query: Query | None = None  # The last that the learner was given.
        self._clauses_sent = spec.formula.clauses

    def learn(self, job: Job, outside: bool) -> Report:
        """Do a job. A learner that is to move `outside` works on here until its process is up.

        A job may repeat the query of the last one; the learner is told only of a new one.
        """
        job = self._without_old_query(job)
        if not self._is_outside(outside, self._learner is not None):
            self._learner = self._learner or self._spec.build()
            return self._learner.learn(job)
        if job.query is not None:
            added = clauses_from(job.query.formula, self._clauses_sent)
            self._clauses_sent += added.clauses
            job = job._replace(query=job.query._replace(formula=added))
        leaving, self._learner = self._learner, None
        return self._ask((leaving, job))

    def _without_old_query(self, job: Job) -> Job:
        if job.query is self._query:
            return job._replace(query=None)
        self._query = job.query
        return job


@functools.cache
def load_code(learner: str) -> None:
    """Run a learner on a toy, so that its first real job has no code to load or to compile."""
    toy = from_rows(2, [[0, 2], [1, 2], [1, 3]])
    peek = Peek(0, np.zeros(2, np.uint8), np.zeros((2, 2), np.uint32))
    job = Job([peek], from_rows(2, []), 1, query=Query(toy, toy.literals[:0]))
    LearnerSpec(toy, learner, "farthest", (0,), False).build().learn(job)


def serve() -> None:
    serve_jobs(_prepare)


def _prepare(spec: LearnerSpec) -> Callable[[tuple[Learner | None, Job]], Report]:
    """Load the code, and return the function for each job. A query brings only new clauses."""
    load_code(spec.learner)
    if spec.learner == "propagate":
        load_entries_of(_SIMPLIFYING_MODULES)
    learner, formula = None, GrowingFormula(spec.formula)

    def answer(message: tuple[Learner | None, Job]) -> Report:
        nonlocal learner
        arrived, job = message
        learner = arrived or learner or spec.build()
        if job.query is not None:
            formula.append(job.query.formula)
            job = job._replace(query=job.query._replace(formula=formula.formula))
        return learner.learn(job)

    return answer
