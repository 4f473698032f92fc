"""The normal form of constraints, on which every later stage relies.

No variable comes twice. No literal is needed by itself, and none weighs more than the bound. The
weights have no common factor, and the heaviest come first. What is only a clause becomes one.
"""

from typing import NamedTuple

import numpy as np

from gpuwalk.compiled import Array, U8Array, U64Array, entry, i64, inline, u64
from gpuwalk.formula.cnf import NO_CLAUSES, UNSET, Formula
from gpuwalk.formula.constraints import NO_CONSTRAINTS, Constraints


class _Output(NamedTuple):
    clauses: Formula
    constraints: Constraints
    sums: U64Array  # By literal: its weight in the constraint at hand.


def normalised(given: Constraints, values: Array | None = None) -> tuple[Formula, Constraints]:
    """Return clauses and constraints that say the same, once some variables have these values."""
    if not given.size:
        return NO_CLAUSES, NO_CONSTRAINTS
    terms, variables = given.terms, given.terms.variables
    values = np.full(variables, UNSET, np.uint8) if values is None else values

    def room_for(rows: int) -> Formula:
        return Formula(variables, np.zeros(rows + 1, np.uint32), np.empty_like(terms.literals))

    kept = Constraints(room_for(given.size), *map(np.empty_like, given[1:]))
    sums = np.zeros(2 * variables, np.uint64)
    out = _Output(room_for(given.size + len(terms.literals)), kept, sums)
    clauses, constraints, is_sorted = _normalise_all(given, values, out)
    terms = _first(kept.terms, constraints)
    kept = Constraints(terms, kept.weights[: len(terms.literals)], kept.bounds[:constraints])
    return _first(out.clauses, clauses), kept if is_sorted else _heaviest_first(kept)


def _first(rows: Formula, count: int) -> Formula:
    return Formula(rows.variables, rows.starts[: count + 1], rows.literals[: rows.starts[count]])


def _heaviest_first(constraints: Constraints) -> Constraints:
    terms, weights, bounds = constraints
    order = np.lexsort((~weights, np.arange(len(bounds)).repeat(terms.lengths)))
    return Constraints(terms._replace(literals=terms.literals[order]), weights[order], bounds)


@inline
def _merge_terms(
    given: Constraints, number: int, values: Array, out: _Output, start: int
) -> tuple[int, int, int]:
    """Write a term for each open variable. Return their end, their sum, and the bound on it."""
    literals, sums = given.terms.literals, out.sums
    first, last = i64(given.terms.starts[number]), i64(given.terms.starts[number + 1])
    sure, total, end = u64(0), u64(0), start
    for at in range(first, last):
        sums[literals[at]] += given.weights[at]
    for at in range(first, last):
        literal = i64(literals[at])
        if values[literal >> 1] != UNSET:
            sure += sums[2 * (literal >> 1) + 1 - values[literal >> 1]]
        elif sums[literal] == sums[literal ^ 1]:
            sure += sums[literal]
        else:
            literal ^= sums[literal] < sums[literal ^ 1]
            weight = sums[literal] - sums[literal ^ 1]
            out.constraints.terms.literals[end], out.constraints.weights[end] = literal, weight
            sure, total, end = sure + sums[literal ^ 1], total + weight, end + 1
        sums[literal] = sums[literal ^ 1] = 0
    return end, total, given.bounds[number] - min(sure, given.bounds[number])


@inline
def _write_clause(clauses: Formula, number: int, literals: Array, start: int, end: int) -> None:
    first = i64(clauses.starts[number])
    for at in range(start, end):
        clauses.literals[first + at - start] = literals[at]
    clauses.starts[number + 1] = first + end - start


@inline
def _divide(weights: Array, start: int, end: int, bound: int) -> int:
    """Cut the weights down to the bound, take out their common factor, and return the new bound."""
    factor = u64(0)
    for at in range(start, end):
        rest = weights[at] = min(weights[at], bound)
        while rest and factor != 1:
            factor, rest = rest, factor % rest
    for at in range(start, end if factor > 1 else start):
        weights[at] //= factor
    return (bound + factor - u64(1)) // factor


@entry
def _normalise_all(given: Constraints, values: U8Array, out: _Output) -> tuple[int, int, bool]:
    """Return the numbers of clauses and of constraints, and whether the terms are in order."""
    (_, starts, literals), weights = out.constraints.terms, out.constraints.weights
    clauses = constraints = 0
    is_sorted = True
    for number in range(len(given.bounds)):
        start = end = i64(starts[constraints])
        merged, total, bound = _merge_terms(given, number, values, out, start)
        if total < bound:
            _write_clause(out.clauses, clauses, literals, 0, 0)
            clauses += 1
            continue
        room = total - bound
        for at in range(start, merged):
            if weights[at] > room:
                _write_clause(out.clauses, clauses, literals, at, at + 1)
                clauses, bound = clauses + 1, bound - min(weights[at], bound)
            else:
                literals[end], weights[end], end = literals[at], weights[at], end + 1
        if not bound:
            continue
        bound = _divide(weights, start, end, bound)
        if bound == 1:
            _write_clause(out.clauses, clauses, literals, start, end)
            clauses += 1
            continue
        for at in range(start + 1, end):
            is_sorted &= weights[at - 1] >= weights[at]
        out.constraints.bounds[constraints], starts[constraints + 1] = bound, end
        constraints += 1
    return clauses, constraints, is_sorted
