"""A MaxSAT problem as learners take it: hard clauses, and literals that cost if false."""

from typing import NamedTuple

import numpy as np

from gpuwalk.compiled import Array
from gpuwalk.formula.cnf import Formula, join, select, with_literals
from gpuwalk.formula.constraints import NO_CONSTRAINTS, Constraints
from gpuwalk.formula.problem import Problem


class Relaxation(NamedTuple):
    """A problem in which each soft clause is one *soft literal*, and no variable has two.

    A longer clause gets a new variable, its *selector*, which implies the clause.
    """

    hard: Formula
    soft: Array  # The heaviest first.
    weights: Array
    constraints: Constraints = NO_CONSTRAINTS

    def satisfying(self, values: Array) -> Array:
        """Return the values with every soft literal made true."""
        hopeful = values.copy()
        hopeful[self.soft >> 1] = 1 ^ (self.soft & 1)
        return hopeful


def relaxation_of(problem: Problem, selected: Array) -> Relaxation:
    """Give a selector to the soft clauses with these numbers. Every other must be a unit."""
    assert problem.objective is not None
    hard, soft, weights = problem.formula, problem.objective.soft, problem.objective.costs
    selectors = np.arange(
        2 * hard.variables, 2 * (hard.variables + len(selected)), 2, dtype=np.uint32
    )
    relaxed = with_literals(select(soft, selected), selectors ^ 1)
    literals = np.empty(soft.clauses, np.uint32)
    is_unit = soft.lengths == 1
    literals[is_unit] = soft.literals[soft.starts[:-1][is_unit]]
    literals[selected] = selectors
    order = (~weights).argsort(kind="stable")
    hard = join(hard, relaxed._replace(variables=hard.variables + len(selected)))
    return Relaxation(hard, literals[order], weights[order], problem.constraints)
