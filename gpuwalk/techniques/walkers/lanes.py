"""A swarm as a lane: what its next slice does, and how large that is."""

import contextlib
import functools
import time
from abc import abstractmethod
from collections.abc import Callable

from gpuwalk.compiled import Array
from gpuwalk.compiled.clock import COMPILATION
from gpuwalk.errors import DeviceError
from gpuwalk.search.lane import Lane, Share, resized
from gpuwalk.search.monitor import Monitor
from gpuwalk.search.plan.plan import Plan
from gpuwalk.search.plan.portfolio import REPAIR_GREED
from gpuwalk.system.grid import grid_for
from gpuwalk.walk.cuda.rounds import CardRounds
from gpuwalk.walk.cuda.swarm import CardSwarm
from gpuwalk.walk.rules import WIDE_RULE
from gpuwalk.walk.state import NONE
from gpuwalk.walk.swarm import FOREVER, Swarm
from gpuwalk.walk.wide import WideSwarm

PUBLISHING_SHARE = 0.05  # Of the time, for publishing clauses and counting them again.
_FIRST_SLICE_STEPS = 1000  # Over all walkers of a swarm on a core.
FIRST_LAUNCH_STEPS = 8  # Of each walker on a card: nothing is known yet about its speed.
_STEPS_WITHOUT_THREAD = 4000  # So little is not worth waking a thread for.
FLIPS_WORTH_CARD = 60  # In a round. A card takes as long for an empty one as a core for so many.


class WalkLane(Lane):
    counts_steps = True
    last_step = FOREVER  # Of this goal.
    repairs_until = 0  # Flips of a walker. Until then the swarm is greedier than its strategy.
    _effort: int  # Steps of each walker in the next slice.
    _flips: int

    def __init__(
        self, swarm: Swarm, share: Share, weight: float, plan: Plan, monitor: Monitor, post: "Post"
    ) -> None:
        super().__init__(share, weight)
        self.swarm, self.planned_weight = swarm, weight
        self._plan, self._races = plan, not plan.lock_step
        self._monitor, self._post, self._zero_breaks = monitor, post, 0
        self._reset()

    def resume(self, restarting: Array) -> None:
        """Set the swarm on the database's new goal."""
        self.swarm.resume(restarting)
        self._reset()

    def keep_to(self, last_step: int, flips_per_walker: int) -> None:
        self.last_step = min(last_step, flips_per_walker)

    def is_ready(self, limit: int) -> bool:
        swarm = self.swarm
        has_arrived = swarm.settled and swarm.steps >= min(limit, self.last_step)
        return swarm.winner is None and not has_arrived

    def is_brief(self, limit: int) -> bool:
        steps = (limit - self.swarm.steps) * len(self.swarm.walkers)
        return self.takes_core and (not self.seconds or steps <= _STEPS_WITHOUT_THREAD)

    def next_slice(self, limit: int, seconds: float) -> Callable[[], None]:
        self.swarm.refresh()
        if not self.seconds:
            self.swarm.load_code()
        return self._walk(limit, seconds)

    def charge(self, seconds: float) -> None:
        super().charge(seconds)
        self._resize(seconds)
        swarm, monitor = self.swarm, self._monitor
        flips, zero_breaks = swarm.flips, int(swarm.heads["zero_breaks"].sum())
        monitor.counts["flips"] += flips - self._flips
        monitor.counts["zero_breaks"] += zero_breaks - self._zero_breaks
        self._flips, self._zero_breaks = flips, zero_breaks
        self.fewest = int(swarm.heads["best"].min())
        if self.fewest < (NONE if monitor.fewest is None else monitor.fewest):
            monitor.fewest = self.fewest
        if swarm.winner is not None:
            self.answers_at = swarm.steps

    def post(self, result: None) -> None:
        self._post(self)

    def interrupt(self) -> None:
        """End a slice early, if that can be done."""

    def _reset(self) -> None:
        self.fewest, self.answers_at = NONE, FOREVER  # Falsified clauses, and a step.
        self.peeked_at = self._flips = 0
        self._effort = self._first_effort()

    def _first_effort(self) -> int:
        return _FIRST_SLICE_STEPS // len(self.swarm.walkers) + 1

    def _walk(self, limit: int, seconds: float) -> Callable[[], None]:
        swarm, self._wanted = self.swarm, seconds
        repairing = swarm.flips < self.repairs_until * len(swarm.walkers)
        swarm.set_noise(swarm.strategy.noise * (REPAIR_GREED if repairing else 1))
        return functools.partial(swarm.advance, min(limit, self.last_step), self._effort)

    def _resize(self, took: float) -> None:
        self._effort = self._resized(self._effort, took)

    def _resized(self, effort: int, took: float) -> int:
        """A slice that ended at its limit says nothing of its size, unless it was too long."""
        if self.swarm.settled and took <= self._wanted:
            return effort
        return min(resized(effort, took, self._wanted), 1 << 24)


Post = Callable[[WalkLane], None]


class WideLane(WalkLane):
    """A lane of wide walkers. A round is no short step, so the effort is that of them all."""

    name = WIDE_RULE

    def keep_to(self, last_step: int, flips_per_walker: int) -> None:
        self.last_step, self._most_flips = last_step, flips_per_walker * len(self.swarm.walkers)

    def is_ready(self, limit: int) -> bool:
        return super().is_ready(limit) and self.has_flips

    @property
    def has_flips(self) -> bool:
        return self.swarm.flips < self._most_flips

    def is_brief(self, limit: int) -> bool:
        return False

    def _first_effort(self) -> int:
        return _FIRST_SLICE_STEPS


class _LaneWithCard(WalkLane):
    """A swarm that works on a card. Nobody waits for its slice, which may outlast its goal."""

    takes_core = is_loaded = False
    _restarting: Array | None = None  # For `resume`, once an earlier goal's slice ends.

    def load(self) -> None:
        """With no walkers on the cores, the search only waits meanwhile, and its clock stops."""
        with contextlib.nullcontext() if self._plan.cpu_threads else COMPILATION.running("cuda"):
            self._load()

    def resume(self, restarting: Array) -> None:
        if self._restarting is not None:
            restarting = restarting | self._restarting
        if self.work is None:
            super().resume(restarting)
            self._restarting = None
        else:
            self._restarting, self.fewest = restarting, NONE

    def charge(self, seconds: float) -> None:
        if self._restarting is None:
            super().charge(seconds)

    def collect(self) -> None:
        super().collect()
        if self._restarting is not None:
            self.resume(self._restarting)

    @abstractmethod
    def _load(self) -> None: ...


class WideCardLane(_LaneWithCard, WideLane):
    """The card takes the rounds while they are large, and a core those of the tail."""

    swarm: WideSwarm
    _on_card: CardRounds | None = None

    def charge(self, seconds: float) -> None:
        super().charge(seconds)
        heads = self.swarm.heads
        flips = int(heads["falsified"].mean()) * self.swarm.strategy.drawn
        # Every change of device starts with short slices again, so coming back takes more.
        is_small = self.fewest != NONE and flips < FLIPS_WORTH_CARD * (1 + self.takes_core)
        if is_small != self.takes_core:
            self.takes_core, self._effort = is_small, self._first_effort()

    def _load(self) -> None:
        card = self._plan.machine.card
        assert card is not None
        self.swarm.load_code()
        self._on_card = CardRounds(card, grid_for(card))

    def next_slice(self, limit: int, seconds: float) -> Callable[[], None]:
        self.swarm.refresh()
        self.swarm.card_rounds = None if self.takes_core else self._on_card
        return self._walk(limit, seconds)


class CardLane(_LaneWithCard):
    """Every walker counts its clauses again after a publishing, and a card has thousands.

    So in a race those slices do nothing else, and are timed. The swarm then keeps its version of
    the database until it has walked long enough to pay for them.
    """

    swarm: CardSwarm
    _is_counting = False
    _counting_effort = FIRST_LAUNCH_STEPS
    _debt = 0.0  # Seconds of walking that are due before the next version.

    def interrupt(self) -> None:
        with contextlib.suppress(DeviceError):
            self.swarm.interrupt()

    def _load(self) -> None:
        self.swarm.first_wins = self._races
        self.swarm.load_code()

    def next_slice(self, limit: int, seconds: float) -> Callable[[], None]:
        swarm = self.swarm
        if not self._races:
            swarm.refresh()
        elif not self.seconds or (swarm.is_behind and self._debt <= 0):
            start = time.perf_counter()
            swarm.refresh()
            self._is_counting, self._debt = True, 0
            self._owe(time.perf_counter() - start)
        swarm.seconds, walk = seconds, self._walk(limit, seconds)
        if self._is_counting:
            return functools.partial(swarm.advance, 0, self._counting_effort)
        return walk

    def _first_effort(self) -> int:
        return FIRST_LAUNCH_STEPS

    def _resize(self, took: float) -> None:
        if self._is_counting:
            self._counting_effort = self._resized(self._counting_effort, took)
            self._owe(took)
            self._is_counting = not self.swarm.settled
        else:
            super()._resize(took)
            self._debt -= took

    def _owe(self, seconds: float) -> None:
        self._debt += seconds * (1 / PUBLISHING_SHARE - 1)
