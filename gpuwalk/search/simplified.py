"""The formula as the search sees it, and the ways between that and the given formula."""

import numpy as np

from gpuwalk.compiled import Array
from gpuwalk.formula.cnf import Formula, is_normal, normalise
from gpuwalk.formula.growing import GrowingFormula, clauses_from, padded
from gpuwalk.formula.seeds import random_values
from gpuwalk.formula.simplify import simplify
from gpuwalk.formula.simplify.reduction import Reduction
from gpuwalk.formula.simplify.units import fix_units
from gpuwalk.formula.write import clause_lines
from gpuwalk.options import Options
from gpuwalk.plan.features import Features, features_of
from gpuwalk.search.goal import Goal, Outcome
from gpuwalk.search.monitor import Monitor
from gpuwalk.system.output import OutputFile


class Simplified:
    """It is simplified once. Clauses that come later bring back what they need."""

    def __init__(
        self,
        given: Formula,
        options: Options,
        proof: OutputFile | None,
        seed: tuple[int, ...],
        monitor: Monitor,
    ) -> None:
        monitor.phase = "simplifying"
        formula = normalise(given)
        self.features = features_of(formula)  # Of the simplified formula, before any later clause.
        monitor.start_clock()
        self._reduction = reduction = _reduce(formula, self.features, options, monitor)
        self._proof, self.refuted = proof, reduction.refuted
        while reduction.lemmas:
            self._prove(reduction.lemmas.pop(0))
        if reduction.formula is not formula and not self.refuted:
            self.features = after = features_of(reduction.formula)
            monitor.note(f"simplified to {after.variables} variables, {after.clauses} clauses")
        self._seed, self._spare_values = seed, np.zeros(0, np.uint8)
        self._given = given  # As far as it has been taken.
        # While nothing has to change, the search shares the given formula's arrays.
        self._copy = None if reduction.formula is given else GrowingFormula(reduction.formula)

    def translate(self, goal: Goal) -> Goal:
        """Take a goal's new clauses, and return the goal in the terms of the simplified formula."""
        earlier, self._given = self._given, goal.formula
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
        preferred = None if goal.preferred is None else self._reduction.restrict(goal.preferred)
        return goal._replace(
            formula=self._copy.formula, assumptions=assumptions, preferred=preferred
        )

    def own_values(self, values: Array) -> Array:
        """Return an assignment of this formula's variables. A given model gives a model."""
        return self._reduction.restrict(values)

    def given_values(self, values: Array, goal: Goal) -> Array:
        """Return an assignment of the given variables. A model of this formula gives a model.

        What simplification has left open is up to the user's values, and else to the seed.
        """
        if not self._reduction.leaves_variables_out:
            return values
        if not len(self._spare_values):
            self._spare_values = random_values(self._seed, self._given)
        spare = padded(self._spare_values, self._given.variables, 0)
        return self._reduction.extend(values, goal.starting_values(spare))

    def given_outcome(self, outcome: Outcome, goal: Goal) -> Outcome:
        if self._copy is None:
            return outcome
        if outcome.model is not None:
            return outcome._replace(model=self.given_values(outcome.model, goal))
        if outcome.core is not None:
            return outcome._replace(core=self._reduction.given_literals(outcome.core))
        return outcome

    def prove_learned(self, clauses: Formula, deleted: Array | None) -> None:
        self._prove(self._reduction.given_clauses(clauses), deleted)

    def _prove(self, clauses: Formula, deleted: Array | None = None) -> None:
        if self._proof is not None:
            self._proof.write(clause_lines(clauses, deleted))


def _reduce(formula: Formula, features: Features, options: Options, monitor: Monitor) -> Reduction:
    """Simplify a normalised formula as far as the options and its features call for."""
    if options.simplify:
        return simplify(formula, monitor.check)
    if options.simplify is None and options.algorithm == "auto" and not features.random:
        return simplify(formula, monitor.check, one_round=features.trivial)
    # The formula stays as it is, but walkers could never tell that its units clash.
    trial = Reduction(formula)
    if formula.lengths.min(initial=2) < 2:
        fix_units(trial)
    return trial if trial.refuted else Reduction(formula)


def _adds_normal_clauses(formula: Formula, earlier: Formula) -> bool:
    return is_normal(formula, earlier.clauses, np.zeros(formula.variables, np.uint8))
