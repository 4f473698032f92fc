"""Walkers that get counts in the place of their encodings. All other lanes keep the clauses."""

import contextlib
import functools
from collections.abc import Callable
from dataclasses import replace

from gpuwalk.errors import DeviceError
from gpuwalk.formula.cnf import normalise, with_units
from gpuwalk.formula.problem import Problem
from gpuwalk.search.driver import Driver
from gpuwalk.search.goal import Goal
from gpuwalk.search.lane import Lane, Share, Technique
from gpuwalk.search.nested import nested_search
from gpuwalk.search.plan.memory import USABLE
from gpuwalk.search.plan.plan import Plan
from gpuwalk.search.search import Search
from gpuwalk.search.table import Moment
from gpuwalk.techniques.counts.recovery import Recovery

# Shares of the clauses that are in counters. With many, these walkers get most time, and a card.
_SOME_COUNTERS, _MANY_COUNTERS = 0.1, 0.3
# Seconds. Reading waits until it would be a small part of the search so far.
READING_DELAY, _READING_DELAY_PER_LITERAL = 0.2, 3e-7
FIRST_WALK_PER_LITERAL = 2e-7  # Seconds: about as long as simplifying would take.


class Counts(Technique):
    """Its lane is at first a reader, and then the walkers of a nested search."""

    needs_simplified = False
    _nested: Search | None = None
    _driver: Driver | None = None  # Of the nested search, while its lanes are in the race.
    _read_in_vain = 0  # Clauses. There is no new reading until they have doubled.

    def try_alone(self, moment: Moment) -> None:
        """Walk for a moment on a large formula that is mostly counters."""
        given = self.board.given
        recovery = Recovery(normalise(given.formula))
        if recovery.counters_share >= _MANY_COUNTERS:
            nested = self._nest(recovery)
            with contextlib.suppress(DeviceError):  # The race meets any failure again.
                nested.finish(given.literals * FIRST_WALK_PER_LITERAL)
            self._pass_on(nested)

    def begin(self, plan: Plan) -> None:
        given = self.board.given
        if self._nested is not None and self._given is given:
            self._join_race(self._nested)
            return
        self.close()
        if given.formula.clauses > 2 * self._read_in_vain:
            self.lanes = [ReadLane(given, self._take)]

    def tend(self, step: int | None) -> None:
        if self._nested is not None and self._driver is not None:
            self._driver.tend(step)
            self._lend_lanes(self._driver)
            if not self._nested.board.outcome.is_open:
                self.rest()

    def rest(self) -> None:
        """The answer need not wait for a reader."""
        driver, self._driver = self._driver, None
        if self._nested is not None and driver is not None:
            driver.rest()
            self.lanes = []
            self._pass_on(self._nested)

    def close(self) -> None:
        if self._nested is not None:
            self._nested.close()
        self._nested = self._driver = None
        super().close()

    def _take(self, recovery: Recovery) -> None:
        self.lanes = []
        if recovery.counters_share >= _SOME_COUNTERS:
            self._join_race(self._nest(recovery))
        else:
            self._read_in_vain = self.board.given.formula.clauses

    def _nest(self, recovery: Recovery) -> Search:
        """The walkers get the memory that the plan leaves over."""
        context, given, phase = self.context, self.board.given, self.context.monitor.phase
        context.monitor.note(f"recovered {recovery.counts.size} counts, for walkers of their own")
        has_many = recovery.counters_share >= _MANY_COUNTERS
        device = context.options.device if has_many else "cpu"
        options = replace(
            context.options, learn_interval=0, layout="auto", simplify=True, device=device
        )
        goal = Goal(Problem(recovery.clauses, recovery.counts), preferred=given.preferred)
        self._nested = nested_search(context, goal, options, memory_share=1 - USABLE)
        self._given, self._recovery, context.monitor.phase = given, recovery, phase
        self._share = Share("counts", 0.3, 1, progress=has_many)
        return self._nested

    def _join_race(self, nested: Search) -> None:
        """If the counts are refuted there are no lanes, and the learners must prove it."""
        monitor, phase = self.context.monitor, self.context.monitor.phase
        if nested.board.outcome.is_open:
            with contextlib.suppress(DeviceError):  # No walker fits.
                self._driver = nested.driver()
        if self._driver is None:
            self._pass_on(nested)
        else:
            self._driver.begin()
            self._lend_lanes(self._driver)
            monitor.phase = phase

    def _lend_lanes(self, driver: Driver) -> None:
        self.lanes = driver.lanes  # A card may have joined.
        for lane in self.lanes:
            lane.share = self._share

    def _pass_on(self, nested: Search) -> None:
        """Give the board the nested search's model, or else its closest assignment."""
        found, closest, extend = nested.board.outcome, nested.board.closest, self._recovery.extend
        if found.model is not None:
            rule = found.rule and f"recovered counts, then {found.rule}"
            self.board.post_given_model(found._replace(model=extend(found.model), rule=rule))
        elif closest is not None and self.board.outcome.is_open:
            self.board.offer_closest(extend(closest[1]))


class ReadLane(Lane):
    """A lane of one slice, which reads the counts."""

    def __init__(self, given: Goal, take: Callable[[Recovery], None]) -> None:
        delay = READING_DELAY + given.literals * _READING_DELAY_PER_LITERAL
        super().__init__(Share("counts", 1, 1), delay=delay)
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
