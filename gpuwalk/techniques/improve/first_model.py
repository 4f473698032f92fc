"""MaxSAT's first model, from a short walk or a short descent."""

import numpy as np

from gpuwalk.compiled import Array
from gpuwalk.formula.cnf import UNSET, falsified_clauses
from gpuwalk.search.lane import Technique
from gpuwalk.search.lone_walker import LoneWalker
from gpuwalk.search.plan import tuning
from gpuwalk.search.plan.features import features_of
from gpuwalk.search.plan.portfolio import greedy_noise
from gpuwalk.techniques.improve.bounded import BoundedLearner
from gpuwalk.techniques.improve.moves import first_moves
from gpuwalk.walk.rules import Strategy

_STEPS_BETWEEN_CHECKS = 20_000


class FirstModel(Technique):
    def try_alone(self) -> None:
        board, weighted = self.board, self.board.simplified.weighted
        hard, init = weighted.problem.formula, board.given.preferred
        init = None if init is None else board.simplified.own_values(init)
        self.context.monitor.phase = "seeking a model"
        if not hard.clauses and not weighted.problem.constraints.size:
            board.post_model(weighted.likelier_values(self.context.seed), "simplifier")
        elif (
            len(hard.literals) > tuning.FIRST_WALK_LITERALS
            and not weighted.problem.constraints.size
        ):
            self._walk(init)
        if board.outcome.is_open and self.context.options.learn_interval:
            self._descend(init)

    def _walk(self, init: Array | None) -> None:
        """Briefly mend the values that the user, or else the soft clauses, ask for."""
        weighted = self.board.simplified.weighted
        hard, start = weighted.problem.formula, weighted.likelier_values(self.context.seed)
        if not len(falsified_clauses(hard, start ^ 1)):
            return  # A covering or a packing, where decimation starts at a far lower cost.
        if init is not None:
            start = np.where(init == UNSET, start, init)
        features = features_of(hard)
        strategy = Strategy("probsat", greedy_noise(features))
        walker = LoneWalker(
            hard, features, strategy, self.context.seed, start, self.context.monitor.stop_flag
        )
        while walker.steps < tuning.FIRST_WALK_STEPS * hard.variables:
            self.context.monitor.check()
            finding = walker.advance(_STEPS_BETWEEN_CHECKS, "walker")
            if finding is not None and finding.model is not None:
                self.board.post_model(finding.model, "walker")
                return

    def _descend(self, init: Array | None) -> None:
        weighted, monitor = self.board.simplified.weighted, self.context.monitor
        objective = weighted.relaxation
        learner = BoundedLearner(objective, self.context.seed)
        for move in first_moves(objective, learner.guide(objective, init), self.context.seed):
            if (model := learner.complete(move, monitor.check).model) is not None:
                self.board.post_model(model[: weighted.problem.variables], "learner")
                break
        monitor.count(learner.work)
