"""One learner raises the lower bound from cores. The walkers get its clauses that always hold."""

from gpuwalk.search.optimiser_lane import OptimiserLane, Optimisers
from gpuwalk.search.plan import tuning
from gpuwalk.search.plan.plan import Plan
from gpuwalk.techniques.bounds.oll import Oll


class Cores(Optimisers):
    def begin(self, plan: Plan) -> None:
        self.close()
        self.lanes = [OptimiserLane(self, plan, Oll, tuning.SHARES_CORES, 1)]
