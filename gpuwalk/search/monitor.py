"""What the searching thread shares with the thread that watches it."""

import os
import time
from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np

from gpuwalk.compiled.clock import COMPILATION
from gpuwalk.learn.jobs import Work
from gpuwalk.options import Options

BLOCKS_BEFORE_CARD = 9  # Of text, 1 MB each. At this one, `auto` starts to open a card.

COUNTERS = (
    *("flips", "zero_breaks", "peeks", "learned", "published", "units", "evicted"),
    *("used_by_others", "used_from_other_ranks", "worker_processes"),
    *Work._fields,
)
ENDED_ELSEWHERE = "another rank has ended"  # A reason to stop.


class StoppedError(Exception):
    """Raised in the searching thread once the run has been told to stop."""


class Monitor:
    def __init__(self, options: Options, started: float | None = None) -> None:
        """`started` is on the clock of `time.monotonic`, if the run has begun earlier."""
        self.phase, self.timeout, self._options = "starting", options.timeout, options
        self.messages: deque[tuple[str, str]] = deque()  # "note" or "warning", and the text.
        self.warnings: list[str] = []
        self.counts = dict.fromkeys(COUNTERS, 0)
        self.facts: dict[str, Any] = {  # The statistics that are not summed over slices.
            "device": "cuda" if options.device == "cuda" else "cpu",
            "threads": 0,
            "cpu_threads": 0,
            "ranks": 1,
            "algorithm": options.algorithm,
            "seed": _fresh_seed() if options.seed is None else options.seed,
            "variables": None,
            "clauses": None,
            "constraints": 0,
            "models": 0,
            "technique_seconds": {},
        }
        self.fewest: int | None = None  # Falsified clauses, as the walkers count them.
        self.searched = 0.0  # Seconds, up to the last stop of the clock.
        self._since: float | None = None  # When the clock was started, if it runs.
        self.on_large_file: Callable[[], None] = lambda: None  # While it is being read.
        self._blocks_read = 0
        self.stop_flag = np.zeros(1, np.uint8)  # Compiled code sees here that there is a `reason`.
        self.restart(started)

    def restart(self, started: float | None = None) -> None:
        """Forget why the last run stopped, and what it had to say. The counts go on."""
        self.reason: str | None = None  # Why the run must stop.
        self.stop_flag[0] = False
        self.messages.clear()
        self._started = time.monotonic() if started is None else started
        self._compilations = COMPILATION.cpu_finished
        self._compiled_before = COMPILATION.seconds

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._started

    @property
    def compiled(self) -> bool:
        """Say whether any code for the CPU has been under compilation since the run began."""
        return COMPILATION.cpu_started > self._compilations

    @property
    def compile_seconds(self) -> float:
        return COMPILATION.seconds - self._compiled_before

    def stop(self, reason: str) -> None:
        self.reason, self.stop_flag[0] = self.reason or reason, True

    def check(self) -> None:
        if self.reason is not None:
            raise StoppedError

    @property
    def reading(self) -> tuple[bool, Callable[[str], None], Callable[[], None], str | None]:
        """Return the arguments that a reader of formulas takes after its source."""
        return self._options.relaxed, self.warn, self.check_reading, self._options.format

    def check_reading(self) -> None:
        """A reader calls this before each block of text."""
        self.check()
        self._blocks_read += 1
        if self._blocks_read == BLOCKS_BEFORE_CARD:
            self.on_large_file()

    def note(self, text: str) -> None:
        self.messages.append(("note", text))

    def warn(self, text: str) -> None:
        self.warnings.append(text)
        self.messages.append(("warning", text))

    def count(self, work: Work) -> None:
        """Add what a learner has done. Each conflict gives one clause."""
        counts = self.counts
        counts["learned"] = counts["conflicts"] = counts["conflicts"] + work.conflicts
        counts["decisions"] += work.decisions
        counts["propagations"] += work.propagations
        counts["restarts"] += work.restarts

    def start_clock(self) -> None:
        if self._since is None:
            self._since = COMPILATION.clock()

    def stop_clock(self) -> None:
        self.searched, self._since = self.search_seconds, None

    @property
    def search_seconds(self) -> float:
        since = self._since
        return self.searched + (0 if since is None else COMPILATION.clock() - since)


def _fresh_seed() -> int:
    return int.from_bytes(os.urandom(4), "little") >> 1
