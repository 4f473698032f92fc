"""What a call asks of the search, and what it gets back."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from gpuwalk.compiled import Array
from gpuwalk.formula.cnf import NO_LITERALS, UNSET, Formula
from gpuwalk.formula.constraints import NO_CONSTRAINTS, Constraints
from gpuwalk.formula.growing import padded
from gpuwalk.learn.jobs import NO_BUDGET, Query, Work
from gpuwalk.walk.database import NO_COSTS

if TYPE_CHECKING:
    from gpuwalk.formula.scaled import Scaled


class Goal(NamedTuple):
    """Find a cheapest model that holds the assumptions, or a core. In SAT, every model costs 0."""

    formula: Formula  # It starts with all the clauses of the goal before.
    assumptions: Array = NO_LITERALS  # No literal comes twice.
    preferred: Array | None = None  # By variable: the user's value to try first, or UNSET.
    budget: Work = NO_BUDGET  # Give up after so much.
    is_later: bool = False  # The formula may have outgrown what the options were chosen for.
    weighted: "Scaled | None" = None  # MaxSAT as it is given. `formula` has the hard clauses.
    costs: Array = NO_COSTS  # MaxSAT as walkers get it: the weights of the last clauses.
    constraints: Constraints = NO_CONSTRAINTS  # They too start with those of the goal before.

    @property
    def literals(self) -> int:
        return len(self.formula.literals) + len(self.constraints.weights)

    @property
    def is_plain(self) -> bool:
        """Say whether it is the first, and asks for no more than any model of some clauses."""
        has_more = len(self.assumptions) or self.constraints.size or self.weighted is not None
        has_wishes = self.preferred is not None or self.budget is not NO_BUDGET
        return not (self.is_later or has_more or has_wishes)

    def query(self, phases: Array | None = None) -> Query:
        return Query(self.formula, self.assumptions, phases, constraints=self.constraints)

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
