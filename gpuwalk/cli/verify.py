"""`gpuwalk verify`: check any solver's models, and the cost of a MaxSAT answer."""

import os

from gpuwalk.cli.streams import complain, say
from gpuwalk.compiled import Array
from gpuwalk.errors import InputError, OptionError
from gpuwalk.formula.assignment import Answer, read_answer
from gpuwalk.formula.cnf import Formula, decode, falsified_clauses
from gpuwalk.formula.dimacs import WeightsError, read_dimacs
from gpuwalk.formula.wcnf import read_wcnf
from gpuwalk.formula.wcnf_signs import is_named
from gpuwalk.formula.weighted import WeightedFormula

_SHOWN = 12  # Literals of a falsified clause.


def verify_command(file: str, answer_file: str, relaxed: bool) -> None:
    if file == answer_file == "-":
        raise OptionError("FILE and ANSWER cannot both be standard input")
    answer = read_answer(answer_file)
    formula = _read(file, relaxed, answer)
    if answer.status == "UNSATISFIABLE":
        raise InputError(
            f"{answer.name} says UNSATISFIABLE; only a proof and a DRAT checker can show that"
        )
    if not answer.assignments:
        raise InputError(f"{answer.name} holds no assignment (v lines)")
    if isinstance(formula, WeightedFormula):
        _verify_cost(formula, answer)
    else:
        _verify_models(formula, answer)


def _read(file: str, relaxed: bool, answer: Answer) -> Formula | WeightedFormula:
    def warn(text: str) -> None:
        complain("warning", text)

    if answer.is_for_maxsat:
        return read_wcnf(file, relaxed, warn)
    try:
        return read_dimacs(file, relaxed, warn)
    except InputError as error:
        is_weighted = isinstance(error, WeightsError) or is_named(file)
        if not is_weighted or file == "-" or not os.path.isfile(file):  # A pipe is read only once.
            raise
    return read_wcnf(file, relaxed, warn)


def _verify_models(formula: Formula, answer: Answer) -> None:
    count = len(answer.assignments)
    for number, assignment in enumerate(answer.assignments, 1):
        which = f"assignment {number}" if count > 1 else "the assignment"
        _check(formula, assignment.values(formula.variables), f"{answer.name}: {which}", "clause")
    models = f"all {count} models satisfy" if count > 1 else "the model satisfies"
    say(f"verified: {models} all {formula.clauses} clauses")


def _verify_cost(formula: WeightedFormula, answer: Answer) -> None:
    values = answer.assignments[-1].values(formula.variables)
    _check(formula.hard, values, f"{answer.name}: the assignment", "hard clause")
    cost = formula.soft_cost(values)
    if answer.cost not in (None, cost):
        raise InputError(
            f"{answer.name}: the last o line says {answer.cost}, but the cost is {cost}"
        )
    say(f"verified: the model satisfies all {formula.hard.clauses} hard clauses, at cost {cost}")


def _check(formula: Formula, values: Array, subject: str, kind: str) -> None:
    """A variable that is left out satisfies nothing, so a partial model must stand by itself."""
    falsified = falsified_clauses(formula, values)
    if len(falsified):
        start, end = formula.starts[falsified[0] : falsified[0] + 2]
        words = [*map(str, decode(formula.literals[start:end][:_SHOWN]))]
        raise InputError(
            f"{subject} leaves {len(falsified)} of {formula.clauses} {kind}s false; "
            f"the first is {kind} {falsified[0] + 1}: "
            + " ".join([*words, "..." if end - start > _SHOWN else "0"])
        )
