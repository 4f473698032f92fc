"""The formula as the lanes see it, and the ways between that and the given formula."""

from typing import TYPE_CHECKING

import numpy as np

from gpuwalk.compiled import Array
from gpuwalk.formats.write import clause_lines
from gpuwalk.formula.cnf import Formula, is_normal, normalise
from gpuwalk.formula.constraints import Constraints, GrowingConstraints
from gpuwalk.formula.growing import GrowingFormula, clauses_from, padded
from gpuwalk.formula.seeds import random_values
from gpuwalk.learn.exchange import ProofSink
from gpuwalk.search.context import Context
from gpuwalk.search.goal import Goal
from gpuwalk.search.plan import tuning
from gpuwalk.search.plan.features import Features, features_of
from gpuwalk.simplify import complete
from gpuwalk.simplify.normal_form import normalised
from gpuwalk.simplify.reduction import Reduction
from gpuwalk.simplify.units import fix_units

if TYPE_CHECKING:
    from gpuwalk.simplify.weighted import Problem


class Simplified:
    """The hard clauses, simplified once. Clauses that come later bring back what they need."""

    problem: "Problem"  # In MaxSAT.
    features: Features | None = None  # Until they are needed.
    sure_cost = 0
    proof_sink: ProofSink | None = None
    _spare_values = np.zeros(0, np.uint8)

    def __init__(self, goal: Goal, simplify: bool | None, context: Context) -> None:
        """With `simplify` None, the options and the features decide."""
        given, self._context, monitor = goal.formula, context, context.monitor
        self._goal = Goal(given, constraints=goal.constraints)
        monitor.phase = "simplifying"
        reduction = Reduction(normalise(given), constraints=goal.constraints)
        formula = reduction.formula
        monitor.check()
        if simplify is None and context.options.algorithm == "auto":
            self.features = features_of(formula, reduction.constraints)
            simplify = not self.features.random
        reduction = complete(reduction, monitor.check) if simplify else _unchanged(reduction)
        self._reduction, self.refuted = reduction, reduction.refuted
        self._constraints = GrowingConstraints(reduction.constraints)
        if context.proof is not None:
            self.proof_sink = self._prove_learned
            for lemmas in reduction.lemmas:
                context.proof.write(clause_lines(lemmas))
        reduction.lemmas.clear()
        if (after := reduction.formula) is not formula and not self.refuted:
            self.features = None
            sizes = sizes_text(after.clauses, reduction.constraints)
            monitor.note(f"simplified to {after.variables} variables, {sizes}")
        # While nothing has to change, the search shares the given formula's arrays.
        self._copy = None if after is given and not goal.constraints.size else GrowingFormula(after)

    def translate(self, goal: Goal) -> Goal:
        """Take a goal's new clauses, and return the goal in the terms of this formula."""
        if goal.weighted is not None:
            soft_values = goal.weighted.formula.unit_values()
            goal = goal._replace(preferred=goal.starting_values(soft_values))
        constraints = goal.constraints.from_number(self._goal.constraints.size)
        earlier, self._goal = self._goal.formula, goal
        if self._copy is None:
            is_fit = goal.formula is earlier or _adds_normal_clauses(goal.formula, earlier)
            if is_fit and not constraints.size:
                return goal
            self._copy = GrowingFormula(earlier)
        added = clauses_from(goal.formula, earlier.clauses)
        if added.clauses:
            self.refuted |= not added.lengths.all()
            added = normalise(added)
        added, assumptions = self._reduction.admit(added, goal.assumptions)
        self._copy.append(added)
        if constraints.size:
            self._add_constraints(constraints, self._copy)
        preferred = None if goal.preferred is None else self.own_values(goal.preferred)
        return goal._replace(
            formula=self._copy.formula,
            assumptions=assumptions,
            preferred=preferred,
            constraints=self._constraints.constraints,
        )

    def own_values(self, values: Array) -> Array:
        """Return an assignment of this formula's variables. A given model gives a model."""
        return self._reduction.restrict(values)

    def given_values(self, values: Array) -> Array:
        """Return an assignment of the given variables. A model of this formula gives a model.

        What simplification has left open is up to the user's values, and else to the seed.
        """
        if not self._reduction.leaves_variables_out:
            return values
        if not len(self._spare_values):
            self._spare_values = random_values(self._context.seed, self._goal.formula)
        spare = padded(self._spare_values, self._goal.formula.variables, 0)
        return self._reduction.extend(values, self._goal.starting_values(spare))

    def given_core(self, core: Array) -> Array:
        return self._reduction.given_literals(core)

    def is_outgrown_at(self, cost: int) -> bool:
        """Say whether a model of this cost makes it worth simplifying again."""
        return False

    def _add_constraints(self, given: Constraints, copy: GrowingFormula) -> None:
        restored, admitted = self._reduction.admit_constraints(given)
        clauses, constraints = normalised(admitted)
        copy.append(restored)
        copy.append(clauses)
        self.refuted |= not clauses.lengths.all()
        self._constraints.append(constraints)

    def _prove_learned(self, clauses: Formula, deleted: Array | None) -> None:
        assert self._context.proof is not None
        self._context.proof.write(clause_lines(self._reduction.given_clauses(clauses), deleted))


class SimplifiedWcnf(Simplified):
    """The hard and the soft clauses. A soft one that outweighs the best model becomes hard."""

    def __init__(
        self, goal: Goal, bound: int | None, simplify: bool | None, context: Context
    ) -> None:
        from gpuwalk.simplify.weighted import Problem  # SAT need not wait for this import.

        assert goal.weighted is not None
        given, self._context, monitor = goal.weighted.formula, context, context.monitor
        self._goal, monitor.phase = Goal(given.hard), "simplifying"
        problem = Problem(given, bound, simplify is not False, monitor.check, goal.constraints)
        self.problem = problem
        self._reduction, self.sure_cost = problem.reduction, problem.offset
        self.refuted, (hard, soft, _) = problem.reduction.refuted, problem.formula
        if not self.refuted:
            clauses = sizes_text(
                f"{hard.clauses} hard and {soft.clauses} soft", problem.constraints
            )
            monitor.note(f"simplified to {hard.variables} variables, {clauses}")

    def translate(self, goal: Goal) -> Goal:
        problem = self.problem
        return Goal(problem.clauses, costs=problem.formula.weights, constraints=problem.constraints)

    def is_outgrown_at(self, cost: int) -> bool:
        return self.problem.share_heavier_than(cost) > tuning.HARDENING_SHARE


def sizes_text(clauses: object, constraints: Constraints) -> str:
    return f"{clauses} clauses" + (f", {constraints.size} constraints" if constraints.size else "")


def _unchanged(begun: Reduction) -> Reduction:
    """The formula stays as it is, but walkers could never tell that its units clash."""
    if begun.formula.lengths.min(initial=2) >= 2:
        return begun
    trial = Reduction(begun.formula, constraints=begun.constraints)
    fix_units(trial)
    return trial if trial.refuted else begun


def _adds_normal_clauses(formula: Formula, earlier: Formula) -> bool:
    return is_normal(formula, earlier.clauses, np.zeros(formula.variables, np.uint8))
