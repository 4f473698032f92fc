"""An outcome as users get it: a status, signed literals, and the statistics."""

from typing import TYPE_CHECKING, Any, NamedTuple

from gpuwalk.compiled import Array
from gpuwalk.formula.cnf import signed_model
from gpuwalk.result import Status
from gpuwalk.search.goal import Outcome
from gpuwalk.search.monitor import Monitor

if TYPE_CHECKING:
    from gpuwalk.formula.exact import Exact


class Answer(NamedTuple):
    status: Status
    model: Array | None  # Signed literals, like `best`.
    best: Array | None
    stats: dict[str, Any]
    cost: "Exact | None" = None  # These two are for MaxSAT.
    lower_bound: "Exact" = 0


def answer_of(outcome: Outcome, monitor: Monitor, seconds: float) -> Answer:
    status, model, best, fewest, reason = Status.UNKNOWN, None, None, None, None
    if outcome.model is not None:
        status, model, fewest = Status.SATISFIABLE, signed_model(outcome.model), 0
    elif outcome.core is not None:
        status = Status.UNSATISFIABLE
    else:
        reason = monitor.reason or "max-flips"
        if monitor.best is not None:
            fewest, best = monitor.best[0], signed_model(monitor.best[1])
    stats = {
        "status": status.value,
        "reason": reason,
        "found_by": outcome.found_by,
        "rule": outcome.rule,
        **monitor.facts,
        "complete": None,
        "cut_short_by": None,
        "steps": outcome.steps,
        "best_unsatisfied": fewest,
        "seconds": seconds,
        "search_seconds": monitor.search_seconds,
        **monitor.counts,
        "warnings": list(monitor.warnings),
    }
    return Answer(status, model, best, stats)
