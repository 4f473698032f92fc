"""The lucky tries, before anything is spent on a formula."""

from gpuwalk.formula.cnf import normalise
from gpuwalk.search.goal import Outcome
from gpuwalk.search.lane import Technique
from gpuwalk.techniques.first.lucky import lucky_model


class Lucky(Technique):
    def try_alone(self) -> None:
        model = lucky_model(normalise(self.board.given.formula), self.context.seed)
        if model is not None:
            self.context.monitor.note("settled by deciding the variables in their order")
            self.board.post_given_model(Outcome(model, found_by="learner"))
