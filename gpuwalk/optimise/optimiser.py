"""An optimiser: one way in which a learner works on the best model and the lower bound."""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Iterator

from gpuwalk.compiled import Array
from gpuwalk.learn.jobs import Work
from gpuwalk.learn.propagate.learner import Propagator
from gpuwalk.optimise.problem import Problem

_ENDED = object()


class Optimiser(ABC):
    """It must be given a model before it works."""

    values: Array  # The best model that it knows, in the problem's variables.

    def __init__(self, problem: Problem, seed: tuple[int, ...]) -> None:
        self.problem, self.seed = problem, seed
        self.cost, self.lower_bound = 1 << 64, problem.offset
        self.learner: Propagator | None = None
        self.implied: list[list[int]] = []  # New clauses that follow from the given hard ones.
        self.found: tuple[Array, int] | None = None  # Its best new model, and the cost.
        self.has_ended = False
        self._steps = self.steps()

    @abstractmethod
    def steps(self) -> Iterator[None]:
        """Work, and yield every few milliseconds at most. End once the bounds have met."""

    @property
    def ticks(self) -> int:
        return 0 if self.learner is None else self.learner.ticks

    @property
    def done(self) -> Work:
        return Work() if self.learner is None else self.learner.work

    def work_for(self, seconds: float = math.inf, ticks: float = math.inf) -> None:
        """With no limit on the seconds, the work repeats."""
        deadline, last_tick = time.perf_counter() + seconds, self.ticks + ticks
        while not self.has_ended and time.perf_counter() < deadline and self.ticks < last_tick:
            self.has_ended = next(self._steps, _ENDED) is _ENDED or self.lower_bound >= self.cost

    def take(self, values: Array, cost: int) -> None:
        """Keep a model from elsewhere if it is better."""
        if cost < self.cost:
            self.values, self.cost = values, cost

    def offer(self, values: Array) -> None:
        """Go on from a model of its own unless it is worse. Even then, parts may be better."""
        cost, values = self.problem.cost(values), values[: self.problem.formula.variables]
        if self.found is None or cost <= self.found[1]:
            self.found = values, cost
        if cost <= self.cost:
            self.values, self.cost = values, cost
