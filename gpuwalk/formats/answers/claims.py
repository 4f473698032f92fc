"""Holding a solver to its `s` and `o` lines, once its assignments are known to be models."""

import re
from collections.abc import Iterator

from gpuwalk.errors import InputError, printable
from gpuwalk.formats.answers.assignment import GivenAssignment
from gpuwalk.formats.answers.reader import CostLine, Statement, StatusLine
from gpuwalk.formula.exact import Exact, written

_FLOAT_DIGITS, _SURE_DIGITS = 17, 15


def check_statuses(name: str, statements: list[Statement]) -> None:
    """Check the `s` lines. A listing may end with UNSATISFIABLE, or with PicoSAT's count."""
    count = sum(isinstance(statement, GivenAssignment) for statement in statements)
    for status, before in _statuses(statements):
        if status == "UNSATISFIABLE" and (not count or before < count):
            raise InputError(
                f"{name} says UNSATISFIABLE; only a proof and a DRAT checker can show that"
            )
        said = re.fullmatch(r"SOLUTIONS (\d+)", status)
        if said and count and int(said[1]) != count:
            raise InputError(f"{name} says {status}, but holds {count}")


def check_costs(name: str, statements: list[Statement], costs: list[Exact], sign: int) -> None:
    """Check the `o` lines, which must state each model's true cost times the `sign`."""
    statements = [
        x._replace(cost=sign * x.cost) if isinstance(x, CostLine) else x for x in statements
    ]
    kind = "cost" if sign > 0 else "value"
    for claim, cost in _claims(statements, costs):
        if not _states(claim, cost):
            raise InputError(
                f"{name}, line {claim.line}: the o line says {printable(claim.word, 40)}, "
                f"but the {kind} is {written(sign * cost)}"
            )
    # OPTIMUM FOUND is about the next model, or else the last. A listing may go on to dearer ones.
    places = [before for status, before in _statuses(statements) if status == "OPTIMUM FOUND"]
    if places and (optimum := costs[min(places[0], len(costs) - 1)]) > min(costs):
        raise InputError(
            f"{name} says OPTIMUM FOUND at {kind} {written(sign * optimum)}, "
            f"but has a model of {kind} {written(sign * min(costs))}"
        )


def _statuses(statements: list[Statement]) -> Iterator[tuple[str, int]]:
    """Yield each status with the number of models before it."""
    before = 0
    for statement in statements:
        before += isinstance(statement, GivenAssignment)
        if isinstance(statement, StatusLine):
            yield statement.status, before


def _claims(statements: list[Statement], costs: list[Exact]) -> Iterator[tuple[CostLine, Exact]]:
    """Yield `o` lines, each with a cost that it must state.

    One holds for the models up to the next, or down to the last if the solver prints each cost
    after its model. One that has no model of its own needs a cheaper model to bear it out.
    """
    said = [statement for statement in statements if not isinstance(statement, StatusLine)]
    claims, least = [x for x in said if isinstance(x, CostLine)], min(costs)
    order = -1 if isinstance(said[-1], CostLine) and not isinstance(said[0], CostLine) else 1
    standing, models = None, iter(costs[::order])
    for statement in said[::order]:
        if isinstance(statement, CostLine):
            standing = statement
            continue
        cost = next(models)
        if standing is not None:
            yield standing, cost
    if claims:
        yield claims[-1], costs[-1]
    yield from ((claim, least) for claim in claims if claim.cost < least)


def _states(claim: CostLine, cost: Exact) -> bool:
    """Say whether a claim is the cost. One that was summed in floats may be off at its end."""
    digits = re.sub(r"[eE].*|\D", "", claim.word).strip("0")
    are_fractions = not isinstance(cost, int) and not isinstance(claim.cost, int | float)
    if are_fractions and len(digits) <= _FLOAT_DIGITS and "/" not in claim.word:
        return abs(claim.cost - cost) * 10**_SURE_DIGITS <= abs(cost)
    return claim.cost == cost
