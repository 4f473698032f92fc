"""Parity constraints: solve them by elimination, and give a learner the short rows as clauses."""

import numpy as np

from gpuwalk.compiled import Array
from gpuwalk.formula.cnf import NO_CLAUSES, UNSET, Formula, from_rows, join
from gpuwalk.learn.jobs import Job, Query
from gpuwalk.learn.propagate.learner import Propagator
from gpuwalk.techniques.specialists.equations import (
    FEWEST_EQUATIONS,
    Equation,
    System,
    find_equations,
)
from gpuwalk.techniques.specialists.finding import Attempt, Finding

_MOST_EQUATIONS = 10_000
_LEAST_RANK = 0.4  # For each variable. Fewer equations leave too much open.
_CONFLICTS_AFTER_ELIMINATION = 1000

METHOD = "Gaussian elimination"
_MOST_TERMS = 16  # In a row that becomes clauses,
_MOST_VARIABLES = 7  # and in those terms.
_CONFLICTS = 100  # Between two yields.


def solve_parities(formula: Formula, seed: tuple[int, ...]) -> Attempt:
    equations = find_equations(formula, _MOST_EQUATIONS)
    if len(equations) < FEWEST_EQUATIONS:
        return
    system = System(equations)
    yield from system.eliminate()
    if system.is_contradictory:
        yield Finding(METHOD, None)
        return
    if len(system.rows) < _LEAST_RANK * formula.variables:
        return
    short = [system.equation(row) for row in system.rows.values() if row.bit_count() <= _MOST_TERMS]
    clauses = []
    for equation in short:
        clauses += _clauses_of(equation)
        yield None
    formula = join(formula, from_rows(0, clauses))
    learner = Propagator(formula, seed, proof=False)
    query: Query | None = Query(formula, formula.literals[:0], _solution(system, formula.variables))
    for _ in range(_CONFLICTS_AFTER_ELIMINATION // _CONFLICTS):
        report, query = learner.learn(Job([], NO_CLAUSES, _CONFLICTS, query=query)), None
        yield Finding(METHOD, report.model) if report.model is not None or report.refuted else None


def _clauses_of(equation: Equation) -> list[list[int]]:
    """Return a clause against each assignment that breaks an equation; none if they are many."""
    variables = sorted({variable for term in equation for variable in term})
    if len(variables) > _MOST_VARIABLES:
        return []
    values = np.arange(2 ** len(variables))[:, None] >> np.arange(len(variables)) & 1
    sums = sum(values[:, [variables.index(x) for x in term]].all(axis=1) for term in equation)
    return (2 * np.array(variables) + values[sums % 2 == 1]).tolist()


def _solution(system: System, variables: int) -> Array:
    """Return the values that the rows give if all other terms are 0."""
    values = np.full(variables, UNSET, np.uint8)
    for column, term in enumerate(system.terms):
        if len(term) == 1:
            values[term[0]] = system.rows.get(column, 0) & 1
    return values
