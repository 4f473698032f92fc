"""What passes between the coordinator and a learner, and which clauses go further."""

from typing import NamedTuple, Protocol

import numpy as np

from gpuwalk.compiled import Array
from gpuwalk.formula.cnf import Formula
from gpuwalk.walk.swarm import Peek

DELETED = 0  # As a glue: the learner has dropped this clause of its own.

# Clauses within both limits go to the other learners, and are candidates for the walkers.
SHARED_LENGTH = 8
SHARED_GLUE = 4


class Job(NamedTuple):
    peeks: list[Peek]
    clauses: Formula  # Implied clauses from elsewhere.
    conflicts: int
    seconds: float = float("inf")  # Left infinite, the job is repeatable.


class Lesson(NamedTuple):
    """`clauses` is in the order of derivation: with a proof it has them all, else the shared."""

    clauses: Formula
    glue: Array  # By clause: its decision levels, or DELETED.
    shared: Array  # By clause: whether others should have it. A shared clause is never deleted.
    sources: Array  # By clause: the walker whose peek led to it.
    learned: int
    refuted: bool = False
    model: Array | None = None

    def shared_rows(self) -> list[tuple[list[int], int]]:
        """Return each shared clause with its source."""
        starts, literals = self.clauses.starts, self.clauses.literals
        return [
            (literals[starts[number] : starts[number + 1]].tolist(), int(self.sources[number]))
            for number in np.flatnonzero(self.shared).tolist()
        ]


class Learner(Protocol):
    def study(self, job: Job) -> Lesson: ...

    def notes(self) -> Formula:
        """Return the clauses that a successor should start with."""
