"""Running one call of `solve`, `models` or `maxsat` in a session of its own."""

import contextlib
import os
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from gpuwalk.api.answer import Answer, improvements, last_answer, maxsat_answer, progress_of
from gpuwalk.api.outputs import open_output
from gpuwalk.compiled import Array
from gpuwalk.errors import OptionError
from gpuwalk.formats.answers.assignment import GivenAssignment
from gpuwalk.formats.dimacs.reader import read_dimacs
from gpuwalk.formats.projection import ProjectionLines, checked_projection
from gpuwalk.formats.python.clauses import formula_from
from gpuwalk.formats.python.literals import literals_from
from gpuwalk.formula.chunks import Check
from gpuwalk.formula.cnf import NO_LITERALS, encode
from gpuwalk.formula.problem import Problem
from gpuwalk.options import Options
from gpuwalk.search.context import Context
from gpuwalk.search.goal import Goal
from gpuwalk.search.monitor import Monitor, StoppedError
from gpuwalk.search.session import Loader, Session
from gpuwalk.techniques import TABLE

_PROGRESS_INTERVAL = 0.1

Converter = Callable[[Check], Goal | Loader]


class Arguments(NamedTuple):
    """What a user has passed to say what is to be solved. None of it is checked yet."""

    source: Any  # A formula or a path.
    init: Any = None
    assumptions: Any = ()
    project: Any = None
    parts: tuple[Any, Any, Any] | None = None  # In MaxSAT: hard=, soft= and weights=.
    warn_of_projection: Callable[[str], None] | None = None  # If a file's is not applied.

    @property
    def path(self) -> str | os.PathLike[str] | None:
        return self.source if isinstance(self.source, str | os.PathLike) else None

    def convert(self, check: Check) -> Goal | Loader:
        """Convert the caller's iterables now. A file is left to a loader."""
        path, project = self.path, self.project
        if self.parts and any(part is not None for part in self.parts) == (self.source is not None):
            raise OptionError("maxsat takes either a formula or a path, or hard= and soft= clauses")
        assumed = NO_LITERALS if self.parts else literals_from(self.assumptions, "assumptions")
        init = _literals(self.init, "init")
        listed = None if isinstance(project, bool) else _literals(project, "project")
        if path is None:
            if project is True:
                raise OptionError("project=True needs the path of a file; or list the variables")
            return _goal(self._converted(check), assumed, init, listed)

        def load(monitor: Monitor) -> Goal:
            if self.parts:
                from gpuwalk.formats.dimacs.wcnf import read_wcnf  # SAT need not wait for it.

                return _goal(read_wcnf(path, *monitor.reading), assumed, init, None)
            lines, warn = ProjectionLines(path), self.warn_of_projection
            matters = project is True or (listed is None and warn is not None)
            problem = read_dimacs(path, *monitor.reading, lines if matters else None)
            if project is not True and warn is not None:
                lines.warn_if_unused(warn, "project=True")
            return _goal(problem, assumed, init, lines.variables() if project is True else listed)

        return load

    def _converted(self, check: Check) -> Problem:
        if self.parts is None:
            return formula_from(self.source, check=check)
        from gpuwalk.formats.python.weighted import weighted_from, weighted_parts  # Likewise.

        parts = (*self.parts, 0) if self.source is None else weighted_parts(self.source)
        return weighted_from(*parts, check)


def _literals(given: Any, name: str) -> Array | None:
    return None if given is None else literals_from(given, name)


def _goal(problem: Problem, assumed: Array, init: Array | None, shown: Array | None) -> Goal:
    """Check signed literals against the problem. An assumption may bring a new variable."""
    assumptions, variables = NO_LITERALS, problem.variables
    if len(assumed):
        assumptions, variables = encode(assumed), max(variables, int(np.abs(assumed).max()))
    preferred = None if init is None else GivenAssignment("init", init).values(variables)
    if shown is not None:
        problem = problem._replace(projection=checked_projection(shown, variables))
    return Goal(problem, assumptions, preferred)


class Call:
    """A session, and the caller's callbacks. Either callback stops the run by returning True."""

    def __init__(
        self,
        options: Options,
        started: float,
        progress: Callable[[Any], object] | None = None,
        on_improvement: Callable[[Any], object] | None = None,
        incremental: bool = False,
        optimises: bool = False,
    ) -> None:
        self._monitor = monitor = Monitor(options, started)
        self._context = Context(options, monitor, TABLE, incremental, optimises=optimises)
        self._progress, self._on_improvement, self._reported = progress, on_improvement, 0.0

    @contextlib.contextmanager
    def opened(self, convert: Converter, path: Any = None) -> Iterator[Session]:
        """Convert on this thread, to which a generator may be bound, and under the time limit.

        A proof must not take the place of the file at `path`.
        """
        context = self._context
        with contextlib.ExitStack() as stack:
            if (proof := context.options.proof) is not None:
                context.proof = open_output(proof, filter(None, [path]), is_proof=True)
                stack.callback(context.proof.discard)
            self._session = session = Session(None, context)
            stack.callback(session.close)
            with contextlib.suppress(StoppedError):
                session.open(convert(self._check))
            yield session

    def answer(self, convert: Converter, path: Any = None) -> Answer:
        """Open the session, search once, and close it."""
        with self.opened(convert, path) as session:
            session.solve(self.tick)
            answer = last_answer(session)
            self._report_improvements(answer)
        return answer

    def tick(self) -> None:
        monitor = self._monitor
        self._report_improvements()
        if self._progress is not None and monitor.seconds >= self._reported + _PROGRESS_INTERVAL:
            self._reported = monitor.seconds
            if self._progress(progress_of(self._session)):
                monitor.stop("callback")

    def _report_improvements(self, until: Answer | None = None) -> None:
        for improvement in improvements(self._session, until):
            if self._on_improvement is not None:
                so_far = maxsat_answer(self._session, improvement)
                so_far.stats["reason"] = self._monitor.reason
                if self._on_improvement(so_far.maxsat_result()):
                    self._monitor.stop("callback")

    def _check(self) -> None:
        self._monitor.phase = "reading"
        self._session.watcher.look(self.tick)
        self._monitor.check()
