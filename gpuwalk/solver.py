"""The incremental Solver, with the method names and meanings of PySAT's."""

import numbers
import os
import threading
import time
import weakref
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from gpuwalk.api import Clauses
from gpuwalk.compiled import Array
from gpuwalk.errors import GpuwalkError, OptionError, printable
from gpuwalk.formula.cnf import UNSET, Formula, from_rows, signed_model
from gpuwalk.formula.convert import decoded, encoded_from, formula_from, literals_from
from gpuwalk.formula.dimacs import read_dimacs
from gpuwalk.formula.growing import padded
from gpuwalk.formula.projection import checked_projection
from gpuwalk.learn.propagate.units import UnitPropagation
from gpuwalk.options import Options
from gpuwalk.search.answer import answer_of
from gpuwalk.search.session import Session

# Programs pass these to PySAT's constructor. None of them changes an answer.
_PYSAT_KEYWORDS = "name", "use_timer", "incr", "warm_start"


class Solver:
    """A solver that keeps its walkers and learned clauses while clauses are added.

    `bootstrap_with` and the options are as for `gpuwalk.solve`. A `timeout` is for each call.

    >>> with Solver(bootstrap_with=[[-1, 2], [-2, 3]]) as solver:
    ...     solver.solve(assumptions=[1]), solver.get_model()
    ...     solver.add_clause([-3, 4])
    ...     solver.solve(assumptions=[1, -4, 5]), solver.get_core()
    (True, [1, 2, 3])
    (False, [-4, 1])
    """

    def __init__(self, bootstrap_with: Clauses | None = None, **options: Any) -> None:
        for keyword in _PYSAT_KEYWORDS:
            options.pop(keyword, None)
        if options.pop("with_proof", False) or options.get("proof") is not None:
            raise OptionError("a Solver writes no proof; gpuwalk.solve(..., proof=PATH) does")
        self._options = Options.from_keywords(options)
        self._session = Session(None, self._options, time.monotonic(), incremental=True)
        self._close = weakref.finalize(self, self._session.close)
        self._caller: int | None = None  # The thread that is in a call.
        self._pending: list[list[int]] = []  # Encoded clauses that the session has not had yet.
        self._variables = 0
        self._phases: Array | None = None
        self._propagation: UnitPropagation | None = None
        self._budget: int | None = None
        self._interrupted = False
        self._time = self._total_time = 0.0
        if bootstrap_with is not None:
            self.append_formula(bootstrap_with)

    def __enter__(self) -> "Solver":
        return self

    def __exit__(self, *error: object) -> None:
        self.delete()

    def delete(self) -> None:
        """Give up the threads, worker processes and device memory. The last answer stays."""
        self._close()
        self._propagation = None

    def add_clause(self, clause: Iterable[int], no_return: bool = True) -> bool | None:
        """Add a clause. Unless `no_return`, say whether units still propagate with no conflict."""
        self._check_alive()
        self._pending.append(self._literals(clause, "a clause"))
        return None if no_return else self.propagate()[0]

    def append_formula(self, formula: Clauses, no_return: bool = True) -> bool | None:
        """Add all the clauses of a formula, or with an error none. The result is `add_clause`'s."""
        self._check_alive()
        if isinstance(formula, str | os.PathLike):
            clauses = read_dimacs(formula, self._options.relaxed, self._session.monitor.warn)
        else:
            clauses = formula_from(formula)
        self._variables = max(self._variables, clauses.variables)
        self._session.given.append(clauses)
        return None if no_return else self.propagate()[0]

    def solve(self, assumptions: Iterable[int] = ()) -> bool | None:
        """Say whether a model holds the assumptions. None means that the search was stopped."""
        return self._solve(assumptions, None)

    def solve_limited(
        self, assumptions: Iterable[int] = (), expect_interrupt: bool = False
    ) -> bool | None:
        """Like `solve`, within the `conf_budget`. An interrupt is always expected."""
        return self._solve(assumptions, self._budget)

    def conf_budget(self, budget: int = -1) -> None:
        """Allow each `solve_limited` about so many conflicts; 0 and -1 mean any number."""
        if not isinstance(budget, numbers.Integral):
            raise OptionError(f"a budget must be a whole number, not {printable(repr(budget), 40)}")
        self._budget = int(budget) if budget > 0 else None

    def interrupt(self) -> None:
        """Stop the search, from any thread. Later calls stop too, until `clear_interrupt`."""
        self._interrupted = True

    def clear_interrupt(self) -> None:
        self._interrupted = False

    def get_status(self) -> bool | None:
        """Return what the last call to solve returned."""
        outcome = self._session.outcome
        return None if outcome.gave_up else outcome.model is not None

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
        """Let every later search start from these literals. `hard` is ignored, as in PySAT."""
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
            propagation, self._propagation = self._propagation or UnitPropagation(), None
            consistent, assigned = propagation.run(self._formula(), assumed)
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

    def supports_atmost(self) -> bool:
        return False

    @property
    def stats(self) -> dict[str, Any]:
        """The keys of `--stats`: the answer is the last call's, and the counts cover all calls."""
        session = self._session
        stats = answer_of(session.outcome, session.monitor, self._total_time).stats
        return stats | {"variables": self.nof_vars(), "clauses": self.nof_clauses()}

    def _solve(self, assumptions: Iterable[int], conflicts: int | None) -> bool | None:
        assumed, session = self._assumptions(assumptions), self._session
        start = self._begin_call()
        try:
            session.watcher.restart()
            self._heed_interrupt()
            variables = self._formula().variables
            phases = None if self._phases is None else padded(self._phases, variables, UNSET)
            session.solve(self._heed_interrupt, assumed, phases, conflicts)
        finally:
            self._end_call(start)
        return self.get_status()

    def _begin_call(self) -> float:
        self._check_alive()
        if self._caller not in (None, threading.get_ident()):
            raise GpuwalkError("this Solver is busy with a call from another thread")
        self._caller = threading.get_ident()
        return time.perf_counter()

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

    def _assumptions(self, literals: Iterable[int]) -> Array:
        return np.fromiter(dict.fromkeys(self._literals(literals, "assumptions")), np.uint32)

    def _formula(self) -> Formula:
        """Hand the pending clauses and the new variables to the session."""
        given = self._session.given
        if self._pending or given.formula.variables < self._variables:
            given.append(from_rows(self._variables, self._pending))
            self._pending = []
        return given.formula
