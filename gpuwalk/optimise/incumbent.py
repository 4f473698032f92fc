"""The best assignment in the terms of one problem, and its way to the bounds and back."""

from gpuwalk.compiled import Array
from gpuwalk.optimise.bounds import Bounds
from gpuwalk.optimise.problem import Problem
from gpuwalk.plan import tuning


class Incumbent:
    """The bounds must have an assignment, and one that is no dearer than the problem allows."""

    def __init__(self, problem: Problem, bounds: Bounds) -> None:
        self.problem, self.bounds = problem, bounds
        self.cost = -1
        self.update()

    def update(self) -> None:
        """Take over what the bounds have from elsewhere."""
        best = self.bounds.best
        assert best is not None
        if best.cost != self.cost:
            self.values = self.problem.own_values(best.values)
            self.cost = best.cost
            # So many soft clauses may now have to hold that a new problem is worth making.
            heavy = self.problem.share_heavier_than(best.cost)
            self.has_outgrown_problem = heavy > tuning.HARDENING_SHARE

    def offer(self, values: Array, found_by: str, device: str = "cpu") -> None:
        self.bounds.take_model(self.problem.given_values(values), found_by, device)
        self.update()
