"""Checking an assignment against a formula, and repairing one."""

from collections.abc import Callable

import numpy as np

from gpuwalk.compiled import Array, U8Array, U32Array, entry, i64, inline, u64
from gpuwalk.formula.cnf import NO_LITERALS, UNSET, Formula
from gpuwalk.formula.constraints import Constraints
from gpuwalk.formula.growing import with_room

_SHORT = 8  # Literals. To leave such a clause early would cost more in branches than it saves.


@inline
def _is_true(values: Array, literal: int) -> bool:
    return values[literal >> 1] ^ (literal & 1) == 1


@inline
def _holds_assumptions(formula: Formula, assumptions: Array, values: Array) -> bool:
    holds = len(values) == formula.variables
    for literal in assumptions:
        holds = holds and _is_true(values, literal)
    return holds


@entry
def is_model(formula: Formula, assumptions: U32Array, values: U8Array) -> bool:
    if not _holds_assumptions(formula, assumptions, values):
        return False
    for clause in range(len(formula.starts) - 1):
        start, end = formula.starts[clause], formula.starts[clause + 1]
        satisfied, long = False, end - start > _SHORT
        for at in range(start, end):
            satisfied |= _is_true(values, formula.literals[at])
            if long & satisfied:
                break
        if not satisfied:
            return False
    return True


@inline
def _reaches(
    rows: Formula, number: int, weights: Array, is_weighted: bool, bound: int, values: Array
) -> bool:
    """Say whether a row's true literals reach a bound. Unset ones turn true while that helps."""
    total = u64(0)
    for wanted in (1, UNSET):
        for at in range(rows.starts[number], rows.starts[number + 1]):
            literal = rows.literals[at]
            if wanted == UNSET and total < bound and values[literal >> 1] == UNSET:
                values[literal >> 1] = ~literal & 1
            elif wanted == UNSET or not _is_true(values, literal):
                continue
            total += weights[at] if is_weighted else u64(1)
    return total >= bound


@entry
def extends_to_model(
    formula: Formula,
    constraints: Constraints,
    assumptions: U32Array,
    first_clause: int,
    first_constraint: int,
    values: U8Array,
) -> bool:
    """Say whether a model of the rows before the `first` ones holds the rest and the assumptions.

    Its new variables are UNSET, and get values where those help.
    """
    for literal in assumptions:
        if values[literal >> 1] == UNSET:
            values[literal >> 1] = ~literal & 1
        if not _is_true(values, literal):
            return False
    for clause in range(first_clause, len(formula.starts) - 1):
        if not _reaches(formula, clause, constraints.weights, False, u64(1), values):
            return False
    for number in range(first_constraint, len(constraints.bounds)):
        bound = constraints.bounds[number]
        if not _reaches(constraints.terms, number, constraints.weights, True, bound, values):
            return False
    return True


class RepeatedCheck:
    """A quick check of one model after another, for a formula that only grows.

    Each clause is listed under a literal that was true in the last model, and is read again only
    once that is false. So the clauses that block earlier models do not slow a listing down.
    """

    def __init__(self) -> None:
        self._listed = np.zeros(1, np.uint32)  # So many clauses.
        self._use(np.zeros(64, np.uint32), np.zeros(64, np.uint32))

    def is_model(self, formula: Formula, assumptions: Array, values: Array) -> bool:
        if len(self._firsts) < 2 * formula.variables or len(self._nexts) < formula.clauses:
            firsts = with_room(self._firsts, 2 * formula.variables)
            self._use(firsts, with_room(self._nexts, formula.clauses))
        return self._check(formula, assumptions, values)

    def free_variables(self, formula: Formula, model: Array) -> Array:
        """Flag variables that a model could have with any values."""
        variables = len(model)
        if not self.is_model(formula, NO_LITERALS, model):
            return np.zeros(variables, np.bool_)
        return (self._firsts[0 : 2 * variables : 2] | self._firsts[1 : 2 * variables : 2]) == 0

    def bound_to(self, formula: Formula, values: Array) -> Callable[[], bool]:
        """Return a quick check of the last formula, for values that change in place."""
        return _is_still_model.bind(
            self._listed, self._firsts, self._nexts, formula, formula.literals[:0], values
        )

    def _use(self, firsts: Array, nexts: Array) -> None:
        """Bind the lists of clause numbers plus 1: the first by literal, the next by clause."""
        self._check = _is_still_model.bind(self._listed, firsts, nexts)
        self._firsts, self._nexts = firsts, nexts


@inline
def _true_literal(formula: Formula, clause: int, values: Array, false: int) -> int:
    """Return one from after the literal `false` if there is one, else any, or -1.

    By going round, a clause comes to rest on a variable that seldom changes.
    """
    found, is_past = -1, false < 0
    for at in range(formula.starts[clause], formula.starts[clause + 1]):
        literal = i64(formula.literals[at])
        if _is_true(values, literal) and (is_past or found < 0):
            found = literal
            if is_past:
                break
        is_past |= literal == false
    return found


@entry
def _is_still_model(
    listed: U32Array,
    firsts: U32Array,
    nexts: U32Array,
    formula: Formula,
    assumptions: U32Array,
    values: U8Array,
) -> bool:
    if not _holds_assumptions(formula, assumptions, values):
        return False
    for literal in range(2 * formula.variables):
        while firsts[literal] and not _is_true(values, literal):
            clause = i64(firsts[literal]) - 1
            true = _true_literal(formula, clause, values, literal)
            if true < 0:
                return False
            firsts[literal] = nexts[clause]
            nexts[clause], firsts[true] = firsts[true], clause + 1
    for clause in range(i64(listed[0]), len(formula.starts) - 1):
        true = _true_literal(formula, clause, values, -1)
        if true < 0:
            return False
        nexts[clause], firsts[true] = firsts[true], clause + 1
        listed[0] += 1
    return True


@entry
def repair(clauses: Formula, values: U8Array) -> None:
    """From the last clause to the first, flip the first literal of each that is falsified."""
    for clause in range(len(clauses.starts) - 2, -1, -1):
        satisfied = False
        for at in range(clauses.starts[clause], clauses.starts[clause + 1]):
            satisfied |= values[clauses.literals[at] >> 1] != clauses.literals[at] & 1
        if not satisfied:
            values[clauses.literals[clauses.starts[clause]] >> 1] ^= 1
