"""MaxSAT formulas from Python objects."""

import numbers
from typing import Any

import numpy as np

from gpuwalk.compiled import Array
from gpuwalk.errors import InputError, printable
from gpuwalk.formats.python.clauses import Entries, atmosts_of, is_boolean_formula
from gpuwalk.formats.python.literals import as_sequence, is_plain_array
from gpuwalk.formula.chunks import Check, chunks, never_stop
from gpuwalk.formula.cnf import Formula, check_variables, from_rows, join, select
from gpuwalk.formula.definitions import Definitions
from gpuwalk.formula.exact import FLOAT_TYPES, WHOLE_FLOATS, Number, largest_size, value_of
from gpuwalk.formula.objective import Objective
from gpuwalk.formula.problem import Problem
from gpuwalk.formula.weights import MAX_WEIGHT, WeightList, Weights, joined_weights


def weighted_parts(formula: Any) -> tuple[Any, Any, Any, int]:
    """Take PySAT's WCNF apart for `weighted_from`. In any other formula each clause is soft."""
    atmosts = atmosts_of(formula)
    if hasattr(formula, "wght"):
        hard = [*formula.hard, *atmosts] if atmosts else formula.hard
        return hard, formula.soft, formula.wght, formula.nv
    if atmosts:
        return atmosts, formula.clauses, None, formula.nv
    return None, formula, None, 0


def weighted_from(
    hard: Any, soft: Any, weights: Any, declared: int = 0, check: Check = never_stop
) -> Problem:
    """Convert the parts, any of which may be None, with at least `declared` variables."""
    parts = hard_part, soft_part = _entries(hard, check), _entries(soft, check)
    if soft_part.constraints.size:
        raise InputError("a constraint cannot be soft; give it with hard=")
    variables = max(declared, *(part.clauses.variables for part in parts))
    variables = _number_inputs([x for part in parts for x in part.compounds.values()], variables)
    if is_boolean_formula(hard):  # It keeps PySAT's gates, as in `solve`.
        hard_part = Entries(hard, check, taken=variables)
        variables = max(variables, hard_part.clauses.variables)
    check_variables(variables)
    gates = Definitions(variables)
    hard, soft = _over(hard_part, gates, check), _over(soft_part, gates, check)
    listed, positions = soft.clauses, None
    finite, is_hard = _weights_from(weights, listed, check)
    if is_hard.any():
        hard = join(hard, select(soft, np.flatnonzero(is_hard)))
        positions = np.flatnonzero(~is_hard)
        soft = select(soft, positions)
    hard, soft = (clauses._replace(variables=gates.variables) for clauses in (hard, soft))
    count = gates.variables - variables
    objective = Objective(
        soft, finite, gates=count, definitions=gates.clauses, positions=positions, listed=listed
    )
    return Problem(hard, hard_part.constraints, objective)


def extended(problem: Problem, more: Problem) -> Problem:
    """Add a MaxSAT problem with no gates and no positions. The gates move past its variables."""
    old, new = problem.objective, more.objective
    assert old is not None and new is not None
    shift = max(more.variables - problem.variables, 0)

    def moved(clauses: Formula) -> Formula:
        is_gate = clauses.literals >= 2 * problem.variables
        literals = clauses.literals + np.uint32(2 * shift) * is_gate
        return Formula(problem.formula.variables + shift, clauses.starts, literals)

    added = old.listed + np.arange(new.soft.clauses)
    objective = old._replace(
        soft=join(moved(old.soft), new.soft),
        weights=joined_weights(old.weights, new.weights),
        definitions=moved(old.definitions),
        positions=None if old.positions is None else np.append(old.positions, added),
        listed=old.listed + new.listed,
    )
    return problem._replace(
        formula=join(moved(problem.formula), more.formula),
        constraints=problem.constraints.followed_by(more.constraints),
        objective=objective,
    )


def weight_value(weight: Any) -> Number:
    value = weight if type(weight) is int else value_of(weight)
    if value is None or (isinstance(value, float) and value < 0):
        shown = printable(repr(weight), 40)
        raise InputError(f"weights: {shown} is not a weight; give a number, or inf for hard")
    return value


def _entries(source: Any, check: Check) -> Entries:
    listed = [source] if is_boolean_formula(source) else () if source is None else source
    return Entries(listed, check, takes_compounds=True)


def _over(entries: Entries, gates: Definitions, check: Check) -> Formula:
    """Return a clause for each entry."""
    if not entries.compounds:
        return entries.clauses
    clauses, rows, known = entries.clauses, [], dict[int, int]()
    for chunk in chunks(entries.compounds.values(), check):
        for compound in chunk:
            if isinstance(compound, list):
                rows.append([gates.all_clauses(compound)])
            else:
                from gpuwalk.formats.python.from_pysat import clause_for

                rows.append(clause_for(compound, gates, known))
    order = np.arange(clauses.clauses)
    order[list(entries.compounds)] = clauses.clauses + np.arange(len(rows))
    return select(join(clauses, from_rows(gates.variables, rows)), order)


def _number_inputs(compounds: list[Any], variables: int) -> int:
    """Return the number of variables, with those of the compound entries."""
    literals = (x for group in compounds if isinstance(group, list) for row in group for x in row)
    variables = max(variables, max(literals, default=-1) // 2 + 1)
    if formulas := [compound for compound in compounds if not isinstance(compound, list)]:
        from gpuwalk.formats.python.from_pysat import highest_input

        variables = max(variables, highest_input(formulas))
    return variables


def _weights_from(given: Any, count: int, check: Check) -> tuple[Weights, Array]:
    """Return the finite weights, and flags for those that are not."""
    if given is None:
        return Weights(np.ones(count, np.uint64)), np.zeros(count, np.bool_)
    finite, flags = WeightList("weights"), [np.zeros(0, np.bool_)]
    for chunk in chunks(as_sequence(given, "weights", "numbers"), check):
        flags.append(_add_chunk(finite, chunk if is_plain_array(chunk, 1) else list(chunk)))
    is_hard = np.concatenate(flags)
    if len(is_hard) != count:
        raise InputError(f"there are {count} soft clauses, but {len(is_hard)} weights")
    return finite.weights(), is_hard


def _add_chunk(finite: WeightList, chunk: Any) -> Array:
    """Add the finite ones of some weights, by arrays if they allow it. Flag the others."""
    array = _as_array(chunk)
    if array.dtype.kind in "iu" and largest_size(array) <= MAX_WEIGHT:
        finite.add_whole(array.astype(np.int64))
        return np.zeros(len(array), np.bool_)
    if array.dtype.type in FLOAT_TYPES:
        is_hard = array == np.inf
        if float(np.abs(floats := array[~is_hard]).max(initial=0)) < WHOLE_FLOATS:
            finite.add_floats(floats)
            return is_hard
    values = list(map(weight_value, chunk))
    terms = [value.as_integer_ratio() for value in values if not isinstance(value, float)]
    finite.add_terms(terms, any(map(_is_float_with_fraction, chunk)))
    return np.array([isinstance(value, float) for value in values])


def _as_array(chunk: Any) -> Array:
    """Return an array of numbers only if that leaves each as it prints, and else one of objects."""
    if is_plain_array(chunk, 1):
        return chunk
    kinds = set(map(type, chunk))
    if kinds == {float}:
        return np.fromiter(chunk, np.float64, len(chunk))
    others = {kind for kind in kinds if kind is bool or not issubclass(kind, numbers.Integral)}
    return np.array(chunk if others <= {float, np.float64} or kinds == {np.float32} else [None])


def _is_float_with_fraction(weight: Any) -> bool:
    """Say whether a weight is such a float. Its user expects floats as costs."""
    return isinstance(weight, float | np.floating) and bool(np.isfinite(weight) and weight % 1)
