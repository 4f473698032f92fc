"""An optimiser: one way in which a learner works on the best model and the lower bound."""

import itertools
import math
import time
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any, NamedTuple

from gpuwalk.compiled import Array
from gpuwalk.learn.jobs import Work
from gpuwalk.learn.propagate.learner import Propagator
from gpuwalk.simplify.weighted import WeightedReduction

NO_MODEL = 1 << 64  # As a cost.
_ENDED = object()


class Turn(NamedTuple):
    """A short stretch of an optimiser's work. It is repeatable if the seconds are unlimited."""

    cheaper: tuple[Array, int] | None  # A model that beats the optimiser's own, and its cost.
    seconds: float
    ticks: float


class Gains(NamedTuple):
    """An optimiser's results after a turn."""

    model: Array | None  # Its best new one.
    cost: int  # Of the best that it knows.
    lower_bound: int
    implied: list[list[int]]
    work: Work  # In all its turns.
    has_ended: bool


class Optimiser(ABC):
    """A search for a cheaper model or a higher bound, which needs a model to start from.

    Once it `is_prepared`, it can be pickled.
    """

    values: Array  # The best model that it knows, in the problem's variables.

    def __init__(self, weighted: WeightedReduction, seed: tuple[int, ...]) -> None:
        self.weighted, self.problem, self.seed = weighted, weighted.problem, seed
        self.cost, self.lower_bound = NO_MODEL, weighted.offset
        self.learner: Propagator | None = None
        self.implied: list[list[int]] = []  # New clauses that follow from the given hard ones.
        self.found: tuple[Array, int] | None = None  # Its best new model, and the cost.
        self.is_prepared = self.has_ended = False
        self._steps: Iterator[None] = itertools.chain(self._preparing(), self.steps())

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_steps"}

    def __setstate__(self, fields: dict[str, Any]) -> None:
        vars(self).update(fields)
        self._steps = self.steps()

    @abstractmethod
    def prepare(self) -> Iterator[None]:
        """Make the learner and all else that lasts. Yield as `steps` does."""

    @abstractmethod
    def steps(self) -> Iterator[None]:
        """Work, and yield every few milliseconds at most. End once the bounds have met.

        A pickled copy starts this anew, so what must not be lost at a `yield` is in attributes.
        """

    @property
    def ticks(self) -> int:
        return 0 if self.learner is None else self.learner.ticks

    @property
    def done(self) -> Work:
        return Work() if self.learner is None else self.learner.work

    def work_for(self, seconds: float = math.inf, ticks: float = math.inf) -> None:
        """Work until either limit is reached. A limit on only the ticks is repeatable."""
        deadline, last_tick = time.perf_counter() + seconds, self.ticks + ticks
        while not self.has_ended and time.perf_counter() < deadline and self.ticks < last_tick:
            self.has_ended = next(self._steps, _ENDED) is _ENDED or self.lower_bound >= self.cost

    def take_turn(self, turn: Turn) -> Gains:
        if turn.cheaper is not None:
            self.values, self.cost = turn.cheaper
        self.work_for(turn.seconds, turn.ticks)
        model, implied = None if self.found is None else self.found[0], self.implied
        self.found, self.implied = None, []
        return Gains(model, self.cost, self.lower_bound, implied, self.done, self.has_ended)

    def offer(self, values: Array) -> None:
        """Go on from a model of its own unless it is worse. Even then, parts may be better."""
        cost, values = self.weighted.cost(values), values[: self.problem.variables]
        if self.found is None or cost <= self.found[1]:
            self.found = values, cost
        if cost <= self.cost:
            self.values, self.cost = values, cost

    def _preparing(self) -> Iterator[None]:
        yield from self.prepare()
        self.is_prepared = True
