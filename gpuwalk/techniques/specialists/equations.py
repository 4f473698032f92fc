"""Equations modulo 2 that a formula states, such as XORs, and Gaussian elimination on them.

An equation is a set of terms whose sum is 0. A term is a tuple of variables, and stands for their
product, so the empty term is 1.
"""

import functools
import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gpuwalk.compiled import Array
from gpuwalk.formula.cnf import Formula, select
from gpuwalk.techniques.specialists.hashing import mixed

FEWEST_EQUATIONS = 20  # With fewer, a formula is left to the other techniques.

Term = tuple[int, ...]
Equation = list[Term]

_LONGEST = 6  # Variables in an equation that is looked for.


def find_equations(formula: Formula, most: int) -> list[Equation]:
    """Return the groups of clauses over the same variables that say a sum of short terms is 0.

    A formula with more than `most` groups that look so gets none.
    """
    groups = [_groups(formula, size) for size in range(2, _LONGEST + 1)]
    if sum(len(each.tables) for each in groups) > most:
        return []
    equations = []
    for variables, tables, _ in groups:
        for names, table in zip(variables.tolist(), tables.tolist(), strict=True):
            if terms := _equation(table, len(names)):
                equations.append([tuple(names[place] for place in term) for term in terms])
    return equations


def find_xors(formula: Formula, shortest: int) -> tuple[list[tuple[list[int], bool]], Array]:
    """Return each XOR's variables and whether their sum is odd, and flag the XORs' clauses."""
    xors, is_in_xor = list[tuple[list[int], bool]](), np.zeros(formula.clauses, np.bool_)
    for size in range(shortest, _LONGEST + 1):
        variables, tables, members = _groups(formula, size)
        odd, even = map(np.uint64, _parity_tables(size))
        is_xor = (tables == odd) | (tables == even)
        xors += zip(variables[is_xor].tolist(), (tables[is_xor] == even).tolist(), strict=True)
        is_in_xor[members[0, is_xor[members[1]]]] = True
    return xors, is_in_xor


class _Groups(NamedTuple):
    variables: Array
    tables: Array  # As bits, the assignments that each forbids.
    members: Array  # Two rows: clauses, and the group of each.


def _parity_tables(size: int) -> tuple[int, int]:
    """Return the assignments with an odd number of true variables, and those with an even."""
    odd = sum(1 << row for row in range(2**size) if row.bit_count() % 2)
    return odd, (1 << 2**size) - 1 - odd


def _groups(formula: Formula, size: int) -> _Groups:
    """Return the large groups of clauses of one size that have the same variables."""
    numbers = np.flatnonzero(formula.lengths == size)
    clauses = np.sort(select(formula, numbers).literals.reshape(-1, size), axis=1)
    keys = mixed(clauses >> 1).sum(axis=1, dtype=np.uint64)
    _, firsts, groups = np.unique(keys, return_index=True, return_inverse=True)
    rows = ((clauses & 1) << np.arange(size)).sum(axis=1).astype(np.uint64)
    # Two sets of variables may have one key. Then the clauses of the second are left out.
    belongs = (clauses >> 1 == clauses[firsts[groups]] >> 1).all(axis=1)
    tables = np.zeros(len(firsts), np.uint64)
    np.bitwise_or.at(tables, groups[belongs], np.uint64(1) << rows[belongs])
    large = np.bincount(groups, minlength=len(firsts)) >= 3 / 8 * 2**size
    members = np.stack([numbers, large.cumsum()[groups] - 1])[:, belongs & large[groups]]
    return _Groups(clauses[firsts[large]] >> 1, tables[large], members)


@functools.lru_cache(4096)
def _equation(table: int, size: int) -> Equation:
    """Return an XOR that a group's clauses include, or else all that they say, if it is short."""
    included = (rows for rows in _parity_tables(size) if table & rows == rows)
    terms = _polynomial(next(included, table), size)
    return terms if all(len(term) <= 2 for term in terms) else []


def _polynomial(table: int, size: int) -> list[Term]:
    """Return the terms, over places from 0, of the sum that is 1 in the rows of a truth table."""
    rows = range(2**size)
    coefficients = [table >> row & 1 for row in rows]
    for place, row in itertools.product(range(size), rows):
        if row >> place & 1:
            coefficients[row] ^= coefficients[row ^ 1 << place]
    return [tuple(x for x in range(size) if row >> x & 1) for row in rows if coefficients[row]]


class System:
    """Equations as rows of bits. Each term is an unknown of its own, and products go first."""

    def __init__(self, equations: list[Equation]) -> None:
        self.terms = sorted({(), *itertools.chain(*equations)}, key=lambda term: (len(term), term))
        columns = {term: column for column, term in enumerate(self.terms)}
        self._waiting = [sum(1 << columns[term] for term in equation) for equation in equations]
        self.rows: dict[int, int] = {}  # By pivot, which is the row's highest column.

    @property
    def is_contradictory(self) -> bool:
        return 0 in self.rows

    def eliminate(self) -> Iterator[None]:
        """Leave each pivot in one row only. It yields after every row."""
        rows, pivots = self.rows, 0
        for row in self._waiting:
            while (pivot := row.bit_length() - 1) in rows:
                row ^= rows[pivot]
            if row:
                rows[pivot] = row
            yield None
        for pivot in sorted(rows):
            while lower := rows[pivot] & pivots:
                rows[pivot] ^= rows[lower.bit_length() - 1]
            pivots |= 1 << pivot
            yield None

    def equation(self, row: int) -> Equation:
        terms = []
        while row:
            column = row.bit_length() - 1
            terms.append(self.terms[column])
            row ^= 1 << column
        return terms
