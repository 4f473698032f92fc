"""A formula on its way through simplification, and the ways between it and the given formula."""

import functools

import numpy as np

from gpuwalk.compiled import Array, BoolArray, U32Array, entry
from gpuwalk.formula.check import repair
from gpuwalk.formula.cnf import NO_CLAUSES, NO_LITERALS, UNSET, Formula, degrees, join, select
from gpuwalk.formula.constraints import NO_CONSTRAINTS, Constraints
from gpuwalk.formula.growing import padded
from gpuwalk.simplify.normal_form import normalised

_UNNUMBERED = 0xFFFFFFFF


class Reduction:
    """A formula that is being simplified. With `removed`, it is equivalent to the given one.

    A model of `formula` may falsify a removed clause. Flipping the clause's first literal, its
    witness, repairs that. No witness has its variable in `formula` or in a clause removed later.

    `lemmas` lists, in order, the clauses that a proof needs; each follows by unit propagation.

    `frozen` has literals that matter beyond the formula, as those of soft clauses do. No repair
    changes one. Each stays in `formula`, perhaps as an equivalent literal, unless a unit fixes it:
    then `frozen_truth` has its value.

    The `constraints` belong with `formula`, and are normalised. Their variables are kept likewise.
    """

    def __init__(
        self,
        formula: Formula,
        frozen: Array = NO_LITERALS,
        constraints: Constraints = NO_CONSTRAINTS,
    ) -> None:
        self.formula, self.constraints = formula, NO_CONSTRAINTS
        self.frozen, self.frozen_truth = frozen, np.full(len(frozen), UNSET, np.uint8)
        self.lemmas: list[Formula] = []
        self.removed: list[Formula] = []
        self.refuted = False
        self._given_variables = formula.variables
        self._names: Array | None = None  # By variable of `formula`: its given number.
        self._numbers = np.zeros(0, np.uint32)  # The reverse. Both are unused with no renumbering.
        self.take_constraints(constraints)

    @property
    def kept_variables(self) -> Array:
        """Return those that no pass may eliminate, or give a value that is not implied."""
        return np.append(self.frozen, self.constraints.terms.literals) >> 1

    def take_constraints(self, constraints: Constraints, values: Array | None = None) -> None:
        """Put in the place of the present ones what is left of these under some values."""
        if constraints.size:
            terms = constraints.over(constraints.terms.literals, self.formula.variables)
            clauses, self.constraints = normalised(terms, values)
            self.formula = join(self.formula, clauses)
            self.refuted |= not clauses.lengths.all()

    @property
    def leaves_variables_out(self) -> bool:
        return self._names is not None or bool(self.removed)

    def renumber(self) -> None:
        """Close the gaps that variables with no clause leave. This ends the simplification."""
        present = degrees(self.formula).view(np.uint64) > 0  # Either literal.
        present[self.frozen[self.frozen_truth == UNSET] >> 1] = True
        present[self.constraints.terms.literals >> 1] = True
        if not present.all():
            self._name(np.flatnonzero(present).astype(np.uint32))
            self.formula = _renamed(self.formula, self._numbers, int(present.sum()))
            self.frozen = _mapped(self.frozen, self._numbers)
            literals = _mapped(self.constraints.terms.literals, self._numbers)
            self.constraints = self.constraints.over(literals, self.formula.variables)
        if self.removed:
            self.removed = [functools.reduce(join, self.removed)]

    def continue_with(self, later: "Reduction") -> None:
        """Take over a renumbered reduction of `formula` and the clauses admitted since."""
        removed = [*self.removed, *map(self.given_clauses, later.removed)]
        self.formula, self.removed = later.formula, removed and [functools.reduce(join, removed)]
        if later._names is not None:
            self._name(later._names if self._names is None else self._names[later._names])

    def admit(self, clauses: Formula, assumptions: Array) -> tuple[Formula, Array]:
        """Translate more clauses, and assumptions, from the given variables. Call `renumber` first.

        The caller is to add the returned clauses to `formula`. They include the removed clauses
        that must come back. Variables get numbers as they are needed, and keep them, so whatever
        was learned from `formula` still holds.
        """
        self._given_variables = clauses.variables
        if self._names is None:
            return clauses, assumptions
        self._numbers = padded(self._numbers, clauses.variables, _UNNUMBERED)
        if len(self._names) < clauses.variables:
            used = np.concatenate([clauses.literals, assumptions]) >> 1
            absent = used[self._numbers[used] == _UNNUMBERED]
            if len(absent):
                clauses = join(self._bring_back(absent), clauses)
        renamed = _renamed(clauses, self._numbers, len(self._names))
        return renamed, _mapped(assumptions, self._numbers)

    def admit_constraints(self, constraints: Constraints) -> tuple[Formula, Constraints]:
        """Translate constraints as `admit` does clauses. Call that first."""
        nothing = NO_CLAUSES._replace(variables=self._given_variables)
        restored, literals = self.admit(nothing, constraints.terms.literals)
        return restored, constraints.over(literals, restored.variables)

    def surviving(self, clauses: Formula) -> tuple[Array, Formula]:
        """Return the numbers of the clauses whose variables `formula` all has, and those in its."""
        if self._names is None or not clauses.clauses:
            return np.arange(clauses.clauses), clauses
        gone = self._numbers[clauses.literals >> 1] == _UNNUMBERED
        kept = np.flatnonzero(~np.logical_or.reduceat(gone, clauses.starts[:-1]))
        return kept, _renamed(select(clauses, kept), self._numbers, len(self._names))

    def given_clauses(self, clauses: Formula) -> Formula:
        """Write clauses over `formula` in the given variables."""
        return Formula(self._given_variables, clauses.starts, self.given_literals(clauses.literals))

    def given_literals(self, literals: Array) -> Array:
        return literals if self._names is None else _mapped(literals, self._names)

    def restrict(self, values: Array) -> Array:
        """Return the part of an assignment of the given variables that `formula` has."""
        return values if self._names is None else values[self._names]

    def extend(self, values: Array, preferred: Array | None = None) -> Array:
        """Turn an assignment of `formula` into one of the given formula; a model stays a model.

        The other variables get their `preferred` values where they can, and else false.
        """
        if not self.leaves_variables_out:
            return values
        full = np.zeros(self._given_variables, np.uint8) if preferred is None else preferred & 1
        full[slice(None) if self._names is None else self._names] = values
        for clauses in reversed(self.removed):
            repair(clauses, full)
        return full

    def _name(self, names: Array) -> None:
        self._names, self._numbers = names, np.full(self._given_variables, _UNNUMBERED, np.uint32)
        self._numbers[names] = np.arange(len(names))

    def _bring_back(self, variables: Array) -> Formula:
        """Number some variables, and return the removed clauses that they bring with them."""
        assert self._names is not None
        needed = np.zeros(self._given_variables, np.bool_)
        needed[variables] = True
        restored = select(self.formula, variables[:0])
        if self.removed:
            (removed,) = self.removed
            returning = np.zeros(removed.clauses, np.bool_)
            if _mark_returning(removed, needed, returning):
                restored = select(removed, np.flatnonzero(returning))
                self.removed = (
                    [] if returning.all() else [select(removed, np.flatnonzero(~returning))]
                )
        fresh = np.flatnonzero(needed & (self._numbers == _UNNUMBERED)).astype(np.uint32)
        self._numbers[fresh] = len(self._names) + np.arange(len(fresh))
        self._names = np.concatenate([self._names, fresh])
        return restored


def _mapped(literals: Array, numbers: Array) -> Array:
    return numbers.take(literals >> 1) << 1 | literals & 1


def _renamed(formula: Formula, numbers: Array, variables: int) -> Formula:
    if not formula.clauses:
        return formula._replace(variables=variables)
    literals = np.empty_like(formula.literals)
    _rename(formula, numbers, literals)
    return Formula(variables, formula.starts, literals)


@entry
def _rename(formula: Formula, numbers: U32Array, literals: U32Array) -> None:
    """Map each literal as `_mapped` does, but several times faster on a large formula."""
    for at in range(len(literals)):
        literals[at] = numbers[formula.literals[at] >> 1] << 1 | formula.literals[at] & 1


@entry
def _mark_returning(removed: Formula, needed: BoolArray, returning: BoolArray) -> bool:
    """Flag each clause whose witness is needed, and then its variables. Say if any is."""
    found = False
    for clause in range(len(returning)):
        if needed[removed.literals[removed.starts[clause]] >> 1]:
            returning[clause] = found = True
            for at in range(removed.starts[clause], removed.starts[clause + 1]):
                needed[removed.literals[at] >> 1] = True
    return found
