"""What the plan knows about a formula. Never its name or its comments."""

from typing import NamedTuple

import numpy as np

from gpuwalk.formula.cnf import Formula, degrees, falsified_clauses

# Where uniform random k-SAT stops being satisfiable (Mertens, Mézard and Zecchina).
_THRESHOLDS = {3: 4.267, 4: 9.931, 5: 21.117, 6: 43.37, 7: 87.79}


class Features(NamedTuple):
    variables: int
    clauses: int
    literals: int
    longest: int
    mean_length: float
    highest_degree: int
    random: bool  # Long clauses only, and literals that occur about as chance would have it.
    lean: str  # "false" or "true": the value that, given to all variables, falsifies less.

    @property
    def slight(self) -> bool:
        """Say whether setting a portfolio up would take longer than the search."""
        return self.clauses <= 150

    @property
    def mean_degree(self) -> float:
        return self.literals / max(2 * self.variables, 1)

    @property
    def tightness(self) -> float:
        """Return the ratio of clauses to variables, as a share of the threshold."""
        threshold = _THRESHOLDS.get(self.longest, float("inf"))
        return self.clauses / max(self.variables, 1) / threshold


def features_of(formula: Formula) -> Features:
    lengths, counts = formula.lengths, degrees(formula)
    longest = int(lengths.max(initial=0))
    used = counts.reshape(-1, 2)[counts.reshape(-1, 2).any(axis=1)]
    even = 3 <= longest <= 12 and np.count_nonzero(lengths == longest) >= 0.95 * formula.clauses
    left = [
        len(falsified_clauses(formula, np.full(formula.variables, value, np.uint8)))
        for value in (0, 1)
    ]
    return Features(
        variables=formula.variables,
        clauses=formula.clauses,
        literals=len(formula.literals),
        longest=longest,
        mean_length=formula.mean_length,
        highest_degree=int(counts.max(initial=0)),
        # A Poisson distribution's variance is its mean.
        random=bool(even and 0.5 <= used.var(dtype=np.float32) / used.mean() <= 1.6),
        lean="false" if left[0] <= left[1] else "true",
    )
