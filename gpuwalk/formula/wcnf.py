"""The WCNF reader: the DIMACS reader, with a weight at the start of each clause."""

import functools
import re
from collections.abc import Callable
from typing import NoReturn

import numpy as np

from gpuwalk.compiled import Array
from gpuwalk.errors import InputError, printable
from gpuwalk.formula.cnf import Formula, from_rows, select
from gpuwalk.formula.constraints import NO_CONSTRAINTS
from gpuwalk.formula.dimacs import STRAY_ZERO, Reader
from gpuwalk.formula.exact import parsed_terms
from gpuwalk.formula.instance import Instance
from gpuwalk.formula.scanner import HARD, UNREAD
from gpuwalk.formula.text import Source
from gpuwalk.formula.wcnf_signs import are_unlike_literals, is_named
from gpuwalk.formula.weighted import Wcnf
from gpuwalk.formula.weights import Weights, exact_weights, plain_weights

_HEADER = re.compile(
    rb"p\s+wcnf\+?\s+\+?(\d{1,30})\s+\+?(\d{1,30})(?:\s+(?!c)(\S+))?(\s+c(\s.*)?)?\s*", re.I | re.S
)
_WORD = re.compile(rb"[^\s\x1a]+")
_LITERAL = re.compile(rb"[-+]?\d{1,8}")
_INFINITY = 1, 0
_IF_CNF = "if this is plain CNF, start it with a line 'p cnf VARIABLES CLAUSES'"
_NO_WEIGHT = "is not a weight; give a number such as 3, -0.5, 1e3 or 1/3, or h or inf for hard"


def read_wcnf(
    source: Source,
    relaxed: bool = False,
    warn: Callable[[str], None] = lambda message: None,
    check: Callable[[], None] = lambda: None,
) -> Instance[Wcnf]:
    """Read WCNF, WCNF+ or OPB. In any other file, each clause is soft. See `read_dimacs`."""
    reader = _WeightedReader(source, relaxed, warn)
    if opb := reader.take_file(check):
        return opb.weighted_instance()
    rows, none = reader.finish(), np.zeros(0, np.int64)
    constraints, counts, lines = (
        reader.counts.among(rows) if reader.counts else (NO_CONSTRAINTS, none, none)
    )
    if not reader.scan["is_weighted"]:
        clauses = select(rows, np.delete(np.arange(rows.clauses), counts)) if len(counts) else rows
        return Instance(all_soft(clauses), constraints, lines)
    scanned = np.concatenate(reader.weight_blocks)
    is_hard = scanned == HARD
    if not is_hard[counts].all():
        cause = "a constraint must be hard; give it the header's top weight, or h"
        reader.fail(cause, lines[~is_hard[counts]][0])
    soft, is_hard[counts] = np.flatnonzero(~is_hard), False
    weights = reader.weights_from(scanned[soft])
    if reader.header is None and len(soft) == rows.clauses and reader.spells_literals:
        reader.check_that_it_is_no_cnf(rows, weights)
    hard = select(rows, np.flatnonzero(is_hard))
    return Instance(Wcnf(rows.variables, hard, select(rows, soft), weights), constraints, lines)


def all_soft(formula: Formula) -> Wcnf:
    weights = Weights(np.ones(formula.clauses, np.uint64))
    return Wcnf(formula.variables, from_rows(formula.variables, []), formula, weights)


class MaybeCnfError(InputError):
    """The file has no header, and is as likely to be CNF."""


class _WeightedReader(Reader):
    expected_header = "'p wcnf VARIABLES CLAUSES [TOP]' or 'p cnf VARIABLES CLAUSES'"

    def __init__(self, source: Source, relaxed: bool, warn: Callable[[str], None]) -> None:
        super().__init__(source, relaxed, warn)
        self.scan["is_weighted"] = self.scan["wants_weight"] = True
        self.top = _INFINITY
        # The terms of the soft weights that the scanner has left unread.
        self.numerators, self.denominators = list[int](), list[int]()
        self.spells_literals = True  # Each of those could be a literal.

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
        unread = np.flatnonzero((weights >= UNREAD) & (weights != HARD))
        (top, top_denominator), is_soft = self.top, []
        for start in (weights[unread] - UNREAD).tolist():
            word = _WORD.match(block, start)[0]  # type: ignore[index]
            numerator, denominator = _weight_in(word) or self.refuse_weight(word, block[start:])
            is_soft.append(numerator * top_denominator < top * denominator)
            if is_soft[-1]:
                self.numerators.append(numerator)
                self.denominators.append(denominator)
                self.spells_literals = self.spells_literals and bool(_LITERAL.fullmatch(word))
        weights[unread] = np.where(is_soft, UNREAD, HARD)
        super().take_weights(weights, block)

    def weights_from(self, scanned: Array) -> Weights:
        if not self.numerators:
            return plain_weights(scanned, self.name)
        numerators, denominators = scanned.astype(object), np.ones(len(scanned), object)
        for terms, read in ((numerators, self.numerators), (denominators, self.denominators)):
            terms[scanned == UNREAD] = np.array(read, object)
        return exact_weights(numerators.tolist(), denominators.tolist(), self.name)

    def check_that_it_is_no_cnf(self, formula: Formula, weights: Weights) -> None:
        """There is no header and no hard clause, so the weights could be literals."""
        is_named_cnf = is_named(self.source, "cnf")
        doubt = f"{self.name}: the first number of each clause is read as its weight; {_IF_CNF}"
        if weights.are_plain:
            if is_named_cnf:
                self.warn(doubt)
            return
        signs = is_named(self.source) + are_unlike_literals(abs(weights.numerators), formula)
        if is_named_cnf or not signs:
            raise MaybeCnfError(
                f"{self.name}: the negative numbers that start its clauses may be literals or "
                f"weights; {_IF_CNF}, and else with 'p wcnf VARIABLES CLAUSES'"
            )
        if signs == 1:
            self.warn(doubt)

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
        self.fail(f"'{printable(word.decode(errors='replace'), 40)}' {_NO_WEIGHT}", line)

    def check_end(self) -> None:
        """A file with no clauses is a formula, and its cost is 0. An empty OPB file is none."""
        if not self.size and is_named(self.source, "opb"):
            super().check_end()
        has_open_clause = self.scan["is_weighted"] and not self.scan["wants_weight"]
        if has_open_clause and self.literals == self.closed_literals:
            raise InputError(f"{self.name}: the file ends after a weight; it is perhaps cut short")

    def check_headerless(self, formula: Formula) -> None:
        """Since 2022, WCNF has no header."""


@functools.lru_cache(1024)  # Most files have few different weights.
def _weight_in(word: bytes) -> tuple[int, int] | None:
    terms = parsed_terms(word.decode("latin-1"))
    return None if terms == (-1, 0) else terms
