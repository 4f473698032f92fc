"""A session: a problem as the user gave it, and one call after another to solve it.

The API, the command line and an MPI job all use this, for SAT and for MaxSAT.
"""

import functools
import os
from collections.abc import Callable

from gpuwalk.compiled import Array
from gpuwalk.compiled.entries import MAY_COMPILE, NotCompiledError
from gpuwalk.errors import DeviceError, OptionError
from gpuwalk.formula.blocking import blocking_clause
from gpuwalk.formula.cnf import NO_CLAUSES, NO_LITERALS, with_units
from gpuwalk.formula.constraints import Constraints, GrowingConstraints
from gpuwalk.formula.growing import GrowingFormula
from gpuwalk.formula.problem import Problem
from gpuwalk.learn.jobs import NO_BUDGET, Work
from gpuwalk.learn.propagate.plain import PlainLearner
from gpuwalk.search.board import Board
from gpuwalk.search.context import Context
from gpuwalk.search.firm import follow_phases, misses_a_phase
from gpuwalk.search.goal import OPEN, Goal, Outcome
from gpuwalk.search.monitor import Monitor, StoppedError
from gpuwalk.search.search import TRIAL_LITERALS, Search, Stage
from gpuwalk.search.short_cuts import ShortCuts
from gpuwalk.search.watcher import Tick, Watcher

_UNWATCHED_LITERALS = 1_000_000  # A head start on no more is too short to need a thread.

Loader = Callable[[Monitor], Goal]  # It runs on the search's thread, under the time limit.


class Session:
    def __init__(self, source: Goal | Loader | None, context: Context) -> None:
        """The source is as for `open`. An incremental session must be closed."""
        self.context, self.monitor = context, context.monitor
        self.board, self.watcher = Board(context), Watcher(context.monitor)
        self.given, self._constraints = GrowingFormula(NO_CLAUSES), GrowingConstraints()
        self.outcome = OPEN  # Of the last call.
        self._refutation: Outcome | None = None  # Clauses are only ever added, so it stands.
        self._opening = Goal()  # What `open` was given, with its weights scaled.
        self._problem = self._opening.problem
        self._blocked_literals = self._calls = 0
        self._search: Search | None = None
        self._firm: PlainLearner | None = None
        self._short_cuts = ShortCuts(self.board, self.monitor)
        self._process = os.getpid()
        self._load: Loader | None = None
        if source is not None:
            self.open(source)

    @property
    def constraints(self) -> Constraints:
        return self._constraints.constraints

    @property
    def problem(self) -> Problem:
        """Return the problem with all that has been added, and with its weights scaled."""
        last = self._problem
        formula, constraints = self.given.formula, self._constraints.constraints
        if last.formula is not formula or last.constraints is not constraints:
            self._problem = Problem(formula, constraints, *last[2:])
        return self._problem

    @property
    def names(self) -> bytes | None:
        return self._problem.names

    def open(self, source: Goal | Loader) -> None:
        """Take the first goal. Its assumptions hold for the whole session.

        A loader waits for the first call, and so does a large objective, which is slow to scale.
        """
        if callable(source):
            self._load = source
        elif source.objective is None or source.problem.literals <= TRIAL_LITERALS:
            self._take(source)
        else:
            self._load = lambda monitor: source

    def solve(
        self,
        tick: Tick,
        assumptions: Array = NO_LITERALS,
        preferred: Array | None = None,
        budget: Work = NO_BUDGET,
        is_firm: bool = False,
    ) -> None:
        """Set `outcome`, and meanwhile call `tick` often. The next three are a Goal's fields.

        If the `preferred` values are firm, no model has all that this one has and more.
        """
        board, self.outcome = self.board, OPEN
        if self._process != os.getpid():  # A fork has none of its parent's threads or workers.
            self._process, self._search = os.getpid(), None
        self._pose(assumptions, preferred, budget)
        search = self._live_search()
        if not self._can_begin_unwatched(search) or not self._begin_unwatched(search, tick):
            self._watch(self._begin_and_finish, tick)
        elif not board.is_settled:
            self._watch(search.finish, tick)
        model = board.outcome.model
        if is_firm and model is not None and misses_a_phase(preferred, model):
            board.outcome, self._firm = OPEN, self._firm or PlainLearner()
            step = functools.partial(follow_phases, model, self._firm, board, self.monitor)
            self._watch(step, tick)
        self.outcome = board.outcome
        self._short_cuts.note_answer(self.outcome)
        if self.context.proof is not None and self.outcome.core is None:
            self.context.proof.remove_old()
        self.monitor.facts["models"] += self.outcome.model is not None
        self._calls += 1
        if self.outcome.is_refutation:
            self._refutation = self.outcome

    def block(self, projection: Array | None) -> Array:
        """Rule out the last model, or its values of some variables. Return those, signed."""
        assert self.outcome.model is not None
        clause, signed = blocking_clause(self.outcome.model, projection)
        self.given.append(clause)
        self._blocked_literals += len(clause.literals)
        self._short_cuts.note_blocking(self.outcome.model, clause)
        return signed

    def check_that_it_takes_constraints(self) -> None:
        if self.context.proof is not None:
            raise OptionError("--proof takes only clauses, because DRAT has no constraints")
        if not self.context.options.takes_constraints:
            raise OptionError("--learner resolve takes only clauses, and no constraints")

    def add_constraints(self, constraints: Constraints) -> None:
        """Add constraints. The caller adds their variables to `given`."""
        if constraints.size:
            self.check_that_it_takes_constraints()
            self._constraints.append(constraints)
            self.monitor.facts["constraints"] = self.constraints.size

    def close(self) -> None:
        if self._process == os.getpid():
            self.watcher.stop()
            self._drop_search()

    def _take(self, goal: Goal) -> None:
        problem = self._problem = goal.problem
        monitor = self.monitor
        self.add_constraints(problem.constraints)
        monitor.facts.update(variables=problem.variables, clauses=problem.formula.clauses)
        monitor.note(problem.sizes())
        if problem.objective is not None:
            hard, soft = problem.formula.clauses, problem.objective.soft.clauses
            monitor.facts.update(clauses=hard + soft, hard_clauses=hard, soft_clauses=soft)
            goal = self._scaled(goal)
        self._opening, self._problem = goal, goal.problem
        formula = goal.formula
        if len(goal.assumptions):
            if self.context.proof is not None:
                raise OptionError("a proof cannot cover assumptions; add them as unit clauses")
            formula = with_units(formula, goal.assumptions)
        self.given.append(formula)

    def _scaled(self, goal: Goal) -> Goal:
        from gpuwalk.simplify.scaling import Scaling  # SAT need not wait for this import.

        if not self.context.optimises:  # Only reading OPB has shown that it has an objective.
            self.context.optimises = True
            self._drop_search()
        scaling = Scaling(goal.problem, self.monitor.warn)
        start, lower = goal.preferred, goal.lower_bound
        return goal._replace(
            problem=scaling.problem,
            preferred=None if start is None else scaling.own_values(start),
            lower_bound=None if lower is None else scaling.own_bound(lower),
            scaling=scaling,
        )

    def _pose(self, assumptions: Array, preferred: Array | None, budget: Work) -> None:
        opening, is_later = self._opening, self._calls > 0
        if preferred is None and not is_later:
            preferred = opening.preferred
        asked = assumptions, preferred, budget, is_later
        self.board.pose(Goal(self.problem, *asked, opening.lower_bound, opening.scaling))

    def _can_begin_unwatched(self, search: Search) -> bool:
        """Say whether to begin on this thread. Starting another outlasts an easy call."""
        if search.stage is Stage.NEW:
            is_at_hand = self._load is None and self.context.options.device != "cuda"
            return is_at_hand and search.deserves_trial()
        literals = self.board.given.literals - self._blocked_literals
        return literals <= _UNWATCHED_LITERALS

    def _begin_unwatched(self, search: Search, tick: Tick) -> bool:
        """Return False if a new search would have to compile first, which takes seconds."""
        self.watcher.look(tick)
        permission = MAY_COMPILE.set(search.stage is not Stage.NEW)
        try:
            self._step(lambda: self._begin(search))
        except NotCompiledError:
            return False
        finally:
            MAY_COMPILE.reset(permission)
        return True

    def _begin_and_finish(self) -> None:
        if self._load is not None:
            self.monitor.phase = "reading"
            self.monitor.stop_clock()
            self.monitor.on_large_file = self.context.open_card_early
            self._take(self._load(self.monitor))
            self._load = None
            self._pose(NO_LITERALS, None, NO_BUDGET)
            self.monitor.start_clock()
        if self.context.options.device == "cuda":
            self.monitor.stop_clock()  # Opening it is part of the start.
            self.context.hardware.look_for_card()  # Whoever names it is told if there is none.
            self.monitor.start_clock()
        search = self._live_search()
        self._begin(search)
        if not self.board.is_settled:
            search.finish()

    def _begin(self, search: Search) -> None:
        board = self.board
        if self._refutation is not None:
            board.outcome = self._refutation
        if board.given.lower_bound:
            board.post_bound(int(board.given.lower_bound))
        start = None if self._calls else self._opening.preferred
        if start is not None and not board.offer(Outcome(start & 1, None, "walker", 0)):
            board.offer_closest(start & 1)
        if not board.is_settled and search.has_head_start:
            self._short_cuts.try_goal()
        if not board.is_settled:
            search.begin()

    def _watch(self, step: Callable[[], None], tick: Tick) -> None:
        self.watcher.watch(functools.partial(self._step, step), tick)
        self.board.check_best()  # The search may be slow to stop.
        if self.board.outcome.is_open:
            self.watcher.explain_compiling()

    def _step(self, step: Callable[[], None]) -> None:
        """Let the search work, until it ends or is stopped."""
        try:
            self.monitor.start_clock()
            self.monitor.check()
            step()
        except StoppedError:
            pass
        except BaseException as error:
            self._drop_search()  # It may be half changed. The next call makes another.
            if not isinstance(error, MemoryError):
                raise
            if self.board.outcome.model is None:
                raise DeviceError("this machine is out of memory") from None
            self.monitor.warn("this machine is out of memory; the search ends here")
            self.monitor.stop("interrupted")
        finally:
            self.monitor.stop_clock()

    def _live_search(self) -> Search:
        self._search = self._search or Search(self.board, self.context)
        return self._search

    def _drop_search(self) -> None:
        search, self._search, self._firm = self._search, None, None
        if search is not None:
            search.close()
