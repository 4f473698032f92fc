"""Fix the most biased variables, round after round, until the surveys say nothing more.

A round may also free the fixed variables that the surveys now doubt most. That is the backtracking
of Marino, Parisi and Ricci-Tersenghi, and it reaches closer to the threshold at a cost in rounds.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple, Protocol

import numpy as np

from gpuwalk.compiled import Array
from gpuwalk.formula.cnf import UNSET, Formula, from_lengths, select
from gpuwalk.formula.residual import open_part
from gpuwalk.simplify.reduction import Reduction
from gpuwalk.simplify.units import fix_units
from gpuwalk.techniques.survey.edges import TINY, Graph, new_graph, weigh

_FIRST_ITERATIONS = 200  # From random messages.
_ITERATIONS = 100
_REPAIRS, _REPAIR_RADIUS = 6, 2
_SAMPLED = 64  # One score in so many.
_TRIVIAL = 0.01  # The mean chance that a free variable is warned at all.


class Surveyor(Protocol):
    def fix(self, values: Array, for_good: bool = False) -> None:
        """Take the partial assignment for the iterations to come.

        `for_good` says that no variable will be freed, so satisfied clauses may be left out.
        """

    def iterate(self) -> float:
        """Update every message once, and return their summed change."""

    def products(self) -> Array: ...


class Caution(NamedTuple):
    step: float  # The share of the free variables that a round fixes.
    undo: float  # How many it frees, as a share of those that it fixes.
    tolerance: float  # The mean change of a message at which a round's iterations end.
    keep: float = 0  # The share of the last attempt's rounds whose guesses stay.


# Near the threshold an attempt tends to fail late, so the third takes back only the later guesses.
_CAUTIONS = (
    Caution(0.02, 0, 3e-3),
    Caution(0.015, 0.87, 4e-3),
    Caution(0.012, 0.9, 4e-3, keep=0.6),
    Caution(0.006, 0.9, 2e-3),
)


class Decimator:
    """`check` runs between iterations, and may raise."""

    def __init__(
        self,
        formula: Formula,
        surveyor_for: Callable[[Graph], Surveyor],
        seed: tuple[int, ...],
        check: Callable[[], None] = lambda: None,
    ) -> None:
        self._formula, self._surveyor_for, self._check = formula, surveyor_for, check
        self._rng = np.random.default_rng(seed)
        self._fixed_in = np.zeros(formula.variables, np.int32)  # The round of the last attempt.
        self.outcome = ""  # Why the last attempt ended.
        self.iterations = self.fixed = 0

    def guesses(self, patient: bool = True) -> Iterator[Reduction]:
        """Yield the formula under guesses that look good. Asking again means that one failed."""
        values = np.full(self._formula.variables, UNSET, np.uint8)
        for caution in _CAUTIONS[: None if patient else 2]:
            values[self._fixed_in >= caution.keep * self._fixed_in.max()] = UNSET
            settled = self._decimate(values, caution)
            self.fixed = int(np.count_nonzero(values != UNSET))
            if not self.fixed:
                return
            if settled and (rest := self._rest(values)):
                yield rest

    def _rest(self, values: Array) -> Reduction | None:
        """Apply a guess. Among so many choices a few may clash, which is mended where it is."""
        formula = self._formula
        for _ in range(_REPAIRS):
            self._check()
            rest = Reduction(open_part(formula, values))
            clashing = rest.formula.literals[values[rest.formula.literals >> 1] != UNSET]
            if not len(clashing):
                fix_units(rest)
                if not rest.refuted:
                    rest.removed.append(_as_units(values))
                    rest.renumber()
                    return rest
                clashing = rest.lemmas[-1].literals[-1:]  # The last literal before the clash.
            near = np.zeros(formula.variables, np.bool_)
            near[clashing >> 1] = True
            for _ in range(_REPAIR_RADIUS):
                touched = np.logical_or.reduceat(near[formula.literals >> 1], formula.starts[:-1])
                near[select(formula, np.flatnonzero(touched)).literals >> 1] = True
            values[near] = UNSET
        self.outcome = "a contradiction"
        return None

    def _decimate(self, values: Array, caution: Caution) -> bool:
        surveyor = self._surveyor_for(new_graph(self._formula, self._rng))
        bias, doubt = np.empty((2, len(values)), np.float32)
        iterations, free = _FIRST_ITERATIONS, int(np.count_nonzero(values == UNSET))
        self._fixed_in[:] = rounds = 0
        while True:
            surveyor.fix(values, for_good=not caution.undo)
            # Only the clauses that are not satisfied yet have messages that move.
            if not self._converge(
                surveyor, iterations, caution.tolerance * (free / len(values)) ** 2
            ):
                self.outcome = "no convergence"
                return False
            free, warned = weigh(surveyor.products(), values, bias, doubt)
            chosen = _highest(np.abs(bias), int(free * caution.step) + 1)
            if warned <= _TRIVIAL * free or not len(chosen):
                self.outcome = "trivial surveys"
                return True
            values[_highest(doubt, int(len(chosen) * caution.undo))] = UNSET
            iterations, rounds = _ITERATIONS, rounds + 1
            values[chosen], self._fixed_in[chosen] = bias[chosen] > 0, rounds

    def _converge(self, surveyor: Surveyor, most: int, tolerance: float) -> bool:
        for _ in range(most):
            self._check()
            self.iterations += 1
            if surveyor.iterate() <= tolerance * len(self._formula.literals):
                return True
        return False


def _as_units(values: Array) -> Formula:
    fixed = np.flatnonzero(values != UNSET)
    units = (2 * fixed + 1 - values[fixed]).astype(np.uint32)
    return from_lengths(len(values), np.ones_like(units), units)


def _floor_for(scores: Array, count: int) -> float:
    """Guess from a sample a score that about twice as many exceed."""
    sample = np.sort(scores[::_SAMPLED])
    return float(sample[max(len(sample) - 2 * (count // _SAMPLED + 4), 0)])


def _highest(scores: Array, count: int) -> Array:
    """Return the places of at most `count` of the highest positive scores."""
    if not count:
        return np.zeros(0, np.int64)
    places = np.flatnonzero(scores > max(_floor_for(scores, count), TINY))
    if count > len(places):
        places = np.flatnonzero(scores > TINY)
    if count >= len(places):
        return places
    return places[np.argpartition(scores[places], -count)[-count:]]
