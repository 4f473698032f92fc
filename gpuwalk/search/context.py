"""What a search and its lanes are given: the options, the machine, and the monitor."""

import functools
from dataclasses import dataclass

from gpuwalk.learn.exchange import RankQueues
from gpuwalk.options import Options
from gpuwalk.search.hardware import Hardware
from gpuwalk.search.monitor import Monitor
from gpuwalk.search.plan.plan import Plan, joined_by_card
from gpuwalk.system.machine import Place
from gpuwalk.system.output import OutputFile
from gpuwalk.walk.swarm import FOREVER


@dataclass
class Context:
    options: Options
    monitor: Monitor
    incremental: bool = False  # More goals may follow the first.
    proof: OutputFile | None = None
    optimises: bool = False  # The session is for MaxSAT.
    lanes: tuple[str, ...] | None = None  # In place of those that the plan would choose.
    place: Place = Place()
    rank_queues: RankQueues | None = None
    flips_per_walker: int = FOREVER  # A limit that, unlike `max_flips`, counts those of rounds too.
    _joined: tuple[Plan, Plan] | None = None  # Before a card was looked for, and after.

    @functools.cached_property
    def hardware(self) -> Hardware:
        """An easy call never looks at the machine."""
        return Hardware(self.options, self.place, self.monitor)

    @property
    def seed(self) -> tuple[int, ...]:
        return self.monitor.facts["seed"], self.place.rank

    def with_joined_card(self, plan: Plan) -> Plan:
        """Return the plan itself, until it is known whether there is a card."""
        self.hardware.look_for_card()
        if self.hardware.machine.card_may_join:
            return plan
        if self._joined is None or self._joined[0] is not plan:
            self._joined = plan, joined_by_card(plan, self.hardware.machine, self.place)
            self.announce(self._joined[1], plan)
        return self._joined[1]

    def announce(self, plan: Plan, earlier: Plan | None = None) -> None:
        """Put a plan in the statistics, and say what is new in it."""
        facts = {"device": plan.device, "threads": plan.threads, "cpu_threads": plan.cpu_threads}
        self.monitor.facts.update(facts)
        for line in plan.description():
            if earlier is None or line not in earlier.description():
                self.monitor.note(line)
