"""One live search, and the ways in which it tries each goal, from the cheapest on.

Goals come in the given variables, and outcomes leave in them. Learners and walkers see only the
simplified formula.
"""

import contextlib
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gpuwalk.compiled import Array
from gpuwalk.errors import DeviceError
from gpuwalk.formula.cnf import Formula, from_rows, with_units
from gpuwalk.learn.jobs import NO_BUDGET, Job, Query
from gpuwalk.learn.propagate.learner import Propagator
from gpuwalk.plan import tuning
from gpuwalk.plan.memory import learners_that_fit
from gpuwalk.plan.portfolio import wants_specialists, wants_survey
from gpuwalk.search.goal import NO_LITERALS, Goal, Outcome
from gpuwalk.search.learners import Learners
from gpuwalk.search.lockstep import LockStep
from gpuwalk.search.monitor import Monitor
from gpuwalk.search.race import Race
from gpuwalk.search.scheduler import Scheduler
from gpuwalk.search.setup import Setting, Setup
from gpuwalk.search.simplified import Simplified
from gpuwalk.search.specialists import Specialists
from gpuwalk.search.walkers import Walkers
from gpuwalk.walk.swarm import FOREVER


class Search:
    """For each goal call `begin`, and then `finish` if that was not enough.

    Either may raise StoppedError, and the search is still good for another goal.
    """

    def __init__(self, given: Formula, setting: Setting, monitor: Monitor) -> None:
        self._setting, self._options, self._monitor = setting, setting.options, monitor
        self._scheduler = Scheduler(setting.machine.cores)
        self._built: Setup | None = None
        self._refuter: Propagator | None = None
        self._refutation: Outcome | None = None
        self._model: Array | None = None  # The last that was found.
        self._head_start = tuning.FIRST_HEAD_START
        self._surveyed = False
        self._specialists: Specialists | None = None
        self._last_step = FOREVER if self._options.max_flips is None else self._options.max_flips

        # What a head start can answer is not worth simplifying: later clauses would undo it.
        small = len(given.literals) <= tuning.UNSIMPLIFIED_LITERALS
        options = self._options
        self._simplifies_later = setting.wants_head_start and small and options.simplify is None
        if self._simplifies_later:
            options = replace(options, simplify=False)
        self._simplified = Simplified(given, options, setting.proof, setting.seed, monitor)

    def begin(self, given_goal: Goal) -> Outcome | None:
        """Take a goal, and return its outcome if that needs no walkers."""
        self._given_goal = given_goal
        outcome = self._pose() or self._learn_alone()
        return None if outcome is None else self._conclude(outcome)

    def finish(self) -> Outcome:
        """Walk and learn until there is an outcome. Under `auto`, a GPU that fails is given up."""
        self._monitor.check()
        outcome = self._simplify_now() or self._try_to_refute()
        try:
            outcome = outcome or self._survey() or self._walk()
        except DeviceError as error:
            self._give_up_gpu(error)
            self._setup.replan(self._goal)
            outcome = self._survey() or self._walk()
        self._resize_head_start(outcome)
        return self._conclude(outcome)

    def close(self) -> None:
        if self._built is not None:
            self._built.learners.close()
        self._scheduler.close()

    @property
    def _setup(self) -> Setup:
        assert self._built is not None
        return self._built

    def _pose(self) -> Outcome | None:
        """Give the goal to the learners, unless there is nothing left to search."""
        if self._refutation is not None:
            return self._refutation
        self._goal = goal = self._simplified.translate(self._given_goal)
        if self._simplified.refuted:
            return Outcome(core=NO_LITERALS, found_by="simplifier")
        if not goal.formula.clauses and not len(goal.assumptions):
            values = goal.starting_values(np.zeros(goal.formula.variables, np.uint8))
            return Outcome(values, found_by="simplifier")
        if self._built is None:
            self._built = self._set_up()
        self._built.learners.pose(goal, self._model)
        return None

    def _set_up(self) -> Setup:
        arguments = self._goal, self._simplified.features, self._simplified.prove_learned
        try:
            return Setup(*arguments, self._setting, self._monitor)
        except DeviceError as error:  # Not even one walker fits.
            self._give_up_gpu(error)
            return Setup(*arguments, self._setting, self._monitor)

    def _learn_alone(self) -> Outcome | None:
        """The head start: a learner answers most later calls before walkers could be woken."""
        setup = self._setup
        can_answer = setup.learners.are_complete and not setup.features.large_random
        if not (can_answer and self._setting.wants_head_start):
            return None
        passes = len(self._goal.formula.literals) * tuning.HEAD_START_PER_LITERAL
        outcome = setup.learners.head_start(self._head_start + passes)
        if outcome is not None:
            self._simplifies_later = False  # Nor ever, so as to keep what the learner has learned.
        return outcome

    def _simplify_now(self) -> Outcome | None:
        """Start again from the simplified formula, if that was put off."""
        if not self._simplifies_later:
            return None
        given, proof, seed = self._given_goal.formula, self._setting.proof, self._setting.seed
        self._simplified = Simplified(given, self._options, proof, seed, self._monitor)
        if self._given_goal.budget is not NO_BUDGET:
            self._given_goal = self._given_goal._replace(budget=self._setup.learners.budget)
        self._simplifies_later, self._built, self._model = False, None, None
        return self._pose()

    def _try_to_refute(self) -> Outcome | None:
        """Walkers never see that a goal is in vain. If no learner would, look for an easy core."""
        goal, setup = self._goal, self._setup
        if setup.learners.are_complete or not self._setting.incremental:
            return None
        if not learners_that_fit(setup.features, self._options, self._setting.machine.memory):
            return None
        self._refuter = self._refuter or Propagator(goal.formula, self._setting.seed, proof=False)
        conflicts = 0 if setup.features.large_random else tuning.REFUTER_CONFLICTS
        job = Job([], from_rows(0, []), conflicts, query=Query(goal.formula, goal.assumptions))
        core = self._refuter.learn(job).core
        return None if core is None else Outcome(core=core, found_by="learner")

    def _survey(self) -> Outcome | None:
        """Survey propagation has one try, and only if there are no values to start from."""
        goal, setting = self._goal, self._setting
        if self._surveyed or goal.starting_values(self._model) is not None:
            return None
        self._setup.update_features(goal.formula)
        if not wants_survey(self._setup.features, self._options):
            return None
        from gpuwalk.search.guesses import try_guesses  # Few runs need wait for this import.

        def walk(rest: Formula, steps: int) -> Outcome:
            walkers, learners = self._setup.for_guess(rest)
            return self._drive(walkers, learners, [], min(steps, self._last_step), lambda _: None)

        formula = with_units(goal.formula, goal.assumptions)
        outcome = try_guesses(formula, walk, setting, self._monitor)
        self._surveyed = True
        return outcome

    def _walk(self) -> Outcome:
        walkers, learners = self._setup.walkers_for(self._goal, self._model), self._setup.learners
        if walkers.database.core is not None:
            return Outcome(core=walkers.database.core, found_by="simplifier")
        last_step, budget, outcome = self._last_step, self._goal.budget, Outcome()
        if budget is not NO_BUDGET and not learners.are_complete:
            last_step = min(last_step, *budget)  # A step is the walkers' unit of any work.
        try:
            outcome = self._drive(
                walkers, learners, self._special_lanes(), last_step, self._setup.recruit
            )
        finally:
            if outcome.gave_up:
                self._offer_best(walkers)
        if outcome.gave_up and last_step < self._last_step:
            self._monitor.stop(budget.tightest)
        return outcome

    def _special_lanes(self) -> list[Specialists]:
        """They know no assumptions. They go on from where they were while the formula stays."""
        given = self._given_goal.formula
        if len(self._given_goal.assumptions) or not wants_specialists(given, self._options):
            return []
        if self._specialists is None or self._specialists.given is not given:
            self._specialists = Specialists(given, self._simplified, self._setting, self._monitor)
        return [self._specialists]

    def _drive(
        self,
        walkers: Walkers,
        learners: Learners,
        specialists: list[Specialists],
        last_step: int,
        recruit: Callable[[float], None],
    ) -> Outcome:
        parts = self._scheduler, walkers, learners, self._monitor
        learners.join_walkers(self._setup.features)
        self._monitor.phase = "walking"
        try:
            if walkers.plan.lock_step:
                return LockStep(*parts).run(last_step, self._options.learn_interval)
            # The cores wait for a card only if the user has named both it and the limit.
            waits_for_card = self._options.device == "cuda" and last_step == self._last_step
            return Race(*parts, specialists).run(last_step, waits_for_card, recruit)
        finally:
            self._monitor.stop_clock()
            walkers.come_to_rest()
            self._monitor.start_clock()

    def _give_up_gpu(self, error: DeviceError) -> None:
        self._monitor.warn(self._setting.hardware.give_up_gpu(error))

    def _offer_best(self, walkers: Walkers) -> None:
        given = self._given_goal
        with contextlib.suppress(DeviceError):
            for values in walkers.best():
                self._monitor.offer(given.formula, self._simplified.given_values(values, given))

    def _resize_head_start(self, outcome: Outcome) -> None:
        """It grows while the learner wins anyway, and shrinks while the walkers do."""
        if outcome.found_by == "learner":
            self._head_start = min(2 * self._head_start, tuning.LONGEST_HEAD_START)
        elif outcome.found_by == "walker":
            self._head_start = max(self._head_start / 2, tuning.SHORTEST_HEAD_START)

    def _conclude(self, outcome: Outcome) -> Outcome:
        """Remember an outcome, and return it in the given variables."""
        if outcome.model is not None:
            self._model = outcome.model
        elif outcome.core is not None and not len(outcome.core):
            self._refutation = outcome
        return self._simplified.given_outcome(outcome, self._given_goal)
