"""A swarm as a lane: what its next slice does, and how large that is."""

import contextlib
import functools
import time
from abc import abstractmethod
from collections.abc import Callable

from gpuwalk.compiled import Array
from gpuwalk.compiled.clock import COMPILATION
from gpuwalk.errors import DeviceError
from gpuwalk.search.lane import Lane, resized
from gpuwalk.search.monitor import Monitor
from gpuwalk.search.plan import tuning
from gpuwalk.search.plan.plan import Plan
from gpuwalk.system.grid import grid_for
from gpuwalk.walk.cuda.rounds import CardRounds
from gpuwalk.walk.cuda.swarm import CardSwarm
from gpuwalk.walk.state import NONE
from gpuwalk.walk.swarm import FOREVER, Swarm
from gpuwalk.walk.wide import WideSwarm


class WalkLane(Lane):
    counts_steps = True
    last_step = FOREVER  # Of this goal.
    repairs_until = 0  # Flips of a walker. Until then the swarm is greedier than its strategy.
    _effort: int  # Steps of each walker in the next slice.
    _flips: int

    def __init__(
        self, swarm: Swarm, share: float, plan: Plan, monitor: Monitor, post: "Post"
    ) -> None:
        super().__init__(share)
        self.swarm, self.planned_share, self._races = swarm, share, not plan.lock_step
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
        return self.takes_core and (not self.seconds or steps <= tuning.STEPS_WITHOUT_THREAD)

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
        return tuning.FIRST_SLICE_STEPS // len(self.swarm.walkers) + 1

    def _walk(self, limit: int, seconds: float) -> Callable[[], None]:
        swarm, self._wanted = self.swarm, seconds
        repairing = swarm.flips < self.repairs_until * len(swarm.walkers)
        swarm.set_noise(swarm.strategy.noise * (tuning.REPAIR_GREED if repairing else 1))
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
    """A round is no short step, and its effort is that of all walkers."""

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
        return tuning.FIRST_SLICE_STEPS


class _LaneWithCard(WalkLane):
    """Its first slice compiles a kernel while the cores walk. A slice may outlast its goal."""

    takes_core = False
    _is_loading = False
    _restarting: Array | None = None  # For `resume`, once an earlier goal's slice ends.

    def __init__(
        self, swarm: Swarm, share: float, plan: Plan, monitor: Monitor, post: Post
    ) -> None:
        super().__init__(swarm, share, plan, monitor, post)
        self._plan = plan

    @property
    def borrows_core(self) -> bool:
        return not self._is_loaded()

    def resume(self, restarting: Array) -> None:
        if self._restarting is not None:
            restarting = restarting | self._restarting
        if self.work is None:
            super().resume(restarting)
            self._restarting = None
        else:
            self._restarting, self.fewest = restarting, NONE

    def next_slice(self, limit: int, seconds: float) -> Callable[[], None]:
        if not self._plan.cpu_threads and not self._is_loaded():
            with COMPILATION.running("cuda"):
                self._load()
        self._is_loading = not self._is_loaded()
        return self._load if self._is_loading else self._loaded_slice(limit, seconds)

    def charge(self, seconds: float) -> None:
        if self._restarting is not None:
            self.resume(self._restarting)
        elif not self._is_loading:
            super().charge(seconds)

    @abstractmethod
    def _is_loaded(self) -> bool: ...

    @abstractmethod
    def _load(self) -> None: ...

    @abstractmethod
    def _loaded_slice(self, limit: int, seconds: float) -> Callable[[], None]: ...


class WideCardLane(_LaneWithCard, WideLane):
    """The card takes the rounds while they are large, and a core those of the tail."""

    swarm: WideSwarm
    _on_card: CardRounds | None = None

    def charge(self, seconds: float) -> None:
        super().charge(seconds)
        heads = self.swarm.heads
        flips = int(heads["falsified"].mean()) * self.swarm.strategy.drawn
        # Every change of device starts with short slices again, so coming back takes more.
        is_small = self.fewest != NONE and flips < tuning.FLIPS_WORTH_CARD * (1 + self.takes_core)
        if is_small != self.takes_core:
            self.takes_core, self._effort = is_small, self._first_effort()

    def _is_loaded(self) -> bool:
        return self._on_card is not None

    def _load(self) -> None:
        card = self._plan.machine.card
        assert card is not None
        self.swarm.load_code()
        self._on_card = CardRounds(card, grid_for(card))

    def _loaded_slice(self, limit: int, seconds: float) -> Callable[[], None]:
        self.swarm.refresh()
        self.swarm.card_rounds = None if self.takes_core else self._on_card
        return self._walk(limit, seconds)


class CardLane(_LaneWithCard):
    """Every walker counts its clauses again after a publishing, and a card has thousands.

    So in a race those slices do nothing else, and are timed. The swarm then keeps its version of
    the database until it has walked long enough to pay for them.
    """

    swarm: CardSwarm

    def __init__(
        self, swarm: CardSwarm, share: float, plan: Plan, monitor: Monitor, post: Post
    ) -> None:
        super().__init__(swarm, share, plan, monitor, post)
        swarm.first_wins, self._is_counting = self._races, False
        self._counting_effort = tuning.FIRST_LAUNCH_STEPS
        self._debt = 0.0  # Seconds of walking that are due before the next version.

    def interrupt(self) -> None:
        with contextlib.suppress(DeviceError):
            self.swarm.interrupt()

    def _is_loaded(self) -> bool:
        return self.swarm.is_loaded

    def _load(self) -> None:
        self.swarm.load_code()

    def _loaded_slice(self, limit: int, seconds: float) -> Callable[[], None]:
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
        return tuning.FIRST_LAUNCH_STEPS

    def _resize(self, took: float) -> None:
        if self._is_counting:
            self._counting_effort = self._resized(self._counting_effort, took)
            self._owe(took)
            self._is_counting = not self.swarm.settled
        else:
            super()._resize(took)
            self._debt -= took

    def _owe(self, seconds: float) -> None:
        self._debt += seconds * (1 / tuning.PUBLISHING_SHARE - 1)
