"""What a call asks of the search, and what it gets back."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from gpuwalk.compiled import Array
from gpuwalk.formula.cnf import NO_LITERALS, UNSET, Formula
from gpuwalk.formula.constraints import Constraints
from gpuwalk.formula.growing import padded
from gpuwalk.formula.problem import Problem
from gpuwalk.learn.jobs import NO_BUDGET, Query, Work
from gpuwalk.walk.database import NO_COSTS

if TYPE_CHECKING:
    from gpuwalk.formula.exact import Exact
    from gpuwalk.formula.objective import Objective
    from gpuwalk.simplify.scaling import Scaling


class Goal(NamedTuple):
    """Find a cheapest model that holds the assumptions, or a core. In SAT, every model costs 0."""

    problem: Problem = Problem()  # Its clauses and constraints start with the last goal's.
    assumptions: Array = NO_LITERALS  # No literal comes twice.
    preferred: Array | None = None  # By variable: the user's value to try first, or UNSET.
    budget: Work = NO_BUDGET  # Give up after so much.
    is_later: bool = False  # The formula may have outgrown what the options were chosen for.
    lower_bound: "Exact | None" = None  # On the cost, if an earlier search has proved one.
    scaling: "Scaling | None" = None  # The way back from the problem's weights to the user's.
    joined: Formula | None = None  # For the lanes of MaxSAT: the hard clauses, then the soft ones.

    @property
    def formula(self) -> Formula:
        """Return the hard clauses, followed by a soft one for each of the `costs`."""
        return self.joined or self.problem.formula

    @property
    def costs(self) -> Array:
        objective = self.problem.objective
        return NO_COSTS if self.joined is None or objective is None else objective.costs

    @property
    def constraints(self) -> Constraints:
        return self.problem.constraints

    @property
    def objective(self) -> "Objective | None":
        return self.problem.objective

    @property
    def literals(self) -> int:
        problem = self.problem
        return len((self.joined or problem.formula).literals) + len(problem.constraints.weights)

    @property
    def may_have_gates(self) -> bool:
        """Say whether it is the first goal, asks only for some model, and has a short clause.

        A formula with none has no gates and no counters.
        """
        has_more = len(self.assumptions) or self.constraints.size or self.objective is not None
        has_wishes = self.preferred is not None or self.budget is not NO_BUDGET
        is_plain = not (self.is_later or has_more or has_wishes)
        return is_plain and bool(self.formula.lengths.min(initial=3) <= 2)

    def query(self, phases: Array | None = None) -> Query:
        """Return what a learner is to be asked about the hard clauses and the constraints."""
        problem = self.problem
        return Query(problem.formula, self.assumptions, phases, False, problem.constraints)

    def starting_values(self, model: Array | None) -> Array | None:
        """Return the values to start from: the preferred ones, and else an earlier model's."""
        if model is None:
            return self.preferred
        values = padded(model, self.formula.variables, UNSET)
        if self.preferred is None:
            return values
        return np.where(self.preferred == UNSET, values, self.preferred)


class Outcome(NamedTuple):
    """A model, a core, or neither."""

    model: Array | None = None
    core: Array | None = None  # Assumptions that no model holds together; if none, it has no model.
    found_by: str | None = None
    steps: int | None = None
    rule: str | None = None
    cost: int = 0  # Of the model, in the whole weights of the search.

    @property
    def is_open(self) -> bool:
        return self.model is None and self.core is None

    @property
    def is_refutation(self) -> bool:
        return self.core is not None and not len(self.core)


OPEN = Outcome()
