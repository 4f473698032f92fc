"""The one type for what is to be solved, from a reader to the board."""

from typing import TYPE_CHECKING, NamedTuple

from gpuwalk.compiled import Array
from gpuwalk.formula.cnf import NO_CLAUSES, NO_LITERALS, Formula, falsified_clauses
from gpuwalk.formula.constraints import NO_CONSTRAINTS, Constraints

if TYPE_CHECKING:  # These import `fractions`, which a SAT call need not wait for.
    from gpuwalk.formula.exact import Exact
    from gpuwalk.formula.objective import Objective

NUMBERED_NAMES = b""  # The variables are called x1, x2, and so on.


class Problem(NamedTuple):
    """Clauses and constraints that must hold, and perhaps a cost to minimise.

    Any part may be empty. `formula` counts the variables of all parts.
    """

    formula: Formula = NO_CLAUSES  # The hard clauses.
    constraints: Constraints = NO_CONSTRAINTS
    objective: "Objective | None" = None  # None in SAT.
    projection: Array | None = None  # The variables in which listed models differ, if not all.
    names: bytes | None = None  # From OPB: a line for each variable, or NUMBERED_NAMES.
    lines: Array = NO_LITERALS  # From a file: the line of each constraint.

    @property
    def variables(self) -> int:
        """Return the number of the user's variables, which leaves out the objective's gates."""
        return self.formula.variables - (0 if self.objective is None else self.objective.gates)

    @property
    def literals(self) -> int:
        """Return the number of literals in all parts."""
        soft = 0 if self.objective is None else len(self.objective.soft.literals)
        return len(self.formula.literals) + len(self.constraints.weights) + soft

    def cost(self, values: Array) -> "Exact | None":
        """Return the cost of a model, or None for an assignment that is no model."""
        if len(falsified_clauses(self.formula, values)) or len(self.constraints.violated(values)):
            return None
        return 0 if self.objective is None else self.objective.cost(values)

    def sizes(self) -> str:
        """Describe the problem's size, for a note to the user."""
        clauses, constraints = f"{self.formula.clauses}", self.constraints.size
        if self.objective is not None:
            clauses += f" hard and {self.objective.soft.clauses} soft"
        text = f"{self.variables} variables, {clauses} clauses"
        return text + (f", {constraints} constraints" if constraints else "")
