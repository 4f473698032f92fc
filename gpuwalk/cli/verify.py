"""`gpuwalk verify`: check every model that any solver has printed, and what it says of them."""

import os
from collections.abc import Iterator

import numpy as np

from gpuwalk.cli.streams import complain, say
from gpuwalk.compiled import Array
from gpuwalk.errors import InputError, OptionError
from gpuwalk.formats.answers.assignment import GivenAssignment
from gpuwalk.formats.answers.claims import check_costs, check_statuses
from gpuwalk.formats.answers.reader import PrintedAnswer, read_answer
from gpuwalk.formats.dimacs.reader import WeightsError, read_dimacs
from gpuwalk.formats.dimacs.wcnf import read_wcnf
from gpuwalk.formats.text import is_named
from gpuwalk.formula.chunks import never_stop
from gpuwalk.formula.cnf import UNSET, Formula, decode, falsified_clauses, select
from gpuwalk.formula.exact import Exact, written
from gpuwalk.formula.objective import Objective
from gpuwalk.formula.problem import Problem
from gpuwalk.options import Options

_SHOWN = 12  # Literals of a falsified clause.


def verify_command(file: str, answer_file: str, options: Options) -> None:
    if file == answer_file == "-":
        raise OptionError("FILE and ANSWER cannot both be standard input")
    answer = read_answer(answer_file)
    problem = _read(file, options, answer)
    formula, objective = problem.formula, problem.objective
    statements = list(answer.in_terms_of(problem).statements(formula.variables))
    check_statuses(answer.name, statements)
    if not answer.has_assignments:
        raise InputError(f"{answer.name} holds no assignment (v lines)")
    assignments = [x for x in statements if isinstance(x, GivenAssignment)]
    count, models = len(assignments), _holding_constraints(assignments, problem)
    if objective is not None:
        costs = [_cost_of(formula, objective, subject, values) for subject, values in models]
        sign = objective.sign
        check_costs(answer.name, statements, costs, sign)
        best, kind = ("cheapest", "cost") if sign > 0 else ("best", "value")
        at = f"the {best} at" if count > 1 else "at"
        rows = _rows("hard clauses", problem)
        rows += f", {at} {kind} {written(sign * min(costs))}"
    else:
        for subject, values in models:
            _check(formula, subject, values, "clause")
        rows = _rows("clauses", problem)
    satisfy = f"all {count} models satisfy" if count > 1 else "the model satisfies"
    say(f"verified: {satisfy} all {rows}")
    if "UNSATISFIABLE" in answer.statuses:
        say("not checked: that there are no more models")


def _read(file: str, options: Options, answer: PrintedAnswer) -> Problem:
    def warn(text: str) -> None:
        complain("warning", text)

    reading = options.relaxed, warn, never_stop, options.format
    if answer.is_for_maxsat or options.format == "wcnf":
        return read_wcnf(file, *reading)
    try:
        return read_dimacs(file, *reading, takes_objective=True)
    except InputError as error:
        can_read_again = file != "-" and os.path.isfile(file)
        if can_read_again and (isinstance(error, WeightsError) or is_named(file, "wcnf")):
            return read_wcnf(file, *reading)
        raise


def _rows(kind: str, problem: Problem) -> str:
    clauses = problem.formula
    constraints = f"{problem.constraints.size} constraints"
    if not problem.constraints.size:
        return f"{clauses.clauses} {kind}"
    return f"{clauses.clauses} {kind} and {constraints}" if clauses.clauses else constraints


def _holding_constraints(
    assignments: list[GivenAssignment], problem: Problem
) -> Iterator[tuple[str, Array]]:
    """Yield the values of each, after a name for it. A variable that is left out adds nothing."""
    for number, assignment in enumerate(assignments, 1):
        which = f"assignment {number}" if len(assignments) > 1 else "the assignment"
        subject = f"{assignment.name}: {which}"
        values = assignment.values(problem.formula.variables)
        if len(violated := problem.constraints.violated(values)):
            raise InputError(
                f"{subject} violates {len(violated)} of {problem.constraints.size} constraints; "
                f"the first is on line {problem.lines[violated].min()}"
            )
        yield subject, values


def _cost_of(formula: Formula, objective: Objective, subject: str, values: Array) -> Exact:
    """Return a model's cost. An open clause counts as falsified, which must not lower that."""
    _check(formula, subject, values, "hard clause")
    if not objective.weights.are_plain:
        falsified = objective.falsified(values)
        rewarded = select(objective.soft, falsified[objective.weights.numerators[falsified] < 0])
        unset = np.intersect1d(rewarded.literals >> 1, np.flatnonzero(values == UNSET))
        if len(unset):
            raise InputError(
                f"{subject} leaves out variable {unset[0] + 1}, on which a negative weight depends"
            )
    return objective.cost(values)


def _check(formula: Formula, subject: str, values: Array, kind: str) -> None:
    """Raise if a clause is false. A variable that is left out satisfies nothing."""
    falsified = falsified_clauses(formula, values)
    if len(falsified):
        start, end = formula.starts[falsified[0] : falsified[0] + 2]
        words = [*map(str, decode(formula.literals[start:end][:_SHOWN]))]
        raise InputError(
            f"{subject} leaves {len(falsified)} of {formula.clauses} {kind}s false; "
            f"the first is {kind} {falsified[0] + 1}: "
            + " ".join([*words, "..." if end - start > _SHOWN else "0"])
        )
