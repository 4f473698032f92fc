"""A formula with counts in the place of their encodings, and the way back to its models."""

from collections.abc import Callable

import numpy as np

from gpuwalk.compiled import Array
from gpuwalk.formula.cnf import Formula, degrees
from gpuwalk.formula.constraints import NO_CONSTRAINTS
from gpuwalk.simplify.reduction import Reduction
from gpuwalk.simplify.units import fix_units
from gpuwalk.techniques.counts.claims import Claims, no_claims
from gpuwalk.techniques.counts.sequential import read_sequential_counters
from gpuwalk.techniques.counts.settled import settled_counts, unclaimed, with_bits
from gpuwalk.techniques.counts.totalizer import new_tree, read_totalizers

_MOST_CLAUSES_OF_IDLE_BIT = 3  # Two that read it, and a unit.


class Recovery:
    """`clauses` and `counts` have a model just if the formula has, and `extend` makes it one."""

    def __init__(self, formula: Formula) -> None:
        """Read the counters that a normalised formula has just as their encoders write them."""
        self.clauses, self.counts = formula, NO_CONSTRAINTS
        self._ways_back: list[Callable[[Array], Array]] = []
        claims = no_claims(formula, self.counts)
        read_totalizers(claims, new_tree(formula.variables))
        read_sequential_counters(claims, np.empty(formula.variables, np.int64))
        self._in_counters = int(claims.head["claimed"])  # Clauses.
        self._take(claims)

    def look_further(self) -> None:
        """Read the sequential counters that have bits to spare.

        Such bits are fixed, or never true, or never read. Units and pure literals take them away.
        """
        common = np.flatnonzero(degrees(self.clauses) > _MOST_CLAUSES_OF_IDLE_BIT)
        reduction = Reduction(self.clauses, common.astype(np.uint32), self.counts)
        fix_units(reduction)
        if reduction.refuted:
            return
        self.counts = reduction.constraints
        self._ways_back.append(reduction.extend)
        claims = no_claims(reduction.formula, self.counts)
        read_sequential_counters(claims, np.empty(self.clauses.variables, np.int64))
        self._in_counters += int(claims.head["claimed"])
        self._take(claims)

    def extend(self, values: Array) -> Array:
        """Give the encodings' own variables their values."""
        for way_back in reversed(self._ways_back):
            values = way_back(values)
        return values

    @property
    def counters_share(self) -> float:
        """Return their share of the clauses, of which those that units settle do not count."""
        return self._in_counters / max(self._in_counters + self.clauses.clauses, 1)

    def _take(self, claims: Claims) -> None:
        self.clauses = unclaimed(claims)
        self.counts = self.counts.followed_by(settled_counts(claims))
        self._ways_back.append(with_bits(claims))
