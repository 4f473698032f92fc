"""The Python API. NumPy is imported at the first solve, so importing gpuwalk is quick."""

import contextlib
import os
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

from gpuwalk.errors import OptionError
from gpuwalk.options import Options
from gpuwalk.output import OutputFile
from gpuwalk.result import Progress, Result

if TYPE_CHECKING:
    from gpuwalk.search.monitor import Monitor
    from gpuwalk.search.run import Run
    from gpuwalk.search.session import Loader, Session
    from gpuwalk.search.watcher import Tick

Clauses = Iterable[Iterable[int]] | str | os.PathLike[str]
Callback = Callable[[Progress], object]

_PROGRESS_INTERVAL = 0.1


class _Request(NamedTuple):
    source: Clauses
    assumptions: Iterable[int]
    init: Iterable[int] | None
    progress: Callback | None
    options: Options
    limit: int | None = 1
    project: Iterable[int] | bool | None = None

    @property
    def path(self) -> str | os.PathLike[str] | None:
        return self.source if isinstance(self.source, str | os.PathLike) else None


def solve(
    clauses_or_path: Clauses,
    *,
    assumptions: Iterable[int] = (),
    init: Iterable[int] | None = None,
    progress: Callback | None = None,
    **options: Any,
) -> Result:
    """Look for a model of a CNF formula. Without a `timeout`, a hard one can take for ever.

    The formula is an iterable of clauses of signed ints, a 2-D NumPy array, a PySAT formula, or the
    path of a DIMACS file. `assumptions` are literals that the model must hold, and `init` those
    that the walkers start from. `progress` is called about ten times a second, and stops the run
    by returning True. The options are those of `gpuwalk solve`, with underscores.

    >>> result = solve([[1, 2], [-1, 2], [-2, -3], [1, 3]])
    >>> result.status == "SATISFIABLE", result.model
    (True, [1, 2, -3])
    >>> print(solve([[1, 2], [-1, 2]], assumptions=[-2], timeout=60).status)
    UNSATISFIABLE
    """
    request = _Request(clauses_or_path, assumptions, init, progress, Options.from_keywords(options))
    with _session(request) as (session, tick):
        status, model, best, stats = session.answer(tick)
    model_literals, best_literals = (None if x is None else x.tolist() for x in (model, best))
    return Result(status, model_literals, stats, best_literals)


def models(
    clauses_or_path: Clauses,
    limit: int | None = None,
    *,
    project: Iterable[int] | bool | None = None,
    assumptions: Iterable[int] = (),
    init: Iterable[int] | None = None,
    progress: Callback | None = None,
    **options: Any,
) -> Iterator[list[int]]:
    """Yield up to `limit` distinct models, which are not a uniform sample.

    It ends early when there are no more, or when the run stops; a `timeout` covers all the models.
    With `project`, it yields distinct values of just those variables; True takes them from a file's
    `c ind` or `c p show` lines. The other arguments are those of `solve`.

    >>> sorted(models([[1, 2], [-1, -2]]))
    [[-1, 2], [1, -2]]
    >>> sorted(models([[1, 2, 3]], project=[3]))
    [[-3], [3]]
    """
    checked = Options.from_keywords(options)
    if checked.proof is not None:
        raise OptionError("a proof cannot cover the search for several models")
    if limit is not None and (not isinstance(limit, int) or limit < 0):
        raise OptionError("limit must be a whole number from 0 up")
    return _models(_Request(clauses_or_path, assumptions, init, progress, checked, limit, project))


def _models(request: _Request) -> Iterator[list[int]]:
    # There are no statistics to hold these, so they become Python's warnings.
    unheeded: list[str] = []
    with _session(request, unheeded.append) as (session, tick):
        while session.monitor.facts["models"] != request.limit:
            outcome = session.solve(tick)
            session.monitor.messages.clear()
            if unheeded:
                warnings.warn(unheeded.pop(), stacklevel=2)
            if outcome.model is None:
                return
            yield session.block(session.projection).tolist()


@contextlib.contextmanager
def _session(
    request: _Request, warn: Callable[[str], None] = lambda text: None
) -> Iterator[tuple["Session", "Tick"]]:
    """Yield a session, and the function with which to watch it. `warn` hears of a projection."""
    started = time.monotonic()
    from gpuwalk.search.session import Session

    load, options, proof = _loader(request, warn), request.options, None
    if options.proof is not None:
        proof = OutputFile(options.proof, [] if request.path is None else [request.path])
    session = Session(load, options, started, request.limit != 1, proof)
    try:
        yield session, progress_tick(session, request.progress, started)
    finally:
        session.close()
        if proof is not None:
            proof.discard()


def progress_tick(session: "Run", progress: Callback | None, started: float) -> "Tick":
    reported = started

    def tick() -> None:
        nonlocal reported
        if progress is not None and time.monotonic() >= reported + _PROGRESS_INTERVAL:
            reported = time.monotonic()
            if progress(session.progress()):
                session.monitor.stop("callback")

    return tick


def _loader(request: _Request, warn: Callable[[str], None]) -> "Loader":
    """Take the caller's iterables now, on the thread that they may be bound to. A file can wait."""
    from gpuwalk.formula.assignment import GivenAssignment
    from gpuwalk.formula.convert import formula_from, literals_from
    from gpuwalk.formula.dimacs import read_dimacs
    from gpuwalk.formula.projection import ProjectionLines
    from gpuwalk.search.session import Problem

    path, project = request.path, request.project
    units = literals_from(request.assumptions, "assumptions")
    init = None
    if request.init is not None:
        init = GivenAssignment("init", literals_from(request.init, "init"))
    listed = None
    if project is not None and not isinstance(project, bool):
        listed = literals_from(project, "project")
    if path is None:
        if project is True:
            raise OptionError("project=True needs the path of a file; or list the variables")
        problem = Problem(formula_from(request.source), units, init, projection=listed)
        return lambda monitor: problem

    def load(monitor: "Monitor") -> Problem:
        lines = ProjectionLines(path)
        matters = project is True or (listed is None and request.limit != 1)
        relaxed = request.options.relaxed
        formula = read_dimacs(
            path, relaxed, monitor.warn, monitor.check, lines if matters else None
        )
        if project is True:
            return Problem(formula, units, init, projection=lines.variables())
        lines.warn_if_unused(warn, "project=True")
        return Problem(formula, units, init, projection=listed)

    return load
