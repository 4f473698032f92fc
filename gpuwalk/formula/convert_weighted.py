"""MaxSAT formulas from Python objects."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from gpuwalk.constraint import Constraint
from gpuwalk.errors import InputError, printable
from gpuwalk.formula.cnf import MAX_VARIABLES, Formula, from_rows, join, select
from gpuwalk.formula.constraints import NO_CONSTRAINTS
from gpuwalk.formula.convert import (
    atmosts_of,
    checked_constraints,
    formula_from,
    is_atmost,
    is_boolean_formula,
    refuse_soft_clauses,
)
from gpuwalk.formula.definitions import Definitions
from gpuwalk.formula.exact import Number, value_of
from gpuwalk.formula.instance import Instance
from gpuwalk.formula.literals import (
    as_iterable,
    as_list,
    encoded_from,
    is_from_pysat,
    is_plain_array,
)
from gpuwalk.formula.weighted import Wcnf
from gpuwalk.formula.weights import exact_weights


def weighted_parts(formula: Any) -> tuple[Any, Any, Any, int]:
    """Take PySAT's WCNF apart for `weighted_from`. In any other formula each clause is soft."""
    atmosts = atmosts_of(formula)
    if hasattr(formula, "wght"):
        hard = [*formula.hard, *atmosts] if atmosts else formula.hard
        return hard, formula.soft, formula.wght, formula.nv
    if atmosts:
        return atmosts, formula.clauses, None, formula.nv
    return None, formula, None, 0


def weighted_from(hard: Any, soft: Any, weights: Any, declared: int = 0) -> Instance[Wcnf]:
    """Any of the three may be None. The formula has at least the `declared` variables."""
    parts = hard_part, soft_part = _Part(hard), _Part(soft)
    if soft_part.constraints.size:
        raise InputError("a constraint cannot be soft; give it with hard=")
    variables = max(declared, *(part.clauses.variables for part in parts))
    variables = _number_inputs([x for part in parts for x in part.compounds.values()], variables)
    if is_boolean_formula(hard):  # It keeps PySAT's gates, as in `solve`.
        hard_part = _Part(formula_from(hard, taken=variables)[0])
        variables = max(variables, hard_part.clauses.variables)
    if variables > MAX_VARIABLES:
        raise InputError(f"the limit is {MAX_VARIABLES:,} variables")
    gates = Definitions(variables)
    hard, soft = hard_part.over(gates), soft_part.over(gates)
    given = [1] * soft.clauses if weights is None else _values(weights, soft.clauses)
    positions = None
    is_hard = np.array([isinstance(weight, float) for weight in given], np.bool_)
    if is_hard.any():
        hard = join(hard, select(soft, np.flatnonzero(is_hard)))
        positions = np.flatnonzero(~is_hard)
        soft = select(soft, positions)
    finite = [weight for weight in given if not isinstance(weight, float)]
    exact = exact_weights([x.numerator for x in finite], [x.denominator for x in finite], "weights")
    hard, soft = (clauses._replace(variables=gates.variables) for clauses in (hard, soft))
    formula = Wcnf(variables, hard, soft, exact, gates.clauses, positions, len(given))
    return Instance(formula, hard_part.constraints)


def has_floats(weights: Iterable[Any]) -> bool:
    """Say whether a float has a fraction, so that the caller will expect floats as costs."""
    kinds = float, np.floating
    return any(isinstance(x, kinds) and not math.isinf(x) and x % 1 for x in weights)


class _Part:
    """The hard or the soft entries. A *compound* one is a group of clauses or a Boolean formula."""

    def __init__(self, source: Any) -> None:
        self.compounds: dict[int, Any] = {}  # By position, where `clauses` has an empty one.
        self.constraints = NO_CONSTRAINTS
        if isinstance(source, Formula):
            self.clauses = source
        elif is_boolean_formula(source):
            self.clauses = self._take([source])
        elif is_from_pysat(source) or is_plain_array(source, 2):
            self.clauses, self.constraints = formula_from(source)
        else:
            self.clauses = self._take(() if source is None else source)

    def over(self, gates: Definitions) -> Formula:
        """Return a clause for each entry."""
        if not self.compounds:
            return self.clauses
        rows, known = self.clauses.rows(), dict[int, int]()
        for position, compound in self.compounds.items():
            if isinstance(compound, list):
                rows[position] = [gates.all_clauses(compound)]
            else:
                from gpuwalk.formula.from_pysat import clause_for

                rows[position] = clause_for(compound, gates, known)
        return from_rows(gates.variables, rows)

    def _take(self, entries: Any) -> Formula:
        refuse_soft_clauses(entries)
        rows, others = list[Any](), atmosts_of(entries)
        for entry in as_iterable(entries, "the formula"):
            if isinstance(entry, Constraint):
                others.append(entry)
                continue
            if type(entry) is not list and is_from_pysat(entry):
                self.compounds[len(rows)], row = entry, []
            elif _is_group(row := as_list(entry, "a clause")) and is_atmost(row):
                others.append(row)
                continue
            elif _is_group(row):
                self.compounds[len(rows)], row = [encoded_from(x, "a clause") for x in row], []
            rows.append(row)
        clauses, self.constraints = formula_from(rows)[0], checked_constraints(others)
        return clauses._replace(variables=max(clauses.variables, self.constraints.terms.variables))


def _is_group(entry: Sequence[Any]) -> bool:
    if not entry or type(entry[0]) is int:
        return False
    return isinstance(entry[0], Iterable) and not isinstance(entry[0], str | bytes)


def _number_inputs(compounds: list[Any], variables: int) -> int:
    """Return the number of variables, with those of the compound entries."""
    literals = (x for group in compounds if isinstance(group, list) for row in group for x in row)
    variables = max(variables, max(literals, default=-1) // 2 + 1)
    if formulas := [compound for compound in compounds if not isinstance(compound, list)]:
        from gpuwalk.formula.from_pysat import highest_input

        variables = max(variables, highest_input(formulas))
    return variables


def _values(weights: Any, count: int) -> list[Number]:
    listed = as_list(weights, "weights", "numbers")
    if len(listed) != count:
        raise InputError(f"there are {count} soft clauses, but {len(listed)} weights")
    return [weight if type(weight) is int else weight_value(weight) for weight in listed]


def weight_value(weight: Any) -> Number:
    value = value_of(weight)
    if value is None or (isinstance(value, float) and value < 0):
        shown = printable(repr(weight), 40)
        raise InputError(f"weights: {shown} is not a weight; give a number, or inf for hard")
    return value
