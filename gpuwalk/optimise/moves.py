"""The kinds of move by which a learner improves on an assignment."""

from collections.abc import Callable

import numpy as np

from gpuwalk.compiled import Array
from gpuwalk.formula.index import build_index
from gpuwalk.optimise.bounded import Ending, Move
from gpuwalk.optimise.problem import Objective
from gpuwalk.optimise.region import outwards_from
from gpuwalk.plan import tuning


class _Neighbourhood:
    """It is sized so that most searches in it come to an end, and stays while they succeed."""

    def __init__(self) -> None:
        self.free_share = tuning.FIRST_NEIGHBOURHOOD
        self.order: Array | None = None  # Of the variables. The first keep their values.

    def note(self, ending: Ending) -> None:
        factor = tuning.NEIGHBOURHOOD_SHRINKING if ending.gave_up else tuning.NEIGHBOURHOOD_GROWTH
        self.free_share = min(self.free_share * factor, tuning.LARGEST_NEIGHBOURHOOD)
        if ending.model is None:
            self.order = None


class Moves:
    """All start from the same assignment. Some accept its cost again, and so cross plateaus."""

    def __init__(self, objective: Objective, seed: tuple[int, ...]) -> None:
        self._objective, self._random = objective, np.random.default_rng(seed)
        hard = objective.hard
        self._index = build_index(hard)
        # Fixing "x sits at table 3" settles much, and fixing "x does not" only blocks the others.
        force = np.bincount(
            hard.literals ^ 1, np.repeat(0.25**hard.lengths, hard.lengths), 2 * hard.variables
        )
        self._is_worth_fixing = force >= force.reshape(-1, 2)[:, ::-1].ravel()
        self._is_worth_fixing.reshape(-1, 2)[objective.wishes >> 1] = False
        self._neighbourhoods = {
            kind: _Neighbourhood() for kind in (self.free_near, self.free_anywhere)
        }
        self.kinds: list[Callable[[], Move]] = [
            self.wish_in_turn,
            self.free_near,
            self.free_anywhere,
            self.grant_hopefully,
            self.grant_cautiously,
            self.search_whole,
        ]

    def start_from(self, values: Array, cost: int) -> None:
        """The values are of the objective's variables. At least one wish fails."""
        wishes = self._objective.wishes
        self._values, self._cost = values, cost
        self._hopeful = self._objective.granted(values)
        self._fails = values[wishes >> 1] == wishes & 1
        self._failed = wishes[self._fails]

    def note(self, kind: Callable[[], Move], ending: Ending) -> None:
        if kind in self._neighbourhoods:
            self._neighbourhoods[kind].note(ending)

    def grant_hopefully(self) -> Move:
        """Force a failed wish, and decide the others as granted: Nadel's Polosat."""
        return Move(self._cost, self._hopeful, tuning.MOVE_CONFLICTS, self._failed_wish(), 1)

    def grant_cautiously(self) -> Move:
        """Force a failed wish, and change as little else as can be."""
        return Move(self._cost, self._values, tuning.MOVE_CONFLICTS, self._failed_wish(), 1)

    def wish_in_turn(self) -> Move:
        """Force a failed wish, then ask for those that held, and then for the rest.

        In each group the heavy ones tend to come first. This is a decimation, with learning.
        """
        _, wishes, weights = self._objective
        urgency = weights * (1 + self._random.random(len(wishes)))
        urgency[self._fails] /= 1000
        plan = np.append(self._failed_wish(), wishes[np.argsort(-urgency)])
        return Move(self._cost, self._hopeful, tuning.MOVE_CONFLICTS, plan, 1)

    def search_whole(self) -> Move:
        """Linear search with the best model as phases (Demirović and Stuckey)."""
        return Move(self._cost - 1, self._hopeful, tuning.WHOLE_CONFLICTS)

    def free_anywhere(self) -> Move:
        """Search a large neighbourhood: keep the values of random variables, and free the rest."""
        neighbourhood = self._neighbourhoods[self.free_anywhere]
        if neighbourhood.order is None:
            neighbourhood.order = self._random.permutation(len(self._values))
        return self._keeping(neighbourhood.order, neighbourhood.free_share)

    def free_near(self) -> Move:
        """The same, but what stays free is near a failed wish."""
        neighbourhood, hard = self._neighbourhoods[self.free_near], self._objective.hard
        if neighbourhood.order is None:
            centre, draws = self._failed_wish()[0] >> 1, self._random.random(hard.variables)
            neighbourhood.order = outwards_from(centre, hard, self._index, draws)[::-1]
        return self._keeping(neighbourhood.order, neighbourhood.free_share)

    def _keeping(self, variables: Array, free_share: float) -> Move:
        literals = 2 * variables + 1 - self._values[variables]
        plan, free = literals[self._is_worth_fixing[literals]], int(free_share * len(variables)) + 1
        return Move(self._cost - 1, self._hopeful, tuning.MOVE_CONFLICTS, plan, free=free)

    def _failed_wish(self) -> Array:
        return self._failed[self._random.integers(len(self._failed))][None]
