"""The Python side of the learner: taking peeks, pacing the search, and writing reports."""

import operator
import time
from typing import Any

import numpy as np

from gpuwalk.compiled import Array
from gpuwalk.formula.cnf import NO_CLAUSES, NO_LITERALS, UNSET, Formula, select
from gpuwalk.formula.constraints import NO_CONSTRAINTS, Constraints
from gpuwalk.learn.jobs import NO_BUDGET, SHARED_GLUE, Job, Query, Report, Work
from gpuwalk.learn.propagate import clauses, phases, tuning
from gpuwalk.learn.propagate.assume import find_decisions, propagate_assumptions
from gpuwalk.learn.propagate.log import EMPTY_REPORT, Log
from gpuwalk.learn.propagate.pace import Pace
from gpuwalk.learn.propagate.query import begin_query, take_constraints
from gpuwalk.learn.propagate.reduce import learned_in, reduced
from gpuwalk.learn.propagate.search import CORE, FULL, MODEL, PAUSED, REFUTED, search, start_over
from gpuwalk.learn.propagate.slacks import NO_SLACKS, slacks_for, with_more_rows
from gpuwalk.learn.propagate.state import (
    SHARED,
    USED,
    State,
    new_state,
    restricted,
    with_room,
)
from gpuwalk.learn.propagate.vivify import failed_literals
from gpuwalk.simplify.reduction import Reduction
from gpuwalk.walk.swarm import Peek

_TICKS_PER_CONFLICT = 20_000  # A repeatable job ends after this much work even without conflicts.


class Propagator:
    """A CDCL solver that keeps its clauses and activities over peeks and queries."""

    def __init__(
        self,
        formula: Formula,
        seed: tuple[int, ...],
        proof: bool,
        constraints: Constraints = NO_CONSTRAINTS,
    ) -> None:
        self.formula, self.constraints, self._seed, self._proof = formula, constraints, seed, proof
        state = self._with_slacks(new_state(phases.first_activities(formula, constraints, seed)))
        phases.vary(state, seed)
        state.head["proof"], state.head["next_reduction"] = proof, 2 * tuning.REDUCTION_GAP
        state.head["stable"] = True
        self._rebuild(state, NO_CLAUSES, NO_LITERALS, NO_LITERALS)
        self._pace, self._log = Pace(), Log()
        self._set_budget(NO_BUDGET)
        self._peek: Peek | None = None  # The latest, if it has not been followed.
        self._follows_at_once = True
        self._conflicts = self._source = 0
        self.ticks = 0  # Watches that the search has visited: a clock that repeats.
        self._vivified_at = 0  # A tick.

    def __getstate__(self) -> dict[str, Any]:
        """Leave out the compiled calls, and the clauses of the arena, which is mostly room."""
        start_over(self._state, NO_LITERALS)
        fields = {name: value for name, value in vars(self).items() if not callable(value)}
        del fields["_packed"]
        state = self._state
        bare = state._replace(watches=state.watches[:0], arena=NO_LITERALS, learned=NO_LITERALS)
        bare = bare._replace(slacks=NO_SLACKS)
        return {**fields, "_state": bare, "learned": learned_in(state)}

    def __setstate__(self, fields: dict[str, Any]) -> None:
        learned, state = fields.pop("learned"), fields.pop("_state")
        vars(self).update(fields)
        state = state._replace(head=np.array([state.head])[0])
        self._rebuild(self._with_slacks(state), *learned)

    @property
    def work(self) -> Work:
        """Return all that it has done."""
        return Work(*self._counts.tolist())

    def learn(self, job: Job) -> Report:
        deadline = time.perf_counter() + job.seconds
        if job.query is not None:
            self._begin(job.query)
        if job.clauses.clauses:
            self._take_in(job.clauses)
        if job.peeks:
            self._peek = job.peeks[-1]
            if self._follows_at_once:
                self._follow_peek()
        before = self._counts.tolist()
        last_conflict = self._conflicts + min(job.conflicts, job.budget.conflicts)
        if job.budget != NO_BUDGET or self._budget != NO_BUDGET:
            self._set_budget(job.budget)
        last_tick = self.ticks + job.conflicts * _TICKS_PER_CONFLICT
        while True:
            outcome, self._conflicts, ticks = self._search(last_conflict)
            self.ticks += ticks
            if outcome in (MODEL, CORE, REFUTED):
                break
            self._do_what_is_due(outcome)
            spent = self._conflicts >= last_conflict or self.ticks >= last_tick
            if spent or time.perf_counter() > deadline:
                break
            if job.budget.minus(self._work_since(before)).is_used_up:
                break
        # A query that one job answers wakes nobody else, so its clauses can wait in the log.
        answered_at_once = job.query is not None and outcome in (MODEL, CORE)
        return self._report(outcome, self._work_since(before), with_log=not answered_at_once)

    def take_log(self) -> Report:
        """Return the clauses that have waited for a report."""
        self._log.take_from(self._state)
        return self._log.report(self._source)

    def learned_clauses(self) -> Formula:
        return learned_in(self._state).clauses

    def probe(self, ticks: int) -> Array:
        """Look for failed literals, and return all the literals that are known to be true."""
        start_over(self._state, NO_LITERALS)
        units = failed_literals(self._state, self.formula, ticks)
        return np.append(self._state.trail[: self._state.head["assigned"]], units.literals)

    def move_to(self, reduction: Reduction) -> Report:
        """Go on with a simplified form of the formula. The report is in the old variables."""
        state = self._state
        start_over(state, NO_LITERALS)
        self._log.take_from(state)
        for lemmas in reduction.lemmas:
            glue = np.where(lemmas.lengths == 1, 1, SHARED_GLUE + 1)
            logged = np.flatnonzero(self._proof | (glue == 1))
            self._log.add(select(lemmas, logged), glue[logged])
        report = self._log.report(self._source)
        if reduction.refuted or state.head["refuted"]:
            state.head["refuted"] = True
            return report._replace(core=NO_LITERALS)
        learned = learned_in(state)
        kept, surviving = reduction.surviving(learned.clauses)
        state = restricted(state, reduction.restrict(np.arange(self.formula.variables)))
        self.formula, self._peek = reduction.formula, None
        glue, flags = learned.glue[kept], learned.flags[kept]
        self._rebuild(state, surviving, glue, flags)
        return report

    def propagate(self, query: Query) -> tuple[bool, Array]:
        """Say whether assumptions propagate with no conflict, and return what they assign."""
        self._begin(query)
        state = self._state
        consistent = propagate_assumptions(state)
        end = state.head["assigned"]
        assigned = state.trail[state.level_starts[1] if state.head["level"] else end : end].copy()
        start_over(state, NO_LITERALS)
        return consistent, assigned

    def decisions_for(self, literals: Array) -> Array:
        """Return those of the last model's literals from which, in turn, the others follow."""
        return literals[: find_decisions(self._packed, literals)]

    def _with_slacks(self, state: State, expects_more: bool = False) -> State:
        """Give a state at level 0 the constraints. It may then need a new arena."""
        if not self.constraints.size:
            return state
        state.head["counted"], state.head["occurrences"] = 0, len(self.constraints.weights)
        return state._replace(slacks=slacks_for(self.constraints, expects_more))

    def _takes_more_constraints(self, known: int) -> bool:
        """Add those after the `known` ones to the slacks, and say whether there was room."""
        slacks = with_more_rows(self._state.slacks, self.constraints)
        if slacks is not None:
            self._use(self._state._replace(slacks=slacks))
        return slacks is not None and take_constraints(self._packed, known)

    def _rebuild(self, state: State, learned: Formula, glue: Array, flags: Array) -> None:
        self._use(clauses.with_room_for(state, self.formula, learned))
        clauses.fill(self._packed, self.formula, learned, glue, flags)

    def _use(self, state: State) -> None:
        self._state, self._packed = state, search.packed(state)
        self._counts = np.frombuffer(state.head.data, np.int64, len(Work._fields))
        self._search, self._begin_query = search.bind(self._packed), begin_query.bind(self._packed)

    def _set_budget(self, budget: Work) -> None:
        head, done, self._budget = self._state.head, self.work, budget
        head["last_decision"] = done.decisions + budget.decisions
        head["last_propagation"] = done.propagations + budget.propagations

    def _work_since(self, counts: list[int]) -> Work:
        return Work._make(map(operator.sub, self._counts.tolist(), counts))

    def _begin(self, query: Query) -> None:
        known, self.formula = self.formula.clauses, query.formula
        if query.formula.variables > len(self._state.phases):
            self._use(with_room(self._state, query.formula.variables))
        has_room = self._begin_query(query.formula, known, query.assumptions)
        if query.constraints.size > (known := self.constraints.size):
            self.constraints, spare = query.constraints, self._state.slacks.spare
            if not (has_room and self._takes_more_constraints(known)):
                self._use(self._with_slacks(self._state, expects_more=True))
                has_room = has_room and self._state.slacks.spare == spare
        if not has_room:
            self._log.take_from(self._state)
            self._reduce(vivifying=False)
        if query.phases is not None and query.are_firm:
            self._state.firm[: len(query.phases)] = query.phases
        elif query.phases is not None:
            given = np.flatnonzero(query.phases != UNSET)
            self._state.phases[given] = self._state.target[given] = query.phases[given]
        self._peek, self._follows_at_once = None, True

    def _take_in(self, news: Formula) -> None:
        start_over(self._state, NO_LITERALS)
        flags = np.full(news.clauses, SHARED | USED, np.uint32)
        clauses.take_in(self._state, news, np.maximum(news.lengths - 1, 1), flags)

    def _do_what_is_due(self, outcome: int) -> None:
        if outcome != PAUSED:
            self._log.take_from(self._state)
        if outcome == FULL:
            self._reduce(vivifying=True)
        if self.ticks >= self._pace.next_mode:
            self._begin_mode(stable=not self._state.head["stable"])
        if self._conflicts >= self._pace.next_rephasing:
            self._pace.note_rephasing(self._conflicts)
            self._rephase()

    def _begin_mode(self, stable: bool) -> None:
        """Switch to stable mode, which seldom restarts, or to focused mode."""
        self._state.head["stable"] = stable
        self._pace.note_new_mode(self.ticks)

    def _rephase(self) -> None:
        """Take new phases. Even turns may follow a walker, and odd turns may start afresh."""
        turn, state = self._pace.rephasings, self._state
        if turn % 2 and self._seed[-1] % 2:  # In every second learner.
            seed = (*self._seed, self._conflicts)
            phases.start_afresh(state, self.formula, self.constraints, seed)
            self._begin_mode(stable=True)
        elif turn % 2 == 0 and self._follow_peek():
            return
        elif turn % tuning.CONSTANT_TURN == 0 and not state.head["assumptions"]:
            phases.take_constant(state, turn // tuning.CONSTANT_TURN % 2)
        else:
            phases.take_best(state)

    def _follow_peek(self) -> bool:
        """Say whether the phases now come from a walker."""
        peek, self._peek, self._follows_at_once = self._peek, None, False
        if peek is None:
            return False
        self._source = peek.walker
        return phases.follow(self._state, self.formula, self.constraints, peek.values)

    def _reduce(self, vivifying: bool) -> None:
        start_over(self._state, NO_LITERALS)
        ticks = int((self.ticks - self._vivified_at) * tuning.VIVIFYING_SHARE)
        self._vivified_at = self.ticks
        self._rebuild(self._state, *reduced(self._state, self._log, ticks if vivifying else 0))
        due = self._pace.note_reduction(self._conflicts, len(self.formula.literals))
        self._state.head["next_reduction"] = due

    def _report(self, outcome: int, work: Work, with_log: bool) -> Report:
        state, core, model = self._state, None, None
        if outcome == MODEL:
            model = state.truth[: 2 * self.formula.variables : 2].copy()
            state.target[: len(model)], self._follows_at_once = model, True
        elif outcome == CORE:
            core = state.cut[: state.head["core_size"]].copy()
        elif outcome == REFUTED:
            core = NO_LITERALS
        logged = self.take_log() if with_log or self._proof or self._log else EMPTY_REPORT
        return Report(*logged[:4], work, core, model)
