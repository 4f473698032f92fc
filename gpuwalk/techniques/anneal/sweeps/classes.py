"""A formula as sweeps take it: its variables in classes, of which no two share a clause.

The variables get new numbers, class after class. Weights are small and even, as in a region, and
only guide the walk.
"""

from typing import NamedTuple

import numpy as np

from gpuwalk.compiled import (
    Array,
    I32Array,
    U32Array,
    entry,
    i64,
    keep_rolled,
)
from gpuwalk.formula.cnf import Formula, falsified_clauses
from gpuwalk.formula.neighbours import LONG, Neighbours, list_neighbours, words_for

GROUP = 32  # Variables. Each class is filled up to whole groups, with variables that never flip.
PINNED = 1 << 30  # The field of those.


class Classes(NamedTuple):
    starts: U32Array  # By class: its first variable.
    clauses: Formula
    weights: U32Array
    neighbours: Neighbours  # A tag is a weight.


class Layout(NamedTuple):
    classes: Classes
    numbers: Array  # By variable of the given formula: its new number.

    def fields_of(self, values: Array) -> Array:
        """Return what each variable's clauses cost more if it is true, plus its value.

        The last field is that of the false literal.
        """
        fields = np.full(self.classes.clauses.variables + 1, PINNED, np.int32)
        fields[self.numbers] = values
        _add_fields(self.classes.clauses, self.classes.weights, fields)
        return fields

    def values_of(self, fields: Array) -> Array:
        return (fields[self.numbers] & 1).astype(np.uint8)

    def cost_of(self, fields: Array) -> int:
        falsified = falsified_clauses(self.classes.clauses, (fields & 1).astype(np.uint8))
        return int(self.classes.weights[falsified].sum())


def layout_of(formula: Formula, weights: Array) -> Layout:
    neighbours = list_neighbours(formula, weights, words_for(formula.mean_length))
    colours = np.full(formula.variables + 1, formula.variables, np.uint32)
    _colour(formula, neighbours, colours, np.full(formula.variables + 1, -1, np.int32))
    colours = colours[:-1]
    sizes = np.bincount(colours)
    starts = np.append(0, np.cumsum(-(-sizes // GROUP) * GROUP)).astype(np.uint32)
    numbers = np.empty(formula.variables, np.uint32)
    _number(colours, starts.copy(), numbers)
    literals = np.stack([2 * numbers, 2 * numbers + 1], axis=1).ravel()[formula.literals]
    clauses = Formula(int(starts[-1]), formula.starts, literals)
    neighbours = list_neighbours(clauses, weights, neighbours.words)
    return Layout(Classes(starts, clauses, weights, neighbours), numbers)


@entry
def _colour(
    formula: Formula, neighbours: Neighbours, colours: U32Array, taken_for: I32Array
) -> None:
    """Give each variable the lowest colour that none of its neighbours has."""
    words = neighbours.words
    for variable in range(formula.variables):
        for at in range(neighbours.starts[2 * variable], neighbours.starts[2 * variable + 2]):
            tag = i64(neighbours.occurrences[words * at + words - 1])
            others = neighbours.occurrences[words * at : words * at + words - 1]
            if tag >= LONG:
                clause = tag - LONG
                others = formula.literals[formula.starts[clause] : formula.starts[clause + 1]]
            for other in others:
                keep_rolled()
                taken_for[colours[other >> 1]] = variable
        colour = 0
        while taken_for[colour] == variable:
            colour += 1
        colours[variable] = colour


@entry
def _number(colours: U32Array, cursors: U32Array, numbers: U32Array) -> None:
    for variable in range(len(colours)):
        numbers[variable] = cursors[colours[variable]]
        cursors[colours[variable]] += 1


@entry
def _add_fields(clauses: Formula, weights: U32Array, fields: I32Array) -> None:
    """A clause favours a literal if all its others are false."""
    for clause in range(len(weights)):
        literals = clauses.literals[clauses.starts[clause] : clauses.starts[clause + 1]]
        count = 0
        for literal in literals:
            keep_rolled()
            count += (fields[literal >> 1] ^ literal) & 1
        for literal in literals:
            keep_rolled()
            is_favoured = count == (fields[literal >> 1] ^ literal) & 1
            fields[literal >> 1] += is_favoured * i64(weights[clause]) * (2 * (literal & 1) - 1)
