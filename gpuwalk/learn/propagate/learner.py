"""The Python side of the learner: taking peeks, pacing the search, and writing lessons."""

import time

import numpy as np

from gpuwalk.compiled import Array
from gpuwalk.formula.cnf import Formula, falsified_clauses, from_rows, join, select
from gpuwalk.learn.lesson import DELETED, SHARED_GLUE, SHARED_LENGTH, Job, Lesson
from gpuwalk.learn.propagate import clauses
from gpuwalk.learn.propagate.search import FULL, MODEL, PAUSED, REFUTED, search, start_over
from gpuwalk.learn.propagate.state import DROPPED, FLAGS, GLUE, SHARED, USED, State, new_state
from gpuwalk.walk.swarm import Peek

_TICKS = 100_000  # Watches visited between looks at the clock: about a millisecond.
_TICKS_PER_CONFLICT = 20_000  # A repeatable job ends after this much work even without conflicts.
_FIRST_MODE = 1000  # Conflicts. Modes with quick and with rare restarts alternate, and lengthen.
_NOTHING = np.zeros(0, np.uint32)
_PEEK_GAP = 50  # Conflicts, times the peeks so far: a hard formula gets ever longer stretches.


class Propagator:
    """It keeps its clauses and activities from one peek to the next."""

    def __init__(self, formula: Formula, seed: tuple[int, ...], proof: bool) -> None:
        self._formula = formula
        state = new_state(formula.variables, seed)
        state.head["proof"], state.head["next_reduction"] = proof, 2000
        state.head["steady"] = 1 - seed[-1] % 2
        self._use(clauses.rebuild(state, formula, from_rows(0, []), _NOTHING, _NOTHING))
        self._reductions = self._modes = self._next_peek = self._peeks = self._source = 0
        self._next_mode = _FIRST_MODE
        self._parts: list[tuple[Formula, Array]] = []

    def study(self, job: Job) -> Lesson:
        deadline = time.perf_counter() + job.seconds
        head = self._state.head
        before = int(head["conflicts"])
        if job.clauses.clauses:
            self._take_in(job.clauses)
        if job.peeks and before >= self._next_peek:
            self._follow(job.peeks[-1])
        conflicts = before + job.conflicts
        ticks = head["ticks"] + job.conflicts * _TICKS_PER_CONFLICT
        while True:
            outcome = self._search(min(conflicts, self._next_mode), head["ticks"] + _TICKS)
            if outcome != PAUSED:
                self._empty_log()
            if outcome == MODEL:
                self._next_peek = 0
            if outcome == FULL:
                self._reduce()
            if head["conflicts"] >= self._next_mode:
                self._modes += 1
                self._next_mode += _FIRST_MODE * (1 + self._modes // 2)
                head["steady"] ^= 1
            spent = head["conflicts"] >= conflicts or head["ticks"] >= ticks
            if outcome in (MODEL, REFUTED) or spent or time.perf_counter() > deadline:
                return self._lesson(outcome, int(head["conflicts"]) - before)

    def notes(self) -> Formula:
        state = self._state
        start_over(state, _NOTHING)
        units = from_rows(0, state.trail[: state.head["assigned"], None].tolist())
        return join(units, clauses.gather(state, state.learned[: state.head["learned_count"]]))

    def _use(self, state: State) -> None:
        self._state, self._search = state, search.bind(state)

    def _take_in(self, news: Formula) -> None:
        start_over(self._state, _NOTHING)
        flags = np.full(news.clauses, SHARED | USED, np.uint32)
        clauses.take_in(self._state, news, np.maximum(news.lengths - 1, 1), flags, True)

    def _follow(self, peek: Peek) -> None:
        """Take a walker's assignment as the phases, and start from its falsified clauses."""
        state = self._state
        falsified = select(self._formula, falsified_clauses(self._formula, peek.values))
        start_over(state, falsified.literals >> 1)
        state.phases[:] = state.target[:] = peek.values
        state.head["target_size"] = 0
        self._source = peek.walker
        self._peeks += 1
        self._next_peek = state.head["conflicts"] + _PEEK_GAP * self._peeks

    def _empty_log(self) -> None:
        state = self._state
        count, state.head["log_clauses"] = int(state.head["log_clauses"]), 0
        if count:
            starts = state.log_starts[: count + 1].copy()
            logged = Formula(len(state.phases), starts, state.log_literals[: starts[-1]].copy())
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
        state.head["next_reduction"] = state.head["conflicts"] + int(interval)

    def _lesson(self, outcome: int, learned: int) -> Lesson:
        self._empty_log()
        state, parts, self._parts = self._state, self._parts, []
        logged = from_rows(len(state.phases), [])
        for part, _ in parts:
            logged = join(logged, part)
        glue = np.concatenate([_NOTHING, *(part for _, part in parts)])
        return Lesson(
            logged,
            glue,
            shared=(glue != DELETED) & (glue <= SHARED_GLUE) & (logged.lengths <= SHARED_LENGTH),
            sources=np.full(len(glue), self._source),
            learned=learned,
            refuted=outcome == REFUTED,
            model=state.truth[::2].copy() if outcome == MODEL else None,
        )
