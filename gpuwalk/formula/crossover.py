"""Partition crossover (Tinós, Whitley and Chicano): taking from a change the parts that pay.

Two changed variables are in one *part* if they share a clause that no unchanged literal satisfies,
or a constraint that the unchanged literals fall short of. So parts do not affect each other, and
each is kept if it breaks nothing hard and costs no more.
"""

from typing import NamedTuple

import numpy as np

from gpuwalk.compiled import Array, I64Array, U8Array, U32Array, U64Array, entry, i64, inline, u64
from gpuwalk.formula.cnf import Formula
from gpuwalk.formula.constraints import NO_CONSTRAINTS, Constraints
from gpuwalk.formula.index import Index, build_index

_UNCHANGED, _CHANGED, _QUEUED, _VISITED = range(4)


class _Merging(NamedTuple):
    clauses: Formula  # The soft ones come last.
    occurrences: Index
    weights: U64Array
    marks: U8Array  # By variable. Between two changes all are unchanged.
    part: U32Array
    constraints: Constraints
    terms: Index
    met_in: I64Array  # By constraint: the last change that has met it. Then the number of changes.


class Crossover:
    """Merges changes into a model, with work that grows with the change and not the formula."""

    def __init__(
        self, clauses: Formula, weights: Array, constraints: Constraints = NO_CONSTRAINTS
    ) -> None:
        """The `weights` are those of the last clauses. The others are hard."""
        marks, part = np.zeros(clauses.variables, np.uint8), np.empty(clauses.variables, np.uint32)
        terms = build_index(constraints.terms)
        linear = constraints, terms, np.zeros(constraints.size + 1, np.int64)
        space = _Merging(clauses, build_index(clauses), weights, marks, part, *linear)
        self._merge = _merge.bind(space)

    def merge(self, model: Array, changes: Formula) -> Array:
        """Improve a model in place by one change after another, and return what each has gained.

        A change is stored like a clause: it is the literals that it would make true.
        """
        gains = np.zeros(changes.clauses, np.uint64)
        self._merge(model, changes, gains)
        return gains


@inline
def _truths(space: _Merging, model: Array, clause: int) -> tuple[bool, bool]:
    """Say whether a clause holds before the change and after it.

    Both are False if the change cannot falsify the clause, or if it has been counted already.
    """
    clauses, before, after = space.clauses, False, False
    for at in range(clauses.starts[clause], clauses.starts[clause + 1]):
        literal = clauses.literals[at]
        is_true, mark = model[literal >> 1] != literal & 1, space.marks[literal >> 1]
        if mark == _VISITED or (mark == _UNCHANGED and is_true):
            return False, False
        before |= is_true
        after |= mark != _UNCHANGED and not is_true
    return before, after


@inline
def _queue_changed(space: _Merging, rows: Formula, row: int, size: int) -> int:
    for at in range(rows.starts[row], rows.starts[row + 1]):
        other = rows.literals[at] >> 1
        if space.marks[other] == _CHANGED:
            space.part[size], space.marks[other] = other, _QUEUED
            size += 1
    return size


@inline
def _follow_constraints(
    space: _Merging, model: Array, variable: int, size: int
) -> tuple[int, bool]:
    """Return the new size of the part, and whether the change violates one of them.

    One that the unchanged literals satisfy stays so, whichever parts are kept.
    """
    (terms, weights, bounds), index, breaks = space.constraints, space.terms, False
    if variable >= terms.variables:
        return size, breaks
    for number in index.clauses[index.starts[2 * variable] : index.starts[2 * variable + 2]]:
        if space.met_in[number] == space.met_in[len(bounds)]:
            continue
        space.met_in[number] = space.met_in[len(bounds)]
        staying = arriving = u64(0)
        for at in range(terms.starts[number], terms.starts[number + 1]):
            literal = terms.literals[at]
            is_true = model[literal >> 1] != literal & 1
            is_changed = space.marks[literal >> 1] != _UNCHANGED
            staying += weights[at] * u64(is_true & (not is_changed))
            arriving += weights[at] * u64(is_changed & (not is_true))
        if staying < bounds[number]:
            breaks |= staying + arriving < bounds[number]
            size = _queue_changed(space, terms, i64(number), size)
    return size, breaks


@inline
def _gather_part(space: _Merging, model: Array, first: int) -> tuple[int, bool, int]:
    """Put a changed variable's part in `part`. Return its size, whether it pays, and its gain."""
    clauses, index, marks, part = space.clauses, space.occurrences, space.marks, space.part
    first_soft = len(clauses.starts) - 1 - len(space.weights)
    saved, paid, breaks = u64(0), u64(0), False
    part[0], marks[first], size, done = first, _QUEUED, 1, 0
    while done < size:
        variable = i64(part[done])
        for occurrence in range(index.starts[2 * variable], index.starts[2 * variable + 2]):
            clause = i64(index.clauses[occurrence])
            before, after = _truths(space, model, clause)
            if not (before or after):
                continue
            if clause < first_soft:
                breaks |= not after
            else:
                saved += space.weights[clause - first_soft] * u64(not before)
                paid += space.weights[clause - first_soft] * u64(not after)
            size = _queue_changed(space, clauses, clause, size)
        size, violates = _follow_constraints(space, model, variable, size)
        marks[variable], breaks = _VISITED, breaks or violates
        done += 1
    return size, paid <= saved and not breaks, saved - paid


@entry
def _merge(space: _Merging, model: U8Array, changes: Formula, gains: U64Array) -> None:
    for change in range(len(gains)):
        literals = changes.literals[changes.starts[change] : changes.starts[change + 1]]
        space.met_in[len(space.met_in) - 1] += 1
        for literal in literals:
            space.marks[literal >> 1] = _CHANGED * (model[literal >> 1] == literal & 1)
        for literal in literals:
            if space.marks[literal >> 1] == _CHANGED:
                size, pays, gain = _gather_part(space, model, i64(literal >> 1))
                gains[change] += gain * u64(pays)
                for variable in space.part[:size]:
                    model[variable] ^= pays
                    space.marks[variable] = _UNCHANGED
