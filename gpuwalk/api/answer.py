"""A session's outcome as users get it: a status, signed literals, and the statistics."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

from gpuwalk.compiled import Array
from gpuwalk.compiled.clock import COMPILATION
from gpuwalk.formats.names import name_list
from gpuwalk.formula.cnf import signed_model
from gpuwalk.result import MaxsatResult, Progress, Result, Status
from gpuwalk.search.board import Board, Improvement
from gpuwalk.search.session import Session

if TYPE_CHECKING:
    from gpuwalk.formula.exact import Exact


class Answer(NamedTuple):
    status: Status
    model: Array | None  # Signed literals, like `best`.
    best: Array | None
    stats: dict[str, Any]
    cost: "Exact | None" = None  # These two are for MaxSAT.
    lower_bound: "Exact | None" = None  # None until the formula has been read.
    as_floats: bool = False  # The caller has given floats, and so expects them.

    def result(self) -> Result:
        return Result(self.status, _listed(self.model), self.stats, _listed(self.best))

    def maxsat_result(self) -> MaxsatResult:
        cost, lower = self.cost, -math.inf if self.lower_bound is None else self.lower_bound
        stats = self.stats
        if self.as_floats:
            cost, lower = stats["cost"], stats["lower_bound"]
        return MaxsatResult(
            self.status, cost, lower, _listed(self.model), stats, stats["falsified"]
        )


def _listed(literals: Array | None) -> list[int] | None:
    return None if literals is None else literals.tolist()


def last_answer(session: Session) -> Answer:
    if session.context.optimises:
        return maxsat_answer(session, session.board.latest)
    outcome, closest = session.outcome, session.board.closest
    status, model, best, fewest = Status.UNKNOWN, None, None, None
    if outcome.model is not None:
        status, model, fewest = Status.SATISFIABLE, signed_model(outcome.model), 0
    elif outcome.core is not None:
        status = Status.UNSATISFIABLE
    elif closest is not None:
        fewest, best = closest[0], signed_model(closest[1])
    stats = _statistics(session, status, is_final=not outcome.is_open)
    stats.update(found_by=outcome.found_by, rule=outcome.rule, steps=outcome.steps)
    return Answer(status, model, best, stats | {"best_unsatisfied": fewest})


def maxsat_answer(session: Session, best: Improvement | None) -> Answer:
    """Return the answer that the run would give with that as its best model."""
    board = session.board
    scaling, lower = board.given.scaling, _lower_bound(board)
    if best is None or scaling is None:
        status = Status.UNKNOWN if board.outcome.core is None else Status.UNSATISFIABLE
    elif best.cost == lower and not scaling.is_rounded:
        status = Status.OPTIMUM_FOUND
    else:
        status = Status.SATISFIABLE
    stats = _statistics(session, status, status in (Status.OPTIMUM_FOUND, Status.UNSATISFIABLE))
    stats.update({key: stats.get(key) for key in ("hard_clauses", "soft_clauses")})
    stats.update(lower_bound=_plain(lower), cost=None, improvements=0)
    stats.update(best_seconds=None, falsified=None, models=0)
    as_floats = scaling is not None and scaling.given.weights.are_floats
    if best is None or scaling is None:
        return Answer(status, None, None, stats, None, lower, as_floats)
    if scaling.is_rounded and board.is_settled:
        stats["reason"] = "rounded-weights"
    stats.update(cost=_plain(best.cost), improvements=best.number)
    stats.update(best_seconds=best.seconds, found_by=best.found_by, models=1)
    if session.names is not None:
        stats.update(objective=_plain(scaling.given.sign * best.cost))
    stats.update(falsified=scaling.given.falsified(best.values).tolist())
    return Answer(status, signed_model(best.values), None, stats, best.cost, lower, as_floats)


def improvements(session: Session, until: Answer | None = None) -> Iterator[Improvement]:
    """Yield the new improvements up to an answer, past which a search may go before it stops."""
    news = session.board.news
    while news and (until is None or (until.cost is not None and news[0].cost >= until.cost)):
        yield news.popleft()


def progress_of(session: Session) -> Progress:
    monitor, latest = session.monitor, session.board.latest
    flips, learned = monitor.counts["flips"], monitor.counts["learned"]
    phase = "compiling" if COMPILATION.active else monitor.phase
    common = phase, monitor.seconds, flips, flips / max(monitor.search_seconds, 1e-6)
    if not session.context.optimises:
        return Progress(*common, monitor.fewest, learned)
    cost = None if latest is None else latest.cost
    return Progress(*common, None, learned, _plain(cost), _plain(_lower_bound(session.board)))


def opb_statistics(names: bytes) -> dict[str, Any]:
    """Return the keys that only OPB has. A model fills in the objective."""
    return {"names": name_list(names), "objective": None}


def _lower_bound(board: Board) -> "Exact | None":
    scaling = board.given.scaling
    return None if scaling is None else scaling.given_bound(board.lower_bound)


def _plain(number: "Exact | None") -> int | float | None:
    from gpuwalk.formula.exact import nearest_plain  # SAT need not wait for this import.

    return None if number is None else nearest_plain(number)


def _statistics(session: Session, status: Status, is_final: bool) -> dict[str, Any]:
    monitor = session.monitor
    return {
        "status": status.value,
        "reason": None if is_final else monitor.reason or "max-flips",
        **dict.fromkeys(("found_by", "rule")),
        **monitor.facts,
        **dict.fromkeys(("complete", "cut_short_by", "steps", "best_unsatisfied")),
        "seconds": monitor.seconds,
        "search_seconds": monitor.search_seconds,
        **monitor.counts,
        "warnings": list(monitor.warnings),
        **({} if session.names is None else opb_statistics(session.names)),
    }
