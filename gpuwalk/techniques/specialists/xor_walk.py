"""probSAT on clauses and XORs. A *row* is one or the other.

An XOR holds if an odd number of its literals are true, and then any of its variables breaks it.
"""

from typing import Annotated, Any, NamedTuple

import numpy as np

from gpuwalk.compiled import (
    F64Array,
    I32Array,
    Record,
    U8Array,
    U32Array,
    entry,
    i64,
    inline,
    row_of,
)
from gpuwalk.formula.cnf import Formula, join
from gpuwalk.formula.index import Index, build_index
from gpuwalk.formula.seeds import random_words
from gpuwalk.walk.cpu.common import below

# A variable's chance is this to the power of minus its break. On matrix multiplication 20 to 40 did
# best, and xnfSAT's weights for rows did worse than none.
_BASE = 28.0
_CHANCES = _BASE ** -np.arange(128.0)
_FINE = 1 << 30
_HEAD = np.dtype([("rng", np.uint64), ("falsified", np.int64), ("fewest", np.int64)])


class _WalkState(NamedTuple):
    head: Annotated[Any, Record(_HEAD)]
    rows: Formula
    first_xor: int
    occurrences: Index
    chances: F64Array  # By break.
    values: U8Array
    breaks: I32Array
    true_counts: U32Array
    true_variables: U32Array  # By clause: the XOR of their numbers.
    falsified: U32Array
    places: U32Array  # By row: its place in `falsified`.


class XorWalker:
    """It starts from all false."""

    def __init__(self, clauses: Formula, xors: Formula, seed: tuple[int, ...]) -> None:
        rows, head = join(clauses, xors), np.zeros(1, _HEAD)[0]
        head["rng"] = random_words(seed, 1)[0]
        self.values, self.steps = np.zeros(rows.variables, np.uint8), 0
        of_formula = rows, clauses.clauses, build_index(rows), _CHANCES
        breaks, by_row = np.zeros(rows.variables, np.int32), np.zeros((4, rows.clauses), np.uint32)
        self._walker = _WalkState(head, *of_formula, self.values, breaks, *by_row)
        _count(self._walker)
        self._walk = _walk.bind(self._walker)

    @property
    def fewest(self) -> int:
        """Return the fewest rows that it has falsified. With none, `values` is a model."""
        return int(self._walker.head["fewest"])

    def advance(self, steps: int) -> None:
        self.steps += self._walk(steps)


@inline
def _note_falsified(walker: _WalkState, row: int) -> None:
    walker.falsified[walker.head.falsified], walker.places[row] = row, walker.head.falsified
    walker.head.falsified += 1


@inline
def _note_satisfied(walker: _WalkState, row: int) -> None:
    walker.head.falsified -= 1
    last, place = walker.falsified[walker.head.falsified], walker.places[row]
    walker.falsified[place], walker.places[last] = last, place


@inline
def _toggle_xor(walker: _WalkState, row: int) -> None:
    walker.true_counts[row] ^= 1
    if walker.true_counts[row]:
        _note_satisfied(walker, row)
    else:
        _note_falsified(walker, row)
    change = 2 * i64(walker.true_counts[row]) - 1
    for literal in row_of(walker.rows, row):
        walker.breaks[literal >> 1] += change


@inline
def _add_true_literal(walker: _WalkState, row: int, variable: int) -> None:
    if row >= walker.first_xor:
        _toggle_xor(walker, row)
        return
    if walker.true_counts[row] == 0:
        _note_satisfied(walker, row)
        walker.breaks[variable] += 1
    elif walker.true_counts[row] == 1:
        walker.breaks[walker.true_variables[row]] -= 1
    walker.true_counts[row] += 1
    walker.true_variables[row] ^= variable


@inline
def _remove_true_literal(walker: _WalkState, row: int, variable: int) -> None:
    if row >= walker.first_xor:
        _toggle_xor(walker, row)
        return
    walker.true_counts[row] -= 1
    walker.true_variables[row] ^= variable
    if walker.true_counts[row] == 0:
        _note_falsified(walker, row)
        walker.breaks[variable] -= 1
    elif walker.true_counts[row] == 1:
        walker.breaks[walker.true_variables[row]] += 1


@inline
def _chance(walker: _WalkState, literal: int) -> float:
    return walker.chances[min(walker.breaks[literal >> 1], len(walker.chances) - 1)]


@inline
def _pick(walker: _WalkState) -> int:
    literals = row_of(walker.rows, walker.falsified[below(walker, walker.head.falsified)])
    total, variable = 0.0, 0
    for literal in literals:
        total += _chance(walker, literal)
    left = total * below(walker, _FINE) / _FINE
    for literal in literals:
        variable, left = i64(literal >> 1), left - _chance(walker, literal)
        if left < 0:
            break
    return variable


@entry
def _count(walker: _WalkState) -> None:
    for row in range(len(walker.places)):
        _note_falsified(walker, row)
        for literal in row_of(walker.rows, row):
            if literal & 1:
                _add_true_literal(walker, row, i64(literal >> 1))
    walker.head.fewest = walker.head.falsified


@entry
def _walk(walker: _WalkState, steps: int) -> int:
    """Return the steps that it has taken."""
    for step in range(steps):
        if not walker.head.falsified:
            return step
        variable = _pick(walker)
        true = 2 * variable + i64(walker.values[variable])
        walker.values[variable] ^= 1
        for row in row_of(walker.occurrences, true):
            _add_true_literal(walker, i64(row), variable)
        for row in row_of(walker.occurrences, true ^ 1):
            _remove_true_literal(walker, i64(row), variable)
        walker.head.fewest = min(walker.head.fewest, walker.head.falsified)
    return steps
