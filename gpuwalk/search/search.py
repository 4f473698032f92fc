"""One live search: its simplified formula, learners and walkers, kept from one goal to the next.

Goals come in the given variables, and outcomes leave in them. All that is below this file sees only
the simplified formula.
"""

import contextlib
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gpuwalk import tuning
from gpuwalk.compiled import Array
from gpuwalk.errors import DeviceError
from gpuwalk.formula.cnf import Formula, with_units
from gpuwalk.learn.exchange import Exchange, RankQueues
from gpuwalk.learn.worker import LearnerSpec
from gpuwalk.options import Options
from gpuwalk.output import OutputFile
from gpuwalk.plan.features import Features, features_of
from gpuwalk.plan.machine import Machine, Place
from gpuwalk.plan.plan import Plan, make_plan
from gpuwalk.plan.portfolio import learning_limits, options_that_serve, wants_survey
from gpuwalk.search.goal import NO_LITERALS, Goal, Outcome
from gpuwalk.search.learners import Learners
from gpuwalk.search.lockstep import LockStep
from gpuwalk.search.monitor import OUT_OF_CONFLICTS, Monitor
from gpuwalk.search.race import Race
from gpuwalk.search.scheduler import Scheduler
from gpuwalk.search.simplified import Simplified, reduce
from gpuwalk.search.walkers import Walkers
from gpuwalk.walk.database import Database
from gpuwalk.walk.swarm import FOREVER


class Setting(NamedTuple):
    """What a search is given once."""

    options: Options
    machine: Machine
    place: Place
    seed: tuple[int, ...]
    incremental: bool  # More goals may follow the first.
    grown: bool  # The formula is no longer the one that the options were chosen for.
    proof: OutputFile | None
    rank_queues: RankQueues | None


class Search:
    """For each goal call `begin`, and then `finish` if that was not enough.

    Either may raise StoppedError, and the search is still good for another goal.
    """

    def __init__(self, given: Formula, setting: Setting, monitor: Monitor) -> None:
        self._setting, self._monitor = setting, monitor
        self._scheduler = Scheduler(setting.machine.cores)
        self._plan: Plan | None = None
        self._learners: Learners | None = None
        self._walkers: Walkers | None = None
        self._refutation: Outcome | None = None
        self._model: Array | None = None  # The last that was found.
        self._head_start = tuning.FIRST_HEAD_START
        self._surveyed = False
        self._goals = 0
        # What a head start can answer is not worth simplifying: later clauses would undo it.
        small = len(given.literals) <= tuning.UNSIMPLIFIED_LITERALS
        self._puts_off_simplifying = self._wants_head_start() and small
        self._puts_off_simplifying &= setting.options.simplify is None
        self._start_from(given)

    def begin(self, given_goal: Goal) -> Outcome | None:
        """Take a goal, and return its outcome if that needs no walkers."""
        self._given_goal = given_goal
        self._goals += 1
        outcome = self._pose() or self._learn_alone()
        return None if outcome is None else self._conclude(outcome)

    def finish(self) -> Outcome:
        """Walk and learn until there is an outcome. Under `auto`, a GPU that fails is given up."""
        self._monitor.check()
        try:
            outcome = (
                self._simplify_after_all()
                or self._refute_without_learners()
                or self._survey()
                or self._walk()
            )
        except DeviceError as error:
            machine = self._setting.machine
            if machine.gpu is None or self._setting.options.device != "auto":
                raise
            self._monitor.warn(f"{error}; going on with the CPU")
            machine = machine._replace(gpu=None, no_gpu="it failed")
            self._setting, self._walkers = self._setting._replace(machine=machine), None
            self._plan = self._new_plan()
            return self.finish()
        if not outcome.gave_up:
            factor = 2 if outcome.found_by == "learner" else 0.5
            longer = max(self._head_start * factor, tuning.SHORTEST_HEAD_START)
            self._head_start = min(longer, tuning.LONGEST_HEAD_START)
        return self._conclude(outcome)

    def close(self) -> None:
        if self._learners is not None:
            self._learners.close()
        self._scheduler.close()

    def _start_from(self, given: Formula) -> None:
        options, proof = self._setting.options, self._setting.proof
        if self._puts_off_simplifying:
            options = replace(options, simplify=False)
        self._simplified = Simplified(given, options, proof, self._monitor)
        self._features = self._simplified.features
        self._plan = self._learners = None

    def _conclude(self, outcome: Outcome) -> Outcome:
        """Remember an outcome, and return it in the given variables."""
        if outcome.model is not None:
            self._model = outcome.model
        elif outcome.core is not None and not len(outcome.core):
            self._refutation = outcome
        return self._simplified.given_outcome(outcome, self._given_goal)

    # The ways to an outcome, in the order that they are tried.

    def _pose(self) -> Outcome | None:
        """Give the goal to the learners, unless simplification has left nothing to search."""
        if self._refutation is not None:
            return self._refutation
        self._goal = goal = self._simplified.translate(self._given_goal)
        if self._simplified.refuted:
            return Outcome(core=NO_LITERALS, found_by="simplifier")
        if not goal.formula.clauses and not len(goal.assumptions):
            values = goal.starting_values(np.zeros(goal.formula.variables, np.uint8))
            return Outcome(values, found_by="simplifier")
        if self._learners is None:
            self._plan = self._new_plan()
            self._learners = self._new_learners(self._plan.learners, self._setting.options)
        self._learners.pose(goal, self._model)
        return None

    def _wants_head_start(self) -> bool:
        options = self._setting.options
        left_to_us = options.algorithm == "auto" and options.learners is None
        return self._setting.incremental and left_to_us

    def _learn_alone(self) -> Outcome | None:
        """The head start: a learner answers most later calls before walkers could be woken."""
        assert self._learners is not None
        can_answer = self._learners.are_complete and not self._features.large_random
        if not (can_answer and self._wants_head_start()):
            return None
        passes = len(self._goal.formula.literals) * tuning.HEAD_START_PER_LITERAL
        outcome = self._learners.head_start(self._head_start + passes)
        if outcome is not None:
            self._puts_off_simplifying = False  # For good, so as to keep what it has learned.
        return outcome

    def _simplify_after_all(self) -> Outcome | None:
        if not self._puts_off_simplifying:
            return None
        self._puts_off_simplifying, self._model = False, None
        self._start_from(self._given_goal.formula)
        return self._pose()

    def _refute_without_learners(self) -> Outcome | None:
        """With no complete learner, only simplifying again can refute a later goal."""
        assert self._learners is not None
        goal, options = self._goal, self._setting.options
        if self._learners.are_complete or (self._goals == 1 and not len(goal.assumptions)):
            return None
        formula = with_units(goal.formula, goal.assumptions)
        if reduce(formula, self._features, options, self._monitor).refuted:
            return Outcome(core=goal.assumptions, found_by="simplifier")
        return None

    def _survey(self) -> Outcome | None:
        """Survey propagation has one try, and only if there are no values to start from."""
        goal, setting = self._goal, self._setting
        if self._surveyed or goal.starting_values(self._model) is not None:
            return None
        if not wants_survey(self._current_features(), setting.options):
            return None
        from gpuwalk.search.guesses import try_guesses  # Few runs need wait for this import.

        formula = with_units(goal.formula, goal.assumptions)
        outcome = try_guesses(
            formula, self._walk_rest, setting.options, setting.machine, setting.seed, self._monitor
        )
        self._surveyed = True
        return outcome

    def _walk_rest(self, rest: Formula, steps: int) -> Outcome:
        """Walk what a guess leaves, with walkers of its own and no learners."""
        setting, goal = self._setting, Goal(rest)
        options = replace(setting.options, algorithm="survey", learn_interval=0)
        plan = self._announced(
            make_plan(features_of(rest), options, setting.machine, setting.place)
        )
        self._describe(plan)
        walkers = Walkers(plan, Database(rest), goal, None, setting.seed, self._monitor)
        learners = self._new_learners(0, options)
        learners.pose(goal, None)
        return self._drive(walkers, learners, min(steps, self._last_step()))

    def _walk(self) -> Outcome:
        assert self._learners is not None
        walkers, outcome = self._posed_walkers(), Outcome()
        if walkers.database.core is not None:
            return Outcome(core=walkers.database.core, found_by="simplifier")
        last_step, budget = self._last_step(), self._goal.conflicts
        if budget is not None and not self._learners.are_complete:
            last_step = min(last_step, budget)  # A step is the walkers' conflict.
        try:
            outcome = self._drive(walkers, self._learners, last_step)
        finally:
            if outcome.gave_up:
                self._offer_best(walkers)
        if outcome.gave_up and last_step < self._last_step():
            self._monitor.stop(OUT_OF_CONFLICTS)
        return outcome

    def _drive(self, walkers: Walkers, learners: Learners, last_step: int) -> Outcome:
        parts = self._scheduler, walkers, learners, self._monitor
        learners.join_walkers(self._features)
        self._monitor.phase = "walking"
        try:
            if walkers.plan.lock_step:
                return LockStep(*parts).run(last_step, self._setting.options.learn_interval)
            return Race(*parts).run(last_step)
        finally:
            self._monitor.stop_clock()
            walkers.come_to_rest()
            self._monitor.start_clock()

    def _last_step(self) -> int:
        most = self._setting.options.max_flips
        return FOREVER if most is None else most

    def _offer_best(self, walkers: Walkers) -> None:
        given = self._given_goal
        with contextlib.suppress(DeviceError):
            for values in walkers.best():
                self._monitor.offer(given.formula, self._simplified.given_values(values, given))

    # Plans, and what is built from them.

    def _posed_walkers(self) -> Walkers:
        """Return the walkers, set on the goal. They are new if the last ones cannot serve it."""
        assert self._plan is not None
        goal, old, monitor = self._goal, self._walkers, self._monitor
        if not self._plan.features.has_room_for(goal.formula):
            self._plan = self._new_plan()
        # How far walkers run past a model depends on timing, so lock step cannot keep them.
        if old is not None and old.plan is self._plan and not self._plan.lock_step:
            old.resume(goal, self._model)
            return old
        if old is None or old.plan is not self._plan:
            self._describe(self._plan)
        monitor.phase = "indexing"
        monitor.stop_clock()
        database = self._new_database(self._plan.features, None if old is None else old.database)
        self._walkers = old = None  # A device may not have room for both.
        seed = *self._setting.seed, self._goals
        self._walkers = Walkers(self._plan, database, goal, self._model, seed, monitor)
        if database.core is None:
            self._walkers.load_clauses()
        monitor.start_clock()
        return self._walkers

    def _new_database(self, features: Features, older: Database | None) -> Database:
        assert self._learners is not None
        goal, options = self._goal, self._setting.options
        budget, longest = learning_limits(features, options)
        self._learners.exchange.longest_for_walkers = longest
        hints = goal.starting_values(self._model)
        database = Database(
            goal.formula, budget, longest, options.share == "none", hints, goal.assumptions
        )
        if older is not None:
            database.inherit(older)
        return database

    def _new_learners(self, count: int, options: Options) -> Learners:
        setting = self._setting
        proves = setting.proof is not None
        spec = LearnerSpec(self._goal.formula, options.learner, options.cut, setting.seed, proves)
        exchange = Exchange(
            count,
            learning_limits(self._features, options)[1],
            self._simplified.prove_learned if proves else None,
            setting.rank_queues if count else None,
        )
        return Learners(count, spec, exchange, options, self._monitor)

    def _current_features(self) -> Features:
        """A formula counts as being of the same kind until its clauses have doubled."""
        formula = self._goal.formula
        if formula.clauses > 2 * self._features.clauses:
            self._features = features_of(formula)
        if self._setting.incremental:
            return self._features.with_sizes_of(formula)
        return self._features

    def _new_plan(self) -> Plan:
        setting, features = self._setting, self._current_features()
        options = setting.options
        if setting.incremental:
            features = features.with_room()
        if setting.grown or self._goals > 1:
            options = options_that_serve(features, options)
        return self._announced(make_plan(features, options, setting.machine, setting.place))

    def _announced(self, plan: Plan) -> Plan:
        on_cpu = sum(len(swarm.walkers) for swarm in plan.swarms if not swarm.team)
        self._monitor.facts.update(device=plan.device, threads=plan.threads, cpu_threads=on_cpu)
        return plan

    def _describe(self, plan: Plan) -> None:
        for line in plan.description():
            self._monitor.note(line)
