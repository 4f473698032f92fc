"""A formula as flat arrays, and the linear passes over it.

Variable v of DIMACS is v - 1 here. Its positive literal is 2(v - 1) and its negative 2(v - 1) + 1,
so `literal ^ 1` negates. An assignment is a byte per variable: 0, 1 or UNSET.
"""

import itertools
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from gpuwalk.compiled import Array, BoolArray, U8Array, U32Array, entry, keep_rolled, u64
from gpuwalk.errors import InputError

UNSET = 2
_SIGNS = np.array([-1, 1, -1], np.int32)  # By value.

# Offsets are 32-bit, and an index pads each literal's list.
MAX_VARIABLES = 100_000_000
MAX_CLAUSES = 500_000_000
MAX_LITERALS = 1_500_000_000


class Formula(NamedTuple):
    """Clauses as two uint32 arrays. Clause c is `literals[starts[c]:starts[c + 1]]`."""

    variables: int
    starts: U32Array
    literals: U32Array

    @property
    def clauses(self) -> int:
        return len(self.starts) - 1

    @property
    def lengths(self) -> Array:
        return self.starts[1:] - self.starts[:-1]

    @property
    def mean_length(self) -> float:
        return len(self.literals) / max(self.clauses, 1)

    def rows(self) -> list[list[int]]:
        """Return the clauses as lists of encoded literals."""
        literals, starts = self.literals.tolist(), self.starts.tolist()
        return [literals[start:end] for start, end in itertools.pairwise(starts)]


NO_LITERALS = np.zeros(0, np.uint32)
NO_CLAUSES = Formula(0, np.zeros(1, np.uint32), NO_LITERALS)


def check_variables(variables: int) -> None:
    if variables > MAX_VARIABLES:
        raise InputError(f"the limit is {MAX_VARIABLES:,} variables")


def encode(signed: Array) -> Array:
    """Turn DIMACS literals into ours."""
    return (2 * np.abs(signed) - 2 + (signed < 0)).astype(np.uint32)


def decode(literals: Array) -> Array:
    """Turn our literals into those of DIMACS."""
    codes = literals.astype(np.int32)
    return ((codes >> 1) + 1) * (1 - 2 * (codes & 1))


def signed_model(values: Array) -> Array:
    """Return an assignment as DIMACS literals; an unset variable is false."""
    return np.arange(1, len(values) + 1, dtype=np.int32) * _SIGNS.take(values)


def from_lengths(variables: int, lengths: Array | Sequence[int], literals: Array) -> Formula:
    starts = np.zeros(len(lengths) + 1, np.uint32)
    starts[1:] = lengths
    return Formula(variables, starts.cumsum(out=starts), literals)


def from_rows(variables: int, rows: Iterable[Sequence[int]]) -> Formula:
    """Build a formula from clauses of encoded literals."""
    clauses = list(rows)
    literals = np.array([literal for clause in clauses for literal in clause], np.uint32)
    return from_lengths(variables, [len(clause) for clause in clauses], literals)


def with_units(formula: Formula, literals: Array) -> Formula:
    """Return the formula and a unit clause for each literal, which may be of a new variable."""
    variables = int(literals.max(initial=0)) // 2 + 1
    return join(formula, from_lengths(variables, np.ones_like(literals), literals))


def with_literals(formula: Formula, literals: Array) -> Formula:
    """Return the clauses, each with one more literal at its end."""
    starts = formula.starts + np.arange(len(formula.starts), dtype=np.uint32)
    longer, is_old = np.empty(starts[-1], np.uint32), np.ones(starts[-1], np.bool_)
    longer[starts[1:] - 1], is_old[starts[1:] - 1] = literals, False
    longer[is_old] = formula.literals
    return Formula(formula.variables, starts, longer)


def join(first: Formula, second: Formula) -> Formula:
    if not second.clauses:
        return first
    starts = np.concatenate([first.starts, second.starts[1:] + first.starts[-1]])
    literals = np.concatenate([first.literals, second.literals])
    return Formula(max(first.variables, second.variables), starts, literals)


def slices(variables: int, source: Array, starts: Array, lengths: Array) -> Formula:
    """Return the formula whose clauses are those stretches of `source`."""
    formula = from_lengths(variables, lengths, source[:0])
    shifts = (starts.astype(np.int64) - formula.starts[:-1]).repeat(lengths)
    return formula._replace(literals=source[shifts + np.arange(len(shifts))])


def select(formula: Formula, clauses: Array) -> Formula:
    """Return the clauses with the given numbers."""
    starts = formula.starts[clauses]
    return slices(formula.variables, formula.literals, starts, formula.starts[clauses + 1] - starts)


def normalise(formula: Formula) -> Formula:
    """Drop repeated literals and tautologies; every later stage relies on there being none."""
    if is_normal(formula, 0, np.zeros(formula.variables, np.uint8)):
        return formula
    return normalised_clauses(formula)[0]


def normalised_clauses(formula: Formula) -> tuple[Formula, Array]:
    """Return the normalised formula, and a flag for each given clause that stays."""
    starts, literals = np.empty_like(formula.starts), np.empty_like(formula.literals)
    seen, stays = np.zeros(2 * formula.variables, np.uint8), np.empty(formula.clauses, np.bool_)
    clauses = _normalise(formula, seen, starts, literals, stays)
    if clauses == formula.clauses and starts[clauses] == len(literals):
        return formula, stays
    return Formula(formula.variables, starts[: clauses + 1], literals[: starts[clauses]]), stays


@entry
def is_normal(formula: Formula, first: int, seen: U8Array) -> bool:
    """Say whether the clauses from `first` on are normalised, and none is empty.

    `seen` has a byte for each variable. It is all zero before and after.
    """
    literals = formula.literals
    for clause in range(first, len(formula.starts) - 1):
        start, end = u64(formula.starts[clause]), u64(formula.starts[clause + 1])
        if end - start == u64(3):  # The commonest length needs no look at `seen`.
            a, b, c = literals[start], literals[start + u64(1)], literals[start + u64(2)]
            normal = (a ^ b > 1) & (a ^ c > 1) & (b ^ c > 1)
        else:
            normal = start < end
            for at in range(start, end):
                keep_rolled()
                normal &= not seen[literals[at] >> 1]
                seen[literals[at] >> 1] = 1
            for at in range(start, end):
                keep_rolled()
                seen[literals[at] >> 1] = 0
        if not normal:
            return False
    return True


@entry
def _normalise(
    formula: Formula, seen: U8Array, starts: U32Array, literals: U32Array, stays: BoolArray
) -> int:
    clauses = size = starts[0] = 0
    for clause in range(len(formula.starts) - 1):
        first = size
        tautology = False
        for at in range(formula.starts[clause], formula.starts[clause + 1]):
            literal = formula.literals[at]
            tautology |= seen[literal ^ 1] != 0
            if not seen[literal]:
                seen[literal] = 1
                literals[size] = literal
                size += 1
        for at in range(first, size):
            seen[literals[at]] = 0
        stays[clause] = not tautology
        if tautology:
            size = first
        else:
            clauses += 1
            starts[clauses] = size
    return clauses


def falsified_clauses(formula: Formula, values: Array) -> Array:
    """Return the clauses with no true literal."""
    flags = np.empty(formula.clauses, np.bool_)
    _flag_falsified(formula, values, flags)
    return flags.nonzero()[0]


@entry
def _flag_falsified(formula: Formula, values: U8Array, flags: BoolArray) -> None:
    for clause in range(len(flags)):
        satisfied = False
        for at in range(formula.starts[clause], formula.starts[clause + 1]):
            literal = formula.literals[at]
            satisfied |= values[literal >> 1] ^ (literal & 1) == 1
        flags[clause] = not satisfied


@entry
def falsified_by_constants(formula: Formula) -> tuple[int, int]:
    """Count the clauses that are falsified if all variables are false, and if all are true."""
    by_false = by_true = 0
    for clause in range(len(formula.starts) - 1):
        some, every = 0, 1  # Of the literals are negative.
        for at in range(formula.starts[clause], formula.starts[clause + 1]):
            keep_rolled()
            some, every = some | formula.literals[at] & 1, every & formula.literals[at]
        by_false, by_true = by_false + 1 - some, by_true + every
    return by_false, by_true


def degrees(formula: Formula) -> Array:
    """Return how many clauses hold each literal."""
    counts = np.zeros(2 * formula.variables, np.uint32)
    _count(formula.literals, counts)
    return counts


@entry
def _count(literals: U32Array, counts: U32Array) -> None:
    for literal in literals:
        counts[literal] += 1
