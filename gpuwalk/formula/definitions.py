"""New variables that stand for gates over others (Tseitin), so that a cost can hang on one."""

from collections.abc import Sequence

import numpy as np

from gpuwalk.compiled import Array
from gpuwalk.formula.check import repair
from gpuwalk.formula.cnf import Formula, check_variables, from_lengths, from_rows, join


class Definitions:
    """A builder of gates. Each method takes encoded literals, and returns the gate's."""

    def __init__(self, variables: int) -> None:
        self.variables = variables
        self._rows: list[list[int]] = []

    @property
    def clauses(self) -> Formula:
        """Return the defining clauses, each with its gate first, and before those of its inputs."""
        check_variables(self.variables)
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


def gates_for(clauses: Formula) -> tuple[Formula, Formula]:
    """Make an OR gate of each clause. Return a unit of each gate, and their definitions."""
    variables = clauses.variables + clauses.clauses
    check_variables(variables)
    gates = 2 * np.arange(clauses.variables, variables, dtype=np.uint32)
    implied = np.insert(clauses.literals, clauses.starts[:-1].astype(np.int64), gates ^ 1)
    pairs = np.column_stack([gates.repeat(clauses.lengths), clauses.literals ^ 1]).ravel()
    definitions = join(
        from_lengths(variables, np.full_like(clauses.literals, 2), pairs),
        from_lengths(variables, clauses.lengths + 1, implied),
    )
    return from_lengths(variables, np.ones_like(gates), gates), definitions


def with_gates(values: Array, definitions: Formula) -> Array:
    """Extend a whole assignment by the gates of `Definitions.clauses`."""
    if not definitions.clauses:
        return values
    extended = np.zeros(definitions.variables, np.uint8)
    extended[: len(values)] = values
    repair(definitions, extended)
    return extended
