"""One learner raises the lower bound from cores. The walkers get its clauses that always hold."""

from gpuwalk.search.lane import Share
from gpuwalk.search.optimiser_lane import OptimiserLane, Optimisers
from gpuwalk.search.plan.plan import Plan
from gpuwalk.techniques.bounds.oll import Oll

_SHARES = 0.3, 1.8  # As the walkers make all the improvements, and as the learners do.


class Bounds(Optimisers):
    def begin(self, plan: Plan) -> None:
        self.close()
        self.lanes = [OptimiserLane(self, plan, Oll, Share("bounds", *_SHARES), 1)]
