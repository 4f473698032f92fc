"""`gpuwalk maxsat`: the output of the MaxSAT Evaluation, or of the Pseudo-Boolean Competition."""

from typing import TYPE_CHECKING, Any

from gpuwalk.cli.run import EXIT_CODES, Command, Request, flips_line

if TYPE_CHECKING:
    from gpuwalk.api.answer import Answer
    from gpuwalk.cluster.job import Cluster
    from gpuwalk.search.monitor import Monitor
    from gpuwalk.search.session import Session


def maxsat_command(request: Request, cluster: "Cluster | None") -> int:
    command = Command(request, cluster)
    with command.running():
        from gpuwalk.formats.dimacs.wcnf import read_wcnf
        from gpuwalk.search.session import Task

        def load(monitor: "Monitor") -> Task:
            init, instance = request.read_init(), read_wcnf(request.file, *monitor.reading)
            return Task.of(instance, init and init.in_terms_of(instance.notation))

        session = command.open_session(load, optimises=True)
        answer = command.answer(lambda: print_costs(command, session))
        print_best(command, session, answer)
    command.finish(answer.stats)
    return EXIT_CODES[answer.status]


def print_costs(command: Command, session: "Session", until: "Answer | None" = None) -> None:
    """Print an `o` line for each improvement that is new."""
    from gpuwalk.api.answer import improvements

    for improvement in improvements(session, until):
        from gpuwalk.formula.exact import written  # SAT need not wait for this import.

        if command.prints:
            command.display.make_way()
            command.say(f"o {written(_sign(session) * improvement.cost)}")


def print_best(command: Command, session: "Session", answer: "Answer") -> None:
    from gpuwalk.formats.write import bit_line

    if command.prints:
        print_costs(command, session, answer)
        command.comment(flips_line(answer.stats))
        command.comment(_bounds_line(answer.stats, _sign(session)))
        command.say(f"s {answer.status}")
        if answer.model is not None:
            lines = bit_line if session.notation is None else session.notation.value_lines
            command.write(lines(answer.model))


def _sign(session: "Session") -> int:
    return 1 if session.notation is None else session.notation.sign


def _bounds_line(stats: dict[str, Any], sign: int) -> str:
    parts = [f"stopped: {stats['reason']}"] if stats["reason"] else []
    if stats["cost"] is not None:
        kind, side = ("cost", "lower") if sign > 0 else ("value", "upper")
        found = f"{kind} {sign * stats['cost']} after {stats['best_seconds']:.2f} s"
        parts.append(f"{found}, {side} bound {sign * stats['lower_bound']}")
    return "; ".join(parts) or "the hard clauses have no model"
