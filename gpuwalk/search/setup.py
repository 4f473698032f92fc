"""Setting a search up: its plan, and the learners and walkers that are built from that.

They last from goal to goal. The plan has room for more clauses, and is made anew when it has none.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from gpuwalk.compiled import Array
from gpuwalk.formula.cnf import Formula
from gpuwalk.learn.exchange import Exchange, ProofSink, RankQueues
from gpuwalk.learn.worker import LearnerSpec
from gpuwalk.options import Options
from gpuwalk.plan.features import Features, features_of
from gpuwalk.plan.machine import Machine, Place
from gpuwalk.plan.plan import Plan, joined_by_gpu, make_plan
from gpuwalk.plan.portfolio import learning_limits, options_that_serve
from gpuwalk.search.goal import Goal
from gpuwalk.search.hardware import Hardware
from gpuwalk.search.learners import Learners
from gpuwalk.search.monitor import Monitor
from gpuwalk.search.walkers import Walkers
from gpuwalk.system.output import OutputFile
from gpuwalk.walk.database import Database


class Setting(NamedTuple):
    """What a search is given once."""

    options: Options
    hardware: Hardware
    place: Place
    seed: tuple[int, ...]
    incremental: bool  # More goals may follow the first.
    proof: OutputFile | None
    rank_queues: RankQueues | None

    @property
    def machine(self) -> Machine:
        return self.hardware.machine

    @property
    def wants_head_start(self) -> bool:
        """Say whether a learner is to try each goal alone, before the walkers are woken."""
        left_to_us = self.options.algorithm == "auto" and self.options.learners is None
        return self.incremental and left_to_us


class Setup:
    def __init__(
        self, goal: Goal, features: Features, prove: ProofSink, setting: Setting, monitor: Monitor
    ) -> None:
        """Plan for the first goal. The walkers are built only once they are needed."""
        self.features, self._setting, self._monitor = features, setting, monitor
        self._plan = self._new_plan(goal)
        self._walkers: Walkers | None = None
        self._built = 0
        self.learners = self._new_learners(goal.formula, self._plan.learners, prove)

    def update_features(self, formula: Formula) -> None:
        """A formula counts as being of the same kind until its clauses have doubled."""
        if formula.clauses > 2 * self.features.clauses:
            self.features = features_of(formula)

    def replan(self, goal: Goal) -> None:
        self._walkers, self._plan = None, self._new_plan(goal)

    def recruit(self, searched: float) -> None:
        """In a race that has lasted so many seconds, give the walkers a card that is now ready."""
        assert self._walkers is not None
        self._walkers.admit_latecomers()
        self._setting.hardware.look_for_gpu(searched)
        if self._plan.machine.gpu_may_join and not self._setting.machine.gpu_may_join:
            earlier = self._plan.description()
            self._plan = joined_by_gpu(self._plan, self._setting.machine, self._setting.place)
            self._walkers.add_gpu(self._plan)
            self._announce(self._plan, earlier)

    def walkers_for(self, goal: Goal, model: Array | None) -> Walkers:
        """Return the walkers, set on a goal. `model` is the last that anyone found."""
        if not self._plan.features.has_room_for(goal.formula):
            self._plan = self._new_plan(goal)
        if self._walkers is None or self._walkers.plan is not self._plan:
            self._announce(self._plan)
        elif self._walkers.can_resume:
            self._walkers.resume(goal, model)
            return self._walkers
        self._monitor.phase = "indexing"
        self._monitor.stop_clock()
        database = self._new_database(goal, model)
        self._walkers = None  # A device may not have room for the old and the new.
        self._built += 1
        seed = *self._setting.seed, self._built
        self._walkers = Walkers(self._plan, database, goal, model, seed, self._monitor)
        if database.core is None:
            self._walkers.load_clauses()
        self._monitor.start_clock()
        return self._walkers

    def for_guess(self, rest: Formula) -> tuple[Walkers, Learners]:
        """Return walkers for what a survey's guess leaves, and no learners.

        They stay on the CPU. What is left is easy but large, so one fast walker beats many.
        """
        setting, goal = self._setting, Goal(rest)
        options = replace(setting.options, algorithm="survey", learn_interval=0)
        if options.device == "cuda":
            options = replace(options, device="cpu", threads=None)
        machine = Machine(setting.machine.cores, setting.machine.memory)
        plan = make_plan(features_of(rest), options, machine, setting.place)
        for line in plan.walker_lines():
            self._monitor.note(line)
        learners = self._new_learners(rest, 0, None)
        learners.pose(goal, None)
        return Walkers(plan, Database(rest), goal, None, setting.seed, self._monitor), learners

    def _new_plan(self, goal: Goal) -> Plan:
        self.update_features(goal.formula)
        features, options = self.features, self._setting.options
        if self._setting.incremental:
            features = features.with_sizes_of(goal.formula).with_room()
        if goal.is_later:
            options = options_that_serve(features, options)
        plan = make_plan(features, options, self._setting.machine, self._setting.place)
        self._note_facts(plan)
        return plan

    def _new_database(self, goal: Goal, model: Array | None) -> Database:
        options = self._setting.options
        budget, longest = learning_limits(self._plan.features, options)
        self.learners.exchange.longest_for_walkers = longest
        private, hints = options.share == "none", goal.starting_values(model)
        database = Database(
            goal.formula, budget, longest, private, hints, goal.assumptions, goal.costs
        )
        if self._walkers is not None:
            database.inherit(self._walkers.database)
        return database

    def _new_learners(self, formula: Formula, count: int, prove: ProofSink | None) -> Learners:
        setting, options = self._setting, self._setting.options
        if setting.proof is None:
            prove = None
        spec = LearnerSpec(formula, options.learner, options.cut, setting.seed, prove is not None)
        longest = learning_limits(self.features, options)[1]
        exchange = Exchange(count, longest, prove, setting.rank_queues if count else None)
        learners = Learners(count, spec, exchange, options, self._monitor)
        if count and setting.wants_head_start:
            learners.lanes[0].stays_here = True
        return learners

    def _announce(self, plan: Plan, said: Sequence[str] = ()) -> None:
        self._note_facts(plan)
        for line in plan.description():
            if line not in said:
                self._monitor.note(line)

    def _note_facts(self, plan: Plan) -> None:
        self._monitor.facts.update(
            device=plan.device, threads=plan.threads, cpu_threads=plan.cpu_threads
        )
