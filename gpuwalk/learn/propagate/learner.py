"""The Python side of the learner: taking peeks, pacing the search, and writing reports."""

import functools
import time

import numpy as np

from gpuwalk.compiled import Array
from gpuwalk.formula.cnf import UNSET, Formula, falsified_clauses, from_rows, join, select
from gpuwalk.learn.jobs import DELETED, SHARED_GLUE, SHARED_LENGTH, Job, Query, Report
from gpuwalk.learn.propagate import clauses
from gpuwalk.learn.propagate.assume import propagate_assumptions
from gpuwalk.learn.propagate.query import begin_query
from gpuwalk.learn.propagate.search import CORE, FULL, MODEL, PAUSED, REFUTED, search, start_over
from gpuwalk.learn.propagate.state import (
    DROPPED,
    FLAGS,
    GLUE,
    SHARED,
    USED,
    State,
    new_state,
    with_room,
)
from gpuwalk.walk.swarm import Peek

_TICKS_PER_CONFLICT = 20_000  # A repeatable job ends after this much work even without conflicts.
_FIRST_MODE = 1000  # Conflicts. Modes with quick and with rare restarts alternate, and lengthen.
_NOTHING = np.zeros(0, np.uint32)
_NO_CLAUSES = from_rows(0, []), _NOTHING, np.zeros(0, np.bool_), _NOTHING
_PEEK_GAP = 50  # Conflicts, times the peeks so far: a hard formula gets ever longer stretches.


class Propagator:
    """It keeps its clauses and activities from one peek, and from one query, to the next."""

    def __init__(self, formula: Formula, seed: tuple[int, ...], proof: bool) -> None:
        self._formula, self._proof = formula, proof
        state = new_state(formula.variables, seed)
        state.head["proof"], state.head["next_reduction"] = proof, 2000
        state.head["stable"] = 1 - seed[-1] % 2
        self._use(clauses.rebuild(state, formula, from_rows(0, []), _NOTHING, _NOTHING))
        self._reductions = self._modes = self._next_peek = self._peeks = self._source = 0
        self._conflicts, self._next_mode = 0, _FIRST_MODE
        self._parts: list[tuple[Formula, Array]] = []

    def learn(self, job: Job) -> Report:
        deadline = time.perf_counter() + job.seconds
        if job.query is not None:
            self._begin(job.query)
        if job.clauses.clauses:
            self._take_in(job.clauses)
        before = self._conflicts
        if job.peeks and before >= self._next_peek:
            self._follow(job.peeks[-1])
        last_conflict, ticks_left = before + job.conflicts, job.conflicts * _TICKS_PER_CONFLICT
        while True:
            outcome, self._conflicts, ticks = self._search(min(last_conflict, self._next_mode))
            if outcome in (MODEL, CORE, REFUTED):
                break
            if outcome != PAUSED:
                self._empty_log()
            if outcome == FULL:
                self._reduce()
            if self._conflicts >= self._next_mode:
                self._switch_mode()
            ticks_left -= ticks
            spent = self._conflicts >= last_conflict or ticks_left <= 0
            if spent or time.perf_counter() > deadline:
                break
        # A query that one job answers wakes nobody else, so its clauses can wait in the log.
        answered_at_once = job.query is not None and outcome in (MODEL, CORE)
        return self._report(outcome, self._conflicts - before, with_log=not answered_at_once)

    def learned_clauses(self) -> Formula:
        state = self._state
        start_over(state, _NOTHING)
        units = from_rows(0, state.trail[: state.head["assigned"], None].tolist())
        return join(units, clauses.gather(state, state.learned[: state.head["learned_count"]]))

    def propagate(self, query: Query) -> tuple[bool, Array]:
        """Say whether assumptions propagate with no conflict, and return what they assign."""
        self._begin(query)
        state = self._state
        consistent = propagate_assumptions(state)
        end = state.head["assigned"]
        assigned = state.trail[state.level_starts[1] if state.head["level"] else end : end].copy()
        start_over(state, _NOTHING)
        return consistent, assigned

    def _use(self, state: State) -> None:
        self._state = state
        self._search, self._begin_query = search.bind(state), begin_query.bind(state)

    def _begin(self, query: Query) -> None:
        known, self._formula = self._formula.clauses, query.formula
        if query.formula.variables > len(self._state.phases):
            self._use(with_room(self._state, query.formula.variables))
        if not self._begin_query(query.formula, known, query.assumptions):
            self._empty_log()
            self._reduce()
        if query.phases is not None:
            given = np.flatnonzero(query.phases != UNSET)
            self._state.phases[given] = self._state.target[given] = query.phases[given]
        self._next_peek = self._peeks = 0

    def _take_in(self, news: Formula) -> None:
        start_over(self._state, _NOTHING)
        flags = np.full(news.clauses, SHARED | USED, np.uint32)
        clauses.take_in(self._state, news, np.maximum(news.lengths - 1, 1), flags, True)

    def _follow(self, peek: Peek) -> None:
        """Take a walker's assignment as the phases, and start from its falsified clauses."""
        state = self._state
        falsified = select(self._formula, falsified_clauses(self._formula, peek.values))
        start_over(state, falsified.literals >> 1)
        state.phases[: len(peek.values)] = state.target[: len(peek.values)] = peek.values
        state.head["target_size"] = 0
        self._source = peek.walker
        self._peeks += 1
        self._next_peek = self._conflicts + _PEEK_GAP * self._peeks

    def _switch_mode(self) -> None:
        self._modes += 1
        self._next_mode += _FIRST_MODE * (1 + self._modes // 2)
        self._state.head["stable"] ^= 1

    def _empty_log(self) -> None:
        state = self._state
        count, state.head["log_clauses"] = int(state.head["log_clauses"]), 0
        if count:
            starts = state.log_starts[: count + 1].copy()
            logged = Formula(
                self._formula.variables, starts, state.log_literals[: starts[-1]].copy()
            )
            self._parts.append((logged, state.log_glue[:count].copy()))

    def _reduce(self) -> None:
        state = self._state
        start_over(state, _NOTHING)
        clauses.mark_dropped(state)
        places = state.learned[: state.head["learned_count"]]
        flags = state.arena[places + FLAGS]
        if state.head["proof"]:
            deleted = clauses.gather(state, places[flags & (DROPPED | SHARED) == DROPPED])
            self._parts.append((deleted, np.full(deleted.clauses, DELETED, np.uint32)))
        kept = flags & DROPPED == 0
        learned, glue = clauses.gather(state, places[kept]), state.arena[places[kept] + GLUE]
        self._use(clauses.rebuild(state, self._formula, learned, glue, flags[kept] & SHARED))
        self._reductions += 1
        interval = 1000 * (1 + self._reductions**0.5) + len(self._formula.literals) / 500
        state.head["next_reduction"] = self._conflicts + int(interval)

    def _report(self, outcome: int, learned: int, with_log: bool) -> Report:
        state, core, model = self._state, None, None
        if outcome == MODEL:
            model = state.truth[: 2 * self._formula.variables : 2].copy()
            state.target[: len(model)], self._next_peek = model, 0
        elif outcome == CORE:
            core = state.cut[: state.head["core_size"]].copy()
        elif outcome == REFUTED:
            core = _NOTHING
        with_log = with_log or self._proof or bool(self._parts)
        logged, glue, shared, sources = self._logged_clauses() if with_log else _NO_CLAUSES
        return Report(logged, glue, shared, sources, learned, core, model)

    def _logged_clauses(self) -> tuple[Formula, Array, Array, Array]:
        """Return the first fields of a report, and forget the clauses."""
        self._empty_log()
        parts, self._parts = self._parts, []
        if not parts:
            return _NO_CLAUSES
        logged = functools.reduce(join, (part for part, _ in parts))
        glue = np.concatenate([part for _, part in parts])
        shared = (glue != DELETED) & (glue <= SHARED_GLUE) & (logged.lengths <= SHARED_LENGTH)
        return logged, glue, shared, np.full(len(glue), self._source)
