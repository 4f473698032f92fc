"""`gpuwalk.maxsat`. NumPy is imported at the first call, so importing gpuwalk is quick."""

import contextlib
import functools
import math
import os
import time
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any, SupportsFloat

from gpuwalk.api.sat import Callback, Clauses, progress_tick
from gpuwalk.errors import OptionError
from gpuwalk.options import MAXSAT_OPTIONS, Options
from gpuwalk.result import MaxsatResult

if TYPE_CHECKING:
    from gpuwalk.api.answer import Answer
    from gpuwalk.formula.chunks import Check
    from gpuwalk.search.monitor import Monitor
    from gpuwalk.search.session import Loader, Task

OnImprovement = Callable[[MaxsatResult], object]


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
    convert = functools.partial(source_of, formula_or_path, (hard, soft, weights), init)
    return result_of(optimise(convert, checked, started, on_improvement, progress))


def optimise(
    convert: "Callable[[Check], Task | Loader]",
    options: Options,
    started: float,
    on_improvement: OnImprovement | None,
    progress: Callback | None,
) -> "Answer":
    from gpuwalk.api.answer import improvements, last_answer, maxsat_answer
    from gpuwalk.search.context import Context
    from gpuwalk.search.monitor import Monitor
    from gpuwalk.search.session import Session

    def report_improvements(until: "Answer | None" = None) -> None:
        for improvement in improvements(session, until):
            if on_improvement is not None:
                so_far = maxsat_answer(session, improvement)
                so_far.stats["reason"] = session.monitor.reason
                if on_improvement(result_of(so_far)):
                    session.monitor.stop("callback")

    def tick() -> None:
        report_improvements()
        report_progress()

    context = Context(options, Monitor(options, started), optimises=True)
    with contextlib.closing(Session(None, context)) as session:
        report_progress = progress_tick(session, progress)
        session.open_here(convert, tick)
        session.solve(tick)
        answer = last_answer(session)
        report_improvements(answer)
    return answer


def result_of(answer: "Answer") -> MaxsatResult:
    model, stats = None if answer.model is None else answer.model.tolist(), answer.stats
    cost, lower = answer.cost, -math.inf if answer.lower_bound is None else answer.lower_bound
    if answer.as_floats:
        cost, lower = stats["cost"], stats["lower_bound"]
    return MaxsatResult(answer.status, cost, lower, model, stats, stats["falsified"])


def source_of(
    source: Any, parts: tuple[Any, Any, Any], init: Iterable[int] | None, check: "Check"
) -> "Task | Loader":
    """Take the caller's iterables now. A file can wait."""
    from gpuwalk.formats.answers.assignment import GivenAssignment
    from gpuwalk.formats.dimacs.wcnf import read_wcnf
    from gpuwalk.formats.python.literals import literals_from
    from gpuwalk.formats.python.weighted import weighted_from, weighted_parts
    from gpuwalk.search.session import Task

    def read(monitor: "Monitor") -> Task:
        return Task.of(read_wcnf(source, *monitor.reading), start)

    has_parts = any(part is not None for part in parts)
    if has_parts == (source is not None):
        raise OptionError("maxsat takes either a formula or a path, or hard= and soft= clauses")
    start = None if init is None else GivenAssignment("init", literals_from(init, "init"))
    if isinstance(source, str | os.PathLike):
        return read
    hard, soft, weights, declared = (*parts, 0) if has_parts else weighted_parts(source)
    return Task.of(weighted_from(hard, soft, weights, declared, check), start)
