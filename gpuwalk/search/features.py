"""What the plan knows about a formula. Never its name or its comments."""

from typing import NamedTuple

import numpy as np

from gpuwalk.formula.cnf import Formula, degrees, falsified_by_constants, join
from gpuwalk.formula.constraints import NO_CONSTRAINTS, Constraints
from gpuwalk.walk.state import PLANES_LONGEST, count_bits

LARGE_RANDOM_VARIABLES = 1000  # With more, a random formula is for probsat alone.
_LEARNABLE_VARIABLES = 450  # Of random 3-SAT. With no more, a learner has a chance.
_OVER_THRESHOLD = 1.05  # So far above the threshold, any model of a random formula is planted.
_NEAR = 2  # Falsified clauses.
_NEAR_VARIABLES = 20_000  # With more, a walker can be a clause from a model and far from any.
BIG_MAXSAT_VARIABLES = 4000  # With more, walkers that each hold it all end at about one cost.
# With more variables, a walker's speed counts for more than their number.
_SHORT_WALK_VARIABLES, _SHORT_WALK_RANDOM_VARIABLES = 4000, 20_000

# A core gains from rounds once a narrow walker's counts no longer fit in its caches.
ROUNDS_VARIABLES, ROUNDS_VARIABLES_ON_CARD = 80_000, 40_000  # With fewer, `auto` takes none.
_ROUNDS_LENGTH, _ROUNDS_DEGREE = 3.1, 16  # The most that a clause and a literal have, in the mean.
_ROUNDS_LONG_DEGREE = 0.75  # Likewise, a literal's clauses of more than three, for a core.
_ROUNDS_LONGEST, _ROUNDS_HIGHEST_DEGREE = 100, 1000  # And the most that any one has.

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
    better_constant: str  # "false" or "true": which, given to all variables, falsifies less.
    soft: int = 0  # So many of the clauses, at the end, are soft.
    long_literals: int = 0  # Those in clauses of more than three.
    constraints: int = 0  # All else here counts each of these as a clause.

    @property
    def k(self) -> int:
        """Return the k of a random k-SAT formula, which may have a few other clauses."""
        return round(self.mean_length)

    @property
    def large_random(self) -> bool:
        return self.random and self.variables > LARGE_RANDOM_VARIABLES

    @property
    def is_beyond_learners(self) -> bool:
        """Say whether it is random, and neither small nor so tight that any model is planted."""
        is_small = self.k == 3 and self.variables <= _LEARNABLE_VARIABLES
        is_tight = self.tightness >= _OVER_THRESHOLD and not self.large_random
        return self.random and not (is_small or is_tight)

    @property
    def needs_long_walks(self) -> bool:
        """Say whether even the luckiest walker takes so long that speed counts more than number."""
        most = _SHORT_WALK_RANDOM_VARIABLES if self.random else _SHORT_WALK_VARIABLES
        return self.variables > most

    @property
    def suits_rounds_on_card(self) -> bool:
        """A pick reads all clauses of its variables, and a round waits for its slowest pick."""
        is_short = self.mean_length <= (PLANES_LONGEST if self.random else _ROUNDS_LENGTH)
        is_even = self.longest <= _ROUNDS_LONGEST
        is_even &= self.highest_degree <= _ROUNDS_HIGHEST_DEGREE
        is_large = self.variables >= ROUNDS_VARIABLES_ON_CARD
        return is_short and is_even and is_large and not (self.soft or self.constraints)

    @property
    def suits_rounds_on_cores(self) -> bool:
        """A core waits for each long clause that it has to read."""
        is_sparse = self.mean_degree <= _ROUNDS_DEGREE
        is_sparse &= self.long_literals <= _ROUNDS_LONG_DEGREE * 2 * self.variables
        return self.suits_rounds_on_card and is_sparse and self.variables >= ROUNDS_VARIABLES

    @property
    def is_big_maxsat(self) -> bool:
        return self.soft > 0 and self.variables > BIG_MAXSAT_VARIABLES

    @property
    def suits_walkers(self) -> bool:
        """With soft clauses and no constraints, their only layout has to fit in a word."""
        return not self.soft or self.constraints > 0 or packs(self.longest, self.variables)

    def is_near_model(self, falsified: int) -> bool:
        """Say whether a walker with so many falsified clauses may well find a model soon."""
        return falsified <= _NEAR and self.variables <= _NEAR_VARIABLES

    @property
    def mean_degree(self) -> float:
        return self.literals / max(2 * self.variables, 1)

    @property
    def tightness(self) -> float:
        """Return the ratio of clauses to variables, as a share of the threshold."""
        threshold = _THRESHOLDS.get(self.k, float("inf"))
        return self.clauses / max(self.variables, 1) / threshold

    def with_sizes_of(self, formula: Formula, constraints: Constraints) -> "Features":
        """Return the features of a formula that has grown a little, and is of the same kind."""
        formula = join(formula, constraints.terms)
        return self._replace(
            variables=formula.variables,
            clauses=formula.clauses,
            literals=len(formula.literals),
            longest=int(formula.lengths.max(initial=0)),
            highest_degree=int(degrees(formula).max(initial=0)),
        )

    def with_room(self) -> "Features":
        """Return the features to plan by, so that the next few clauses need no new plan."""
        more_clauses = self.clauses // 16 + 32
        return self._replace(
            variables=self.variables + self.variables // 16 + 16,
            clauses=self.clauses + more_clauses,
            literals=self.literals + self.literals // 16 + 256,
            longest=max(self.longest, PLANES_LONGEST),  # So much is free in every layout.
            highest_degree=self.highest_degree + more_clauses,
        )

    def has_room_for(self, formula: Formula, constraints: Constraints) -> bool:
        """Say whether a formula, which has only grown, still fits these features `with_room`."""
        return (
            constraints.size == self.constraints
            and formula.variables <= self.variables
            and formula.clauses + constraints.size <= self.clauses
            and len(formula.literals) + len(constraints.weights) <= self.literals
            and int(formula.lengths.max(initial=0)) <= self.longest
        )


def packs(longest: int, variables: int) -> bool:
    """Say whether a clause's count and a variable fit in one word."""
    return count_bits(longest) + variables.bit_length() <= 32


def features_of(formula: Formula, constraints: Constraints = NO_CONSTRAINTS) -> Features:
    formula = join(formula, constraints.terms)
    lengths, counts = formula.lengths, degrees(formula)
    longest = int(lengths.max(initial=0))
    used = counts[(counts.view(np.uint64) > 0).repeat(2)]  # Both literals, if either occurs.
    even = 3 <= longest <= 12 and np.count_nonzero(lengths == longest) >= 0.95 * formula.clauses
    by_false, by_true = falsified_by_constants(formula)
    return Features(
        variables=formula.variables,
        clauses=formula.clauses,
        literals=len(formula.literals),
        longest=longest,
        mean_length=formula.mean_length,
        highest_degree=int(counts.max(initial=0)),
        # A Poisson distribution's variance is its mean.
        random=bool(
            even and not constraints.size and 0.5 <= used.var(dtype=np.float32) / used.mean() <= 1.6
        ),
        better_constant="false" if by_false <= by_true else "true",
        long_literals=int(lengths[lengths > 3].sum()),
        constraints=constraints.size,
    )
