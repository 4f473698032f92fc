"""One learner raises the lower bound from cores. The walkers get its clauses that always hold."""

from gpuwalk.lanes.optimisers import OptimiserLane, Optimisers
from gpuwalk.optimise.oll import Oll
from gpuwalk.plan import tuning
from gpuwalk.plan.plan import Plan


class Cores(Optimisers):
    def begin(self, plan: Plan) -> None:
        self.close()
        self.lanes = [OptimiserLane(self, plan, Oll, tuning.SHARES_CORES, 1)]
