"""A session: the clauses as the user gave them, and one call after another to solve them.

`solve`, `models`, the Solver and the command line all stand on this. No model leaves unchecked.
"""

import functools
import os
from collections.abc import Callable
from typing import NamedTuple

from gpuwalk.compiled import Array
from gpuwalk.errors import DeviceError, OptionError, failed_check
from gpuwalk.formula.assignment import Start
from gpuwalk.formula.check import RepeatedCheck, is_model
from gpuwalk.formula.cnf import Formula, encode, from_rows, with_units
from gpuwalk.formula.growing import GrowingFormula
from gpuwalk.formula.projection import blocking_clause, checked_projection
from gpuwalk.formula.write import clause_lines
from gpuwalk.learn.jobs import NO_BUDGET, Work
from gpuwalk.options import Options
from gpuwalk.plan import tuning
from gpuwalk.search.answer import Answer, answer_of
from gpuwalk.search.firm import FirmPhases, misses_a_phase
from gpuwalk.search.goal import NO_LITERALS, Goal, Outcome
from gpuwalk.search.monitor import Monitor, StoppedError
from gpuwalk.search.run import Run
from gpuwalk.search.search import Search
from gpuwalk.search.watcher import Tick
from gpuwalk.system.output import OutputFile


class Problem(NamedTuple):
    """What a session starts with. Its numbers are those of DIMACS."""

    formula: Formula
    units: Array = NO_LITERALS  # Assumptions that hold for the whole session.
    init: Start | None = None
    projection: Array | None = None


Loader = Callable[[Monitor], Problem]


class Session(Run):
    def __init__(
        self,
        load: Loader | None,
        options: Options,
        started: float,
        incremental: bool,
        proof: OutputFile | None = None,
    ) -> None:
        """`load` runs in the first call, watched. An `incremental` session must be closed."""
        super().__init__(options, started)
        self.given = GrowingFormula(from_rows(0, []))
        self.projection: Array | None = None  # The variables that `block` looks at, if not all.
        self.outcome = Outcome()  # Of the last call.
        self._load, self._proof = load, proof
        self._incremental = incremental
        self._blocked_literals = 0
        self._init: Array | None = None
        self._search: Search | None = None
        self._firm: FirmPhases | None = None
        self._process = os.getpid()
        self._calls = 0

    @functools.cached_property
    def check(self) -> RepeatedCheck:
        """Return the check of an incremental session's models."""
        return RepeatedCheck()

    def solve(
        self,
        tick: Tick,
        assumptions: Array = NO_LITERALS,
        preferred: Array | None = None,
        budget: Work = NO_BUDGET,
        is_firm: bool = False,
    ) -> Outcome:
        """Look for a model of the clauses so far. The arguments are those of a Goal.

        If the `preferred` values are firm, no model has all that this one has and more.
        """
        self.outcome, self.monitor.best = Outcome(), None
        self._calls += 1
        if self._process != os.getpid():  # A fork has none of its parent's threads or workers.
            self._process, self._search = os.getpid(), None
        begin = functools.partial(self._begin, assumptions, preferred, budget)
        if self._can_begin_unwatched():
            self.watcher.look(tick)
            outcome = self._step(begin) or self.watcher.watch(self._finish, tick)
        else:
            outcome = self.watcher.watch(lambda: self._step(begin) or self._finish(), tick)
        if is_firm and outcome.model is not None and misses_a_phase(self._goal, outcome.model):
            outcome = self._follow_phases(outcome.model, tick)
        if outcome.model is not None:
            self.monitor.facts["models"] += 1
        self.outcome = outcome
        return outcome

    def answer(self, tick: Tick) -> Answer:
        self.solve(tick)
        return self.last_answer()

    def last_answer(self) -> Answer:
        return answer_of(self.outcome, self.monitor, self.watcher.seconds)

    def block(self, projection: Array | None) -> Array:
        """Rule out the last model, or its values of some variables. Return those, signed."""
        assert self.outcome.model is not None
        clause, signed = blocking_clause(self.outcome.model, projection)
        self.given.append(clause)
        self._blocked_literals += len(clause.literals)
        return signed

    def close(self) -> None:
        if self._process == os.getpid():
            self.watcher.stop()
            self._drop_search()

    def _can_begin_unwatched(self) -> bool:
        """Starting a thread takes longer than the whole of an easy call."""
        literals = len(self.given.formula.literals) - self._blocked_literals
        return literals <= tuning.UNWATCHED_LITERALS and self._search is not None

    def _begin(self, assumptions: Array, preferred: Array | None, budget: Work) -> Outcome | None:
        if self._load is not None:
            self.monitor.phase = "reading"
            self._take(self._load(self.monitor))
            self._load = None
        self.monitor.check()
        given = self.given.formula
        self._goal = Goal(given, assumptions, preferred, budget, is_later=self._calls > 1)
        if self._search is None:
            setting = self.setting()._replace(incremental=self._incremental, proof=self._proof)
            if self._init is not None:
                if not self._goal.is_later and not self.monitor.offer(given, self._init & 1):
                    return Outcome(self._init & 1, found_by="walker", steps=0)
                self._goal = self._goal._replace(preferred=self._init)
            self._search = Search(given, setting, self.monitor)
        self.monitor.start_clock()
        return self._search.begin(self._goal)

    def _finish(self) -> Outcome:
        assert self._search is not None
        self.monitor.start_clock()
        return self._step(self._search.finish) or Outcome()

    def _follow_phases(self, model: Array, tick: Tick) -> Outcome:
        firm = self._firm = self._firm or FirmPhases(self.monitor)
        step = functools.partial(firm.closer_model, self._goal, model)
        return self.watcher.watch(lambda: self._step(step) or Outcome(), tick)

    def _step(self, step: Callable[[], Outcome | None]) -> Outcome | None:
        """Take a step of the search, and check its outcome if it has one."""
        try:
            outcome = step()
        except StoppedError:
            outcome = Outcome()
        except BaseException as error:
            self._drop_search()  # It may be half changed. The next call makes another.
            if isinstance(error, MemoryError):
                raise DeviceError("this machine is out of memory") from None
            raise
        finally:
            self.monitor.stop_clock()
        if outcome is not None:
            if not self._incremental:
                self._drop_search()
            self._check(outcome)
        return outcome

    def _check(self, outcome: Outcome) -> None:
        if outcome.model is not None:
            self.monitor.phase = "checking"
            check = self.check.is_model if self._incremental else is_model
            if not check(self._goal.formula, self._goal.assumptions, outcome.model):
                raise failed_check()
        elif outcome.core is not None and self._proof is not None:
            self._proof.write(clause_lines(from_rows(0, [[]])))
            self._proof.commit()

    def _take(self, problem: Problem) -> None:
        formula = problem.formula
        self.monitor.facts.update(variables=formula.variables, clauses=formula.clauses)
        self.monitor.note(f"{formula.variables} variables, {formula.clauses} clauses")
        if len(problem.units):
            if self._proof is not None:
                raise OptionError("a proof cannot cover assumptions; add them as unit clauses")
            formula = with_units(formula, encode(problem.units))
        if problem.init is not None:
            self._init = problem.init.values(formula.variables)
        if problem.projection is not None:
            self.projection = checked_projection(problem.projection, formula.variables)
        self.given.append(formula)

    def _drop_search(self) -> None:
        search, self._search, self._firm = self._search, None, None
        if search is not None:
            search.close()
