"""The improvers: learners that look for a cheaper model."""

import time

import numpy as np

from gpuwalk.formula.cnf import NO_LITERALS, join, normalise
from gpuwalk.search.lane import Share
from gpuwalk.search.optimiser_lane import OptimiserLane, Optimisers
from gpuwalk.search.plan.plan import Plan
from gpuwalk.search.table import Moment
from gpuwalk.simplify.normal_form import normalised
from gpuwalk.simplify.relaxation import relaxation_of
from gpuwalk.techniques.improve.bounded import NO_BOUND, BoundedLearner, Move
from gpuwalk.techniques.improve.first_model import find_first_model
from gpuwalk.techniques.improve.improver import Improver
from gpuwalk.techniques.improve.moves import MOVE_CONFLICTS

_SHARES = 0.25, 7.0  # As the walkers make all the improvements, and as the learners do.
HEAD_START = 0.004  # Seconds. Planning and building walkers take longer.


class Improvers(Optimisers):
    def try_alone(self, moment: Moment) -> None:
        if moment is Moment.FIRST_MODEL:
            find_first_model(self.board, self.context)
        else:
            self._search_linearly()

    def _search_linearly(self) -> None:
        """Linear search on the clauses as given: ask for a cheaper model, until there is none."""
        board, monitor = self.board, self.context.monitor
        assert board.given.objective is not None
        formula = board.given.formula
        objective = relaxation_of(
            board.given.problem, np.arange(board.given.objective.soft.clauses)
        )
        clauses, constraints = normalised(board.given.constraints)
        hard = join(normalise(objective.hard), clauses)
        objective = objective._replace(hard=hard, constraints=constraints)
        learner = BoundedLearner(objective, self.context.seed)
        guide = learner.guide(objective, board.given.preferred)
        deadline = time.perf_counter() + HEAD_START
        while not board.is_settled and time.perf_counter() < deadline:
            best = board.outcome
            bound = NO_BOUND if best.model is None else best.cost - 1
            ending = learner.complete(Move(bound, guide, MOVE_CONFLICTS), monitor.check)
            if ending.model is not None:
                board.post_model(ending.model[: formula.variables], "learner")
            elif not ending.gave_up and best.model is None:
                board.post_core(NO_LITERALS, "learner")
            elif not ending.gave_up:
                board.post_bound(best.cost)
        monitor.count(learner.work)

    def begin(self, plan: Plan) -> None:
        count = plan.learners - 1  # The learner with the number 1 raises the lower bound.
        share, numbers = Share("improve", *_SHARES), [0, *range(2, count + 1)]
        self.close()
        self.lanes = [OptimiserLane(self, plan, Improver, share, number) for number in numbers]
