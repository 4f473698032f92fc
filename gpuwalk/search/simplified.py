"""The formula as the lanes see it, and the ways between that and the given formula."""

from typing import TYPE_CHECKING

import numpy as np

from gpuwalk.compiled import Array
from gpuwalk.formula.cnf import Formula, is_normal, normalise
from gpuwalk.formula.growing import GrowingFormula, clauses_from, padded
from gpuwalk.formula.seeds import random_values
from gpuwalk.formula.simplify import simplify as simplified
from gpuwalk.formula.simplify.reduction import Reduction
from gpuwalk.formula.simplify.units import fix_units
from gpuwalk.formula.write import clause_lines
from gpuwalk.learn.exchange import ProofSink
from gpuwalk.plan import tuning
from gpuwalk.plan.features import Features, features_of
from gpuwalk.search.context import Context
from gpuwalk.search.goal import Goal

if TYPE_CHECKING:
    from gpuwalk.formula.weighted import WeightedFormula
    from gpuwalk.optimise.problem import Problem


class Simplified:
    """The hard clauses, simplified once. Clauses that come later bring back what they need."""

    problem: "Problem"  # In MaxSAT.
    features: Features | None = None  # Until they are needed.
    sure_cost = 0
    proof_sink: ProofSink | None = None
    _spare_values = np.zeros(0, np.uint8)

    def __init__(self, given: Formula, simplify: bool | None, context: Context) -> None:
        """With `simplify` None, the options and the features decide."""
        self._goal, self._context, monitor = Goal(given), context, context.monitor
        monitor.phase = "simplifying"
        formula = normalise(given)
        if simplify is None and context.options.algorithm == "auto":
            self.features = features_of(formula)
            simplify = not self.features.random
        reduction = simplified(formula, monitor.check) if simplify else _unchanged(formula)
        self._reduction, self.refuted = reduction, reduction.refuted
        if context.proof is not None:
            self.proof_sink = self._prove_learned
            for lemmas in reduction.lemmas:
                context.proof.write(clause_lines(lemmas))
        reduction.lemmas.clear()
        if (after := reduction.formula) is not formula and not self.refuted:
            self.features = None
            monitor.note(f"simplified to {after.variables} variables, {after.clauses} clauses")
        # While nothing has to change, the search shares the given formula's arrays.
        self._copy = None if after is given else GrowingFormula(after)

    def translate(self, goal: Goal) -> Goal:
        """Take a goal's new clauses, and return the goal in the terms of this formula."""
        if goal.weighted is not None:
            soft_values = goal.weighted.formula.unit_values()
            goal = goal._replace(preferred=goal.starting_values(soft_values))
        earlier, self._goal = self._goal.formula, goal
        if self._copy is None:
            if goal.formula is earlier or _adds_normal_clauses(goal.formula, earlier):
                return goal
            self._copy = GrowingFormula(earlier)
        added = clauses_from(goal.formula, earlier.clauses)
        if added.clauses:
            self.refuted |= not added.lengths.all()
            added = normalise(added)
        added, assumptions = self._reduction.admit(added, goal.assumptions)
        self._copy.append(added)
        preferred = None if goal.preferred is None else self.own_values(goal.preferred)
        return goal._replace(
            formula=self._copy.formula, assumptions=assumptions, preferred=preferred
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

    def _prove_learned(self, clauses: Formula, deleted: Array | None) -> None:
        assert self._context.proof is not None
        self._context.proof.write(clause_lines(self._reduction.given_clauses(clauses), deleted))


class SimplifiedWcnf(Simplified):
    """The hard and the soft clauses. A soft one that outweighs the best model becomes hard."""

    def __init__(
        self, given: "WeightedFormula", bound: int | None, simplify: bool | None, context: Context
    ) -> None:
        from gpuwalk.optimise.problem import Problem  # SAT need not wait for this import.

        self._goal, self._context, monitor = Goal(given.hard), context, context.monitor
        monitor.phase = "simplifying"
        self.problem = problem = Problem(given, bound, simplify is not False, monitor.check)
        self._reduction, self.sure_cost = problem.reduction, problem.offset
        self.refuted, (hard, soft, _) = problem.reduction.refuted, problem.formula
        if not self.refuted:
            clauses = f"{hard.clauses} hard and {soft.clauses} soft clauses"
            monitor.note(f"simplified to {hard.variables} variables, {clauses}")

    def translate(self, goal: Goal) -> Goal:
        return Goal(self.problem.clauses, costs=self.problem.formula.weights)

    def is_outgrown_at(self, cost: int) -> bool:
        return self.problem.share_heavier_than(cost) > tuning.HARDENING_SHARE


def _unchanged(formula: Formula) -> Reduction:
    """The formula stays as it is, but walkers could never tell that its units clash."""
    trial = Reduction(formula)
    if formula.lengths.min(initial=2) >= 2:
        return trial
    fix_units(trial)
    return trial if trial.refuted else Reduction(formula)


def _adds_normal_clauses(formula: Formula, earlier: Formula) -> bool:
    return is_normal(formula, earlier.clauses, np.zeros(formula.variables, np.uint8))
