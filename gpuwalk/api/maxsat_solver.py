"""Incremental MaxSAT, in the manner of PySAT's RC2."""

import math
import os
import time
import warnings
from collections.abc import Generator, Iterable
from typing import Any, SupportsFloat

import numpy as np

from gpuwalk.api.answer import Answer
from gpuwalk.api.maxsat import OnImprovement, optimise, result_of, source_of
from gpuwalk.api.sat import Callback, Clauses, Listing
from gpuwalk.compiled import Array
from gpuwalk.constraint import Constraint
from gpuwalk.errors import InputError
from gpuwalk.formats.answers.assignment import GivenAssignment
from gpuwalk.formats.dimacs.wcnf import read_wcnf
from gpuwalk.formats.linear import LinearRows
from gpuwalk.formats.projection import blocking_clause
from gpuwalk.formats.python.constraints import add_if_plain, constraints_from, from_atmost
from gpuwalk.formats.python.literals import as_list, encoded_from, is_atmost
from gpuwalk.formats.python.naming import Naming
from gpuwalk.formats.python.weighted import weight_value, weighted_from
from gpuwalk.formula.chunks import Check, never_stop
from gpuwalk.formula.cnf import join
from gpuwalk.formula.exact import Exact, nearest_plain
from gpuwalk.formula.weighted import Wcnf
from gpuwalk.formula.weights import WeightTotal
from gpuwalk.options import MAXSAT_OPTIONS, Options
from gpuwalk.result import MaxsatResult, Progress, Status
from gpuwalk.search.session import Task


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
        source = source_of(formula_or_path, parts, None, never_stop)
        self._naming, self._sign = Naming(), None  # The sign is that of an OPB file's objective.
        if not isinstance(source, Task):
            assert isinstance(formula_or_path, str | os.PathLike)
            relaxed, format = self._options.relaxed, self._options.format
            instance = read_wcnf(formula_or_path, relaxed, warnings.warn, format=format)
            if instance.notation is not None:
                self._sign, instance = instance.notation.sign, self._naming.renumbered(instance, 0)
            source = Task.of(instance)
        assert isinstance(source.formula, Wcnf)
        self._formula, self._constraints = source.formula, source.constraints
        self._total = WeightTotal(self._formula.weights)
        self._new_hard: list[list[int] | Constraint] = []
        self._new_soft: list[Any] = []
        self._new_weights: list[Any] = []
        self._model: Array | None = None
        self._lower_bound: Exact | None = None

    def __enter__(self) -> "MaxsatSolver":
        return self

    def __exit__(self, *error: object) -> None:
        """No thread or device is held between calls, so there is nothing to give up."""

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
        return result_of(self._solve(on_improvement, progress))

    def optimal_models(self) -> Listing:
        """Yield each model of the lowest cost, once that is proved. The clauses stay as they are.

        Afterwards the iterator's `complete` says whether there are no more.
        """
        stats: dict[str, Any] = {}
        return Listing(self._optimal_models(stats), stats)

    def _solve(self, on_improvement: OnImprovement | None, progress: Callback | None) -> Answer:
        def convert(check: Check) -> Task:
            if self._new_hard or self._new_soft:
                more = weighted_from(self._new_hard, self._new_soft, self._new_weights, check=check)
                self._formula = self._formula.with_clauses(more.formula)
                self._constraints = self._constraints.followed_by(more.constraints)
                self._new_hard, self._new_soft, self._new_weights = [], [], []
            return self._task(self._formula, self._model, self._lower_bound)

        answer = optimise(convert, self._options, time.monotonic(), on_improvement, progress)
        if answer.model is not None:
            self._model, self._lower_bound = answer.model, answer.lower_bound
        return answer

    def _optimal_models(self, stats: dict[str, Any]) -> Generator[list[int], None, None]:
        answer = first = self._solve(None, None)
        formula, optimum = self._formula, first.lower_bound or 0

        def next_task(check: Check) -> Task:
            return self._task(formula, answer.model, optimum)

        def is_past(now: Progress) -> bool:
            return now.lower_bound is not None and now.lower_bound > nearest_plain(optimum)

        stats.update(first.stats, models=0, complete=False, cut_short_by="interrupted")
        while answer.status is Status.OPTIMUM_FOUND and answer.cost == optimum:
            assert answer.model is not None
            stats["models"] += 1
            yield answer.model.tolist()
            blocking, _ = blocking_clause((answer.model > 0).astype(np.uint8), None)
            formula = formula._replace(hard=join(formula.hard, blocking))
            answer = optimise(next_task, self._options, time.monotonic(), None, is_past)
        is_bounded = answer.lower_bound is not None and answer.lower_bound > optimum
        is_complete = answer.status is Status.UNSATISFIABLE or is_bounded
        cause = None if is_complete else answer.stats["reason"]
        stats.update(complete=is_complete, cut_short_by=cause)

    def _task(self, formula: Wcnf, model: Array | None, lower_bound: Exact | None) -> Task:
        """Variables that the model lacks start as false."""
        variables, sign = formula.variables, self._sign
        notation = None if sign is None else self._naming.notation(variables, sign)
        task = Task(formula, constraints=self._constraints, notation=notation)
        if model is None:
            return task
        literals = np.append(model, -np.arange(len(model) + 1, variables + 1, dtype=np.int32))
        start = GivenAssignment("the last model", literals)
        return task._replace(init=start, lower_bound=lower_bound)


MaxsatSolver.__module__ = "gpuwalk"
__test__ = {"MaxsatSolver": MaxsatSolver.__doc__}  # For doctest, which then no longer looks there.
