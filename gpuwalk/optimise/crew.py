"""The walkers and learners of one problem, and what they hand each other after a slice."""

import math
from dataclasses import dataclass

from gpuwalk import tuning
from gpuwalk.optimise.cores import Cores
from gpuwalk.optimise.improver import Improver
from gpuwalk.optimise.incumbent import Incumbent
from gpuwalk.optimise.tactic import Tactic
from gpuwalk.search.monitor import Monitor
from gpuwalk.search.walkers import Walkers
from gpuwalk.walk.swarm import Swarm


@dataclass
class _Spell:
    """A swarm's time since it last improved on itself, in steps."""

    patience: float
    since: int = 0
    cheapest: float = math.inf


class Crew:
    def __init__(
        self,
        incumbent: Incumbent,
        walkers: Walkers | None,
        improvers: int,
        seed: tuple[int, ...],
        monitor: Monitor,
    ) -> None:
        """With no improvers there is no learner at all."""
        self.incumbent, self.walkers, self._monitor = incumbent, walkers, monitor
        kinds: list[type[Tactic]] = [Cores, *[Improver] * improvers] if improvers else []
        self.tactics = [
            kind(incumbent.problem, incumbent.values, (*seed, number))
            for number, kind in enumerate(kinds)
        ]
        self._conflicts = 0
        self._spells: dict[Swarm, _Spell] = {}
        self._share_out(learners_lead=True)

    @property
    def is_done(self) -> bool:
        self.incumbent.update()
        return self.incumbent.bounds.have_met or self.incumbent.has_outgrown_problem

    def brief(self, tactic: Tactic) -> None:
        if self.incumbent.cost < tactic.cost:
            tactic.values, tactic.cost = self.incumbent.values, self.incumbent.cost

    def hear_tactic(self, tactic: Tactic) -> None:
        if tactic.cost < self.incumbent.cost:
            self.incumbent.offer(tactic.values, "learner")
            self._share_out(learners_lead=True)
        self.incumbent.bounds.raise_lower(tactic.lower_bound)
        conflicts = sum(tactic.conflicts for tactic in self.tactics)
        self._monitor.counts["learned"] += conflicts - self._conflicts
        self._conflicts = conflicts

    def hear_swarm(self, swarm: Swarm) -> None:
        incumbent = self.incumbent
        values = swarm.cheapest(below=incumbent.cost - incumbent.problem.offset)
        if values is not None:
            incumbent.offer(values, "walker", swarm.device)
            self._share_out(learners_lead=False)

    def move_if_stale(self, swarm: Swarm) -> None:
        """Send every second walker of a swarm that no longer improves to the best assignment."""
        patience = tuning.STALE_STEPS + tuning.STALE_STEPS_PER_VARIABLE * swarm.shape.variables
        spell = self._spells.setdefault(swarm, _Spell(patience))
        cheapest = int(swarm.heads["cheapest"].min())
        if cheapest < spell.cheapest:
            spell.cheapest, spell.since = cheapest, swarm.steps
        elif swarm.steps > spell.since + spell.patience:
            spell.since, spell.patience = swarm.steps, spell.patience * tuning.STALE_GROWTH
            swarm.database.suggest(self.incumbent.values)
            swarm.restart_at_hints(slice(None, None, 2))

    def _share_out(self, learners_lead: bool) -> None:
        for tactic in self.tactics:
            if isinstance(tactic, Cores):
                (leading, trailing), peers = tuning.SHARES_CORES, 1
            else:
                (leading, trailing), peers = tuning.SHARES_IMPROVING, len(self.tactics) - 1
            tactic.share = (leading if learners_lead else trailing) / peers
