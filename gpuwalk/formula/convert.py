"""Formulas from Python objects."""

import itertools
from typing import Any

import numpy as np

from gpuwalk.errors import InputError
from gpuwalk.formula.cnf import MAX_LITERALS, MAX_VARIABLES, Formula, encode, from_lengths
from gpuwalk.formula.literals import (
    as_iterable,
    as_list,
    is_from_pysat,
    is_plain_array,
    literals_from,
)


class CardinalityError(InputError, NotImplementedError):
    """It is the second kind of error for programs that were written for PySAT."""


def formula_from(clauses: Any, taken: int = 0) -> Formula:
    """Take an iterable of iterables of ints, a 2-D array, or one of PySAT's formulas.

    No new gate of a Boolean formula gets one of the first `taken` variables.
    """
    refuse_other_constraints(clauses)
    rows, declared = clauses, 0
    if is_from_pysat(clauses):
        from gpuwalk.formula.from_pysat import clauses_of

        rows, declared = clauses_of(clauses, taken)
    if is_plain_array(rows, 2):
        lengths, signed = np.full(len(rows), rows.shape[1]), literals_from(rows.ravel(), "clauses")
    else:
        lists = [as_list(row, "a clause") for row in as_iterable(rows, "the formula")]
        lengths = np.array([len(row) for row in lists], np.int64)
        signed = literals_from(itertools.chain.from_iterable(lists), "clauses")
    if len(signed) > MAX_LITERALS or declared > MAX_VARIABLES:
        raise InputError(f"the limits are {MAX_VARIABLES:,} variables, {MAX_LITERALS:,} literals")
    return from_lengths(max(declared, int(np.abs(signed).max(initial=0))), lengths, encode(signed))


def refuse_other_constraints(formula: Any) -> None:
    refuse_cardinality(formula)
    if getattr(formula, "soft", None):
        raise InputError("soft clauses are for gpuwalk.maxsat")


def refuse_cardinality(formula: Any) -> None:
    """PySAT, and classes that follow it, keep these beside the clauses."""
    if getattr(formula, "atmosts", None) or getattr(formula, "atms", None):
        raise CardinalityError("cardinality constraints are not supported; encode them as clauses")


def is_boolean_formula(value: Any) -> bool:
    """Say whether it is one of PySAT's formulas that is no list of clauses."""
    return is_from_pysat(value) and not hasattr(value, "nv")
