"""A learner that looks only for assignments within a bound on the cost.

What it learns holds only under the lowest bound that it has had. So it shares no clause, and being
refuted means no more than that nothing is within that bound.
"""

from collections.abc import Callable, Generator
from typing import NamedTuple

import numpy as np

from gpuwalk.compiled import Array
from gpuwalk.formula.cnf import NO_LITERALS, UNSET, Formula
from gpuwalk.learn.propagate.learner import Propagator
from gpuwalk.learn.propagate.log import Log
from gpuwalk.learn.propagate.search import CORE, FULL, MODEL, REFUTED
from gpuwalk.learn.propagate.state import State
from gpuwalk.optimise.descent import HEAD, SAVED, Descent, begin, descend
from gpuwalk.optimise.objective import Objective

NO_BOUND = (1 << 64) - 1

_SPARE = 1 << 17  # Words of the arena for the bound's clauses, and two more for each variable.


class Move(NamedTuple):
    """One short search. The fields are those of a Descent."""

    bound: int
    guide: Array
    conflicts: int
    plan: Array = NO_LITERALS
    forced: int = 0
    free: int = 0


class Ending(NamedTuple):
    model: Array | None
    gave_up: bool


class BoundedLearner(Propagator):
    def __init__(self, objective: Objective, seed: tuple[int, ...]) -> None:
        variables, soft = objective.hard.variables, objective.soft
        prices = np.zeros(2 * variables, np.uint64)
        prices[soft ^ 1] = objective.weights
        self._descent = Descent(
            head=np.zeros(1, HEAD)[0],
            soft=soft,
            prices=prices,
            failed=np.zeros(len(soft) + 1, np.uint32),
            plan=np.zeros(variables + 1, np.uint32),
            guide=np.zeros(variables, np.uint8),
            saved=np.zeros((variables + 2, SAVED), np.uint64),
        )
        super().__init__(objective.hard, seed, proof=False)

    @property
    def refuted(self) -> bool:
        return bool(self._state.head["refuted"])

    def guide(self, objective: Objective, preferred: Array | None) -> Array:
        """Return the user's values, else those of the soft literals, else the seed's."""
        values = objective.satisfying(self._state.phases)
        if preferred is not None:
            np.copyto(values[: len(preferred)], preferred, where=preferred != UNSET)
        return values

    def make(self, move: Move) -> Generator[None, None, Ending]:
        """Search, and yield about every millisecond."""
        descent, head = self._descent, self._descent.head
        head["bound"], head["plan_size"] = move.bound, len(move.plan)
        head["forced"], head["free"] = move.forced, move.free
        descent.plan[: len(move.plan)], descent.guide[:] = move.plan, move.guide
        last_conflict = self._conflicts + move.conflicts
        self.ticks += self.formula.variables + 2000  # About what it costs to prepare a move.
        self._begin_descent()
        while True:
            outcome, self._conflicts, ticks = self._descend(last_conflict)
            self.ticks += ticks
            if outcome == MODEL:
                return Ending(self._state.truth[::2].copy(), gave_up=False)
            if outcome == FULL or self._conflicts >= self._state.head["next_reduction"]:
                self._reduce(vivifying=True)
                self._log = Log()
                self._begin_descent()
            if outcome in (CORE, REFUTED) or self._conflicts >= last_conflict:
                return Ending(None, gave_up=outcome not in (CORE, REFUTED))
            yield

    def complete(self, move: Move, check: Callable[[], None]) -> Ending:
        """Make a whole move. `check` runs often, and may raise."""
        search = self.make(move)
        try:
            while True:
                check()
                next(search)
        except StopIteration as end:
            return end.value

    def _rebuild(self, state: State, learned: Formula, glue: Array, flags: Array) -> None:
        super()._rebuild(state, learned, glue, flags)
        head, own = self._state.head, self._descent.head
        own["first_spare"] = head["arena_size"]
        head["arena_size"] += 2 * self.formula.variables + _SPARE
        own["last_spare"] = head["arena_size"]
        self._begin_descent = begin.bind(self._packed, self._descent)
        self._descend = descend.bind(self._packed, self._descent)
