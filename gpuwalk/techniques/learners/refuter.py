"""Walkers never see that a goal is in vain. Where no learner would, this looks for an easy core."""

from gpuwalk.formula.cnf import NO_CLAUSES
from gpuwalk.learn.jobs import Job
from gpuwalk.learn.propagate.learner import Propagator
from gpuwalk.search.lane import Technique
from gpuwalk.search.plan import tuning
from gpuwalk.search.plan.plan import Plan


class Refuter(Technique):
    _learner: Propagator | None = None

    def begin(self, plan: Plan) -> None:
        goal = self.board.goal
        if not self.context.incremental:
            return
        self._learner = self._learner or Propagator(
            goal.formula, self.context.seed, False, goal.constraints
        )
        conflicts = 0 if plan.features.large_random else tuning.REFUTER_CONFLICTS
        job = Job([], NO_CLAUSES, conflicts, query=goal.query())
        if (core := self._learner.learn(job).core) is not None:
            self.board.post_core(core, "learner")
