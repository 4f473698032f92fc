"""`gpuwalk.maxsat`. NumPy is imported at the first call, so importing gpuwalk is quick."""

import contextlib
import os
import time
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

from gpuwalk.api import Callback, Clauses, progress_tick
from gpuwalk.errors import OptionError
from gpuwalk.options import MAXSAT_OPTIONS, Options
from gpuwalk.result import MaxsatResult

if TYPE_CHECKING:
    from gpuwalk.optimise.session import WeightedTask
    from gpuwalk.search.answer import Answer
    from gpuwalk.search.monitor import Monitor


def maxsat(
    formula_or_path: Clauses | None = None,
    *,
    hard: Iterable[Iterable[int]] | None = None,
    soft: Iterable[Iterable[int]] | None = None,
    weights: Iterable[int] | None = None,
    init: Iterable[int] | None = None,
    on_improvement: Callable[[MaxsatResult], object] | None = None,
    progress: Callback | None = None,
    **options: Any,
) -> MaxsatResult:
    """Look for the model of the hard clauses whose falsified soft clauses weigh least.

    Give the path of a WCNF file, PySAT's WCNF, or `hard` and `soft` clauses, with `weights` for the
    soft ones unless all are 1. In a plain CNF formula every clause is soft. Without a `timeout`,
    the proof of an optimum can take for ever.

    `on_improvement` gets a result for each cheaper model. Like `progress`, it is called on the
    caller's thread, and stops the run by returning True. The options are those of `gpuwalk maxsat`.

    >>> result = maxsat(hard=[[-1, -2]], soft=[[1], [2]], weights=[5, 3])
    >>> print(result.status, result.cost, result.model)
    OPTIMUM FOUND 3 [1, -2]
    """
    started, checked = time.monotonic(), Options.from_keywords(options, MAXSAT_OPTIONS)
    from gpuwalk.optimise.session import MaxsatSession

    def report_improvements(until: "Answer | None" = None) -> None:
        for improvement in session.improvements(until):
            if on_improvement and on_improvement(_result(session.answer_so_far(improvement))):
                session.monitor.stop("callback")

    def tick() -> None:
        report_improvements()
        report_progress()

    load = _loader(formula_or_path, (hard, soft, weights), init, checked.relaxed)
    with contextlib.closing(MaxsatSession(load, checked, started)) as session:
        report_progress = progress_tick(session, progress, started)
        answer = session.answer(tick)
        report_improvements(answer)
    return _result(answer)


def _result(answer: "Answer") -> MaxsatResult:
    model, stats = None if answer.model is None else answer.model.tolist(), answer.stats
    return MaxsatResult(answer.status, stats["cost"], stats["lower_bound"], model, stats)


def _loader(
    source: Any, parts: tuple[Any, Any, Any], init: Iterable[int] | None, relaxed: bool
) -> Callable[["Monitor"], "WeightedTask"]:
    """Take the caller's iterables now, on the thread that they may be bound to. A file can wait."""
    from gpuwalk.formula.assignment import GivenAssignment
    from gpuwalk.formula.convert import literals_from, weighted_from, weighted_parts
    from gpuwalk.formula.wcnf import read_wcnf
    from gpuwalk.optimise.session import WeightedTask

    has_parts = any(part is not None for part in parts)
    if has_parts == (source is not None):
        raise OptionError("maxsat takes either a formula or a path, or hard= and soft= clauses")
    start = None if init is None else GivenAssignment("init", literals_from(init, "init"))
    if isinstance(source, str | os.PathLike):
        return lambda monitor: WeightedTask(
            read_wcnf(source, relaxed, monitor.warn, monitor.check), start
        )
    task = WeightedTask(weighted_from(*(parts if has_parts else weighted_parts(source))), start)
    return lambda monitor: task
