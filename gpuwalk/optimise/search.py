"""The search for an optimum: first any model of the hard clauses, and then cheaper ones.

UNSATISFIABLE can come only from the first part, which knows no bound on the cost.
"""

import contextlib
from concurrent.futures import wait
from dataclasses import replace

from gpuwalk.compiled import Array
from gpuwalk.errors import DeviceError, OptionError
from gpuwalk.formula.cnf import join
from gpuwalk.optimise import drive
from gpuwalk.optimise.bounds import Bounds
from gpuwalk.optimise.crew import Crew
from gpuwalk.optimise.first_walk import first_walk
from gpuwalk.optimise.improver import first_descent
from gpuwalk.optimise.incumbent import Incumbent
from gpuwalk.optimise.problem import Problem
from gpuwalk.plan import tuning
from gpuwalk.plan.features import Features, features_of
from gpuwalk.plan.memory import learners_that_fit
from gpuwalk.plan.plan import is_lock_step
from gpuwalk.plan.portfolio import can_walk_with_soft_clauses
from gpuwalk.search.goal import NO_LITERALS, Goal, Outcome
from gpuwalk.search.monitor import Monitor, StoppedError
from gpuwalk.search.scheduler import Scheduler
from gpuwalk.search.search import Search
from gpuwalk.search.setup import Setting, Setup
from gpuwalk.walk.swarm import FOREVER


class Optimiser:
    def __init__(self, bounds: Bounds, setting: Setting, monitor: Monitor) -> None:
        self._bounds, self._setting, self._monitor = bounds, setting, monitor
        self._options = options = setting.options
        self._last_step = FOREVER if options.max_flips is None else options.max_flips

    def run(self, init: Array | None) -> None:
        """Go on until the bounds meet, or the walkers' steps are spent. `init` may be partial."""
        bounds = self._bounds
        if init is not None:
            bounds.offer(init & 1, "walker")
        has_steps = True
        while has_steps and not bounds.have_met:
            problem = self._new_problem()
            if bounds.best is None:
                self._find_model(problem, init)
            if bounds.best is None:
                return
            bounds.raise_lower(problem.offset)
            try:
                has_steps = self._improve(Incumbent(problem, bounds))
            except DeviceError as error:
                self._monitor.warn(self._setting.hardware.give_up_gpu(error))

    def _new_problem(self) -> Problem:
        monitor, scaled = self._monitor, self._bounds.scaled
        assert scaled is not None
        monitor.phase = "simplifying"
        simplify, seed = self._options.simplify is not False, self._setting.seed
        problem = Problem(scaled.formula, self._bounds.cost, simplify, seed, monitor.check)
        if not problem.refuted:
            hard, soft, _ = problem.formula
            sizes = (
                f"{hard.variables} variables, {hard.clauses} hard and {soft.clauses} soft clauses"
            )
            monitor.note(f"simplified to {sizes}")
        return problem

    def _find_model(self, problem: Problem, init: Array | None) -> None:
        self._monitor.phase = "seeking a model"
        outcome = Outcome(core=NO_LITERALS) if problem.refuted else self._solve_hard(problem, init)
        self._bounds.unsatisfiable |= outcome.core is not None
        if outcome.model is not None:
            self._bounds.take_model(problem.given_values(outcome.model), outcome.found_by)

    def _solve_hard(self, problem: Problem, init: Array | None) -> Outcome:
        """A short walk or descent mostly does. If not, the whole solver takes the hard clauses."""
        hard, monitor = problem.formula.hard, self._monitor
        if not hard.clauses:
            return Outcome(problem.likelier_values(), found_by="simplifier")
        if len(hard.literals) > tuning.FIRST_WALK_LITERALS:
            model = first_walk(problem, init, self._setting.seed, monitor.check)
            if model is not None:
                return Outcome(model, found_by="walker")
        preferred = problem.preferred_values(init)
        if self._options.learn_interval:
            model = first_descent(problem, preferred, self._setting.seed, monitor)
            if model is not None:
                return Outcome(model, found_by="learner")
        preferred = preferred[: hard.variables]
        monitor.is_superseded = lambda: self._bounds.best is not None  # By another rank.
        try:
            with contextlib.closing(Search(hard, self._setting, monitor)) as search:
                return search.begin(Goal(hard, preferred=preferred)) or search.finish()
        except StoppedError:
            return Outcome()
        finally:
            monitor.is_superseded = lambda: False

    def _improve(self, incumbent: Incumbent) -> bool:
        """Return False if the walkers' steps are spent."""
        if self._bounds.have_met or incumbent.has_outgrown_problem:
            return True
        setting, options, monitor = self._setting, self._options, self._monitor
        goal, features = walkers_goal(incumbent.problem, incumbent.values)
        improvers, setup = self._count_improvers(features), self._set_up_walkers(goal, features)
        if setup is None and not improvers:
            raise OptionError("the formula is too large for the walkers, and there is no learner")
        walkers = None if setup is None else setup.walkers_for(goal, None)
        if improvers:
            monitor.note(f"learners: {improvers} improving, 1 raising the lower bound")
        crew = Crew(incumbent, walkers, improvers, setting.seed, monitor)
        checking = min(features.literals * tuning.SLICE_PER_LITERAL, tuning.LONGEST_CHECKED_SLICE)
        scheduler, monitor.phase = Scheduler(setting.machine.cores, checking), "improving"
        try:
            if is_lock_step(options):
                interval = options.learn_interval or tuning.STALE_STEPS // 10
                return drive.lock_step(crew, scheduler, monitor, self._last_step, interval)
            recruit = (lambda seconds: None) if setup is None else setup.recruit
            return drive.race(crew, scheduler, monitor, self._last_step, recruit)
        finally:
            if walkers is not None:
                walkers.come_to_rest()
            wait([tactic.work for tactic in crew.tactics if tactic.work is not None])
            scheduler.close()

    def _count_improvers(self, features: Features) -> int:
        options, machine = self._options, self._setting.machine
        if not options.learn_interval:
            return 0
        usual = 1 if is_lock_step(options) else min(machine.cores, tuning.MOST_LEARNERS)
        on_threads = replace(options, learners=None)
        fit = learners_that_fit(features, on_threads, machine.memory) - 1  # One is for the cores.
        return max(min(options.learners or usual, fit), 0)

    def _set_up_walkers(self, goal: Goal, features: Features) -> Setup | None:
        if not can_walk_with_soft_clauses(features):
            self._monitor.note("no walkers: the variables times the longest clause pass 2^30")
            return None
        # Walkers with soft clauses take no learned ones.
        setting = self._setting._replace(options=replace(self._options, learn_interval=0))
        return Setup(goal, features, lambda clauses, deleted: None, setting, self._monitor)


def walkers_goal(problem: Problem, start: Array | None) -> tuple[Goal, Features]:
    hard, soft, weights = problem.formula
    goal = Goal(join(hard, soft), preferred=start, costs=weights)
    return goal, features_of(goal.formula)._replace(soft=soft.clauses)
