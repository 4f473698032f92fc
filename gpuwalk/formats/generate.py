"""Seeded random k-SAT."""

import numpy as np

from gpuwalk.compiled import Array
from gpuwalk.errors import OptionError
from gpuwalk.formula.cnf import MAX_CLAUSES, MAX_LITERALS, MAX_VARIABLES, Formula


def random_formula(
    variables: int, clauses: int, k: int = 3, seed: int = 0, planted: bool = False
) -> Formula:
    """Draw clauses of k distinct variables with uniform signs.

    With `planted`, this is Dana's generator: draw again each clause that the all-true assignment
    falsifies, then give each variable a random sign.
    """
    if not 1 <= k <= variables:
        raise OptionError(f"a clause cannot hold {k} distinct variables out of {variables}")
    if variables > MAX_VARIABLES or clauses > MAX_CLAUSES or clauses * k > MAX_LITERALS:
        raise OptionError(
            f"the limits are {MAX_VARIABLES:,} variables, {MAX_CLAUSES:,} clauses "
            f"and {MAX_LITERALS:,} literals"
        )
    rng = np.random.default_rng(seed)
    chosen = _distinct(rng, variables, clauses, k)
    negative = rng.integers(0, 2, (clauses, k), np.uint8)
    if planted:
        again = np.flatnonzero(negative.all(axis=1))
        while len(again):
            negative[again] = rng.integers(0, 2, (len(again), k), np.uint8)
            again = again[negative[again].all(axis=1)]
        negative ^= rng.integers(0, 2, variables, np.uint8)[chosen]
    chosen *= 2
    chosen += negative
    return Formula(variables, np.arange(0, clauses * k + 1, k, dtype=np.uint32), chosen.ravel())


def _distinct(rng: np.random.Generator, variables: int, clauses: int, k: int) -> Array:
    """Draw k distinct variables for each clause, by Floyd's sampling, a column at a time."""
    chosen = np.empty((clauses, k), np.uint32)
    for column, top in enumerate(range(variables - k, variables)):
        drawn = rng.integers(0, top + 1, clauses, np.uint32)
        drawn[(chosen[:, :column] == drawn[:, None]).any(axis=1)] = top
        chosen[:, column] = drawn
    return chosen
