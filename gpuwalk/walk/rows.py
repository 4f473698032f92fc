"""Constraints and clauses as the slack layout reads them: all alike, as *rows* with weighted terms.

A term's weight is its *amount* here, because a walker weighs the rows for itself.

A *global* row is a constraint over much of a formula, such as a budget. To keep the gains of all
its terms up to date would take most of a step, so its part in a gain is computed on demand.
"""

from typing import NamedTuple

import numpy as np

from gpuwalk.compiled import Array, I64Array, U8Array
from gpuwalk.formula.cnf import UNSET, Formula, from_lengths, join, select
from gpuwalk.formula.constraints import Constraints, sums_by_row
from gpuwalk.formula.index import Index, term_index

_FULL = 1 << 24  # The first weight of a row times its mean amount, and of a mean soft clause.
_MEAN_BITS = 16  # A row with a larger mean amount has a shift.
_GLOBAL_TERMS = 1000  # A global row has at least this many terms,
_GLOBAL_SHARE = 0.25  # and at least this share of the variables.
_MOST_GLOBAL = 32  # A warp looks at them all at once.


class RowTables(NamedTuple):
    amounts: I64Array  # By term.
    occurrence_amounts: I64Array
    bounds: I64Array
    heaviest: I64Array  # By row: its first amount.
    units: I64Array  # By row: its first weight, and what it gains when it is raised.
    shifts: U8Array  # By row: the bits that a shortfall loses before it is weighed.
    global_rows: np.uint32  # They come first.


_NONE = np.zeros(0, np.int64)
NO_ROWS = RowTables(_NONE, _NONE, _NONE, _NONE, _NONE, np.zeros(0, np.uint8), np.uint32(0))


def global_ones_first(constraints: Constraints, variables: int) -> tuple[Constraints, int]:
    """Move the global rows to the front. Return the constraints, and how many are global."""
    if not constraints.size:
        return constraints, 0
    terms, weights, bounds = constraints
    is_global = terms.lengths >= max(_GLOBAL_TERMS, _GLOBAL_SHARE * variables)
    if not 0 < is_global.sum() <= _MOST_GLOBAL:
        return constraints, 0
    order = np.argsort(~is_global, kind="stable")
    weights = select(terms._replace(literals=weights), order).literals
    return Constraints(select(terms, order), weights, bounds[order]), int(is_global.sum())


def rows_of(
    constraints: Constraints, global_rows: int, clauses: Formula, first_soft: int, costs: Array
) -> tuple[Formula, Index, RowTables]:
    """Return the rows, their index and their tables. Constraints come first.

    `first_soft` is the number of a row, so it counts the constraints too.
    """
    rows = join(constraints.terms, clauses)._replace(variables=clauses.variables)
    amounts = np.append(constraints.weights, np.ones(len(clauses.literals), np.uint64))
    bounds = np.append(constraints.bounds, np.ones(clauses.clauses, np.uint64))
    starts, occurrences, occurrence_amounts = term_index(rows, amounts)
    heaviest = np.append(amounts, np.uint64(0))[rows.starts[:-1]] * (rows.lengths > 0)
    means = np.maximum(sums_by_row(rows, amounts) / np.maximum(rows.lengths, 1), 1)
    shifts = np.maximum(np.frexp(means)[1] - _MEAN_BITS, 0)
    units = _FULL / np.ldexp(means, -shifts)
    if len(costs):
        units[first_soft : first_soft + len(costs)] = np.maximum(costs * (_FULL / costs.mean()), 1)
    tables = RowTables(
        amounts=amounts.view(np.int64),
        occurrence_amounts=occurrence_amounts.view(np.int64),
        bounds=bounds.view(np.int64),
        heaviest=heaviest.view(np.int64),
        units=units.astype(np.int64),
        shifts=shifts.astype(np.uint8),
        global_rows=np.uint32(global_rows),
    )
    return rows, Index(starts, occurrences), tables


def open_terms(constraints: Constraints, fixed: Array) -> tuple[Constraints, Array]:
    """Take the fixed variables out of each constraint. Also return those that then cannot hold."""
    terms, weights, bounds = constraints
    values = fixed[terms.literals >> 1]
    is_open = values == UNSET
    if is_open.all():
        return constraints, np.zeros(0, np.int64)
    sure = sums_by_row(terms, weights * (values ^ (terms.literals & 1) == 1))
    lengths = sums_by_row(terms, is_open.astype(np.uint64))
    rest = from_lengths(terms.variables, lengths, terms.literals[is_open])
    left = Constraints(rest, weights[is_open], bounds - np.minimum(sure, bounds))
    return left, np.flatnonzero(sums_by_row(rest, left.weights) < left.bounds)
