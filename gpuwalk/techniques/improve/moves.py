"""The kinds of move by which a learner finds a first model, and improves on one."""

from collections.abc import Callable

import numpy as np

from gpuwalk.compiled import Array
from gpuwalk.formula.cnf import degrees, join
from gpuwalk.formula.index import build_index
from gpuwalk.formula.seeds import random_words
from gpuwalk.simplify.relaxation import Relaxation
from gpuwalk.techniques.improve.bounded import NO_BOUND, Ending, Move
from gpuwalk.techniques.improve.outwards import outwards_from

MOVE_CONFLICTS = 100  # On two timetables, 50 to 150 did alike, and 15 or 600 worse.
_WHOLE_CONFLICTS = 1000  # For a move that fixes nothing.
FIRST_CONFLICTS = 20, 2000  # For a first model: with the soft literals first, and in any order.
_FIRST_NEIGHBOURHOOD, _LARGEST_NEIGHBOURHOOD = 0.2, 0.95  # The share of variables left free.
_GROWTH, _SHRINKING = 1.03, 0.9  # After a search that ends in time, and after one that does not.


def first_moves(objective: Relaxation, guide: Array, seed: tuple[int, ...]) -> list[Move]:
    """The first is a decimation, as in NuWLS: it decides soft literals while propagation allows.

    They go by their weight for each hard clause that they make harder. Ties stay in the order of
    the formula, which is often a good one, but from a random place on.
    """
    hard, soft, weights, _ = objective
    worth = weights / (1.0 + degrees(hard)[soft ^ 1])
    turned = np.roll(np.arange(len(soft)), int(random_words(seed, 1)[0] >> np.uint64(32)))
    plan = soft[turned[np.argsort(-worth[turned], kind="stable")]]
    plan, (greedy, free) = plan[guide[plan >> 1] != plan & 1], FIRST_CONFLICTS
    return [Move(NO_BOUND, guide, greedy, plan), Move(NO_BOUND, guide, free)]


class _Neighbourhood:
    """It is sized so that most searches in it come to an end, and stays while they succeed."""

    def __init__(self) -> None:
        self.free_share = _FIRST_NEIGHBOURHOOD
        self.order: Array | None = None  # Of the variables. The first keep their values.

    def note(self, ending: Ending) -> None:
        factor = _SHRINKING if ending.gave_up else _GROWTH
        self.free_share = min(self.free_share * factor, _LARGEST_NEIGHBOURHOOD)
        if ending.model is None:
            self.order = None


class Moves:
    """All start from the same assignment. Some accept its cost again, and so cross plateaus."""

    def __init__(self, objective: Relaxation, seed: tuple[int, ...]) -> None:
        self._objective, self._random = objective, np.random.default_rng(seed)
        hard = objective.hard
        self._links = join(hard, objective.constraints.terms)  # They say what is near.
        self._index = build_index(self._links)
        # Fixing "x sits at table 3" settles much, and fixing "x does not" only blocks the others.
        force = np.bincount(
            hard.literals ^ 1, np.repeat(0.25**hard.lengths, hard.lengths), 2 * hard.variables
        )
        self._is_worth_fixing = force >= force.reshape(-1, 2)[:, ::-1].ravel()
        self._is_worth_fixing.reshape(-1, 2)[objective.soft >> 1] = False
        self._neighbourhoods = {
            kind: _Neighbourhood() for kind in (self.free_near, self.free_anywhere)
        }
        self.kinds: list[Callable[[], Move]] = [
            self.satisfy_in_turn,
            self.free_near,
            self.free_anywhere,
            self.satisfy_hopefully,
            self.satisfy_cautiously,
            self.search_whole,
        ]

    def start_from(self, values: Array, cost: int) -> None:
        """The values are of the objective's variables. At least one soft literal fails."""
        soft = self._objective.soft
        self._values, self._cost = values, cost
        self._hopeful = self._objective.satisfying(values)
        self._fails = values[soft >> 1] == soft & 1
        self._failed = soft[self._fails]

    def note(self, kind: Callable[[], Move], ending: Ending) -> None:
        if kind in self._neighbourhoods:
            self._neighbourhoods[kind].note(ending)

    def satisfy_hopefully(self) -> Move:
        """Force a failed soft literal, and decide the others as true: Nadel's Polosat."""
        return Move(self._cost, self._hopeful, MOVE_CONFLICTS, self._failed_literal(), 1)

    def satisfy_cautiously(self) -> Move:
        """Force a failed soft literal, and change as little else as can be."""
        return Move(self._cost, self._values, MOVE_CONFLICTS, self._failed_literal(), 1)

    def satisfy_in_turn(self) -> Move:
        """Force a failed soft literal, then ask for those that held, and then for the rest.

        In each group the heavy ones tend to come first. This is a decimation, with learning.
        """
        _, soft, weights, _ = self._objective
        urgency = weights * (1 + self._random.random(len(soft)))
        urgency[self._fails] /= 1000
        plan = np.append(self._failed_literal(), soft[np.argsort(-urgency)])
        return Move(self._cost, self._hopeful, MOVE_CONFLICTS, plan, 1)

    def search_whole(self) -> Move:
        """Linear search with the best model as phases (Demirović and Stuckey)."""
        return Move(self._cost - 1, self._hopeful, _WHOLE_CONFLICTS)

    def free_anywhere(self) -> Move:
        """Search a large neighbourhood: keep the values of random variables, and free the rest."""
        neighbourhood = self._neighbourhoods[self.free_anywhere]
        if neighbourhood.order is None:
            neighbourhood.order = self._random.permutation(len(self._values))
        return self._keeping(neighbourhood.order, neighbourhood.free_share)

    def free_near(self) -> Move:
        """The same, but what stays free is near a failed soft literal."""
        neighbourhood, links = self._neighbourhoods[self.free_near], self._links
        if neighbourhood.order is None:
            centre, draws = self._failed_literal()[0] >> 1, self._random.random(links.variables)
            neighbourhood.order = outwards_from(centre, links, self._index, draws)[::-1]
        return self._keeping(neighbourhood.order, neighbourhood.free_share)

    def _keeping(self, variables: Array, free_share: float) -> Move:
        literals = 2 * variables + 1 - self._values[variables]
        plan, free = literals[self._is_worth_fixing[literals]], int(free_share * len(variables)) + 1
        return Move(self._cost - 1, self._hopeful, MOVE_CONFLICTS, plan, free=free)

    def _failed_literal(self) -> Array:
        return self._failed[self._random.integers(len(self._failed))][None]
