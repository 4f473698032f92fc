"""`solve` and `models`. NumPy is imported at the first call, so importing gpuwalk is quick."""

import contextlib
import functools
import itertools
import numbers
import os
import sys
import time
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

from gpuwalk.api.outputs import open_output
from gpuwalk.constraint import Constraint
from gpuwalk.errors import OptionError
from gpuwalk.options import Options
from gpuwalk.result import LIMIT, Progress, Result, listing_stats

if TYPE_CHECKING:
    from gpuwalk.formula.chunks import Check
    from gpuwalk.search.monitor import Monitor
    from gpuwalk.search.session import Loader, Session, Task
    from gpuwalk.search.watcher import Tick

Clauses = Iterable[Iterable[int] | Constraint] | str | os.PathLike[str]
Callback = Callable[[Progress], object]

_PROGRESS_INTERVAL = 0.1
_CALLER_OF_NEXT = 3  # Frames up from the generator of a Listing.


class _Call(NamedTuple):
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
    """Look for a model of a formula. Without a `timeout`, a hard one can take for ever.

    The formula is an iterable of clauses of signed ints and of constraints such as `at_most`, a 2-D
    NumPy array, a PySAT formula, or the path of a file.

    `assumptions` are literals that the model must hold, and `init` those that the walkers start
    from. `progress` is called about ten times a second, and stops the run by returning True. The
    options are those of `gpuwalk solve`, with underscores.

    >>> result = solve([[1, 2], [-1, 2], [-2, -3], [1, 3]])
    >>> result.status == "SATISFIABLE", result.model
    (True, [1, 2, -3])
    >>> print(solve([[1, 2], [-1, 2]], assumptions=[-2], timeout=60).status)
    UNSATISFIABLE
    """
    call = _Call(clauses_or_path, assumptions, init, progress, Options.from_keywords(options))
    with _session(call) as (session, tick):
        from gpuwalk.api.answer import last_answer

        session.solve(tick)
        answer = last_answer(session)
    model, best = (None if x is None else x.tolist() for x in (answer.model, answer.best))
    return Result(answer.status, model, answer.stats, best)


def models(
    clauses_or_path: Clauses,
    limit: int | None = None,
    *,
    project: Iterable[int] | bool | None = None,
    assumptions: Iterable[int] = (),
    init: Iterable[int] | None = None,
    progress: Callback | None = None,
    **options: Any,
) -> "Listing":
    """Yield up to `limit` distinct models, which are not a uniform sample.

    It ends early when there are no more, or when the run stops; a `timeout` covers all the models.
    Afterwards the iterator's `complete` says whether there are no more.
    With `project`, it yields distinct values of just those variables; True takes them from a file's
    `c ind` or `c p show` lines. The other arguments are those of `solve`.

    >>> listing = models([[1, 2], [-1, -2]])
    >>> sorted(listing), listing.complete
    ([[-1, 2], [1, -2]], True)
    >>> sorted(models([[1, 2, 3]], project=[3]))
    [[-3], [3]]
    """
    checked = Options.from_keywords(options)
    if checked.proof is not None:
        raise OptionError("a proof cannot cover the search for several models")
    if limit is not None and (not isinstance(limit, numbers.Integral) or limit < 0):
        raise OptionError("limit must be a whole number from 0 up")
    limit = None if limit is None else min(int(limit), sys.maxsize)
    call = _Call(clauses_or_path, assumptions, init, progress, checked, limit, project)
    stats: dict[str, Any] = {}
    return Listing(_models(call, stats), stats)


class Listing(Generator[list[int], None, None]):
    """A generator of models. `stats` is filled when it ends or is closed."""

    def __init__(self, models: Generator[list[int], None, None], stats: dict[str, Any]) -> None:
        self._models, self.stats = models, stats

    @property
    def complete(self) -> bool:
        """Say whether it is proved that every model has been yielded."""
        return bool(self.stats.get("complete"))

    def __next__(self) -> list[int]:
        return next(self._models)

    def send(self, value: None) -> list[int]:
        return self._models.send(value)

    def throw(self, *error: Any) -> list[int]:
        return self._models.throw(*error)


def _models(call: _Call, stats: dict[str, Any]) -> Generator[list[int], None, None]:
    from gpuwalk.api.listing import listed_models
    from gpuwalk.formula.cnf import signed_model

    # Few callers look at a listing's statistics, so these become Python's warnings.
    unheeded: list[str] = []
    with _session(call, unheeded.append) as (session, tick):
        try:
            if call.limit != 0:
                session.solve(tick)
            for warning in unheeded:
                warnings.warn(warning, stacklevel=_CALLER_OF_NEXT)
            for model in itertools.islice(listed_models(session, tick), call.limit):
                session.monitor.messages.clear()
                shown = slice(None) if session.projection is None else session.projection
                yield signed_model(model)[shown].tolist()
        finally:
            stats.update(_stats_of_listing(session, call.limit))


def _stats_of_listing(session: "Session", limit: int | None) -> dict[str, Any]:
    """They are those of the last search, but for the status: any model makes that SATISFIABLE."""
    from gpuwalk.api.answer import last_answer

    last = last_answer(session)
    stats = last.stats | listing_stats(last.status, last.stats["reason"])
    if stats["models"] == limit:
        stats["cut_short_by"] = LIMIT
    elif last.model is not None:  # The caller has stopped asking.
        stats["cut_short_by"] = "interrupted"
    return stats | ({"status": "SATISFIABLE", "reason": None} if stats["models"] else {})


@contextlib.contextmanager
def _session(
    call: _Call, warn: Callable[[str], None] = lambda text: None
) -> Iterator[tuple["Session", "Tick"]]:
    """Yield a session, and the function with which to watch it. `warn` hears of a projection."""
    started = time.monotonic()
    from gpuwalk.search.context import Context
    from gpuwalk.search.monitor import Monitor
    from gpuwalk.search.session import Session

    options = call.options
    context = Context(options, Monitor(options, started), incremental=call.limit != 1)
    with contextlib.ExitStack() as stack:
        if options.proof is not None:
            context.proof = open_output(options.proof, filter(None, [call.path]), is_proof=True)
            stack.callback(context.proof.discard)
        session = stack.enter_context(contextlib.closing(Session(None, context)))
        tick = progress_tick(session, call.progress)
        session.open_here(functools.partial(_source, call, warn), tick)
        yield session, tick


def progress_tick(session: "Session", progress: Callback | None) -> "Tick":
    from gpuwalk.api.answer import progress_of

    reported = 0.0

    def tick() -> None:
        nonlocal reported
        if progress is not None and session.monitor.seconds >= reported + _PROGRESS_INTERVAL:
            reported = session.monitor.seconds
            if progress(progress_of(session)):
                session.monitor.stop("callback")

    return tick


def _source(call: _Call, warn: Callable[[str], None], check: "Check") -> "Task | Loader":
    """Take the caller's iterables now. A file can wait."""
    from gpuwalk.formats.answers.assignment import GivenAssignment
    from gpuwalk.formats.dimacs.reader import read_dimacs
    from gpuwalk.formats.projection import ProjectionLines
    from gpuwalk.formats.python.clauses import formula_from
    from gpuwalk.formats.python.literals import literals_from
    from gpuwalk.search.session import Task

    path, project = call.path, call.project
    units = literals_from(call.assumptions, "assumptions")
    init = None
    if call.init is not None:
        init = GivenAssignment("init", literals_from(call.init, "init"))
    listed = None
    if project is not None and not isinstance(project, bool):
        listed = literals_from(project, "project")
    if path is None:
        if project is True:
            raise OptionError("project=True needs the path of a file; or list the variables")
        formula, constraints = formula_from(call.source, check=check)
        return Task(formula, init, units, listed, constraints=constraints)

    def load(monitor: "Monitor") -> Task:
        lines = ProjectionLines(path)
        matters = project is True or (listed is None and call.limit != 1)
        instance = read_dimacs(path, *monitor.reading, lines if matters else None)
        if project is True:
            return Task.of(instance, init, units, lines.variables())
        lines.warn_if_unused(warn, "project=True")
        return Task.of(instance, init, units, listed)

    return load
