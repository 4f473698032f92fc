"""Formulas from Python objects."""

import itertools
import numbers
from typing import Any

import numpy as np

from gpuwalk.constraint import Constraint
from gpuwalk.errors import InputError
from gpuwalk.formula.cnf import MAX_LITERALS, MAX_VARIABLES, Formula, encode, from_lengths
from gpuwalk.formula.constraints import NO_CONSTRAINTS, Constraints
from gpuwalk.formula.literals import (
    as_iterable,
    as_list,
    is_from_pysat,
    is_plain_array,
    literals_from,
)


def formula_from(clauses: Any, taken: int = 0) -> tuple[Formula, Constraints]:
    """Take an iterable of clauses and constraints, a 2-D array, or one of PySAT's formulas.

    No new gate of a Boolean formula gets one of the first `taken` variables.
    """
    refuse_soft_clauses(clauses)
    rows, declared, others = clauses, 0, atmosts_of(clauses)
    if is_from_pysat(clauses):
        from gpuwalk.formula.from_pysat import clauses_of

        rows, declared = clauses_of(clauses, taken)
    if is_plain_array(rows, 2):
        lengths, signed = np.full(len(rows), rows.shape[1]), literals_from(rows.ravel(), "clauses")
    else:
        entries = as_iterable(rows, "the formula")
        lists = [x.copy() if type(x) is list else _clause_or_constraint(x) for x in entries]
        try:
            signed = literals_from(itertools.chain.from_iterable(lists), "clauses")
        except InputError:  # So clauses alone need not be looked through.
            others += [x[0] if len(x) == 1 else x for x in lists if _is_constraint(x)]
            lists = [x for x in lists if not _is_constraint(x)]
            signed = literals_from(itertools.chain.from_iterable(lists), "clauses")
        lengths = np.array([len(row) for row in lists], np.int64)
    if len(signed) > MAX_LITERALS or declared > MAX_VARIABLES:
        raise InputError(f"the limits are {MAX_VARIABLES:,} variables, {MAX_LITERALS:,} literals")
    constraints = checked_constraints(others)
    variables = max(declared, int(np.abs(signed).max(initial=0)), constraints.terms.variables)
    return from_lengths(variables, lengths, encode(signed)), constraints


def _clause_or_constraint(entry: Any) -> list[Any]:
    return [entry] if isinstance(entry, Constraint) else as_list(entry, "a clause")


def _is_constraint(entry: list[Any]) -> bool:
    """Ours is alone in its list. PySAT's is a list of literals, a bound, and perhaps weights."""
    if len(entry) == 1:
        return isinstance(entry[0], Constraint)
    return is_atmost(entry)


def is_atmost(entry: list[Any]) -> bool:
    has_literals = len(entry) in (2, 3) and isinstance(entry[0], list | tuple | range | np.ndarray)
    return has_literals and isinstance(entry[1], numbers.Real)


def checked_constraints(given: list[Any]) -> Constraints:
    if not given:
        return NO_CONSTRAINTS
    from gpuwalk.formula.convert_constraints import constraints_from  # Clauses need not wait.

    return constraints_from(given)


def refuse_soft_clauses(formula: Any) -> None:
    if getattr(formula, "soft", None):
        raise InputError("soft clauses are for gpuwalk.maxsat")


def atmosts_of(formula: Any) -> list[Any]:
    """PySAT, and classes that follow it, keep these beside the clauses."""
    return list(getattr(formula, "atmosts", None) or getattr(formula, "atms", None) or ())


def is_boolean_formula(value: Any) -> bool:
    """Say whether it is one of PySAT's formulas that is no list of clauses."""
    return is_from_pysat(value) and not hasattr(value, "nv")
