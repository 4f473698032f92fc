"""New variables that stand for gates over others (Tseitin), so that a cost can hang on one."""

from collections.abc import Sequence

import numpy as np

from gpuwalk.compiled import Array
from gpuwalk.errors import InputError
from gpuwalk.formula.cnf import MAX_VARIABLES, Formula, from_rows
from gpuwalk.formula.simplify.reduction import repair


class Definitions:
    """Each method takes encoded literals, and returns one that is true just if the gate is."""

    def __init__(self, variables: int) -> None:
        self.variables = variables
        self._rows: list[list[int]] = []

    @property
    def clauses(self) -> Formula:
        """Each has its gate's literal first, and the gates that it uses further down."""
        if self.variables > MAX_VARIABLES:
            raise InputError(f"the limit is {MAX_VARIABLES:,} variables")
        return from_rows(self.variables, reversed(self._rows))

    def any_of(self, literals: Sequence[int]) -> int:
        if len(literals) == 1:
            return literals[0]
        gate = self._new_gate()
        self._rows += [[gate ^ 1, *literals], *([gate, literal ^ 1] for literal in literals)]
        return gate

    def all_of(self, literals: Sequence[int]) -> int:
        return self.any_of([literal ^ 1 for literal in literals]) ^ 1

    def all_clauses(self, clauses: Sequence[Sequence[int]]) -> int:
        return self.all_of([self.any_of(clause) for clause in clauses])

    def if_else(self, condition: int, then: int, otherwise: int) -> int:
        gate = self._new_gate()
        for unless, value in ((condition ^ 1, then), (condition, otherwise)):
            self._rows += [gate ^ 1, unless, value], [gate, unless, value ^ 1]
        return gate

    def _new_gate(self) -> int:
        self.variables += 1
        return 2 * self.variables - 2


def with_gates(values: Array, definitions: Formula) -> Array:
    """Extend a whole assignment by the gates of `Definitions.clauses`."""
    if not definitions.clauses:
        return values
    extended = np.zeros(definitions.variables, np.uint8)
    extended[: len(values)] = values
    repair(definitions, extended)
    return extended
