"""One learner raises the lower bound from cores. The walkers get its clauses that always hold."""

from gpuwalk.lanes.improvers import OptimiserLane
from gpuwalk.optimise.oll import Oll
from gpuwalk.plan import tuning
from gpuwalk.plan.plan import Plan
from gpuwalk.search.lane import Technique


class Cores(Technique):
    def begin(self, plan: Plan) -> None:
        self.lanes = [OptimiserLane(self, plan, Oll, tuning.SHARES_CORES, 1)]
