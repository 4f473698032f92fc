"""MaxSAT's first model, from a short walk or a short descent."""

import numpy as np

from gpuwalk.compiled import Array
from gpuwalk.formula.cnf import UNSET, falsified_clauses
from gpuwalk.search.board import Board
from gpuwalk.search.context import Context
from gpuwalk.search.features import features_of
from gpuwalk.search.lone_walker import LoneWalker
from gpuwalk.search.plan.portfolio import greedy_noise
from gpuwalk.techniques.improve.bounded import BoundedLearner
from gpuwalk.techniques.improve.moves import first_moves
from gpuwalk.walk.rules import Strategy

FIRST_WALK_LITERALS = 1_000_000  # With more in hard clauses, a learner takes a second to start.
_FIRST_WALK_STEPS = 1.5  # For each variable. Easy hard clauses need less than 1.

_STEPS_BETWEEN_CHECKS = 20_000


def find_first_model(board: Board, context: Context) -> None:
    weighted = board.simplified.weighted
    hard, init = weighted.problem.formula, board.given.preferred
    init = None if init is None else board.simplified.own_values(init)
    context.monitor.phase = "seeking a model"
    if not hard.clauses and not weighted.problem.constraints.size:
        board.post_model(weighted.likelier_values(context.seed), "simplifier")
    elif len(hard.literals) > FIRST_WALK_LITERALS and not weighted.problem.constraints.size:
        _walk(board, context, init)
    if board.outcome.is_open and context.options.learn_interval:
        _descend(board, context, init)


def _walk(board: Board, context: Context, init: Array | None) -> None:
    """Briefly mend the values that the user, or else the soft clauses, ask for."""
    weighted = board.simplified.weighted
    hard, start = weighted.problem.formula, weighted.likelier_values(context.seed)
    if not len(falsified_clauses(hard, start ^ 1)):
        return  # A covering or a packing, where decimation starts at a far lower cost.
    if init is not None:
        start = np.where(init == UNSET, start, init)
    features = features_of(hard)
    strategy = Strategy("probsat", greedy_noise(features))
    walker = LoneWalker(hard, features, strategy, context.seed, start, context.monitor.stop_flag)
    while walker.steps < _FIRST_WALK_STEPS * hard.variables:
        context.monitor.check()
        if (model := walker.advance(_STEPS_BETWEEN_CHECKS)) is not None:
            board.post_model(model, "walker")
            return


def _descend(board: Board, context: Context, init: Array | None) -> None:
    weighted, monitor = board.simplified.weighted, context.monitor
    objective = weighted.relaxation
    learner = BoundedLearner(objective, context.seed)
    for move in first_moves(objective, learner.guide(objective, init), context.seed):
        if (model := learner.complete(move, monitor.check).model) is not None:
            board.post_model(model[: weighted.problem.variables], "learner")
            break
    monitor.count(learner.work)
