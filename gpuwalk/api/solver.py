"""The incremental Solver, with the method names and meanings of PySAT's."""

import numbers
import os
import threading
import time
import weakref
from collections.abc import Iterable, Iterator
from typing import Any, SupportsIndex

import numpy as np

import gpuwalk
from gpuwalk.api.answer import last_answer, opb_statistics
from gpuwalk.api.functions import Clauses
from gpuwalk.api.pysat_interface import (
    IGNORED_KEYWORDS,
    NO_PROOF,
    PysatExtras,
    has_firm_phases,
    is_solver_name,
)
from gpuwalk.api.saved import restore, saved
from gpuwalk.compiled import Array
from gpuwalk.constraint import Constraint
from gpuwalk.errors import GpuwalkError, OptionError, printable
from gpuwalk.formats.dimacs.reader import read_dimacs
from gpuwalk.formats.linear import LinearRows
from gpuwalk.formats.projection import checked_projection
from gpuwalk.formats.python.clauses import formula_from
from gpuwalk.formats.python.constraints import (
    add_if_plain,
    constraints_from,
    from_atmost,
)
from gpuwalk.formats.python.literals import decoded, encoded_from, literals_from
from gpuwalk.formats.python.naming import Naming
from gpuwalk.formula.cnf import UNSET, Formula, from_rows, signed_model
from gpuwalk.formula.growing import padded
from gpuwalk.formula.problem import Problem
from gpuwalk.learn.jobs import ANY, NO_BUDGET, Query, Work
from gpuwalk.learn.propagate.plain import PlainLearner
from gpuwalk.options import Options
from gpuwalk.search.context import Context
from gpuwalk.search.monitor import Monitor
from gpuwalk.search.session import Session
from gpuwalk.techniques import TABLE

# Any others are a subclass's or the user's, and are copied as they are.
_OWN_ATTRIBUTES = (
    *("_options", "_session", "_close", "_caller", "_pending", "_variables", "_phases"),
    *("_has_firm_phases", "_propagation", "_budget", "_interrupted", "_time", "_total_time"),
    *("_pending_rows", "_pending_literals", "_naming"),
)
_MOST_PENDING = 1 << 15  # Literals and rows. A call hands over so many in a few milliseconds.


class Solver(PysatExtras):
    """A solver that keeps its walkers and learned clauses while clauses are added.

    `bootstrap_with` and the options are as for `gpuwalk.solve`. A `timeout` is for each call.
    The name of one of PySAT's solvers may come first, as in `Solver("glucose3", clauses)`.

    >>> with Solver(bootstrap_with=[[-1, 2], [-2, 3]]) as solver:
    ...     solver.solve(assumptions=[1]), solver.get_model()
    ...     solver.add_clause([-3, 4])
    ...     solver.solve(assumptions=[1, -4, 5]), solver.get_core()
    (True, [1, 2, 3])
    (False, [-4, 1])
    """

    def __init__(
        self, *arguments: Any, bootstrap_with: Clauses | None = None, **options: Any
    ) -> None:
        name, formula = _name_and_formula(arguments, options.pop("name", None), bootstrap_with)
        for keyword in IGNORED_KEYWORDS:
            options.pop(keyword, None)
        if options.pop("with_proof", False):
            raise NotImplementedError(NO_PROOF)
        if options.get("proof") is not None:
            raise OptionError(NO_PROOF)
        self._open(Options.from_keywords(options))
        self._has_firm_phases = has_firm_phases(name)
        if formula is not None:
            self.append_formula(formula)

    def _open(self, options: Options) -> None:
        self._options = options
        self._session = Session(None, Context(options, Monitor(options), TABLE, incremental=True))
        self._close = weakref.finalize(self, self._session.close)
        self._caller: int | None = None  # The thread that is in a call.
        self._pending: list[list[int]] = []  # Encoded clauses that the session has not had yet.
        self._pending_rows = LinearRows()  # Likewise constraints.
        self._pending_literals = 0
        self._naming: Naming | None = None  # Once an OPB file has come.
        self._variables = 0
        self._phases: Array | None = None
        self._propagation: PlainLearner | None = None
        self._budget = NO_BUDGET
        self._interrupted = False
        self._time = self._total_time = 0.0

    def new(self, *arguments: Any, **keywords: Any) -> None:
        """Start again after `delete`, with the constructor's arguments. Before it, do nothing."""
        if not self._close.alive:
            Solver.__init__(self, *arguments, **keywords)

    def __reduce_ex__(self, protocol: SupportsIndex) -> str | tuple[Any, ...]:
        """Name the package in a pickle, and not this module, which a later release may move."""
        if type(self) is not Solver:
            return super().__reduce_ex__(protocol)
        return gpuwalk._empty_solver, (), self.__getstate__()

    def __getstate__(self) -> dict[str, Any]:
        """Return all but the search itself in Python's own types, for a copy or a pickle."""
        self._check_idle()
        self._formula()
        return {
            "version": 2 if self._session.constraints.size else 1,
            "options": {k: v for k, v in vars(self._options).items() if v is not None},
            "session": saved(self._session),
            "names": None if self._naming is None else self._naming.own.copy(),
            "phases": None if self._phases is None else self._phases.tobytes(),
            "has_firm_phases": self._has_firm_phases,
            "budget": {k: v for k, v in self._budget._asdict().items() if v != ANY},
            "is_interrupted": self._interrupted,
            "is_deleted": not self._close.alive,
            "times": (self._time, self._total_time),
            "attributes": {k: v for k, v in vars(self).items() if k not in _OWN_ATTRIBUTES},
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["version"] not in (1, 2):
            raise GpuwalkError("this Solver was pickled by a later release of gpuwalk")
        self._open(Options(**state["options"]))
        restore(self._session, state["session"])
        self._variables = self._session.given.formula.variables
        if state.get("names") is not None:
            self._naming = Naming(state["names"])
        if state["phases"] is not None:
            self._phases = np.frombuffer(state["phases"], np.uint8).copy()
        for kind, budget in state["budget"].items():
            self._set_budget(kind, budget)
        self._has_firm_phases, self._interrupted = state["has_firm_phases"], state["is_interrupted"]
        self._time, self._total_time = state["times"]
        vars(self).update(state["attributes"])
        if state["is_deleted"]:
            self.delete()

    def __enter__(self) -> "Solver":
        return self

    def __exit__(self, *error: object) -> None:
        self.delete()

    def delete(self) -> None:
        """Give up the threads, worker processes and device memory. The last answer stays."""
        self._close()
        self._propagation = None

    def add_clause(self, clause: Iterable[int] | Constraint, no_return: bool = True) -> bool | None:
        """Add a clause or a constraint. Unless `no_return`, say whether units still propagate."""
        self._check_alive()
        if isinstance(clause, Constraint):
            self._add_constraint(clause)
        else:
            self._pending.append(self._literals(clause, "a clause"))
            self._pending_literals += len(self._pending[-1]) + 1
        if self._pending_literals > _MOST_PENDING:
            self._formula()
        return None if no_return else self.propagate()[0]

    def add_atmost(
        self, lits: Iterable[int], k: Any, weights: Any = (), no_return: bool = True
    ) -> bool | None:
        """Add the constraint `gpuwalk.at_most(k, lits, weights)`, as `add_clause` would."""
        return self.add_clause(from_atmost(lits, k, weights), no_return)

    def supports_atmost(self) -> bool:
        """Return True, unless the learner is `resolve`."""
        return self._options.takes_constraints

    def append_formula(self, formula: Clauses, no_return: bool = True) -> bool | None:
        """Add all the clauses of a formula, or with an error none. The result is `add_clause`'s."""
        self._check_alive()
        is_path = isinstance(formula, str | os.PathLike)
        problem = self._read(formula) if is_path else formula_from(formula)
        self._session.add_constraints(problem.constraints)
        self._variables = max(self._variables, problem.variables)
        self._session.given.append(problem.formula)
        return None if no_return else self.propagate()[0]

    def solve(self, assumptions: Iterable[int] = ()) -> bool | None:
        """Say whether a model holds the assumptions. None means that the search was stopped."""
        return self._solve(assumptions, NO_BUDGET)

    def solve_limited(
        self, assumptions: Iterable[int] = (), expect_interrupt: bool = False
    ) -> bool | None:
        """Solve within the budgets. An interrupt is always expected."""
        return self._solve(assumptions, self._budget)

    def conf_budget(self, budget: int = -1) -> None:
        """Allow each `solve_limited` about so many conflicts; 0 and -1 mean any number."""
        self._set_budget("conflicts", budget)

    def prop_budget(self, budget: int = -1) -> None:
        """Allow each `solve_limited` about so many propagations."""
        self._set_budget("propagations", budget)

    def dec_budget(self, budget: int = -1) -> None:
        """Allow each `solve_limited` about so many decisions."""
        self._set_budget("decisions", budget)

    def interrupt(self) -> None:
        """Stop the search, from any thread. Later calls stop too, until `clear_interrupt`."""
        self._interrupted = True

    def clear_interrupt(self) -> None:
        self._interrupted = False

    def get_status(self) -> bool | None:
        """Return what the last call to solve returned."""
        outcome = self._session.outcome
        return None if outcome.is_open else outcome.model is not None

    def get_model(self) -> list[int] | None:
        """Return the last call's model, if it had one: a literal for each variable, in order."""
        model = self._session.outcome.model
        return None if model is None else signed_model(model).tolist()

    def get_core(self) -> list[int] | None:
        """If the last call returned False, return assumptions that no model holds together."""
        core = self._session.outcome.core
        return None if core is None else decoded(core)

    def enum_models(
        self, assumptions: Iterable[int] = (), projection: Iterable[int] = ()
    ) -> Iterator[list[int]]:
        """Yield distinct models, or with a `projection` distinct values of those variables.

        Each is ruled out for good, by a clause. At the end `get_status` is False if there are no
        more, and None if the search was stopped.
        """
        assumed = decoded(self._assumptions(assumptions))
        variables = literals_from(projection, "projection")
        shown = checked_projection(variables, self._variables) if len(variables) else None
        while self.solve(assumed):
            yield self._session.block(shown).tolist()

    def set_phases(self, literals: Iterable[int] = (), hard: bool = False) -> None:
        """Let every later search start from these literals. `hard` is ignored, as in PySAT.

        Under the name of a solver that always keeps to its phases, so does this one.
        """
        encoded = np.array(self._literals(literals, "phases"), np.uint32)
        if len(encoded):
            earlier = np.zeros(0, np.uint8) if self._phases is None else self._phases.copy()
            self._phases = padded(earlier, self._variables, UNSET)
            self._phases[encoded >> 1] = ~encoded & 1

    def propagate(
        self, assumptions: Iterable[int] = (), phase_saving: int = 0
    ) -> tuple[bool, list[int]]:
        """Say whether the assumptions propagate with no conflict, and list what they assign."""
        assumed = self._assumptions(assumptions)
        start = self._begin_call()
        try:
            # It is taken out meanwhile, so that Ctrl-C cannot leave a half-changed one behind.
            propagation, self._propagation = self._propagation or PlainLearner(), None
            query = Query(self._formula(), assumed, constraints=self._session.constraints)
            consistent, assigned = propagation.propagate(query)
            self._propagation = propagation
        finally:
            self._end_call(start)
        return consistent, decoded(assigned)

    def nof_vars(self) -> int:
        """Return the highest variable of any clause, assumption or phase so far."""
        return self._variables

    def nof_clauses(self) -> int:
        """Return how many clauses were added, by `enum_models` too."""
        return self._session.given.formula.clauses + len(self._pending)

    def time(self) -> float:
        """Return the wall time of the last call, in seconds."""
        return self._time

    def time_accum(self) -> float:
        """Return the wall time of all calls, in seconds."""
        return self._total_time

    def accum_stats(self) -> dict[str, int]:
        """Return the learners' restarts, conflicts, decisions and propagations in all calls."""
        return {name: self._session.monitor.counts[name] for name in Work._fields}

    @property
    def stats(self) -> dict[str, Any]:
        """The keys of `--stats`: the answer is the last call's, and the counts cover all calls."""
        own = {"variables": self.nof_vars(), "clauses": self.nof_clauses()}
        own["constraints"] = self._session.constraints.size + self._pending_rows.size
        named = opb_statistics(self._naming.names(self._variables)) if self._naming else {}
        return last_answer(self._session).stats | own | named | {"seconds": self._total_time}

    def _solve(self, assumptions: Iterable[int], budget: Work) -> bool | None:
        assumed, session = self._assumptions(assumptions), self._session
        start = self._begin_call()
        try:
            session.watcher.restart()
            self._heed_interrupt()
            variables = self._formula().variables
            phases = None if self._phases is None else padded(self._phases, variables, UNSET)
            session.solve(self._heed_interrupt, assumed, phases, budget, self._has_firm_phases)
        finally:
            self._end_call(start)
        return self.get_status()

    def _set_budget(self, kind: str, budget: int) -> None:
        if not isinstance(budget, numbers.Integral):
            raise OptionError(f"a budget must be a whole number, not {printable(repr(budget), 40)}")
        limits = self._budget._replace(**{kind: min(int(budget), ANY) if budget > 0 else ANY})
        self._budget = NO_BUDGET if limits == NO_BUDGET else limits

    def _begin_call(self) -> float:
        self._check_alive()
        self._check_idle()
        self._caller = threading.get_ident()
        return time.perf_counter()

    def _check_idle(self) -> None:
        if self._caller not in (None, threading.get_ident()):
            raise GpuwalkError("this Solver is busy with a call from another thread")

    def _end_call(self, start: float) -> None:
        self._caller, self._time = None, time.perf_counter() - start
        self._total_time += self._time

    def _check_alive(self) -> None:
        if not self._close.alive:
            raise GpuwalkError("this Solver has been deleted")

    def _heed_interrupt(self) -> None:
        if self._interrupted:
            self._session.monitor.stop("interrupted")

    def _literals(self, literals: Iterable[int], name: str) -> list[int]:
        encoded = encoded_from(literals, name)
        if encoded:
            self._variables = max(self._variables, (max(encoded) >> 1) + 1)
        return encoded

    def _read(self, path: Any) -> Problem:
        options, warn = self._options, self._session.monitor.warn
        problem = read_dimacs(path, options.relaxed, warn, format=options.format)
        if problem.constraints.size:
            self._session.check_that_it_takes_constraints()
        if problem.names is not None:
            self._naming = self._naming or Naming()
            problem = self._naming.renumbered(problem, self._variables)
        return problem

    def _add_constraint(self, constraint: Constraint) -> None:
        self._session.check_that_it_takes_constraints()
        if not add_if_plain(self._pending_rows, constraint):
            self._session.add_constraints(constraints_from([constraint]))
        self._pending_literals += len(constraint.literals) + 1
        highest = max(map(abs, map(int, constraint.literals)), default=0)
        self._variables = max(self._variables, highest)

    def _assumptions(self, literals: Iterable[int]) -> Array:
        return np.fromiter(dict.fromkeys(self._literals(literals, "assumptions")), np.uint32)

    def _formula(self) -> Formula:
        """Hand all that is pending, and the new variables, to the session."""
        if self._pending_rows.lengths:
            self._session.add_constraints(self._pending_rows.constraints())
            self._pending_rows = LinearRows()
        self._pending_literals = 0
        given = self._session.given
        if self._pending or given.formula.variables < self._variables:
            given.append(from_rows(self._variables, self._pending))
            self._pending = []
        return given.formula


def _name_and_formula(arguments: tuple[Any, ...], name: Any, formula: Any) -> tuple[Any, Any]:
    """Sort out arguments by position: a formula, or PySAT's name, formula and timer."""
    if arguments and name is None:
        needs_name = len(arguments) > 1 or formula is not None
        if is_solver_name(arguments[0]) or (needs_name and isinstance(arguments[0], str)):
            name, arguments = arguments[0], arguments[1:2] if len(arguments) < 4 else arguments
    if len(arguments) + (formula is not None) > 1:
        raise TypeError("a Solver takes at most a name, one formula and use_timer by position")
    return name, arguments[0] if arguments else formula
