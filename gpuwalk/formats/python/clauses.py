"""Formulas from Python objects. Plain clauses are converted by arrays, a chunk at a time."""

import copy
from collections.abc import Iterable
from typing import Any

import numpy as np

from gpuwalk.constraint import Constraint
from gpuwalk.errors import InputError
from gpuwalk.formats.python.literals import (
    WHOLE_TYPES,
    as_iterable,
    as_list,
    encoded_from,
    formula_of,
    is_atmost,
    is_from_pysat,
    is_plain_array,
)
from gpuwalk.formula.chunks import Check, chunks, never_stop
from gpuwalk.formula.cnf import NO_CLAUSES, Formula, check_variables
from gpuwalk.formula.constraints import NO_CONSTRAINTS, Constraints, GrowingConstraints
from gpuwalk.formula.growing import GrowingFormula
from gpuwalk.formula.problem import Problem


def formula_from(clauses: Any, taken: int = 0, check: Check = never_stop) -> Problem:
    """Take an iterable of clauses and constraints, a 2-D array, or one of PySAT's formulas.

    No new gate of a Boolean formula gets one of the first `taken` variables.
    """
    entries = Entries(clauses, check, taken=taken)
    return Problem(entries.clauses, entries.constraints)


class Entries:
    """The entries of a formula, sorted into clauses and constraints.

    MaxSAT also takes *compound* ones: groups of clauses, and Boolean formulas.
    """

    def __init__(
        self, formula: Any, check: Check, takes_compounds: bool = False, taken: int = 0
    ) -> None:
        if getattr(formula, "soft", None):
            raise InputError("soft clauses are for gpuwalk.maxsat")
        self.compounds: dict[int, Any] = {}  # By position, where `clauses` has an empty one.
        self._takes_compounds = takes_compounds
        self._clauses, self._constraints = GrowingFormula(NO_CLAUSES), GrowingConstraints()
        for atmosts in chunks(atmosts_of(formula), check):
            self._constraints.append(checked_constraints(atmosts))
        rows, declared = formula, 0
        if is_from_pysat(formula):
            from gpuwalk.formats.python.from_pysat import clauses_of

            rows, declared = clauses_of(formula, taken)
        check_variables(declared)
        rows = as_iterable(rows, "the formula")
        if is_plain_array(rows, 2):
            rows = np.asarray(rows)
        for chunk in chunks(rows, check):
            self._clauses.append(self._clauses_among(chunk))
        self.constraints, clauses = self._constraints.constraints, self._clauses.formula
        variables = max(declared, clauses.variables, self.constraints.terms.variables)
        self.clauses = clauses._replace(variables=variables)

    def _clauses_among(self, chunk: Any) -> Formula:
        """Convert a chunk. Each entry is copied at once, since a generator may reuse it."""
        if is_plain_array(chunk, 2) and chunk.dtype.kind in "iu":
            return formula_of(np.full(len(chunk), chunk.shape[1]), chunk.ravel(), "clauses")
        literals, lengths, constraints = list[Any](), list[int](), list[Any]()
        for entry in chunk:
            kind = type(entry)
            if kind is Constraint:
                constraints.append(entry)
                continue
            if not ((kind is list or kind is tuple) and entry and type(entry[0]) in WHOLE_TYPES):
                entry = self._as_clause(entry, len(lengths), constraints)
                if entry is None:
                    continue
            literals += entry
            lengths.append(len(entry))
        self._constraints.append(checked_constraints(constraints))
        return formula_of(np.fromiter(lengths, np.int64, len(lengths)), literals, "clauses")

    def _as_clause(self, entry: Any, place: int, constraints: list[Any]) -> list[Any] | None:
        """Sort out an entry that is no plain list of literals. Return None for a constraint."""
        if not (self._takes_compounds and is_from_pysat(entry)):
            row = as_list(entry, "a clause")
            if not row or type(row[0]) is int:
                return row
            if is_atmost(row):
                constraints.append((tuple(row[0]), row[1], *map(copy.copy, row[2:])))
                return None
            is_group = isinstance(row[0], Iterable) and not isinstance(row[0], str | bytes)
            if not (is_group and self._takes_compounds):
                return row
            entry = [encoded_from(clause, "a clause") for clause in row]
        self.compounds[self._clauses.formula.clauses + place] = entry
        return []


def checked_constraints(given: list[Any]) -> Constraints:
    if not len(given):
        return NO_CONSTRAINTS
    from gpuwalk.formats.python.constraints import constraints_from  # Clauses need not wait.

    return constraints_from(given)


def atmosts_of(formula: Any) -> list[Any]:
    """Return the constraints that PySAT, and classes like it, keep beside the clauses."""
    return list(getattr(formula, "atmosts", None) or getattr(formula, "atms", None) or ())


def is_boolean_formula(value: Any) -> bool:
    """Say whether it is one of PySAT's formulas that is no list of clauses."""
    return is_from_pysat(value) and not hasattr(value, "nv")
