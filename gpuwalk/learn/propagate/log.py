"""The clauses that a learner has derived or deleted since its last report."""

import functools

import numpy as np

from gpuwalk.compiled import Array
from gpuwalk.formula.cnf import NO_CLAUSES, NO_LITERALS, Formula, join
from gpuwalk.learn.jobs import DELETED, SHARED_GLUE, SHARED_LENGTH, Report, Work
from gpuwalk.learn.propagate.state import State

EMPTY_REPORT = Report(NO_CLAUSES, NO_LITERALS, np.zeros(0, np.bool_), NO_LITERALS, Work())


def is_shared(clauses: Formula, glue: Array) -> Array:
    return (glue != DELETED) & (glue <= SHARED_GLUE) & (clauses.lengths <= SHARED_LENGTH)


class Log:
    def __init__(self) -> None:
        self._parts: list[tuple[Formula, Array]] = []

    def __bool__(self) -> bool:
        return bool(self._parts)

    def add(self, clauses: Formula, glue: Array | int) -> None:
        if clauses.clauses:
            self._parts.append((clauses, np.full(clauses.clauses, glue, np.uint32)))

    def take_from(self, state: State) -> None:
        """Empty the log that the compiled search writes."""
        count, state.head["log_clauses"] = int(state.head["log_clauses"]), 0
        if count:
            starts = state.log_starts[: count + 1].copy()
            literals = state.log_literals[: starts[-1]].copy()
            self.add(
                Formula(int(state.head["variables"]), starts, literals), state.log_glue[:count]
            )

    def report(self, source: int) -> Report:
        """Return a report of just the clauses, and forget them."""
        parts, self._parts = self._parts, []
        if not parts:
            return EMPTY_REPORT
        clauses = functools.reduce(join, (part for part, _ in parts))
        glue = np.concatenate([part for _, part in parts])
        return Report(clauses, glue, is_shared(clauses, glue), np.full(len(glue), source), Work())
