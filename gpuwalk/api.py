"""The Python API. NumPy is imported at the first solve, so importing gpuwalk is quick."""

import contextlib
import itertools
import os
import time
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator
from typing import Any

from gpuwalk.errors import OptionError
from gpuwalk.options import Options
from gpuwalk.output import OutputFile
from gpuwalk.result import Progress, Result, Status

Clauses = Iterable[Iterable[int]] | str | os.PathLike[str]
Callback = Callable[[Progress], object]

_PROGRESS_INTERVAL = 0.1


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
    results = _results(clauses_or_path, assumptions, init, progress, Options.from_keywords(options))
    with contextlib.closing(results):
        return next(results)


def models(
    clauses_or_path: Clauses,
    limit: int | None = None,
    *,
    assumptions: Iterable[int] = (),
    init: Iterable[int] | None = None,
    progress: Callback | None = None,
    **options: Any,
) -> Iterator[list[int]]:
    """Yield up to `limit` distinct models, which are not a uniform sample.

    It ends early when there are no more, or when the run stops; a `timeout` covers all the models.
    The other arguments are those of `solve`.

    >>> sorted(models([[1, 2], [-1, -2]]))
    [[-1, 2], [1, -2]]
    """
    checked = Options.from_keywords(options)
    if checked.proof is not None:
        raise OptionError("a proof cannot cover the search for several models")
    if limit is not None and (not isinstance(limit, int) or limit < 0):
        raise OptionError("limit must be a whole number from 0 up")
    results = _results(clauses_or_path, assumptions, init, progress, checked, several=limit != 1)
    return (r.model for r in itertools.islice(results, limit) if r.model is not None)


def _results(
    source: Clauses,
    assumptions: Iterable[int],
    init: Iterable[int] | None,
    progress: Callback | None,
    options: Options,
    several: bool = False,
) -> Generator[Result, None, None]:
    started = reported = time.monotonic()
    from gpuwalk.formula.convert import formula_from, literals_from
    from gpuwalk.formula.dimacs import read_dimacs
    from gpuwalk.search.monitor import Monitor
    from gpuwalk.search.session import Problem, Session

    units = literals_from(assumptions, "assumptions")
    hints = None if init is None else literals_from(init, "init")
    paths = [source] if isinstance(source, str | os.PathLike) else []
    # The caller's iterables are read on the caller's thread; they may be bound to it.
    given = None if paths else formula_from(source)
    unheeded: list[str] = []  # `models` returns no statistics, so these become Python's warnings.

    def load(monitor: Monitor) -> Problem:
        formula = given or read_dimacs(
            paths[0],
            options.relaxed,
            monitor.warn,
            monitor.check,
            warn_of_projection=unheeded.append if several else None,
        )
        return Problem(formula, units, hints)

    def tick() -> None:
        nonlocal reported
        if progress is not None and time.monotonic() >= reported + _PROGRESS_INTERVAL:
            reported = time.monotonic()
            if progress(session.progress()):
                session.monitor.stop("callback")

    proof = None if options.proof is None else OutputFile(options.proof, paths)
    session = Session(load, options, started, proof)
    try:
        while True:
            status, model, best, stats = session.answer(tick)
            session.monitor.messages.clear()
            if unheeded:
                warnings.warn(unheeded.pop(), stacklevel=3)
            literals = [None if array is None else array.tolist() for array in (model, best)]
            yield Result(status, literals[0], stats, literals[1])
            if status is not Status.SATISFIABLE or model is None:
                return
            session.exclude(model)
    finally:
        if proof is not None:
            proof.discard()
