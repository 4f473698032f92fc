"""`gpuwalk maxsat`: the output of the MaxSAT Evaluation, or of the Pseudo-Boolean Competition."""

from typing import TYPE_CHECKING, Any

from gpuwalk.cli.run import EXIT_CODES, Command, Request, flips_line

if TYPE_CHECKING:
    from gpuwalk.api.answer import Answer
    from gpuwalk.cluster.job import Cluster
    from gpuwalk.search.monitor import Monitor


def maxsat_command(request: Request, cluster: "Cluster | None") -> int:
    command = Command(request, cluster)
    with command.running():
        from gpuwalk.api.answer import improvements
        from gpuwalk.formula.exact import written
        from gpuwalk.formula.wcnf import read_wcnf
        from gpuwalk.formula.write import bit_line
        from gpuwalk.search.session import Task

        def load(monitor: "Monitor") -> Task:
            init, relaxed = request.read_init(), request.options.relaxed
            instance = read_wcnf(request.file, relaxed, monitor.warn, monitor.check_reading)
            return Task.of(instance, init and init.in_terms_of(instance.notation))

        def sign() -> int:
            return 1 if session.notation is None else session.notation.sign

        def print_costs(until: "Answer | None" = None) -> None:
            for improvement in improvements(session, until):
                if command.prints:
                    command.display.make_way()
                    command.say(f"o {written(sign() * improvement.cost)}")

        session = command.open_session(load, optimises=True)
        answer = command.answer(print_costs)
        if command.prints:
            print_costs(answer)
            command.comment(flips_line(answer.stats))
            command.comment(_bounds_line(answer.stats, sign()))
            command.say(f"s {answer.status}")
            if answer.model is not None:
                lines = bit_line if session.notation is None else session.notation.value_lines
                command.write(lines(answer.model))
    command.finish(answer.stats)
    return EXIT_CODES[answer.status]


def _bounds_line(stats: dict[str, Any], sign: int) -> str:
    parts = [f"stopped: {stats['reason']}"] if stats["reason"] else []
    if stats["cost"] is not None:
        kind, side = ("cost", "lower") if sign > 0 else ("value", "upper")
        found = f"{kind} {sign * stats['cost']} after {stats['best_seconds']:.2f} s"
        parts.append(f"{found}, {side} bound {sign * stats['lower_bound']}")
    return "; ".join(parts) or "the hard clauses have no model"
