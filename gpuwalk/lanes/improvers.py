"""The improvers: learners that look for a cheaper model. Each works on a thread."""

import functools
import math
import time
from collections.abc import Callable

import numpy as np

from gpuwalk.formula.cnf import NO_LITERALS, join, normalise
from gpuwalk.formula.normal_form import normalised
from gpuwalk.learn.jobs import Work
from gpuwalk.optimise.bounded import NO_BOUND, BoundedLearner, Move
from gpuwalk.optimise.improver import Improver
from gpuwalk.optimise.moves import MOVE_CONFLICTS
from gpuwalk.optimise.objective import objective_of
from gpuwalk.optimise.optimiser import Optimiser
from gpuwalk.plan import tuning
from gpuwalk.plan.plan import Plan
from gpuwalk.search.lane import Lane, Technique


class Improvers(Technique):
    def try_alone(self) -> None:
        """Linear search on the clauses as given: ask for a cheaper model, until there is none."""
        board, monitor = self.board, self.context.monitor
        assert board.given.weighted is not None
        formula = board.given.weighted.formula
        objective = objective_of(formula, np.arange(formula.soft.clauses))
        clauses, constraints = normalised(board.given.constraints)
        hard = join(normalise(objective.hard), clauses)
        objective = objective._replace(hard=hard, constraints=constraints)
        learner = BoundedLearner(objective, self.context.seed)
        guide = learner.guide(objective, board.given.preferred)
        deadline = time.perf_counter() + tuning.HEAD_STARTS[0]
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
        count = plan.learners - 1  # One is for the cores.
        least, most = tuning.SHARES_IMPROVING
        numbers = [0, *range(2, count + 1)]
        shares = least / count, most / count
        self.lanes = [OptimiserLane(self, plan, Improver, shares, number) for number in numbers]


class OptimiserLane(Lane):
    def __init__(
        self,
        owner: Technique,
        plan: Plan,
        kind: type[Optimiser],
        shares: tuple[float, float],
        number: int,
    ) -> None:
        """Its share goes from the first to the second as the learners come to lead."""
        delay = (number + 1) * plan.features.literals * tuning.DELAY_PER_LITERAL
        super().__init__(math.sqrt(math.prod(shares)), delay)
        self._board, self._monitor, self._plan = owner.board, owner.context.monitor, plan
        self._shares, self._counted = shares, Work()
        self.optimiser = kind(owner.board.simplified.problem, (*owner.context.seed, number))

    def is_ready(self, limit: int) -> bool:
        return not self.optimiser.has_ended

    def next_slice(self, limit: int, seconds: float) -> Callable[[], None]:
        best, (least, most) = self._board.best, self._shares
        assert best.model is not None
        self.optimiser.take(best.model, best.cost)
        self.share, ticks = least * (most / least) ** self._board.learners_lead, math.inf
        if self._plan.lock_step:
            ticks = self.share * self._plan.stride * tuning.TICKS_PER_STEP
        return functools.partial(self.optimiser.work_for, seconds, ticks)

    def post(self, result: None) -> None:
        board, optimiser = self._board, self.optimiser
        if optimiser.found is not None:
            board.merge_model(optimiser.found[0], "learner")
        board.post_bound(optimiser.lower_bound)
        board.exchange.take_implied(optimiser.implied, source=0)
        optimiser.found, optimiser.implied = None, []
        self._monitor.count(optimiser.done.minus(self._counted))
        self._counted = optimiser.done
