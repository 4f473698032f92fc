"""`solve`, `models` and `maxsat`. Each imports NumPy only when called, to keep `import` quick."""

import itertools
import numbers
import os
import sys
import time
import warnings
from collections.abc import Callable, Generator, Iterable
from typing import TYPE_CHECKING, Any, SupportsFloat

from gpuwalk.constraint import Constraint
from gpuwalk.errors import OptionError
from gpuwalk.options import MAXSAT_OPTIONS, Options
from gpuwalk.result import LIMIT, MaxsatResult, Progress, Result, listing_stats

if TYPE_CHECKING:
    from gpuwalk.api.answer import Answer

Clauses = Iterable[Iterable[int] | Constraint] | str | os.PathLike[str]
Callback = Callable[[Progress], object]
OnImprovement = Callable[[MaxsatResult], object]

_CALLER_OF_NEXT = 3  # Frames up from the generator of a Listing.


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
    started, checked = time.monotonic(), Options.from_keywords(options)
    from gpuwalk.api.calls import Arguments, Call

    given = Arguments(clauses_or_path, init, assumptions)
    return Call(checked, started, progress).answer(given.convert, given.path).result()


def maxsat(
    formula_or_path: Clauses | None = None,
    *,
    hard: Iterable[Any] | None = None,
    soft: Iterable[Any] | None = None,
    weights: Iterable[SupportsFloat] | None = None,
    init: Iterable[int] | None = None,
    on_improvement: OnImprovement | None = None,
    progress: Callback | None = None,
    **options: Any,
) -> MaxsatResult:
    """Look for the model of the hard clauses whose falsified soft clauses weigh least.

    Give the path of a WCNF or OPB file, PySAT's WCNF, or `hard` and `soft` clauses, with `weights`
    for the soft ones unless all are 1. Constraints such as `at_most` stand among the hard ones. In
    a plain CNF formula every clause is soft. Without a `timeout`, the proof of an optimum can take
    for ever.

    A weight is any number, and infinity makes its clause hard. In place of a clause may stand a
    group of clauses or a PySAT Boolean formula, which costs its weight once.

    `on_improvement` gets a result for each cheaper model. Like `progress`, it is called on the
    caller's thread, and stops the run by returning True. The options are those of `gpuwalk maxsat`.

    >>> result = maxsat(hard=[[-1, -2]], soft=[[1], [2]], weights=[5, 3])
    >>> print(result.status, result.cost, result.model, result.falsified)
    OPTIMUM FOUND 3 [1, -2] [1]
    """
    started, checked = time.monotonic(), Options.from_keywords(options, MAXSAT_OPTIONS)
    from gpuwalk.api.calls import Arguments, Call

    given = Arguments(formula_or_path, init, parts=(hard, soft, weights))
    call = Call(checked, started, progress, on_improvement, optimises=True)
    return call.answer(given.convert).maxsat_result()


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
    stats: dict[str, Any] = {}
    given = clauses_or_path, init, assumptions, project
    return Listing(_models(given, checked, progress, limit, stats), stats)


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


def _models(
    arguments: tuple[Any, Any, Any, Any],
    options: Options,
    progress: Callback | None,
    limit: int | None,
    stats: dict[str, Any],
) -> Generator[list[int], None, None]:
    started = time.monotonic()
    from gpuwalk.api.answer import last_answer
    from gpuwalk.api.calls import Arguments, Call
    from gpuwalk.api.listing import listed_models
    from gpuwalk.formula.cnf import signed_model

    # Few callers look at a listing's statistics, so these become Python's warnings.
    unheeded: list[str] = []
    given = Arguments(*arguments, warn_of_projection=None if limit == 1 else unheeded.append)
    call = Call(options, started, progress, incremental=limit != 1)
    with call.opened(given.convert) as session:
        try:
            if limit != 0:
                session.solve(call.tick)
            for warning in unheeded:
                warnings.warn(warning, stacklevel=_CALLER_OF_NEXT)
            projection = session.problem.projection
            shown = slice(None) if projection is None else projection
            for model in itertools.islice(listed_models(session, call.tick), limit):
                session.monitor.messages.clear()
                yield signed_model(model)[shown].tolist()
        finally:
            stats.update(_stats_of_listing(last_answer(session), limit))


def _stats_of_listing(last: "Answer", limit: int | None) -> dict[str, Any]:
    """Return those of the last search, with the status SATISFIABLE if there was any model."""
    stats = last.stats | listing_stats(last.status, last.stats["reason"])
    if stats["models"] == limit:
        stats["cut_short_by"] = LIMIT
    elif last.model is not None:  # The caller has stopped asking.
        stats["cut_short_by"] = "interrupted"
    return stats | ({"status": "SATISFIABLE", "reason": None} if stats["models"] else {})
