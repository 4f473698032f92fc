"""The kinds of move by which a learner improves on an assignment."""

from collections.abc import Callable

import numpy as np

from gpuwalk import tuning
from gpuwalk.compiled import Array, F64Array, U8Array, U32Array, entry, i64
from gpuwalk.formula.cnf import Formula
from gpuwalk.formula.index import Index, build_index
from gpuwalk.optimise.bounded import Ending, Move
from gpuwalk.optimise.problem import Objective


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
        self._free_shares = dict.fromkeys(
            (self.free_near, self.free_anywhere), tuning.FIRST_NEIGHBOURHOOD
        )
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
        """Size a neighbourhood so that most searches in it come to an end."""
        if kind in self._free_shares:
            factor = (
                tuning.NEIGHBOURHOOD_SHRINKING if ending.gave_up else tuning.NEIGHBOURHOOD_GROWTH
            )
            self._free_shares[kind] = min(self._free_shares[kind] * factor, 0.95)

    def grant_hopefully(self) -> Move:
        """Force a failed wish, and decide the others as granted: Nadel's Polosat."""
        return Move(self._cost, self._hopeful, tuning.MOVE_CONFLICTS, self._failed_wish(), 1)

    def grant_cautiously(self) -> Move:
        """Force a failed wish, and change as little else as can be."""
        return Move(self._cost, self._values, tuning.MOVE_CONFLICTS, self._failed_wish(), 1)

    def wish_in_turn(self) -> Move:
        """Force a failed wish, then ask for those that held, and then for the rest.

        In each group the heavy ones tend to come first. This is NuWLS's decimation, with learning.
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
        return self._keeping(self._random.permutation(len(self._values)), self.free_anywhere)

    def free_near(self) -> Move:
        """The same, but what stays free is near a failed wish."""
        hard = self._objective.hard
        order, seen = np.empty(hard.variables, np.uint32), np.zeros(hard.variables, np.uint8)
        order[0], visited = self._failed_wish()[0] >> 1, np.zeros(hard.clauses, np.uint8)
        draws = self._random.random(hard.variables)
        reached = _spread(hard, self._index, draws, seen, visited, order)
        order[reached:] = np.flatnonzero(seen == 0)
        return self._keeping(order[::-1], self.free_near)

    def _keeping(self, variables: Array, kind: Callable[[], Move]) -> Move:
        literals = 2 * variables + 1 - self._values[variables]
        plan = literals[self._is_worth_fixing[literals]]
        free = int(self._free_shares[kind] * len(variables)) + 1
        conflicts = tuning.NEIGHBOURHOOD_CONFLICTS
        return Move(self._cost - 1, self._hopeful, conflicts, plan, free=free)

    def _failed_wish(self) -> Array:
        return self._failed[self._random.integers(len(self._failed))][None]


@entry
def _spread(
    formula: Formula,
    index: Index,
    draws: F64Array,
    seen: U8Array,
    visited: U8Array,
    order: U32Array,
) -> int:
    """Grow a region from `order[0]`, each time at a random place on its rim. Return its size."""
    seen[order[0]] = 1
    done, size = 0, 1
    while done < size:
        place = done + i64(draws[done] * (size - done))
        variable = i64(order[place])
        order[place], order[done] = order[done], variable
        done += 1
        for entry_at in range(index.starts[2 * variable], index.starts[2 * variable + 2]):
            clause = index.clauses[entry_at]
            if visited[clause]:
                continue
            visited[clause] = 1
            for at in range(formula.starts[clause], formula.starts[clause + 1]):
                other = formula.literals[at] >> 1
                if not seen[other]:
                    seen[other], order[size] = 1, other
                    size += 1
    return size
