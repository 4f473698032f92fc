"""The first tries as a technique. Neither has a lane."""

from gpuwalk.formula.cnf import NO_CLAUSES, NO_LITERALS, normalise
from gpuwalk.learn.jobs import NO_BUDGET
from gpuwalk.search.goal import Outcome
from gpuwalk.search.lane import Technique
from gpuwalk.search.table import Moment
from gpuwalk.techniques.first.backtrack import MOST_VARIABLES, backtrack
from gpuwalk.walk.database import NO_COSTS


class First(Technique):
    def try_alone(self, moment: Moment) -> None:
        if moment is Moment.TINY:
            self._backtrack()
        else:
            self._try_lucky_orders()

    def _backtrack(self) -> None:
        """It counts no work against a budget, writes no proof, and finds only the empty core."""
        board, goal = self.board, self.board.given
        hard, constraints, objective = goal.problem[:3]
        if hard.variables > MOST_VARIABLES or constraints.size or goal.budget is not NO_BUDGET:
            return
        soft, weights, seed = NO_CLAUSES, NO_COSTS, sum(self.context.seed)
        if objective is not None:
            soft, weights = objective.soft, objective.costs
        model, is_complete = backtrack(hard, soft, weights, goal.assumptions, goal.preferred, seed)
        if model is not None:
            board.post_given_model(Outcome(model, found_by="learner"))
        if is_complete and model is not None:
            board.post_bound(board.outcome.cost)
        elif is_complete and not len(goal.assumptions) and self.context.proof is None:
            board.post_core(NO_LITERALS, "learner")

    def _try_lucky_orders(self) -> None:
        from gpuwalk.techniques.first.lucky import lucky_model  # A tiny formula seldom needs it.

        model = lucky_model(normalise(self.board.given.formula), self.context.seed)
        if model is not None:
            self.context.monitor.note("settled by deciding the variables in their order")
            self.board.post_given_model(Outcome(model, found_by="learner"))
