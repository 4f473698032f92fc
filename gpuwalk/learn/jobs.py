"""What passes between the search and a learner, and which clauses go further."""

import operator
from typing import NamedTuple, Protocol

import numpy as np

from gpuwalk.compiled import Array
from gpuwalk.formula.cnf import Formula
from gpuwalk.formula.constraints import NO_CONSTRAINTS, Constraints
from gpuwalk.walk.swarm import Peek

DELETED = 0  # As a glue: the learner has dropped this clause of its own.

# Clauses within both limits go to the other learners, and are candidates for the walkers.
SHARED_LENGTH = 8
SHARED_GLUE = 4


ANY = 1 << 43  # Of any kind of work. No job gets so far, and its bound on ticks still fits 64 bits.


class Work(NamedTuple):
    """What a learner has done, or may still do. The fields are keys of the statistics."""

    conflicts: int = 0
    decisions: int = 0
    propagations: int = 0
    restarts: int = 0

    def minus(self, other: "Work") -> "Work":
        return Work._make(map(operator.sub, self, other))

    @property
    def is_used_up(self) -> bool:
        return min(self) <= 0

    @property
    def tightest(self) -> str:
        """Return the part of a budget that is lowest, as a reason to stop: conflict-budget."""
        return self._fields[self.index(min(self))].removesuffix("s") + "-budget"


NO_BUDGET = Work(ANY, ANY, ANY, ANY)


class Query(NamedTuple):
    """A learner's question: has this formula a model that holds these literals?"""

    formula: Formula  # It starts with all the clauses of the query before.
    assumptions: Array  # No literal comes twice.
    phases: Array | None = None  # By variable: the value to try first, or UNSET.
    are_firm: bool = False  # Every decision takes the value of `phases`, and not just the first.
    constraints: Constraints = NO_CONSTRAINTS  # They too start with those of the query before.


class Job(NamedTuple):
    """A short stretch of a learner's work."""

    peeks: list[Peek]
    clauses: Formula  # Implied clauses from elsewhere.
    conflicts: int
    seconds: float = float("inf")  # Left infinite, the job is repeatable.
    query: Query | None = None  # None means the same as before.
    budget: Work = NO_BUDGET  # What is left of the user's.


class Report(NamedTuple):
    """What a job has found. Its clauses follow from the formula, without the assumptions.

    `clauses` is in the order of derivation: with a proof it has them all, else the shared.
    """

    clauses: Formula
    glue: Array  # By clause: its decision levels, or DELETED.
    shared: Array  # By clause: whether others should have it. A shared clause is never deleted.
    sources: Array  # By clause: the walker whose peek led to it.
    work: Work
    core: Array | None = None  # Assumptions that no model holds together.
    model: Array | None = None

    @property
    def learned(self) -> int:
        """Return the number of clauses learned, which is one for each conflict."""
        return self.work.conflicts

    @property
    def refuted(self) -> bool:
        """Say whether the formula has no model at all."""
        return self.core is not None and not len(self.core)

    def shared_rows(self) -> list[tuple[list[int], int]]:
        """Return each shared clause with its source."""
        starts, literals = self.clauses.starts, self.clauses.literals
        return [
            (literals[starts[number] : starts[number + 1]].tolist(), int(self.sources[number]))
            for number in np.flatnonzero(self.shared).tolist()
        ]


class Learner(Protocol):
    def learn(self, job: Job) -> Report: ...
