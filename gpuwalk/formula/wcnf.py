"""The WCNF reader: the DIMACS reader, with a weight at the start of each clause."""

import os
import re
from collections.abc import Callable
from typing import NoReturn

import numpy as np

from gpuwalk.errors import InputError
from gpuwalk.formula.cnf import Formula, select
from gpuwalk.formula.dimacs import Reader
from gpuwalk.formula.scanner import HARD, MAX_WEIGHT
from gpuwalk.formula.text import Source
from gpuwalk.formula.weighted import WeightedFormula, checked_weights

_HEADER = re.compile(
    rb"p\s+wcnf\s+\+?(\d{1,30})\s+\+?(\d{1,30})(?:\s+\+?(\d{1,30}))?(\s+c(\s.*)?)?\s*", re.I | re.S
)
_CNF_NAME = re.compile(r"\.cnf(\.\w+)*$", re.IGNORECASE)
_IF_CNF = "if this is plain CNF, start it with a line 'p cnf VARIABLES CLAUSES'"


def read_wcnf(
    source: Source,
    relaxed: bool = False,
    warn: Callable[[str], None] = lambda message: None,
    check: Callable[[], None] = lambda: None,
) -> WeightedFormula:
    """Read either format of WCNF, or CNF as soft clauses of weight 1. See `read_dimacs`."""
    reader = _WeightedReader(source, relaxed, warn)
    formula = reader.read(check)
    weights = np.ones(formula.clauses, np.uint64)
    if reader.scan["is_weighted"]:
        weights = np.concatenate(reader.weight_blocks)
    hard, soft = np.flatnonzero(weights == HARD), np.flatnonzero(weights != HARD)
    if reader.header is None and not len(hard) and _CNF_NAME.search(os.fsdecode(source)):
        warn(f"{reader.name}: the first number of each clause is read as its weight; {_IF_CNF}")
    soft_weights = checked_weights(weights[soft], reader.name)
    return WeightedFormula(select(formula, hard), select(formula, soft), soft_weights)


class _WeightedReader(Reader):
    expected_header = "'p wcnf VARIABLES CLAUSES [TOP]' or 'p cnf VARIABLES CLAUSES'"

    def __init__(self, source: Source, relaxed: bool, warn: Callable[[str], None]) -> None:
        super().__init__(source, relaxed, warn)
        self.scan["is_weighted"] = self.scan["wants_weight"] = True

    def sizes_in(self, line: bytes) -> tuple[int, int] | None:
        match = _HEADER.fullmatch(line)
        if match is None:
            self.scan["is_weighted"] = False
            return self.cnf_sizes_in(line)
        if match[3] is not None:
            if int(match[3]) > int(HARD):
                self.fail("the top weight does not fit in 64 bits")
            self.scan["top"], self.scan["has_top"] = int(match[3]), True
        return int(match[1]), int(match[2])

    def refuse_weights(self, word: bytes, shown: str) -> None:
        if word.lower() == b"h" and self.scan["is_weighted"]:
            self.fail("'h' in the middle of a clause; each clause ends with 0")
        if word.lower() == b"h":
            self.fail("a hard clause, but the 'p cnf' line says that there are none")
        starts_clause = self.scan["is_weighted"] and self.scan["wants_weight"]
        if starts_clause and re.fullmatch(rb"[-+.\d][-+.,\deE]*", word):
            self.refuse_weight(shown)

    def refuse_weight(self, shown: str) -> NoReturn:
        cause = f"'{shown}' is not a weight; weights are whole numbers from 0 to {MAX_WEIGHT}"
        self.fail(cause + (f"; {_IF_CNF}" if self.header is None and shown[0] == "-" else ""))

    def check_end(self) -> None:
        """A file with no clauses is a formula, and its cost is 0."""
        has_open_clause = self.scan["is_weighted"] and not self.scan["wants_weight"]
        if has_open_clause and self.literals == self.closed_literals:
            raise InputError(f"{self.name}: the file ends after a weight; it is perhaps cut short")

    def check_headerless(self, formula: Formula) -> None:
        """Since 2022, WCNF has no header."""
