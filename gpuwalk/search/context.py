"""What a search and its techniques are given: the options, the machine, and the monitor."""

import functools
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from gpuwalk.learn.exchange import RankQueues
from gpuwalk.options import Options
from gpuwalk.search.hardware import Hardware, open_card_early
from gpuwalk.search.monitor import Monitor
from gpuwalk.search.plan.plan import Plan
from gpuwalk.search.table import Entry, table_without
from gpuwalk.system.machine import Machine, Place
from gpuwalk.system.output import OutputFile
from gpuwalk.walk.swarm import FOREVER


@dataclass
class Context:
    options: Options
    monitor: Monitor
    table: Sequence[Entry]  # All techniques.
    incremental: bool = False  # More goals may follow the first.
    proof: OutputFile | None = None
    optimises: bool = False  # The session is for MaxSAT.
    place: Place = Place()
    rank_queues: RankQueues | None = None
    flips_per_walker: int = FOREVER  # A limit that, unlike `max_flips`, counts those of rounds too.

    def __post_init__(self) -> None:
        self.techniques = table_without(self.table, self.options.without)
        self.has_plan = False

    @functools.cached_property
    def hardware(self) -> Hardware:
        """An easy call never looks at the machine."""
        return Hardware(self.options, self.place, self.monitor)

    @property
    def machine(self) -> Machine:
        return self.hardware.machine

    @property
    def seed(self) -> tuple[int, ...]:
        return self.monitor.facts["seed"], self.place.rank

    def look_for_card(self) -> Machine:
        """Return the machine as it is known by now. This never waits for a card to open."""
        self.hardware.look_for_card()
        return self.machine

    def open_card_early(self) -> None:
        """Open the card and compile for it while a large file is still being read."""
        open_card_early(self.options, self.place, self.techniques, self.optimises)

    def announce(self, plan: Plan, earlier: Plan | None = None) -> None:
        """Put a plan in the statistics, and say what is new in it."""
        self.has_plan = True
        self.monitor.facts.update(plan.statistics())
        for line in plan.description():
            if earlier is None or line not in earlier.description():
                self.monitor.note(line)

    def timed(self, name: str, work: Callable[[Any], None], argument: object) -> None:
        """Do some work of a technique, and count its seconds."""
        start = time.perf_counter()
        try:
            work(argument)
        finally:
            self.count_seconds(name, time.perf_counter() - start)

    def count_seconds(self, name: str, seconds: float) -> None:
        # The dictionary is replaced and never changed, because answers hold earlier ones.
        before = self.monitor.facts["technique_seconds"]
        self.monitor.facts["technique_seconds"] = {**before, name: before.get(name, 0) + seconds}
