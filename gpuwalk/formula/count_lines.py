"""The constraints among the clauses of KNF, CNF+ and WCNF+.

The scanner takes a count as if it were a clause, and notes its bound. A line with weights, as PySAT
writes it, is rare and is read here. It leaves an empty clause in its place.
"""

import re
from collections.abc import Callable
from typing import NoReturn

import numpy as np

from gpuwalk.compiled import Array
from gpuwalk.formula.cnf import MAX_VARIABLES, Formula, encode, select
from gpuwalk.formula.constraints import Constraints
from gpuwalk.formula.linear import (
    AT_LEAST,
    AT_MOST,
    LinearRows,
    TooHeavyError,
    as_constraints,
)

_WEIGHTED = re.compile(
    rb"w((?:\s+[-+]?\d{1,99}\*[-+]?\d{1,9})*)\s*([<>])=\s*([-+]?\d{1,99})(\s+0)?(\s+c(\s.*)?)?\s*"
)


class CountLines:
    def __init__(self, fail: Callable[[str, int | None], NoReturn]) -> None:
        self._fail = fail
        self._blocks: list[Array] = []  # Of the scanner's `counts`.
        self._weighted = LinearRows()
        self._weighted_rows, self._weighted_lines = list[int](), list[int]()

    def __bool__(self) -> bool:
        return bool(self._blocks or self._weighted_rows)

    def take_counts(self, counts: Array, first_row: int) -> None:
        if len(counts):
            self._blocks.append(counts + np.array([first_row, 0, 0, 0]))

    def take_weighted(self, text: bytes, row: int, line: int) -> int:
        """Take a line such as `w 2*1 3*-2 <= 4`, and return its highest variable."""
        match = _WEIGHTED.fullmatch(text)
        numbers = list(map(int, match[1].replace(b"*", b" ").split())) if match else []
        literals = np.array(numbers[1::2], np.int64)
        if match is None or not literals.all() or (abs(literals) > MAX_VARIABLES).any():
            self._fail("expected weights and literals as in 'w 2*1 3*-2 <= 4'", line)
        relation = AT_MOST if match[2] == b"<" else AT_LEAST
        try:
            self._weighted.add(encode(literals).tolist(), numbers[::2], relation, int(match[3]))
        except TooHeavyError as error:
            self._fail(str(error), line)
        self._weighted_rows.append(row)
        self._weighted_lines.append(line)
        return int(abs(literals).max(initial=0))

    def among(self, rows: Formula) -> tuple[Constraints, Array, Array]:
        """Return the constraints, the row of each among all that were read, and its line."""
        counted, relations, bounds, lines = np.concatenate([*self._blocks, _NO_COUNTS]).T
        numbers = np.append(counted, self._weighted_rows).astype(np.int64)
        lines = np.append(lines, self._weighted_lines).astype(np.int64)
        if numbers.max() >= rows.clauses:
            self._fail("the file ends after a bound; it is perhaps cut short", lines.max())
        if (is_repeated := np.bincount(numbers)[numbers] > 1).any():
            self._fail("a constraint has two bounds", lines[is_repeated][0])
        terms = select(rows, counted)
        counts = as_constraints(terms, np.ones(len(terms.literals), np.int64), relations, bounds)
        return counts.followed_by(self._weighted.constraints()), numbers, lines


_NO_COUNTS = np.zeros((0, 4), np.int64)
