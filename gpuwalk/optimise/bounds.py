"""What is known of the optimum: the best assignment, and a cost that none is below.

The search works with the costs of the scaled formula. Users get those of the given one.
"""

import threading
import time
from collections import deque
from typing import NamedTuple

from gpuwalk.compiled import Array
from gpuwalk.errors import GpuwalkError, failed_check
from gpuwalk.formula.exact import Exact
from gpuwalk.formula.scaled import Scaled
from gpuwalk.result import Status


class Best(NamedTuple):
    """An assignment of the scaled formula, and its cost there."""

    cost: int
    values: Array
    found_by: str | None


class Improvement(NamedTuple):
    """An assignment of the given formula, and its cost as counted on that."""

    cost: Exact
    values: Array
    found_by: str | None
    seconds: float
    number: int  # From 1.


class Bounds:
    """Any thread may offer an assignment."""

    def __init__(self, started: float) -> None:
        self.scaled: Scaled | None = None  # Until the formula is read.
        self.best: Best | None = None
        self.latest: Improvement | None = None  # It is `best`, unless the weights are rounded.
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

    @property
    def given_lower(self) -> Exact:
        return 0 if self.scaled is None else self.scaled.given_bound(self.lower)

    def status_with(self, improvement: Improvement | None) -> Status:
        if improvement is None or self.scaled is None:
            return Status.UNSATISFIABLE if self.unsatisfiable else Status.UNKNOWN
        is_optimal = improvement.cost == self.given_lower and not self.scaled.is_rounded
        return Status.OPTIMUM_FOUND if is_optimal else Status.SATISFIABLE

    def offer(self, values: Array, found_by: str | None) -> int | None:
        """Keep an assignment if it is the best. Return its cost, or None if it is no model."""
        scaled = self.scaled
        if scaled is None or (cost := scaled.formula.cost(values)) is None:
            return None
        with self._lock:
            if self.best is None or cost < self.best.cost:
                _check_order(self.lower, cost)
                self._report(scaled.given_cost(values, cost), scaled.given_values(values), found_by)
                self.best = Best(cost, values, found_by)
        return cost

    def take_model(self, values: Array, found_by: str | None, device: str = "cpu") -> None:
        """Offer an assignment that the search holds to be a model."""
        if self.offer(values, found_by) is None:
            raise failed_check(device)

    def raise_lower(self, lower: int) -> None:
        with self._lock:
            _check_order(lower, self.cost)
            self.lower = max(self.lower, lower)

    def _report(self, cost: Exact, values: Array, found_by: str | None) -> None:
        if self.latest is None or cost < self.latest.cost:
            _check_order(self.given_lower, cost)
            number = 1 if self.latest is None else self.latest.number + 1
            latest = Improvement(cost, values, found_by, time.monotonic() - self._started, number)
            self.news.append(latest)
            self.latest = latest


def _check_order(lower: Exact, cost: Exact | None) -> None:
    if cost is not None and cost < lower:
        raise GpuwalkError("an assignment costs less than the lower bound; please report this")
