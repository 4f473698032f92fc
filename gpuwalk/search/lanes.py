"""A swarm as a lane: what its next slice does, and how large that is."""

import functools
import time
from collections.abc import Callable

from gpuwalk.compiled.clock import COMPILATION
from gpuwalk.plan import tuning
from gpuwalk.search.scheduler import Lane
from gpuwalk.walk.cuda.swarm import CudaSwarm
from gpuwalk.walk.swarm import Swarm


class WalkLane(Lane):
    def __init__(self, swarm: Swarm, share: float, delay: float) -> None:
        super().__init__(share, delay)
        self.swarm, self.planned_share = swarm, share
        # Steps of each walker in the next slice.
        self.effort = tuning.FIRST_SLICE_STEPS // len(swarm.walkers) + 1
        self.leads = True  # No other strategy has had a better assignment.
        self.peeked_at = 0  # A step.
        self.repairs_until = 0  # A step. Until then the swarm is greedier than its strategy.

    def has_reached(self, limit: int) -> bool:
        swarm = self.swarm
        return swarm.winner is not None or (swarm.settled and swarm.steps >= limit)

    def next_slice(self, limit: int, seconds: float) -> Callable[[], None]:
        self.swarm.refresh()
        self._choose_noise()
        if not self.slices:
            self.swarm.load_code()
        return functools.partial(self.swarm.advance, limit, self.effort)

    def end_slice(self, took: float, wanted: float) -> None:
        self.charge(took)
        self.effort = self._resized(self.effort, took, wanted)

    def _choose_noise(self) -> None:
        swarm = self.swarm
        repairing = swarm.steps < self.repairs_until
        swarm.set_noise(swarm.strategy.noise * (tuning.REPAIR_GREED if repairing else 1))

    def _resized(self, effort: int, took: float, wanted: float) -> int:
        """A slice that ended at its limit says nothing of its size, unless it was too long."""
        if self.swarm.settled and took <= wanted:
            return effort
        return min(int(effort * min(wanted / max(took, 1e-6), 4)) + 1, 1 << 24)


class CardLane(WalkLane):
    """Every walker counts its clauses again after a publishing, and a card has thousands.

    So in a race those slices do nothing else, and are timed. The swarm then keeps its version of
    the database until it has walked long enough to pay for them.
    """

    takes_core = False
    swarm: CudaSwarm

    def __init__(self, swarm: CudaSwarm, share: float, races: bool, is_alone: bool) -> None:
        super().__init__(swarm, share, 0)
        self.effort = self._counting_effort = tuning.FIRST_LAUNCH_STEPS
        self._races, self._is_alone = races, is_alone
        swarm.first_wins = races
        self._is_loading = self._is_counting = False
        self._debt = 0.0  # Seconds of walking that are due before the next version.

    def next_slice(self, limit: int, seconds: float) -> Callable[[], None]:
        swarm = self.swarm
        if self._is_alone and not swarm.is_loaded:
            with COMPILATION.running("cuda"):
                swarm.load_code()
        self._is_loading = not swarm.is_loaded
        if self._is_loading:  # The kernel compiles on this lane's thread, while the cores walk.
            return swarm.load_code
        if not self._races:
            swarm.refresh()
        elif not self.seconds or (swarm.is_behind and self._debt <= 0):
            start = time.perf_counter()
            swarm.refresh()
            self._is_counting, self._debt = True, 0
            self._owe(time.perf_counter() - start)
        self._choose_noise()
        swarm.seconds = seconds
        if self._is_counting:
            return functools.partial(swarm.advance, 0, self._counting_effort)
        return functools.partial(swarm.advance, limit, self.effort)

    def end_slice(self, took: float, wanted: float) -> None:
        if self._is_counting:
            self.charge(took)
            self._counting_effort = self._resized(self._counting_effort, took, wanted)
            self._owe(took)
            self._is_counting = not self.swarm.settled
        elif not self._is_loading:
            super().end_slice(took, wanted)
            self._debt -= took

    def _owe(self, seconds: float) -> None:
        self._debt += seconds * (1 / tuning.PUBLISHING_SHARE - 1)
