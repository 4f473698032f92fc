"""The walkers and learners of one problem, and what they hand each other after a slice."""

import numpy as np

from gpuwalk.compiled import Array
from gpuwalk.learn.jobs import Work
from gpuwalk.optimise.cores import Cores
from gpuwalk.optimise.improver import Improver
from gpuwalk.optimise.incumbent import Incumbent
from gpuwalk.optimise.tactic import Tactic
from gpuwalk.plan import tuning
from gpuwalk.search.monitor import Monitor
from gpuwalk.search.walkers import Walkers
from gpuwalk.walk.swarm import Swarm


class _Stagnation:
    """For each walker of a swarm, the steps since it last improved on itself."""

    def __init__(self, swarm: Swarm) -> None:
        self._swarm, self._costs = swarm, swarm.lowest_costs()
        patience = tuning.STALE_STEPS + tuning.STALE_STEPS_PER_VARIABLE * swarm.shape.variables
        self._patience = np.full(len(self._costs), float(patience))
        self._since = np.zeros(len(self._costs))

    def stale_walkers(self) -> Array:
        """Flag the walkers whose patience is over, and give them more for the next time."""
        steps, costs = self._swarm.steps, self._swarm.lowest_costs()
        self._since[costs < self._costs] = steps
        self._costs = np.minimum(costs, self._costs)
        stale = steps > self._since + self._patience
        self._since[stale] = steps
        self._patience[stale] *= tuning.STALE_GROWTH
        return stale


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
        kinds: list[type[Tactic]] = [Improver] * improvers
        if improvers:
            kinds.insert(1, Cores)
        self.tactics = [
            kind(incumbent.problem, incumbent.values, (*seed, number))
            for number, kind in enumerate(kinds)
        ]
        hard, soft, _ = incumbent.problem.formula
        gap = tuning.TACTIC_DELAY_PER_LITERAL * (len(hard.literals) + len(soft.literals))
        for number, tactic in enumerate(self.tactics, 1):
            tactic.delay = number * gap
        self._counted = dict.fromkeys(self.tactics, Work())
        self._stagnation: dict[Swarm, _Stagnation] = {}
        self._lead = 0.5  # The learners' part of the recent improvements.
        self._share_out()

    @property
    def is_done(self) -> bool:
        self.incumbent.update()
        return self.incumbent.bounds.have_met or self.incumbent.has_outgrown_problem

    def give_best_model(self, tactic: Tactic) -> None:
        if self.incumbent.cost < tactic.cost:
            tactic.values, tactic.cost = self.incumbent.values, self.incumbent.cost

    def take_bounds(self, tactic: Tactic) -> None:
        if tactic.cost < self.incumbent.cost:
            self.incumbent.offer(tactic.values, "learner")
            self._note_improvement(by_learner=True)
        self.incumbent.bounds.raise_lower(tactic.lower_bound)
        self._monitor.count(tactic.done.minus(self._counted[tactic]))
        self._counted[tactic] = tactic.done

    def take_cheapest(self, swarm: Swarm) -> None:
        incumbent = self.incumbent
        values = swarm.cheapest(below=incumbent.cost - incumbent.problem.offset)
        if values is not None:
            incumbent.offer(values, "walker", swarm.device)
            self._note_improvement(by_learner=False)

    def move_if_stale(self, swarm: Swarm) -> None:
        """Send the walkers that no longer improve to the best assignment."""
        if swarm not in self._stagnation:
            self._stagnation[swarm] = _Stagnation(swarm)
        stale = self._stagnation[swarm].stale_walkers()
        if stale.any():
            swarm.database.suggest(self.incumbent.values)
            swarm.restart_at_hints(stale)

    def _note_improvement(self, by_learner: bool) -> None:
        self._lead += tuning.LEAD_STEP * ((1 if by_learner else 0) - self._lead)
        self._share_out()

    def _share_out(self) -> None:
        for tactic in self.tactics:
            if isinstance(tactic, Cores):
                (least, most), alike = tuning.SHARES_CORES, 1
            else:
                (least, most), alike = tuning.SHARES_IMPROVING, len(self.tactics) - 1
            tactic.share = least * (most / least) ** self._lead / alike
