"""Survey propagation guesses most variables, and walkers do the rest.

Nothing is learned under a guess, so none can lead to a wrong refutation.
"""

import contextlib
import functools
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import replace

from gpuwalk.compiled import Array
from gpuwalk.formula.cnf import Formula, with_units
from gpuwalk.formula.problem import Problem
from gpuwalk.search.context import Context
from gpuwalk.search.features import features_of
from gpuwalk.search.goal import Goal, Outcome
from gpuwalk.search.lane import Technique
from gpuwalk.search.nested import nested_search
from gpuwalk.search.plan.memory import may_walk_wide
from gpuwalk.search.plan.plan import Plan
from gpuwalk.techniques.survey.cpu import CpuSurveyor
from gpuwalk.techniques.survey.cuda import CardSurveyor
from gpuwalk.techniques.survey.decimate import Decimator, Surveyor
from gpuwalk.techniques.survey.edges import Graph

_PATIENT_VARIABLES = 20_000  # With fewer, `auto` leaves out the slowest attempts.
STEPS_AFTER_GUESS = 400  # For each variable, before a guess counts as failed.


class Survey(Technique):
    _has_tried = False

    def begin(self, plan: Plan) -> None:
        """It has one try, on all cores, and only if there are no values to start from."""
        goal = self.board.goal
        if not self._has_tried and goal.starting_values(self.board.best.model) is None:
            with ThreadPoolExecutor(plan.machine.cores, "gpuwalk") as pool:
                self._try_guesses(with_units(goal.formula, goal.assumptions), pool)
            self._has_tried = True

    def _try_guesses(self, formula: Formula, pool: Executor) -> None:
        context, monitor = self.context, self.context.monitor
        surveyor = functools.partial(_MovingSurveyor, pool, context)
        decimator = Decimator(formula, surveyor, context.seed, monitor.check)
        large = formula.variables >= _PATIENT_VARIABLES
        monitor.phase = "surveying"
        for guess in decimator.guesses(patient=large or context.options.algorithm == "survey"):
            monitor.note(f"survey fixed {decimator.fixed} of {formula.variables} variables")
            found = self._walk_rest(guess.formula)
            if found.model is not None:
                rule = f"survey, then {found.rule or 'no walk'}"
                self.board.post_model(guess.extend(found.model), "walker", found.steps or 0, rule)
                return
            monitor.note("the rest is too hard; undoing the survey's guesses")
            monitor.phase, monitor.fewest = "surveying", None
        monitor.note(
            f"survey gave up after {decimator.iterations} iterations ({decimator.outcome})"
        )

    def _walk_rest(self, rest: Formula) -> Outcome:
        """What a guess leaves is easy but large, so a few fast or wide walkers beat many."""
        options, machine = self.context.options, self.context.machine
        threads = options.threads and min(options.threads, machine.cores)
        options = replace(options, algorithm="survey", learn_interval=0, simplify=False)
        options = replace(options, device="cpu", threads=threads)
        if may_walk_wide(features_of(rest), options, machine):
            options = replace(options, device="auto")
        flips = STEPS_AFTER_GUESS * max(rest.variables, 1000)
        search = nested_search(self.context, Goal(Problem(rest)), options, flips_per_walker=flips)
        with contextlib.closing(search):
            search.finish()
        return search.board.outcome


class _MovingSurveyor:
    """It starts on the cores, and moves to a card at the first iteration that has one."""

    def __init__(self, pool: Executor, context: Context, graph: Graph) -> None:
        self._context = context
        self._surveyor: Surveyor = CpuSurveyor(graph, pool, context.machine.cores)

    def fix(self, values: Array, for_good: bool = False) -> None:
        self._move_to_card()
        self._fixed = values, for_good
        self._surveyor.fix(values, for_good)

    def iterate(self) -> float:
        if self._move_to_card():
            self._surveyor.fix(*self._fixed)
        return self._surveyor.iterate()

    def products(self) -> Array:
        return self._surveyor.products()

    def _move_to_card(self) -> bool:
        """Say whether it has moved just now."""
        card = self._context.look_for_card().card
        if card is None or not isinstance(self._surveyor, CpuSurveyor):
            return False
        self._surveyor = CardSurveyor(self._surveyor.graph, card)
        self._context.monitor.facts["device"] = "cuda"
        return True
