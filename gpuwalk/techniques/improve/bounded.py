"""A learner that looks only for assignments within a bound on the cost.

What it learns holds only under the lowest bound that it has had. So it shares no clause, and being
refuted means no more than that nothing is within that bound.
"""

from collections.abc import Callable, Generator
from typing import Any, NamedTuple

import numpy as np

from gpuwalk.compiled import Array
from gpuwalk.formula.cnf import NO_LITERALS, UNSET, Formula, from_lengths
from gpuwalk.formula.constraints import Constraints
from gpuwalk.learn.propagate.learner import Propagator
from gpuwalk.learn.propagate.log import Log
from gpuwalk.learn.propagate.search import CORE, FULL, MODEL, REFUTED
from gpuwalk.learn.propagate.state import State
from gpuwalk.simplify.relaxation import Relaxation
from gpuwalk.techniques.improve.descent import HEAD, Descent, begin, descend

NO_BOUND = (1 << 64) - 1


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
    def __init__(self, objective: Relaxation, seed: tuple[int, ...]) -> None:
        hard, soft, weights, constraints = objective
        head, (plan, planned) = np.zeros(1, HEAD)[0], np.zeros((2, hard.variables + 2), np.uint32)
        self._descent = Descent(head, plan, np.zeros(hard.variables, np.uint8), planned)
        terms = from_lengths(hard.variables, [len(soft)], soft)
        any_cost = Constraints(terms, weights, np.zeros(1, np.uint64))
        super().__init__(hard, seed, proof=False, constraints=constraints.followed_by(any_cost))

    def __setstate__(self, fields: dict[str, Any]) -> None:
        descent = fields["_descent"]
        fields["_descent"] = descent._replace(head=np.array([descent.head])[0])
        super().__setstate__(fields)

    @property
    def refuted(self) -> bool:
        return bool(self._state.head["refuted"])

    def guide(self, objective: Relaxation, preferred: Array | None) -> Array:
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
        self._begin_descent = begin.bind(self._packed, self._descent)
        self._descend = descend.bind(self._packed, self._descent)
