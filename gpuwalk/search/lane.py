"""What a technique must offer to take part in a search. The drivers know nothing else about it.

Every method is called on the search's thread. Only a slice runs on another, and it must not touch
the board.
"""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from concurrent.futures import Future, wait
from typing import Any

from gpuwalk.search.board import Board
from gpuwalk.search.context import Context
from gpuwalk.search.plan.plan import Plan
from gpuwalk.walk.swarm import FOREVER


class Lane(ABC):
    """It works in short slices, and has a share of the time.

    In lock step, a lane that `counts_steps` gets slices until it has taken `limit` steps. Any other
    gets one slice at each meeting, with no limit on its seconds, and must count its own work.
    """

    takes_core = True
    has_borrowed_core = False  # For its present slice.
    counts_steps = False
    answers_at = FOREVER  # The step at which it has found a model.
    overdue_after = math.inf  # Seconds. A slice that takes longer no longer holds its core.

    def __init__(self, share: float = 1.0, delay: float = 0.0) -> None:
        self.share = share
        self.delay = delay  # Seconds before it joins, so that an easy formula never needs it.
        self.turn = 0.0  # Seconds used, divided by the share. The lowest goes next.
        self.seconds = self.started = 0.0
        self.work: Future[tuple[Any, float]] | None = None  # The slice that is not yet collected.

    @abstractmethod
    def is_ready(self, limit: int) -> bool:
        """Say whether it has work to do. It is at rest."""

    @abstractmethod
    def next_slice(self, limit: int, seconds: float) -> Callable[[], Any]:
        """Read the board, and return work for about so many seconds."""

    @abstractmethod
    def post(self, result: Any) -> None:
        """Put on the board what the slice has found."""

    def is_brief(self, limit: int) -> bool:
        """Say whether the next slice is not worth waking a thread for."""
        return False

    def charge(self, seconds: float) -> None:
        self.seconds += seconds
        self.turn += seconds / self.share

    def collect(self) -> Any:
        """Wait for the slice, charge its time, and return its result."""
        assert self.work is not None
        work, self.work = self.work, None
        result, seconds = work.result()
        self.charge(seconds)
        return result

    @property
    def borrows_core(self) -> bool:
        """Say whether its next slice is the host's work for a card, such as compiling a kernel."""
        return False

    @property
    def holds_core(self) -> bool:
        is_overdue = time.perf_counter() > self.started + self.overdue_after
        has_core = self.takes_core or self.has_borrowed_core
        return self.work is not None and has_core and not is_overdue


def resized(effort: int, took: float, wanted: float) -> int:
    """Return the effort that should take the `wanted` seconds. It grows at most fourfold."""
    return int(effort * min(wanted / max(took, 1e-6), 4)) + 1


class Technique:
    """The lanes of one kind. It lasts as long as the simplified formula, from goal to goal."""

    lanes: Sequence[Lane] = ()
    counts_steps = False  # The user can limit its steps.
    needs_simplified = True  # If not, it works on the given formula, and lasts as the search does.

    def __init__(self, board: Board, context: Context) -> None:
        self.board, self.context = board, context

    def try_alone(self) -> None:
        """Make a short try at the board's goal, before anything is planned."""

    def begin(self, plan: Plan) -> None:
        """Take up the board's goal: set `lanes`, or do at once what no lane may run beside."""

    def tend(self, step: int | None) -> None:
        """Do what is due between slices. Lock step gives its step, and a race None."""

    def has_given_up(self) -> bool:
        """Say whether it has used up its steps. The search ends once all that count them have."""
        return False

    def rest(self) -> None:
        """The drivers have stopped. Wait for the slices, unless they may outlast the call."""
        wait([lane.work for lane in self.lanes if lane.work is not None])

    def close(self) -> None:
        """Give up what lasts. Lanes refer back to it, and would wait for the garbage collector."""
        self.lanes = []
