"""The formula as the lanes see it, and the ways between that and the given formula."""

from typing import TYPE_CHECKING

import numpy as np

from gpuwalk.compiled import Array
from gpuwalk.formats.write import clause_lines
from gpuwalk.formula.cnf import Formula, is_normal, normalise
from gpuwalk.formula.constraints import Constraints, GrowingConstraints
from gpuwalk.formula.growing import GrowingFormula, clauses_from, padded
from gpuwalk.formula.problem import Problem
from gpuwalk.formula.seeds import random_values
from gpuwalk.learn.exchange import ProofSink
from gpuwalk.search.context import Context
from gpuwalk.search.features import Features, features_of
from gpuwalk.search.goal import Goal
from gpuwalk.simplify import complete
from gpuwalk.simplify.normal_form import normalised
from gpuwalk.simplify.reduction import Reduction
from gpuwalk.simplify.units import fix_units

if TYPE_CHECKING:
    from gpuwalk.simplify.weighted import WeightedReduction

HARDENING_SHARE = 0.3  # Of the soft clauses' literals. When so many turn hard, simplify again.


class Simplified:
    """A goal's problem, simplified once. Clauses that come later bring back what they need."""

    weighted: "WeightedReduction"  # Only `with_objective`.
    features: Features | None = None  # Until they are needed.
    sure_cost = 0
    proof_sink: ProofSink | None = None
    _copy: GrowingFormula | None
    _spare_values = np.zeros(0, np.uint8)

    def __init__(
        self,
        goal: Goal,
        simplify: bool | None,
        context: Context,
        with_objective: bool = False,
        bound: int | None = None,
    ) -> None:
        """With `simplify` None, the options and the features decide.

        Only `with_objective` do the lanes see soft clauses. Those above the `bound` become hard.
        """
        self._context, self._has_objective = context, with_objective
        self._goal, context.monitor.phase = Goal(goal.problem), "simplifying"
        if with_objective:
            self._reduce_weighted(goal.problem, simplify, bound)
        else:
            self._reduce_hard(goal.problem, simplify)
        self.refuted = self._reduction.refuted

    def translate(self, goal: Goal) -> Goal:
        """Take a goal's new clauses, and return the goal in the terms of this formula."""
        if self._has_objective:
            return Goal(self.weighted.problem, joined=self.weighted.clauses)
        given, earlier = goal.problem, self._goal.problem
        if given.objective is not None:
            preferred = goal.starting_values(given.objective.unit_values())
            goal = goal._replace(problem=given._replace(objective=None), preferred=preferred)
        self._goal = goal
        if self._copy is None:
            if given is earlier or _adds_only_normal_clauses(given, earlier):
                return goal
            self._copy = GrowingFormula(earlier.formula)
        constraints = given.constraints.from_number(earlier.constraints.size)
        added = clauses_from(given.formula, earlier.formula.clauses)
        if added.clauses:
            self.refuted |= not added.lengths.all()
            added = normalise(added)
        added, assumptions = self._reduction.admit(added, goal.assumptions)
        self._copy.append(added)
        if constraints.size:
            self._add_constraints(constraints, self._copy)
        preferred = None if goal.preferred is None else self.own_values(goal.preferred)
        problem = Problem(self._copy.formula, self._constraints.constraints)
        return Goal(problem, assumptions, preferred, goal.budget, goal.is_later)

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
        if not self._has_objective:
            return False
        return self.weighted.share_heavier_than(cost) > HARDENING_SHARE

    def _reduce_hard(self, given: Problem, simplify: bool | None) -> None:
        context, monitor = self._context, self._context.monitor
        reduction = Reduction(normalise(given.formula), constraints=given.constraints)
        normal = reduction.formula
        monitor.check()
        if simplify is None and context.options.algorithm == "auto":
            self.features = features_of(normal, reduction.constraints)
            simplify = not self.features.random
        reduction = complete(reduction, monitor.check) if simplify else _unchanged(reduction)
        self._reduction, self._constraints = reduction, GrowingConstraints(reduction.constraints)
        if context.proof is not None:
            self.proof_sink = self._prove_learned
            for lemmas in reduction.lemmas:
                context.proof.write(clause_lines(lemmas))
        reduction.lemmas.clear()
        if reduction.formula is not normal:
            self.features = None
            self._announce(Problem(reduction.formula, reduction.constraints))
        # While nothing has to change, the search shares the given formula's arrays.
        is_shared = reduction.formula is given.formula and not given.constraints.size
        self._copy = None if is_shared else GrowingFormula(reduction.formula)

    def _reduce_weighted(self, given: Problem, simplify: bool | None, bound: int | None) -> None:
        from gpuwalk.simplify.weighted import WeightedReduction  # SAT need not wait for it.

        check = self._context.monitor.check
        self.weighted = weighted = WeightedReduction(given, bound, simplify is not False, check)
        self._reduction, self.sure_cost = weighted.reduction, weighted.offset
        self._announce(weighted.problem)

    def _announce(self, simplified: Problem) -> None:
        if not self._reduction.refuted:
            self._context.monitor.note(f"simplified to {simplified.sizes()}")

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


def _unchanged(begun: Reduction) -> Reduction:
    """Leave the formula as it is, unless its units clash, which walkers could never tell."""
    if begun.formula.lengths.min(initial=2) >= 2:
        return begun
    trial = Reduction(begun.formula, constraints=begun.constraints)
    fix_units(trial)
    return trial if trial.refuted else begun


def _adds_only_normal_clauses(given: Problem, earlier: Problem) -> bool:
    if given.constraints.size > earlier.constraints.size:
        return False
    seen = np.zeros(given.formula.variables, np.uint8)
    return is_normal(given.formula, earlier.formula.clauses, seen)
