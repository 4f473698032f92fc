"""The WCNF reader: the DIMACS reader, with a weight at the start of each clause."""

import functools
import re
from collections.abc import Callable
from typing import NoReturn

import numpy as np

from gpuwalk.compiled import Array
from gpuwalk.errors import InputError
from gpuwalk.formats.dimacs.reader import AS_CNF, STRAY_ZERO, Reader
from gpuwalk.formats.dimacs.scanner import HARD, UNREAD
from gpuwalk.formats.dimacs.wcnf_signs import are_unlike_literals
from gpuwalk.formats.text import Source, is_named
from gpuwalk.formula.chunks import Check, never_stop
from gpuwalk.formula.cnf import Formula, from_rows, select
from gpuwalk.formula.constraints import NO_CONSTRAINTS
from gpuwalk.formula.exact import parsed_terms
from gpuwalk.formula.objective import Objective
from gpuwalk.formula.problem import Problem
from gpuwalk.formula.weights import WeightList, Weights

_HEADER = re.compile(
    rb"p\s+wcnf\+?\s+\+?(\d{1,30})\s+\+?(\d{1,30})(?:\s+(?!c)(\S+))?(\s+c(\s.*)?)?\s*", re.I | re.S
)
_WORD = re.compile(rb"[^\s\x1a]+")
_LITERAL = re.compile(rb"[-+]?\d{1,8}")
_INFINITY = 1, 0
_NO_WEIGHT = "is not a weight; give a number such as 3, -0.5, 1e3 or 1/3, or h or inf for hard"


def read_wcnf(
    source: Source,
    relaxed: bool = False,
    warn: Callable[[str], None] = lambda message: None,
    check: Check = never_stop,
    format: str | None = None,
) -> Problem:
    """Read WCNF, WCNF+ or OPB. In any other file, each clause is soft. See `read_dimacs`."""
    reader = _WeightedReader(source, relaxed, warn, format)
    if opb := reader.take_file(check):
        return opb.problem(optimises=True)
    rows, none = reader.finish(), np.zeros(0, np.int64)
    if not reader.scan["is_weighted"]:
        plain = reader.problem_of(rows)
        objective = Objective(plain.formula, Weights(np.ones(plain.formula.clauses, np.uint64)))
        return plain._replace(formula=from_rows(rows.variables, []), objective=objective)
    constraints, counts, lines = (
        reader.counts.among(rows) if reader.counts else (NO_CONSTRAINTS, none, none)
    )
    scanned = np.concatenate(reader.weight_blocks)
    is_hard = scanned == HARD
    if not is_hard[counts].all():
        cause = "a constraint must be hard; give it the header's top weight, or h"
        reader.fail(cause, lines[~is_hard[counts]][0])
    soft, is_hard[counts] = np.flatnonzero(~is_hard), False
    weights, is_declared = reader.soft_weights.weights(), reader.header or format
    if not is_declared and 0 < len(soft) == rows.clauses and reader.spells_literals:
        reader.check_that_it_is_no_cnf(rows, weights)
    hard = select(rows, np.flatnonzero(is_hard))
    return Problem(hard, constraints, Objective(select(rows, soft), weights), lines=lines)


class _WeightedReader(Reader):
    expected_header = "'p wcnf VARIABLES CLAUSES [TOP]' or 'p cnf VARIABLES CLAUSES'"

    def __init__(
        self, source: Source, relaxed: bool, warn: Callable[[str], None], format: str | None
    ) -> None:
        super().__init__(source, relaxed, warn, format)
        self.scan["is_weighted"] = self.scan["wants_weight"] = format in (None, "wcnf")
        self.top, self.soft_weights = _INFINITY, WeightList(self.name)
        self.spells_literals = True  # Each weight that the scanner has left unread could be one.

    def sizes_in(self, line: bytes) -> tuple[int, int] | None:
        match = _HEADER.fullmatch(line)
        if match is None:
            self.scan["is_weighted"] = False
            return self.cnf_sizes_in(line)
        if match[3] is not None:
            self.top = numerator, denominator = _weight_in(match[3]) or self.refuse_weight(match[3])
            if numerator <= int(HARD) * denominator:
                self.scan["top"], self.scan["has_top"] = max(-(-numerator // denominator), 0), True
        return int(match[1]), int(match[2])

    def take_weights(self, weights: Array, block: bytes) -> None:
        """Read those that are no plain whole numbers."""
        places = np.flatnonzero(weights != HARD)
        if (weights[places] < UNREAD).all():
            self.soft_weights.add_whole(weights[places].view(np.int64))
        else:
            scanned, first = weights[places].tolist(), int(UNREAD)
            terms = [(x, 1) if x < first else self.terms_at(block, x - first) for x in scanned]
            self.soft_weights.add_terms(list(filter(None, terms)))
            weights[places[[not x for x in terms]]] = HARD
        super().take_weights(weights, block)

    def terms_at(self, block: bytes, start: int) -> tuple[int, int] | None:
        """Return the lowest terms of a weight, or None if it makes its clause hard."""
        word = _WORD.match(block, start)[0]  # type: ignore[index]
        terms = numerator, denominator = _weight_in(word) or self.refuse_weight(word, block[start:])
        if numerator * self.top[1] >= self.top[0] * denominator:
            return None
        self.spells_literals = self.spells_literals and bool(_LITERAL.fullmatch(word))
        return terms

    def check_that_it_is_no_cnf(self, formula: Formula, weights: Weights) -> None:
        """Refuse a file with no header and no hard clause if its weights may be literals.

        With no negative weight it counts as the MaxSAT Evaluation's WCNF, unless its name says CNF.
        """
        if weights.are_plain:
            is_sure = not is_named(self.source, "cnf|dimacs|knf")
        else:
            sizes = abs(weights.numerators)
            is_sure = is_named(self.source, "wcnf") and are_unlike_literals(sizes, formula)
        if not is_sure:
            raise InputError(
                f"{self.name}: the numbers that start its clauses may be literals or weights; "
                f"if it is plain CNF, {AS_CNF}, and else give --format wcnf"
            )

    def refuse_weights(self, word: bytes, shown: str, starts_line: bool) -> None:
        if word.lower() == b"h" and self.scan["is_weighted"]:
            if self.scan["first_shared_line"]:
                self.fail(STRAY_ZERO, self.scan["last_shared_line"])
            self.fail("'h' in the middle of a clause; each clause ends with 0")
        if word.lower() == b"h":
            self.fail("a hard clause, but the 'p cnf' line says that there are none")
        if self.scan["is_weighted"] and self.scan["wants_weight"] and b"\0" not in word:
            if not word.strip(b"0"):
                self.fail(STRAY_ZERO)
            self.refuse_weight(word)

    def refuse_weight(self, word: bytes, scanned_since: bytes = b"") -> NoReturn:
        line = self.scan["line"] - scanned_since.count(b"\n")
        self.refuse_word(word, _NO_WEIGHT, line)

    def check_end(self) -> None:
        """Refuse a file that ends after a weight. One with no clauses is a formula of cost 0."""
        has_open_clause = self.scan["is_weighted"] and not self.scan["wants_weight"]
        if has_open_clause and self.literals == self.closed_literals:
            raise InputError(f"{self.name}: the file ends after a weight; it is perhaps cut short")

    def check_headerless(self, formula: Formula) -> None:
        """Accept the file: since 2022, WCNF has no header."""


@functools.lru_cache(1024)  # Most files have few different weights.
def _weight_in(word: bytes) -> tuple[int, int] | None:
    terms = parsed_terms(word.decode("latin-1"))
    return None if terms == (-1, 0) else terms
