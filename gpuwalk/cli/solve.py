"""`gpuwalk solve` and `gpuwalk maxsat`.

They print as the SAT Competition, the MaxSAT Evaluation or the Pseudo-Boolean Competition wants,
whichever fits the problem. NumPy is imported only once the command has taken the signals.
"""

import itertools
import sys
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

from gpuwalk.cli.run import EXIT_CODES, Command, Request, flips_line
from gpuwalk.errors import OptionError
from gpuwalk.options import MAXSAT_OPTIONS, SPECS, Options
from gpuwalk.result import LIMIT, listing_stats

if TYPE_CHECKING:
    from gpuwalk.api.answer import Answer
    from gpuwalk.cluster.job import Cluster
    from gpuwalk.compiled import Array
    from gpuwalk.search.monitor import Monitor
    from gpuwalk.search.session import Loader, Session

_OF_THE_FIRST_MODEL = ("status", "reason", "found_by", "rule", "steps", "best_unsatisfied")


class Wanted(NamedTuple):
    """What the user has asked for, beyond the options of the search."""

    best: bool = False
    models: int = 1
    project: bool = False
    maxsat: bool = False  # Clauses with no weights are soft.


def maxsat_command(request: Request, cluster: "Cluster | None") -> int:
    return solve_command(request, Wanted(maxsat=True), cluster)


def solve_command(request: Request, wanted: Wanted, cluster: "Cluster | None") -> int:
    _check_usage(request, wanted, cluster is not None)
    command = Command(request, cluster)
    with command.running():
        load = _loader(request, wanted)
        session = command.open_session(load, incremental=wanted.models > 1, optimises=wanted.maxsat)
        answer = command.answer(lambda: _print_costs(command, session))
        stats = answer.stats
        if command.prints and "cost" in stats:
            _print_best(command, session, answer)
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
    from gpuwalk.formats.projection import ProjectionLines, checked_projection
    from gpuwalk.search.goal import Goal

    def load(monitor: "Monitor") -> Goal:
        init, lines = request.read_init(), ProjectionLines(request.file)
        if wanted.maxsat:
            from gpuwalk.formats.dimacs.wcnf import read_wcnf  # SAT need not wait for this import.

            problem = read_wcnf(request.file, *monitor.reading)
        else:
            projection = lines if wanted.project or wanted.models > 1 else None
            problem = read_dimacs(request.file, *monitor.reading, projection, takes_objective=True)
            if problem.objective is not None:
                _check_usage_with_objective(request.options, wanted)
        if wanted.project:
            shown = checked_projection(lines.variables(), problem.variables)
            problem = problem._replace(projection=shown)
        else:
            lines.warn_if_unused(monitor.warn, "--project")
        start = None if init is None else init.in_terms_of(problem).values(problem.variables)
        return Goal(problem, preferred=start)

    return load


def _print_costs(command: Command, session: "Session", until: "Answer | None" = None) -> None:
    """Print an `o` line for each improvement that is new."""
    from gpuwalk.api.answer import improvements

    for improvement in improvements(session, until):
        from gpuwalk.formula.exact import written  # SAT need not wait for this import.

        if command.prints:
            command.display.make_way()
            command.say(f"o {written(_sign(session) * improvement.cost)}")


def _print_best(command: Command, session: "Session", answer: "Answer") -> None:
    _print_costs(command, session, answer)
    command.comment(flips_line(answer.stats))
    command.comment(_bounds_line(answer.stats, _sign(session)))
    command.say(f"s {answer.status}")
    if answer.model is not None:
        command.write(_value_lines(session, answer.model))


def _print_answers(
    command: Command, wanted: Wanted, session: "Session", answer: "Answer"
) -> dict[str, Any]:
    """Print the answer and any further models, and return the statistics of the whole run."""
    stats = answer.stats
    for line in _summary(stats):
        command.comment(line)
    if wanted.best and answer.best is not None:
        command.comment("the v lines are the best assignment found, not a model")
    command.say(f"s {answer.status}")
    if wanted.best and answer.best is not None:
        command.write(_value_lines(session, answer.best))
    if wanted.models > 1:
        return _print_listing(command, wanted.models, session, stats)
    if answer.model is not None:
        command.write(_value_lines(session, answer.model))
    return stats


def _value_lines(session: "Session", model: "Array") -> Iterable[bytes]:
    from gpuwalk.formats.names import named_lines
    from gpuwalk.formats.write import bit_line, value_lines

    if session.names is not None:
        return named_lines(model, session.names)
    return bit_line(model) if session.context.optimises else value_lines(model)


def _sign(session: "Session") -> int:
    scaling = session.board.given.scaling
    return 1 if scaling is None else scaling.given.sign


def _print_listing(
    command: Command, limit: int, session: "Session", first: dict[str, Any]
) -> dict[str, Any]:
    from gpuwalk.api.answer import last_answer
    from gpuwalk.api.listing import listed_models
    from gpuwalk.formula.cnf import signed_model

    for model in itertools.islice(listed_models(session, command.tick), min(limit, sys.maxsize)):
        command.write(_value_lines(session, signed_model(model)))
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


def _bounds_line(stats: dict[str, Any], sign: int) -> str:
    parts = [f"stopped: {stats['reason']}"] if stats["reason"] else []
    if stats["cost"] is not None:
        kind, side = ("cost", "lower") if sign > 0 else ("value", "upper")
        found = f"{kind} {sign * stats['cost']} after {stats['best_seconds']:.2f} s"
        parts.append(f"{found}, {side} bound {sign * stats['lower_bound']}")
    return "; ".join(parts) or "the hard clauses have no model"
