"""What the searching thread shares with the thread that watches it."""

import os
from collections import deque
from collections.abc import Callable
from typing import Any

from gpuwalk.compiled import Array
from gpuwalk.compiled.clock import COMPILATION
from gpuwalk.formula.cnf import Formula, falsified_clauses
from gpuwalk.learn.jobs import Work
from gpuwalk.options import Options

COUNTERS = (
    *("flips", "zero_breaks", "peeks", "learned", "published", "units", "evicted"),
    *("used_by_others", "used_from_other_ranks", "worker_processes"),
    *Work._fields,
)
ENDED_ELSEWHERE = "another rank has ended"  # A reason to stop.


class StoppedError(Exception):
    """Raised in the searching thread once the run has been told to stop."""


class Monitor:
    def __init__(self, options: Options) -> None:
        self.phase = "starting"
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
            "models": 0,
        }
        self.fewest: int | None = None  # Falsified clauses, as the walkers count them.
        self.best: tuple[int, Array] | None = None  # Recounted on the input.
        self.is_superseded: Callable[[], bool] = lambda: False  # Stops a search, but not the run.
        self.searched = 0.0  # Seconds, up to the last stop of the clock.
        self._since = 0.0
        self._running = False
        self.restart()

    def restart(self) -> None:
        """Forget why the last run stopped, and what it had to say. The counts go on."""
        self.reason: str | None = None  # Why the run must stop.
        self.messages.clear()
        self._compilations = COMPILATION.cpu_finished
        self._compiled_before = COMPILATION.seconds

    @property
    def compiled(self) -> bool:
        """Say whether any code for the CPU has been under compilation since the run began."""
        return COMPILATION.cpu_started > self._compilations

    @property
    def compile_seconds(self) -> float:
        return COMPILATION.seconds - self._compiled_before

    def stop(self, reason: str) -> None:
        self.reason = self.reason or reason

    def check(self) -> None:
        if self.reason is not None or self.is_superseded():
            raise StoppedError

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

    def offer(self, given: Formula, values: Array) -> int:
        """Keep an assignment if it is the best so far, and return its falsified clauses."""
        falsified = len(falsified_clauses(given, values))
        if self.best is None or falsified < self.best[0]:
            self.best = falsified, values
        return falsified

    def start_clock(self) -> None:
        if not self._running:
            self._since, self._running = COMPILATION.clock(), True

    def stop_clock(self) -> None:
        self.searched, self._running = self.search_seconds, False

    @property
    def search_seconds(self) -> float:
        if self._running:
            return self.searched + COMPILATION.clock() - self._since
        return self.searched


def _fresh_seed() -> int:
    return int.from_bytes(os.urandom(4), "little") >> 1
