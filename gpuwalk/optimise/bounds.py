"""What is known of the optimum: the best assignment, and a cost that none is below.

All of it is in the given variables, and every cost here is counted on the given formula.
"""

import threading
import time
from collections import deque
from typing import NamedTuple

from gpuwalk.compiled import Array
from gpuwalk.errors import GpuwalkError, failed_check
from gpuwalk.formula.weighted import WeightedFormula
from gpuwalk.result import Status


class Improvement(NamedTuple):
    cost: int
    values: Array
    found_by: str | None
    seconds: float
    number: int  # From 1.


class Bounds:
    """Any thread may offer an assignment."""

    def __init__(self, started: float) -> None:
        self.given: WeightedFormula | None = None  # Until it is read.
        self.best: Improvement | None = None
        self.news: deque[Improvement] = deque()  # For the caller's thread to take.
        self.lower = 0
        self.unsatisfiable = False
        self._started, self._lock = started, threading.Lock()

    @property
    def cost(self) -> int | None:
        return None if self.best is None else self.best.cost

    @property
    def have_met(self) -> bool:
        return self.unsatisfiable or self.cost == self.lower

    def status_with(self, best: Improvement | None) -> Status:
        if best is None:
            return Status.UNSATISFIABLE if self.unsatisfiable else Status.UNKNOWN
        return Status.OPTIMUM_FOUND if best.cost == self.lower else Status.SATISFIABLE

    def offer(self, values: Array, found_by: str | None) -> int | None:
        """Keep an assignment if it is the best. Return its cost, or None if it is no model."""
        cost = None if self.given is None else self.given.cost(values)
        with self._lock:
            best = self.best
            if cost is not None and (best is None or cost < best.cost):
                _check_order(self.lower, cost)
                number = 1 if best is None else best.number + 1
                best = Improvement(cost, values, found_by, time.monotonic() - self._started, number)
                self.news.append(best)
                self.best = best
        return cost

    def take_model(self, values: Array, found_by: str | None, device: str = "cpu") -> None:
        """Offer an assignment that the search holds to be a model."""
        if self.offer(values, found_by) is None:
            raise failed_check(device)

    def raise_lower(self, lower: int) -> None:
        with self._lock:
            _check_order(lower, self.cost)
            self.lower = max(self.lower, lower)


def _check_order(lower: int, cost: int | None) -> None:
    if cost is not None and cost < lower:
        raise GpuwalkError("an assignment costs less than the lower bound; please report this")
