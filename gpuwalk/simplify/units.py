"""Unit propagation, then pure literals, each to its end."""

import numpy as np

from gpuwalk.compiled import Array, U8Array, U32Array, entry, i64, inline
from gpuwalk.formula.cnf import UNSET, Formula, degrees, from_lengths, select
from gpuwalk.formula.index import Index, build_index
from gpuwalk.formula.residual import open_part
from gpuwalk.simplify.reduction import Reduction

_MOST_TURNS = 12  # Of clauses and constraints. The learner finds any units that are left.


def fix_units(reduction: Reduction) -> None:
    for _ in range(_MOST_TURNS):
        values = _fix_in_clauses(reduction)
        if values is None or not reduction.constraints.size:
            return
        clauses = reduction.formula.clauses
        reduction.take_constraints(reduction.constraints, values)
        if reduction.formula.clauses == clauses:
            return


def _fix_in_clauses(reduction: Reduction) -> Array | None:
    """Return the values, unless there is nothing to fix or the formula is refuted."""
    formula = reduction.formula
    lengths, counts = formula.lengths, degrees(formula)
    reduction.refuted |= not lengths.all()
    counts.reshape(-1, 2)[reduction.kept_variables] += 1  # So none is ever pure.
    pure = np.flatnonzero((counts > 0) & (counts.reshape(-1, 2)[:, ::-1].ravel() == 0))
    if reduction.refuted or not (len(pure) or (lengths == 1).any()):
        return None
    truth = np.full(2 * formula.variables, UNSET, np.uint8)
    trail = np.empty(formula.variables, np.uint32)
    removed = Formula(
        formula.variables, np.zeros_like(formula.starts), np.empty_like(formula.literals)
    )
    index = build_index(formula)
    implied, gone, conflict = _fix(formula, index, lengths, counts, truth, trail, removed)
    units = from_lengths(formula.variables, [1] * implied, trail[:implied])
    reduction.lemmas.append(units)
    reduction.removed += units, select(removed, np.arange(gone))
    reduction.refuted = conflict
    if conflict:
        return None
    values = truth[::2].copy()
    reduction.frozen_truth = np.minimum(reduction.frozen_truth, truth[reduction.frozen])
    reduction.formula = open_part(formula, values)
    return values


@inline
def _record(
    formula: Formula, clause: int, pure: int, truth: U8Array, out: Formula, at: int
) -> None:
    """Write a clause as number `at` of `out`: the pure literal first, and no false one."""
    end = i64(out.starts[at]) + 1
    out.literals[end - 1] = pure
    for place in range(formula.starts[clause], formula.starts[clause + 1]):
        literal = formula.literals[place]
        if literal != pure and truth[literal] != 0:
            out.literals[end] = literal
            end += 1
    out.starts[at + 1] = end


@entry
def _fix(
    formula: Formula,
    index: Index,
    lengths: U32Array,
    counts: U32Array,
    truth: U8Array,
    trail: U32Array,
    removed: Formula,
) -> tuple[int, int, bool]:
    """Return the number of implied literals, that of clauses in `removed`, and if there is a clash.

    The implied literals start the trail, and `removed` gets the clauses of the pure ones.
    `lengths` counts each clause's literals that are not false, and is 0 once it is satisfied.
    """
    size = done = units = gone = 0
    # One item after another: each clause may be a unit, and then each literal may be pure.
    for item in range(len(lengths) + len(truth)):
        literal, implied = item - len(lengths), item < len(lengths)
        if implied and lengths[item] == 1:
            literal = i64(formula.literals[formula.starts[item]])
        elif implied or not counts[literal] or counts[literal ^ 1]:
            continue
        if truth[literal] == UNSET:
            truth[literal], truth[literal ^ 1], trail[size] = 1, 0, literal
            size += 1
        while done < size:
            literal = i64(trail[done])
            done += 1
            for place in range(index.starts[literal & ~1], index.starts[(literal | 1) + 1]):
                clause = index.clauses[place]
                if not lengths[clause]:
                    continue
                satisfied = index.starts[literal] <= place < index.starts[literal + 1]
                lengths[clause] = 0 if satisfied else lengths[clause] - 1
                if not satisfied and lengths[clause] > 1:
                    continue
                if not satisfied and not lengths[clause]:
                    return size, gone, True
                if not implied:
                    _record(formula, i64(clause), literal, truth, removed, gone)
                    gone += 1
                for at in range(formula.starts[clause], formula.starts[clause + 1]):
                    other = i64(formula.literals[at])
                    if satisfied:
                        counts[other] -= 1
                        other = -1 if implied or counts[other] else other ^ 1
                    if other >= 0 and truth[other] == UNSET:
                        truth[other], truth[other ^ 1], trail[size] = 1, 0, other
                        size += 1
        units = size if implied else units
    return units, gone, False
