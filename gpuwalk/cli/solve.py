"""`gpuwalk solve`: the output of the SAT Competition. OPB with an objective goes as in `maxsat`."""

import itertools
import sys
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

from gpuwalk.cli.maxsat import print_best, print_costs
from gpuwalk.cli.run import EXIT_CODES, Command, Request, flips_line
from gpuwalk.errors import OptionError
from gpuwalk.options import MAXSAT_OPTIONS, SPECS, Options
from gpuwalk.result import LIMIT, listing_stats

if TYPE_CHECKING:
    from gpuwalk.api.answer import Answer
    from gpuwalk.cluster.job import Cluster
    from gpuwalk.search.monitor import Monitor
    from gpuwalk.search.session import Loader, Session


class Wanted(NamedTuple):
    """What is to be printed."""

    best: bool
    models: int
    project: bool


def solve_command(request: Request, wanted: Wanted, cluster: "Cluster | None") -> int:
    _check_usage(request, wanted, cluster is not None)
    command = Command(request, cluster)
    with command.running():
        session = command.open_session(_loader(request, wanted), incremental=wanted.models > 1)
        answer = command.answer(lambda: print_costs(command, session))
        stats = answer.stats
        if "cost" in stats:
            print_best(command, session, answer)
        elif command.prints:
            stats = _print_answers(command, wanted, session, answer)
    command.finish(stats)
    return EXIT_CODES[answer.status]


def _check_usage(request: Request, wanted: Wanted, mpi: bool) -> None:
    proof, several = request.options.proof is not None, wanted.models > 1
    if mpi and (proof or several):
        raise OptionError(f"{'--proof' if proof else '--models'} does not work with --mpi")
    if proof and several:
        raise OptionError("--proof cannot cover the search for several --models")


def _check_usage_with_objective(options: Options, wanted: Wanted) -> None:
    given = [name for name in SPECS if getattr(options, name) != getattr(Options, name)]
    given += ["models"] * (wanted.models > 1) + ["project"] * wanted.project
    for name in given:
        if name not in MAXSAT_OPTIONS:
            raise OptionError(f"--{name.replace('_', '-')} does not work with an objective")


def _loader(request: Request, wanted: Wanted) -> "Loader":
    from gpuwalk.formats.dimacs.reader import read_dimacs
    from gpuwalk.formats.projection import ProjectionLines
    from gpuwalk.formula.cnf import Formula
    from gpuwalk.search.session import Task

    def load(monitor: "Monitor") -> Task:
        init = request.read_init()
        lines = ProjectionLines(request.file)
        projection = lines if wanted.project or wanted.models > 1 else None
        instance = read_dimacs(request.file, *monitor.reading, projection, takes_objective=True)
        if not isinstance(instance.formula, Formula):
            _check_usage_with_objective(request.options, wanted)
        task = Task.of(instance, init and init.in_terms_of(instance.notation))
        if wanted.project:
            return task._replace(projection=lines.variables())
        lines.warn_if_unused(monitor.warn, "--project")
        return task

    return load


def _print_answers(
    command: Command, wanted: Wanted, session: "Session", answer: "Answer"
) -> dict[str, Any]:
    """Print the answer and any further models, and return the statistics of the whole run."""
    stats, value_lines = answer.stats, _writer_of_values(session)
    for line in _summary(stats):
        command.comment(line)
    if wanted.best and answer.best is not None:
        command.comment("the v lines are the best assignment found, not a model")
    command.say(f"s {answer.status}")
    if wanted.best and answer.best is not None:
        command.write(value_lines(answer.best))
    if wanted.models > 1:
        return _print_listing(command, wanted.models, session, stats)
    if answer.model is not None:
        command.write(value_lines(answer.model))
    return stats


def _writer_of_values(session: "Session") -> Callable[[Any], Iterator[bytes]]:
    from gpuwalk.formats.write import value_lines

    return value_lines if session.notation is None else session.notation.value_lines


def _print_listing(
    command: Command, limit: int, session: "Session", first: dict[str, Any]
) -> dict[str, Any]:
    from gpuwalk.api.answer import last_answer
    from gpuwalk.api.listing import listed_models
    from gpuwalk.formula.cnf import signed_model

    value_lines = _writer_of_values(session)
    for model in itertools.islice(listed_models(session, command.tick), min(limit, sys.maxsize)):
        command.write(value_lines(signed_model(model)))
    last = last_answer(session)
    stats = last.stats | listing_stats(last.status, last.stats["reason"])
    _say_how_it_ended(command, stats)
    return stats | {key: first[key] for key in _OF_THE_FIRST_MODEL}


def _say_how_it_ended(command: Command, stats: dict[str, Any]) -> None:
    count, cause = stats["models"], stats["cut_short_by"]
    if not count:
        return
    if stats["complete"]:
        command.comment(f"{count} models; there are no more")
    elif cause == LIMIT:
        command.comment(f"{count} models, as asked for; there may be more")
    else:
        command.comment(f"{count} models; stopped: {cause}")
        command.warn(f"the listing was cut short after {count} models ({cause}); there may be more")


_OF_THE_FIRST_MODEL = ("status", "reason", "found_by", "rule", "steps", "best_unsatisfied")


def _summary(stats: dict[str, Any]) -> Iterator[str]:
    yield flips_line(stats)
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
            kinds = "clauses or constraints" if stats["constraints"] else "clauses"
            yield f"the best assignment falsifies {stats['best_unsatisfied']} {kinds}"
        yield f"stopped: {stats['reason']}"
