"""The constraints among the clauses of KNF, CNF+ and WCNF+.

The scanner takes a count as if it were a clause, and notes its bound. A line with weights, as PySAT
writes it, is rare and is read here. It leaves an empty clause in its place.
"""

import re
from collections.abc import Callable, Iterable, Iterator
from typing import NoReturn

import numpy as np

from gpuwalk.compiled import Array
from gpuwalk.formats.linear import (
    AT_LEAST,
    AT_MOST,
    LinearRows,
    TooHeavyError,
    as_constraints,
)
from gpuwalk.formula.cnf import MAX_VARIABLES, Formula, encode, select
from gpuwalk.formula.constraints import Constraints

_TERMS = re.compile(rb"(?:\s*[-+]?\d{1,99}\*[-+]?\d{1,9}(?![^\s<>]))*")
_ENDING = re.compile(rb"\s*([<>])=\s*([-+]?\d{1,99})(\s+0)?(\s+c(\s.*)?)?\s*")
_OPEN_BOUND = re.compile(rb"(?:(?<!\S)k|[<>]=\s*\S*)\s*\Z")
_LONGEST_BOUND = 256  # Bytes, with the blanks around it.


def with_whole_bounds(blocks: Iterable[bytes]) -> Iterator[bytes]:
    """Yield the blocks, cut so that none ends within a bound such as `k 2` or `<= 2 0`."""
    held = b""
    for block in blocks:
        text = held + block
        found = not text.endswith(b"\n") and _OPEN_BOUND.search(
            text, max(len(text) - _LONGEST_BOUND, 0)
        )
        cut = found.start() if found else len(text)
        held = text[cut:]
        yield text[:cut]
    if held:
        yield held + b"\n"


class CountLines:
    def __init__(self, fail: Callable[[str, int | None], NoReturn]) -> None:
        self._fail = fail
        self._blocks: list[Array] = []  # Of the scanner's `counts`.
        self._weighted = LinearRows()
        self._weighted_rows, self._weighted_lines = list[int](), list[int]()
        self._literals, self._weights = list[int](), list[int]()  # Of the line at hand.
        self.is_in_weighted_line = False  # The last block has ended within one.

    def __bool__(self) -> bool:
        return bool(self._blocks or self._weighted_rows)

    @property
    def open_terms(self) -> int:
        return len(self._literals)

    @property
    def terms(self) -> int:
        return len(self._weighted.literals) + self.open_terms

    def take_counts(self, counts: Array, first_row: int) -> None:
        if len(counts):
            self._blocks.append(counts + np.array([first_row, 0, 0, 0]))

    def take_weighted(self, text: bytes, row: int, line: int) -> int:
        """Take a piece of `2*1 3*-2 <= 4`, and return its highest variable."""
        terms = _TERMS.match(text)[0]  # type: ignore[index]
        ending = _ENDING.fullmatch(text, len(terms))
        self.is_in_weighted_line = not (text[len(terms) :].strip() or text.endswith(b"\n"))
        numbers = list(map(int, terms.replace(b"*", b" ").split()))
        literals = np.array(numbers[1::2], np.int64)
        is_sound = literals.all() and (abs(literals) <= MAX_VARIABLES).all()
        if not (is_sound and (ending or self.is_in_weighted_line)):
            self._fail("expected weights and literals as in 'w 2*1 3*-2 <= 4'", line)
        self._literals += encode(literals).tolist()
        self._weights += numbers[::2]
        if ending:
            relation = AT_MOST if ending[1] == b"<" else AT_LEAST
            self._weighted.add(self._literals, self._weights, relation, int(ending[2]))
            self._literals, self._weights = [], []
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
        try:
            return counts.followed_by(self._weighted.constraints()), numbers, lines
        except TooHeavyError as error:
            self._fail(str(error), self._weighted_lines[error.row])


_NO_COUNTS = np.zeros((0, 4), np.int64)
