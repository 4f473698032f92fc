"""Firm phases: a model in which no further variable can have the value that the user prefers.

PySAT's hitting sets rely on that. It holds for a learner that follows the phases at every
decision, and not for walkers or the simplifier. So such a learner goes over their model.
"""

import numpy as np

from gpuwalk.compiled import Array
from gpuwalk.learn.jobs import Query
from gpuwalk.learn.propagate.plain import PlainLearner
from gpuwalk.search.board import Board
from gpuwalk.search.goal import Outcome
from gpuwalk.search.monitor import Monitor
from gpuwalk.search.watcher import TICK


def follow_phases(model: Array, learner: PlainLearner, board: Board, monitor: Monitor) -> None:
    """Keep the phases that a model holds, and offer one that has the others as far as can be."""
    goal = board.given
    held = np.flatnonzero(model == goal.preferred).astype(np.uint32)
    assumptions = np.union1d(goal.assumptions, 2 * held + 1 - model[held]).astype(np.uint32)
    query: Query | None = goal.query(goal.preferred)._replace(
        assumptions=assumptions, are_firm=True
    )
    while board.outcome.is_open:
        monitor.check()
        report, query = learner.learn(query, board.budget, TICK), None
        assert report.core is None
        if report.model is not None:
            board.post_given_model(Outcome(report.model, found_by="learner"))
        board.post_work(report.work)


def misses_a_phase(preferred: Array | None, model: Array) -> bool:
    return preferred is not None and bool(((preferred ^ model) == 1).any())
