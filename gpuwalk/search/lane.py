"""What a technique must offer to take part in a search. The driver knows nothing else about it.

Every method is called on the search's thread. Only `load` and a slice run on another, and they must
not touch the board.
"""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from concurrent.futures import Future, wait
from dataclasses import dataclass
from typing import Any

from gpuwalk.search.board import Board
from gpuwalk.search.context import Context
from gpuwalk.search.plan.plan import Plan
from gpuwalk.search.table import Moment
from gpuwalk.walk.swarm import FOREVER


@dataclass(eq=False)
class Share:
    """A claim on the cores' time, which some lanes have in common.

    Their technique reports its `progress`, from 0 to 1. The scheduler gives time in proportion to
    the `size` that follows from it. Walkers that are doing well have a size of 1.
    """

    name: str
    least: float
    most: float
    progress: float = 1.0
    part: float = 0.5  # Of all the time, as the scheduler has last shared it out.

    @property
    def size(self) -> float:
        return self.least * (self.most / self.least) ** self.progress


class Lane(ABC):
    """A worker that the scheduler runs in short slices, such as a swarm or a learner.

    In lock step, a lane that `counts_steps` gets slices until it has taken `limit` steps. Any other
    gets one slice at each meeting, with no limit on its seconds, and must count its own work.
    """

    takes_core = True  # If not, it works on a card.
    is_loaded = True  # If not, the scheduler calls `load` before its next slice.
    has_borrowed_core = False  # For its present slice.
    counts_steps = False
    answers_at = FOREVER  # The step at which it has found a model.
    overdue_after = math.inf  # Seconds. A slice that takes longer no longer holds its core.
    name = ""  # In the statistics, if it is not that of its share.

    def __init__(self, share: Share, weight: float = 1.0, delay: float = 0.0) -> None:
        self.share, self.weight = share, weight  # The lanes of one share divide it by weight.
        self.delay = delay  # Seconds before it joins, so that an easy formula never needs it.
        self.allotted = 1.0  # Its part of the share's size, which the scheduler sets.
        self.turn = 0.0  # Seconds used, divided by what it is allotted. The lowest goes next.
        self.seconds = self.started = 0.0
        self.work: Future[tuple[Any, float]] | None = None  # The slice that is not yet collected.

    @abstractmethod
    def is_ready(self, limit: int) -> bool:
        """Say whether it has work to do. No slice of it is running."""

    @abstractmethod
    def next_slice(self, limit: int, seconds: float) -> Callable[[], Any]:
        """Read the board, and return work for about so many seconds."""

    @abstractmethod
    def post(self, result: Any) -> None:
        """Put on the board what the slice has found."""

    def load(self) -> None:
        """Compile its kernels and set them up, while the other lanes go on."""
        raise NotImplementedError

    def is_brief(self, limit: int) -> bool:
        """Say whether the next slice is not worth waking a thread for."""
        return False

    def charge(self, seconds: float) -> None:
        self.seconds += seconds
        self.turn += seconds / self.allotted

    def collect(self) -> Any:
        """Wait for the slice, charge its time, and return its result. Loading is free."""
        assert self.work is not None
        work, self.work = self.work, None
        result, seconds = work.result()
        if self.is_loaded:
            self.charge(seconds)
        self.is_loaded = True
        return result

    @property
    def borrows_core(self) -> bool:
        """Say whether its next slice is the host's work for a card, such as compiling a kernel."""
        return not self.is_loaded

    @property
    def holds_core(self) -> bool:
        is_overdue = time.perf_counter() > self.started + self.overdue_after
        has_core = self.takes_core or self.has_borrowed_core
        return self.work is not None and has_core and not is_overdue


def resized(effort: int, took: float, wanted: float) -> int:
    """Return the effort that should take the `wanted` seconds. It grows at most fourfold."""
    return int(effort * min(wanted / max(took, 1e-6), 4)) + 1


class Technique:
    """One way to solve, with its lanes. It lasts as long as the simplified formula does."""

    lanes: Sequence[Lane] = ()
    counts_steps = False  # The user can limit its steps.
    needs_simplified = True  # If not, it works on the given formula, and lasts as the search does.

    def __init__(self, board: Board, context: Context) -> None:
        self.board, self.context = board, context

    def try_alone(self, moment: Moment) -> None:
        """Make a short try at the board's goal, at a moment that its entry has asked for."""

    def begin(self, plan: Plan) -> None:
        """Take up the board's goal: set `lanes`, or do at once what no lane may run beside."""

    def take_card(self, plan: Plan) -> None:
        """Add lanes for a card that has joined the race. The plan is the old one, and those.

        If it has turned out that there is none, the plan says what the cores do in its place.
        """

    def tend(self, step: int | None) -> None:
        """Do what is due between slices. Lock step gives its step, and a race None."""

    def has_given_up(self) -> bool:
        """Say whether it has used up its steps. The search ends once all that count them have."""
        return False

    def rest(self) -> None:
        """Wait for the slices once the driver has stopped, unless they may outlast the call."""
        wait([lane.work for lane in self.lanes if lane.work is not None])

    def close(self) -> None:
        """Free what it holds. Lanes refer back to it, and would wait for the garbage collector."""
        self.lanes = []
