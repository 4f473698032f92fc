"""One search, from the formula as it was read to a checked answer."""

import contextlib
import functools
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

import numpy as np

from gpuwalk.compiled import Array
from gpuwalk.errors import DeviceError, GpuwalkError
from gpuwalk.formula.cnf import Formula, falsified_clauses, from_rows, normalise
from gpuwalk.formula.simplify import simplify
from gpuwalk.formula.simplify.reduction import Reduction
from gpuwalk.formula.simplify.units import fix_units
from gpuwalk.formula.write import clause_lines
from gpuwalk.learn.exchange import Exchange, Mail
from gpuwalk.learn.worker import Brief
from gpuwalk.options import Options
from gpuwalk.output import OutputFile
from gpuwalk.search.coordinator import Coordinator, Outcome
from gpuwalk.search.features import Features, features_of
from gpuwalk.search.machine import Machine, Place, survey_machine
from gpuwalk.search.monitor import Monitor
from gpuwalk.search.plan import Plan, Squad, make_plan
from gpuwalk.search.portfolio import learning_limits, wants_survey
from gpuwalk.search.school import School
from gpuwalk.walk.cpu.swarm import CpuSwarm
from gpuwalk.walk.cuda.swarm import CudaSwarm
from gpuwalk.walk.database import Database
from gpuwalk.walk.swarm import Swarm

_REST_STEPS = 400  # For each variable, before a guess counts as failed.
_BEYOND_WALKERS = 20_000  # Variables. Below this, `auto` leaves out the slowest attempts.


@dataclass
class Run:
    given: Formula
    options: Options
    monitor: Monitor
    seed: tuple[int, ...]
    hints: Array | None = None
    proof: OutputFile | None = None
    place: Place = Place()
    mail: Mail | None = None

    def solve(self) -> Outcome:
        """Return the outcome in the variables of the given formula, or raise StoppedError."""
        monitor = self.monitor
        self._machine = survey_machine(self.options.device, self.place)
        monitor.facts["device"] = "cuda" if self._machine.gpu else "cpu"
        try:
            outcome = self._solve()
        finally:
            monitor.stop_clock()
        if outcome.refuted:
            self._prove(from_rows(0, [[]]))
        elif outcome.values is not None:
            monitor.phase = "checking"
            if len(falsified_clauses(self.given, outcome.values)):
                raise GpuwalkError("a model failed the check against the input; please report this")
        return outcome

    def _solve(self) -> Outcome:
        if self.hints is not None and not self._offer_best(self.hints & 1):
            return Outcome(self.hints & 1, found_by="walker", steps=0)
        self._reduction = reduction = self._simplify()
        for lemmas in reduction.lemmas:
            self._prove(lemmas)
        reduction.lemmas.clear()
        if reduction.refuted:
            return Outcome(refuted=True, found_by="simplifier")
        if not reduction.formula.clauses:
            nothing = np.zeros(reduction.formula.variables, np.uint8)
            return Outcome(reduction.extend(nothing), found_by="simplifier")
        try:
            outcome = self._search()
        except DeviceError as error:
            if self._machine.gpu is None or self.options.device != "auto":
                raise
            self.monitor.warn(f"{error}; going on with the CPU")
            self._machine = self._machine._replace(gpu=None, no_gpu="it failed")
            outcome = self._search()
        values = outcome.values
        return outcome if values is None else outcome._replace(values=reduction.extend(values))

    def _simplify(self) -> Reduction:
        self.monitor.phase = "simplifying"
        formula = normalise(self.given)
        self._features = features_of(formula)
        self.monitor.start_clock()
        wanted = self.options.algorithm == "auto" and not self._features.random
        if not (wanted if self.options.simplify is None else self.options.simplify):
            # The formula stays as it is, but walkers could never tell that its units clash.
            trial = Reduction(formula)
            if formula.lengths.min(initial=2) < 2:
                fix_units(trial)
            return trial if trial.refuted else Reduction(formula)
        brief = self._features.slight and self.options.simplify is None
        reduction = simplify(formula, self.monitor.check, brief)
        if not reduction.refuted:
            self._features = after = features_of(reduction.formula)
            self.monitor.note(f"simplified to {after.variables} variables, {after.clauses} clauses")
        return reduction

    def _search(self) -> Outcome:
        formula, options, monitor = self._reduction.formula, self.options, self.monitor
        if self.hints is None and wants_survey(self._features, options):
            outcome = self._survey(formula)
            if outcome is not None:
                return outcome
        plan = self._plan(self._features, options)
        hints = None if self.hints is None else self._reduction.project(self.hints)
        limits = learning_limits(self._features, options)
        monitor.phase = "indexing"
        monitor.stop_clock()
        database = Database(formula, *limits, options.share == "none", hints)
        coordinator = self._coordinator(plan, database, self._features, options, implied=True)
        monitor.start_clock()
        outcome = Outcome()
        monitor.phase = "walking"
        try:
            outcome = coordinator.run()
        finally:
            if outcome.values is None:
                with contextlib.suppress(DeviceError):
                    for values in coordinator.best():
                        self._offer_best(self._reduction.extend(values))
        return outcome

    def _survey(self, formula: Formula) -> Outcome | None:
        """Try guesses. Nothing is learned under one, so none can lead to a wrong refutation."""
        # Only large formulas come here, so the others need not wait for these imports.
        from gpuwalk.survey.cpu import CpuSurveyor
        from gpuwalk.survey.cuda import CudaSurveyor
        from gpuwalk.survey.decimate import Decimator

        monitor, machine, options = self.monitor, self._machine, self.options
        # Too many walkers for the whole formula are an error now, not after the decimation.
        plan = make_plan(self._features, options, machine, self.place)
        monitor.facts.update(device=plan.device, threads=plan.threads)
        with ThreadPoolExecutor(machine.cores, "gpuwalk") as pool:
            surveyor = (
                functools.partial(CpuSurveyor, pool=pool, cores=machine.cores)
                if machine.gpu is None
                else functools.partial(CudaSurveyor, gpu=machine.gpu)
            )
            decimator = Decimator(formula, surveyor, self.seed, monitor.check)
            patient = options.algorithm == "survey" or formula.variables >= _BEYOND_WALKERS
            monitor.phase = "surveying"
            for guess in decimator.guesses(patient):
                monitor.note(f"survey fixed {decimator.fixed} of {formula.variables} variables")
                outcome = self._walk_rest(guess)
                if outcome.values is not None:
                    return outcome._replace(rule=f"survey, then {outcome.rule}")
                monitor.note("the rest is too hard; undoing the survey's guesses")
                monitor.phase, monitor.fewest = "surveying", None
        monitor.note(f"survey gave up after {decimator.sweeps} sweeps ({decimator.outcome})")
        return None

    def _walk_rest(self, guess: Reduction) -> Outcome:
        rest = guess.formula
        if not rest.clauses:
            outcome = Outcome(np.zeros(rest.variables, np.uint8), False, "walker", 0, "no walk")
        else:
            steps, most = _REST_STEPS * max(rest.variables, 1000), self.options.max_flips
            steps = steps if most is None else min(steps, most)
            options = replace(self.options, algorithm="survey", learn_interval=0, max_flips=steps)
            features = features_of(rest)
            plan = self._plan(features, options)
            self.monitor.phase = "walking"
            outcome = self._coordinator(plan, Database(rest), features, options, False).run()
        values = outcome.values
        return outcome if values is None else outcome._replace(values=guess.extend(values))

    def _plan(self, features: Features, options: Options) -> Plan:
        plan = make_plan(features, options, self._machine, self.place)
        self.monitor.facts.update(device=plan.device, threads=plan.threads)
        self.monitor.facts["cpu_threads"] = sum(len(s.walkers) for s in plan.squads if not s.team)
        for line in (*plan.notes, *plan.description()):
            self.monitor.note(line)
        return plan

    def _coordinator(
        self, plan: Plan, database: Database, features: Features, options: Options, implied: bool
    ) -> Coordinator:
        """With `implied`, the database's formula follows from the given one."""
        proves = implied and self.proof is not None
        exchange = Exchange(
            database,
            plan.learners,
            self._prove_learned if proves else None,
            self.mail if implied and plan.learners else None,
        )
        brief = Brief(database.formula, options.learner, options.cut, self.seed, proves)
        school = School(database, exchange, brief, plan.learners, features, options, self.monitor)
        swarms = [_swarm(squad, database, plan.machine, self.seed) for squad in plan.squads]
        for swarm in swarms:
            self.monitor.check()
            swarm.refresh()
        return Coordinator(plan, swarms, database, exchange, school, options, self.monitor)

    def _prove(self, clauses: Formula, deleted: Array | None = None) -> None:
        if self.proof is not None:
            self.proof.write(clause_lines(clauses, deleted))

    def _prove_learned(self, clauses: Formula, deleted: Array | None) -> None:
        self._prove(self._reduction.original_clauses(clauses), deleted)

    def _offer_best(self, values: Array) -> int:
        falsified = len(falsified_clauses(self.given, values))
        if self.monitor.best is None or falsified < self.monitor.best[0]:
            self.monitor.best = falsified, values
        return falsified


def _swarm(squad: Squad, database: Database, machine: Machine, seed: tuple[int, ...]) -> Swarm:
    common = database, squad.shape, squad.strategy, squad.walkers, seed
    if squad.team is None or machine.gpu is None:
        return CpuSwarm(*common)
    return CudaSwarm(*common, machine.gpu, squad.team)
