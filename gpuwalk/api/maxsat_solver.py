"""Incremental MaxSAT, in the manner of PySAT's RC2."""

import math
import time
import warnings
from collections.abc import Generator, Iterable
from typing import Any, SupportsFloat

import numpy as np

from gpuwalk.api.answer import Answer
from gpuwalk.api.calls import Arguments, Call
from gpuwalk.api.functions import Callback, Clauses, Listing, OnImprovement
from gpuwalk.compiled import Array
from gpuwalk.constraint import Constraint
from gpuwalk.errors import InputError
from gpuwalk.formats.dimacs.wcnf import read_wcnf
from gpuwalk.formats.linear import LinearRows
from gpuwalk.formats.python.constraints import add_if_plain, constraints_from, from_atmost
from gpuwalk.formats.python.literals import as_list, encoded_from, is_atmost
from gpuwalk.formats.python.naming import Naming
from gpuwalk.formats.python.weighted import extended, weight_value, weighted_from
from gpuwalk.formula.blocking import blocking_clause
from gpuwalk.formula.chunks import Check, never_stop
from gpuwalk.formula.cnf import join
from gpuwalk.formula.exact import Exact, nearest_plain
from gpuwalk.formula.growing import padded
from gpuwalk.formula.problem import Problem
from gpuwalk.formula.weights import WeightTotal
from gpuwalk.options import MAXSAT_OPTIONS, Options
from gpuwalk.result import MaxsatResult, Progress, Status
from gpuwalk.search.goal import Goal


class MaxsatSolver:
    """A MaxSAT formula that grows. Each call starts from the last one's model and lower bound.

    The arguments are those of `gpuwalk.maxsat`, and may all be left out. A `timeout` is for each
    search.

    >>> solver = MaxsatSolver(hard=[[-1, -2]], soft=[[1], [2]], weights=[5, 3])
    >>> solver.solve().cost
    3
    >>> solver.add_clause([2], weight=2)
    >>> solver.solve().cost, sorted(solver.optimal_models())
    (5, [[-1, 2], [1, -2]])
    """

    def __init__(
        self,
        formula_or_path: Clauses | None = None,
        *,
        hard: Iterable[Any] | None = None,
        soft: Iterable[Any] | None = None,
        weights: Iterable[SupportsFloat] | None = None,
        **options: Any,
    ) -> None:
        self._options = Options.from_keywords(options, MAXSAT_OPTIONS)
        parts = () if hard is None and formula_or_path is None else hard, soft, weights
        given, self._naming = Arguments(formula_or_path, parts=parts), Naming()
        source = given.convert(never_stop)
        if isinstance(source, Goal):
            self._problem = source.problem
        else:
            relaxed, format = self._options.relaxed, self._options.format
            problem = read_wcnf(given.source, relaxed, warnings.warn, format=format)
            self._problem = self._naming.renumbered(problem, 0)
        assert self._problem.objective is not None
        self._total = WeightTotal(self._problem.objective.weights)
        self._new_hard: list[list[int] | Constraint] = []
        self._new_soft: list[Any] = []
        self._new_weights: list[Any] = []
        self._model: Array | None = None
        self._lower_bound: Exact | None = None

    def __enter__(self) -> "MaxsatSolver":
        return self

    def __exit__(self, *error: object) -> None:
        """Do nothing: no thread or device is held between calls."""

    def add_clause(
        self, clause: Iterable[int] | Constraint, weight: SupportsFloat | None = None
    ) -> None:
        """Add a soft clause. If the weight is None or infinity, add a hard one or a constraint."""
        value = math.inf if weight is None else weight_value(weight)
        entry = clause if isinstance(clause, Constraint) else as_list(clause, "a clause")
        if isinstance(entry, list) and is_atmost(entry):  # RC2's [literals, bound].
            entry = from_atmost(*entry)
        if not isinstance(entry, Constraint):
            encoded_from(entry, "a clause")
        elif not isinstance(value, float):
            raise InputError("a constraint cannot be soft; give it no weight")
        elif not add_if_plain(LinearRows(), entry):
            constraints_from([entry])
        if isinstance(value, float):
            self._new_hard.append(entry)
            return
        self._total.add(value)
        self._new_soft.append(entry)
        self._new_weights.append(weight)
        if self._lower_bound is not None:  # Only a reward can make a model cheaper.
            self._lower_bound += min(value, 0)

    def solve(
        self, on_improvement: OnImprovement | None = None, progress: Callback | None = None
    ) -> MaxsatResult:
        """Look for the cheapest model of the clauses so far, as `gpuwalk.maxsat` does."""
        return self._solve(on_improvement, progress).maxsat_result()

    def optimal_models(self) -> Listing:
        """Yield each model of the lowest cost, once that is proved. The clauses stay as they are.

        Afterwards the iterator's `complete` says whether there are no more.
        """
        stats: dict[str, Any] = {}
        return Listing(self._optimal_models(stats), stats)

    def _solve(self, on_improvement: OnImprovement | None, progress: Callback | None) -> Answer:
        def convert(check: Check) -> Goal:
            if self._new_hard or self._new_soft:
                more = weighted_from(self._new_hard, self._new_soft, self._new_weights, check=check)
                self._problem = extended(self._problem, more)
                self._new_hard, self._new_soft, self._new_weights = [], [], []
            return self._goal(self._problem, self._model, self._lower_bound)

        call = Call(self._options, time.monotonic(), progress, on_improvement, optimises=True)
        answer = call.answer(convert)
        if answer.model is not None:
            self._model, self._lower_bound = answer.model, answer.lower_bound
        return answer

    def _optimal_models(self, stats: dict[str, Any]) -> Generator[list[int], None, None]:
        answer = first = self._solve(None, None)
        problem, optimum = self._problem, first.lower_bound or 0

        def next_goal(check: Check) -> Goal:
            return self._goal(problem, answer.model, optimum)

        def is_past(now: Progress) -> bool:
            return now.lower_bound is not None and now.lower_bound > nearest_plain(optimum)

        stats.update(first.stats, models=0, complete=False, cut_short_by="interrupted")
        while answer.status is Status.OPTIMUM_FOUND and answer.cost == optimum:
            assert answer.model is not None
            stats["models"] += 1
            yield answer.model.tolist()
            blocking, _ = blocking_clause((answer.model > 0).astype(np.uint8), None)
            problem = problem._replace(formula=join(problem.formula, blocking))
            answer = Call(self._options, time.monotonic(), is_past, optimises=True).answer(
                next_goal
            )
        is_bounded = answer.lower_bound is not None and answer.lower_bound > optimum
        is_complete = answer.status is Status.UNSATISFIABLE or is_bounded
        cause = None if is_complete else answer.stats["reason"]
        stats.update(complete=is_complete, cut_short_by=cause)

    def _goal(self, problem: Problem, model: Array | None, lower_bound: Exact | None) -> Goal:
        """Start from an earlier model. Variables that it lacks start as false."""
        if problem.names is not None:
            problem = problem._replace(names=self._naming.names(problem.variables))
        if model is None:
            return Goal(problem)
        start = padded((model > 0).astype(np.uint8), problem.variables, 0)
        return Goal(problem, preferred=start, lower_bound=lower_bound)
