"""Walkers never see that a goal is in vain. Where no learner would, this looks for an easy core."""

from gpuwalk.formula.cnf import NO_CLAUSES
from gpuwalk.learn.jobs import Job
from gpuwalk.learn.propagate.learner import Propagator
from gpuwalk.search.lane import Technique
from gpuwalk.search.plan.memory import learners_that_fit
from gpuwalk.search.plan.plan import Plan

_REFUTER_CONFLICTS = 1000


class Refuter(Technique):
    _learner: Propagator | None = None

    def begin(self, plan: Plan) -> None:
        goal = self.board.goal
        fit = learners_that_fit(plan.features, plan.options, plan.machine.memory)
        if not (self.context.incremental and fit):
            return
        self._learner = self._learner or Propagator(
            goal.formula, self.context.seed, False, goal.constraints
        )
        conflicts = 0 if plan.features.large_random else _REFUTER_CONFLICTS
        job = Job([], NO_CLAUSES, conflicts, query=goal.query())
        if (core := self._learner.learn(job).core) is not None:
            self.board.post_core(core, "learner")
