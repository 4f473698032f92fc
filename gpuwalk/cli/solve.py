"""`gpuwalk solve`: SAT Competition output, the output files, and the signals."""

import contextlib
import signal
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

from gpuwalk.cli import STARTED
from gpuwalk.cli.display import Display
from gpuwalk.cli.plot import Plot
from gpuwalk.cli.streams import say, write
from gpuwalk.errors import GpuwalkError, InputError, OptionError
from gpuwalk.options import Options
from gpuwalk.output import OutputFile
from gpuwalk.result import Status

if TYPE_CHECKING:
    from gpuwalk.cluster.job import Cluster
    from gpuwalk.search.answer import Answer
    from gpuwalk.search.monitor import Monitor
    from gpuwalk.search.session import Loader, Session
    from gpuwalk.search.watcher import Tick

_EXIT_CODES = {Status.SATISFIABLE: 10, Status.UNSATISFIABLE: 20, Status.UNKNOWN: 0}
_SIGNALS: dict[int, str] = {signal.SIGINT: "interrupted", signal.SIGTERM: "terminated"}


class Request(NamedTuple):
    file: str
    options: Options
    quiet: bool
    best: bool
    models: int
    project: bool
    init: str | None
    stats: str | None
    plot: str | None


def solve_command(request: Request, cluster: "Cluster | None") -> int:
    _check_usage(request, cluster is not None)
    with _caught_signals() as caught:
        outputs = _open_outputs(request, cluster)
        plot = Plot(request.plot) if request.plot and outputs else None
        from gpuwalk.search.session import Session

        load = _loader(request)
        load = load if cluster is None else cluster.loader(load)
        session = Session(load, request.options, STARTED, request.models > 1, outputs.get("proof"))
        facts = session.monitor.facts
        if cluster is not None:
            facts["seed"] = cluster.from_first(facts["seed"])
        session.monitor.note(f"seed {facts['seed']}")
        with contextlib.closing(session), Display(session, request.quiet) as display:

            def tick() -> None:
                if caught:
                    session.monitor.stop(caught[0])
                display.update()
                if plot is not None:
                    plot.record(session.watcher.progress())

            answer = session.answer(tick) if cluster is None else cluster.answer(session, tick)
            if cluster is not None and cluster.place.rank:
                return _EXIT_CODES[answer.status]
            display.close()
            stats = _print_answers(request, session, answer, tick)
    if "stats" in outputs:
        import json

        outputs["stats"].write([json.dumps(stats, indent=2).encode(), b"\n"])
        outputs["stats"].commit()
    if plot is not None:
        outputs["plot"].write([plot.draw(session.watcher.progress(), stats)])
        outputs["plot"].commit()
    return _EXIT_CODES[answer.status]


def _check_usage(request: Request, mpi: bool) -> None:
    proof, several = request.options.proof is not None, request.models > 1
    if mpi and (proof or several):
        raise OptionError(f"{'--proof' if proof else '--models'} does not work with --mpi")
    if proof and several:
        raise OptionError("--proof cannot cover the search for several --models")
    if "-" in (request.stats, request.options.proof):
        raise OptionError("--stats and --proof need the name of a file, such as /dev/stderr")
    if request.file == request.init == "-":
        raise OptionError("FILE and --init cannot both be standard input")


@contextlib.contextmanager
def _caught_signals() -> Iterator[list[str]]:
    caught: list[str] = []
    before = {
        number: signal.signal(number, lambda number, _: caught.append(_SIGNALS[number]))
        for number in _SIGNALS
    }
    try:
        yield caught
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _open_outputs(request: Request, cluster: "Cluster | None") -> dict[str, OutputFile]:
    """Check every output path now, on rank 0 alone."""
    outputs: dict[str, OutputFile] = {}
    failure = None
    if cluster is None or not cluster.place.rank:
        keep: list[Any] = [0 if x == "-" else x for x in (request.file, request.init) if x]
        paths = {"proof": request.options.proof, "stats": request.stats, "plot": request.plot}
        try:
            for name, path in paths.items():
                if path is not None:
                    outputs[name] = OutputFile(path, [*keep, 1])
                    keep.append(path)
            if request.plot is not None:
                Plot(request.plot)
        except GpuwalkError as error:
            failure = error
    failure = failure if cluster is None else cluster.from_first(failure)
    if failure is not None:
        raise failure
    return outputs


def _loader(request: Request) -> "Loader":
    from gpuwalk.formula.assignment import read_answer
    from gpuwalk.formula.dimacs import read_dimacs
    from gpuwalk.formula.projection import ProjectionLines
    from gpuwalk.formula.text import name_of
    from gpuwalk.search.session import Problem

    def load(monitor: "Monitor") -> Problem:
        start: dict[str, Any] = {}
        if request.init is not None:
            assignments, name = read_answer(request.init).assignments, name_of(request.init)
            if not assignments:
                raise InputError(f"{name}: no v lines; --best writes them when there is no model")
            start = {"init": assignments[0], "init_name": name}
        lines, relaxed = ProjectionLines(request.file), request.options.relaxed
        matters = request.project or request.models > 1
        formula = read_dimacs(
            request.file, relaxed, monitor.warn, monitor.check, lines if matters else None
        )
        if request.project:
            return Problem(formula, projection=lines.variables(), **start)
        lines.warn_if_unused(monitor.warn, "--project")
        return Problem(formula, **start)

    return load


def _print_answers(
    request: Request, session: "Session", answer: "Answer", tick: "Tick"
) -> dict[str, Any]:
    """Print the answer and any further models, and return the statistics of the whole run."""
    from gpuwalk.formula.write import value_lines

    def comment(text: str) -> None:
        if not request.quiet:
            say(f"c {text}")

    stats = answer.stats
    for line in _summary(stats):
        comment(line)
    if request.best and answer.best is not None:
        comment("the v lines are the best assignment found, not a model")
    say(f"s {answer.status}")
    if request.best and answer.best is not None:
        write(value_lines(answer.best))
    while answer.model is not None:
        write(value_lines(answer.model))
        if answer.stats["models"] == request.models:
            break
        session.block(session.projection)
        answer = session.answer(tick)
        stats = {**answer.stats, **{key: stats[key] for key in _OF_THE_FIRST_MODEL}}
        if answer.model is None:
            end = "there are no more" if answer.status is Status.UNSATISFIABLE else None
            comment(f"{stats['models']} models; {end or 'stopped: ' + answer.stats['reason']}")
    return stats


_OF_THE_FIRST_MODEL = ("status", "reason", "found_by", "rule", "steps", "best_unsatisfied")


def _summary(stats: dict[str, Any]) -> Iterator[str]:
    seconds = stats["search_seconds"]
    rate = stats["flips"] / seconds / 1e6 if seconds else 0
    yield f"{stats['flips']} flips in {seconds:.3f} s of search ({rate:.2f} million a second)"
    yield (
        f"clauses: {stats['learned']} learned, {stats['published']} published, "
        f"{stats['used_by_others']} used by other walkers"
    )
    if stats["rule"]:
        yield f"found by a walker after {stats['steps']} steps of {stats['rule']}"
    elif stats["found_by"]:
        yield f"found by the {stats['found_by']}"
    else:
        if stats["best_unsatisfied"] is not None:
            yield f"the best assignment falsifies {stats['best_unsatisfied']} clauses"
        yield f"stopped: {stats['reason']}"
