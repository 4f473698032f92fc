"""Recovering counts from the given clauses, and walking on them. Other lanes keep the clauses."""

import functools
from collections.abc import Callable

from gpuwalk.compiled.clock import COMPILATION
from gpuwalk.errors import DeviceError
from gpuwalk.formula.cnf import normalise, with_units
from gpuwalk.search.drivers import Driver
from gpuwalk.search.goal import Goal
from gpuwalk.search.lane import Lane, Technique
from gpuwalk.search.plan import tuning
from gpuwalk.search.plan.plan import Plan
from gpuwalk.search.scheduler import Scheduler
from gpuwalk.techniques.counts.count_walkers import CountWalkers
from gpuwalk.techniques.counts.recovery import Recovery


class Recovered(Technique):
    """Its lane is at first a reader, and then the walkers on what that has found."""

    needs_simplified = False
    _walkers: CountWalkers | None = None
    _read_in_vain = 0  # Clauses. There is no new reading until they have doubled.

    def try_alone(self) -> None:
        """On a large formula that is mostly counters, walk for as long as simplifying would."""
        board, context = self.board, self.context
        recovery = Recovery(normalise(board.given.formula))
        if recovery.counters_share < tuning.MOSTLY_COUNTERS:
            return
        self._walkers = CountWalkers(board, context, recovery)
        scheduler = Scheduler(context.hardware.machine.cores, context.options.cores is not None)
        try:
            self._walkers.take_part(is_alone=True)
            self.lanes = self._walkers.lanes
            scheduler.begin(self.lanes)
            seconds = board.given.literals * tuning.FIRST_WALK_PER_LITERAL * bool(self.lanes)
            Driver([self], board, scheduler, context.monitor).race(COMPILATION.clock() + seconds)
        except DeviceError as error:
            context.hardware.give_up_card(error)
        finally:
            self.rest()
            scheduler.close()

    def begin(self, plan: Plan) -> None:
        given = self.board.given
        if self._walkers is not None and self._walkers.given is given:
            self._set_walkers_going(self._walkers)
            return
        self.close()
        if given.formula.clauses > 2 * self._read_in_vain:
            self.lanes = [ReadLane(given, self._take)]

    def tend(self, step: int | None) -> None:
        if self._walkers is not None and self._walkers.lanes:
            self._walkers.tend(step)
            self.lanes = self._walkers.lanes  # A card may have joined.

    def rest(self) -> None:
        """The answer need not wait for a reader."""
        self.board.recovered_part = 0.0
        if self._walkers is not None:
            self._walkers.rest()

    def close(self) -> None:
        if self._walkers is not None:
            self._walkers.close()
        self._walkers = None
        super().close()

    def _take(self, recovery: Recovery) -> None:
        has_counters = recovery.counters_share >= tuning.SOME_COUNTERS
        if has_counters or recovery.groups_share >= tuning.MOSTLY_GROUPS:
            self._walkers = CountWalkers(self.board, self.context, recovery)
            self._set_walkers_going(self._walkers)
        else:
            self.lanes, self._read_in_vain = [], self.board.given.formula.clauses

    def _set_walkers_going(self, walkers: CountWalkers) -> None:
        walkers.take_part(is_alone=False)
        self.lanes = walkers.lanes


class ReadLane(Lane):
    """It has one slice, and waits until that would be a small part of the search so far."""

    def __init__(self, given: Goal, take: Callable[[Recovery], None]) -> None:
        super().__init__(delay=tuning.RECOVERY_START + given.literals * tuning.RECOVERY_PER_LITERAL)
        self._given, self._take = given, take

    def is_ready(self, limit: int) -> bool:
        return True

    def next_slice(self, limit: int, seconds: float) -> Callable[[], Recovery]:
        return functools.partial(_read, self._given)

    def post(self, recovery: Recovery) -> None:
        self._take(recovery)


def _read(given: Goal) -> Recovery:
    recovery = Recovery(normalise(with_units(given.formula, given.assumptions)))
    recovery.look_further()
    return recovery
