"""A formula on its way through simplification, and the way back for models and proofs."""

import numpy as np

from gpuwalk.compiled import Array, U8Array, entry
from gpuwalk.formula.cnf import Formula, degrees


class Reduction:
    """`formula` is satisfiable exactly if the first one is.

    `lemmas` lists, in order, the clauses that a proof needs; each follows by unit propagation.
    `removed` lists clauses that a model may falsify; flipping the first literal repairs one.
    """

    def __init__(self, formula: Formula) -> None:
        self.formula = formula
        self.lemmas: list[Formula] = []
        self.removed: list[Formula] = []
        self.refuted = False
        self._variables = formula.variables
        self._names: Array | None = None  # By variable: its number in the first formula.

    def renumber(self) -> None:
        """Close the gaps that variables with no clause leave. This is the last step."""
        present = degrees(self.formula).reshape(-1, 2).any(axis=1)
        if not present.all():
            self._names = np.flatnonzero(present).astype(np.uint32)
            numbers = np.cumsum(present, dtype=np.uint32) - np.uint32(1)
            self.formula = _renamed(self.formula, numbers, len(self._names))

    def original_clauses(self, clauses: Formula) -> Formula:
        """Write clauses over `formula` in the variables of the first formula."""
        return clauses if self._names is None else _renamed(clauses, self._names, self._variables)

    def project(self, values: Array) -> Array:
        """Return the part of a first formula's assignment that `formula` has."""
        return values if self._names is None else values[self._names]

    def extend(self, values: Array) -> Array:
        """Turn an assignment of `formula` into one of the first formula; a model stays a model."""
        full = np.zeros(self._variables, np.uint8)
        full[slice(None) if self._names is None else self._names] = values
        for clauses in reversed(self.removed):
            _repair(clauses, full)
        return full


def _renamed(formula: Formula, names: Array, variables: int) -> Formula:
    literals = formula.literals
    return Formula(variables, formula.starts, names[literals >> 1] << 1 | literals & 1)


@entry
def _repair(clauses: Formula, values: U8Array) -> None:
    for clause in range(len(clauses.starts) - 2, -1, -1):
        satisfied = False
        for at in range(clauses.starts[clause], clauses.starts[clause + 1]):
            satisfied |= values[clauses.literals[at] >> 1] != clauses.literals[at] & 1
        if not satisfied:
            values[clauses.literals[clauses.starts[clause]] >> 1] ^= 1
