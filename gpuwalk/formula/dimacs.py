"""The DIMACS CNF reader. A compiled scanner takes the numbers; Python takes everything rare."""

import contextlib
import re
from collections.abc import Callable
from typing import Annotated, Any, NoReturn

import numpy as np

from gpuwalk.compiled import Array, ReadOnly, Record, U8Array, U32Array, entry, i64, inline, u64
from gpuwalk.errors import InputError, printable
from gpuwalk.formula import wcnf
from gpuwalk.formula.cnf import MAX_CLAUSES, MAX_LITERALS, MAX_VARIABLES, Formula
from gpuwalk.formula.projection import ProjectionLines
from gpuwalk.formula.text import Source, name_of, text_blocks

# These stop a compressed file that expands without end long before it fills the memory.
MAX_CLAUSE_LENGTH = 20_000_000
MAX_UNDECLARED_CLAUSES = 10_000_000
MAX_UNDECLARED_LITERALS = 50_000_000
MAX_FILLER = 1 << 27  # Bytes of text beyond 64 for each number.

_FIELDS = "at line in_comment literals ends highest open_lines open_since"
_SCAN = np.dtype([(name, np.int64) for name in _FIELDS.split()])
_WORD = re.compile(rb"[^\s]{1,64}")
_HEADER = re.compile(rb"p\s+cnf\s+\+?(\d{1,30})\s+\+?(\d{1,30})(\s+c(\s.*)?)?\s*", re.I | re.S)
_OTHER_FORMATS = {
    rb"x-?\d*": "XOR clauses are not supported; encode them as CNF",
    rb"[aed]": "quantifiers (QDIMACS) are not supported; gpuwalk reads plain CNF",
    rb"h": wcnf.REFUSAL,
    rb"k|[<>]=": "cardinality constraints are not supported; encode them as CNF",
}


def read_dimacs(
    source: Source,
    relaxed: bool = False,
    warn: Callable[[str], None] = lambda message: None,
    check: Callable[[], None] = lambda: None,
    projection: ProjectionLines | None = None,
) -> Formula:
    """Read a formula exactly as it is written. `check` runs between blocks, and may raise.

    A caller that lists models gives a `projection` to fill; to others such lines are comments.
    """
    reader = _Reader(source, relaxed, warn)
    with contextlib.closing(text_blocks(source)) as blocks:
        for block in blocks:
            check()
            reader.feed(block)
            if projection is not None:
                projection.feed(block)
    return reader.finish()


class _Reader:
    def __init__(self, source: Source, relaxed: bool, warn: Callable[[str], None]) -> None:
        self.name, self.relaxed, self.warn = name_of(source), relaxed, warn
        self.named_wcnf = wcnf.is_named(source)
        self.zero_weight = False
        self.scan = np.zeros(1, _SCAN)[0]
        self.scan["line"] = 1
        self.header: tuple[int, int] | None = None
        self.literal_blocks = [np.zeros(0, np.uint32)]
        self.end_blocks = [np.zeros(1, np.uint32)]
        self.literals = self.clauses = self.closed_literals = self.size = 0
        self.in_trailer = False

    def fail(self, cause: str, line: int | None = None) -> NoReturn:
        raise InputError(f"{self.name}, line {line or self.scan['line']}: {cause}")

    def feed(self, block: bytes) -> None:
        # The scanner needs a blank after the last word.
        text = np.frombuffer(block + b" ", np.uint8)
        literals, ends = np.empty((2, len(text) // 2 + 1), np.uint32)
        scan = self.scan
        scan["at"] = scan["literals"] = scan["ends"] = 0
        while not _scan(text, scan, literals, ends, self.in_trailer):
            scan["at"] = self.take_word(block, int(scan["at"]))
        self.literal_blocks.append(literals[: scan["literals"]].copy())
        if scan["ends"]:
            self.end_blocks.append(ends[: scan["ends"]] + np.uint32(self.literals))
            self.closed_literals = int(self.end_blocks[-1][-1])
        self.literals += int(scan["literals"])
        self.clauses += int(scan["ends"])
        self.size += len(block)
        if self.header is None and wcnf.has_zero_weight(block):
            self.zero_weight = True
        self.check_limits()

    def take_word(self, block: bytes, at: int) -> int:
        """Deal with a word that is no literal, and return where the scanner goes on."""
        found = _WORD.match(block, at)
        word = found.group() if found else block[at : at + 1]
        shown = printable(word.decode(errors="replace"), 40)
        if self.in_trailer:
            self.fail(f"'{shown}' follows the '%' that ends the formula")
        if word.lower() == b"p":
            end = block.find(b"\n", at)
            end = len(block) if end < 0 else end
            self.take_header(block[at:end])
            return end
        if word == b"%":
            self.in_trailer = True
            return at + 1
        if re.fullmatch(rb"[-+]?\d+", word):
            cause = f"literal {shown} is past the limit of {MAX_VARIABLES:,} variables"
            if self.header is None and not word.startswith(b"-"):
                cause += f"; if it is a weight, {wcnf.REFUSAL}"
            self.fail(cause)
        for pattern, cause in _OTHER_FORMATS.items():
            if re.fullmatch(pattern, word):
                self.fail(cause)
        if b"\0" in word:
            self.fail("this is binary data, not DIMACS text")
        self.fail(f"'{shown}' is not a literal; literals are whole numbers with blanks between")

    def take_header(self, line: bytes) -> None:
        if self.header is not None:
            self.fail("a second 'p' line; a file holds one formula")
        if self.literals or self.clauses or self.scan["literals"] or self.scan["ends"]:
            self.fail("the 'p' line must come before the clauses")
        match = _HEADER.fullmatch(line)
        if match is None:
            kind = [*line.lower().split(), b""][1]
            if kind == b"wcnf":
                self.fail(wcnf.REFUSAL)
            shown = printable(line.decode(errors="replace").strip(), 60)
            self.fail(f"expected 'p cnf VARIABLES CLAUSES', found '{shown}'")
        self.header = variables, clauses = int(match[1]), int(match[2])
        if variables > MAX_VARIABLES:
            self.fail(f"{variables:,} variables declared; the limit is {MAX_VARIABLES:,}")
        if clauses > MAX_CLAUSES:
            self.fail(f"{clauses:,} clauses declared; the limit is {MAX_CLAUSES:,}")

    def check_limits(self) -> None:
        declared = self.header[1] if self.header else 0
        if self.literals > MAX_LITERALS or self.clauses > MAX_CLAUSES:
            self.fail(f"past the limit of {MAX_CLAUSES:,} clauses or {MAX_LITERALS:,} literals")
        if self.literals - self.closed_literals > MAX_CLAUSE_LENGTH:
            self.fail(f"a clause is past the limit of {MAX_CLAUSE_LENGTH:,} literals")
        if self.size > MAX_FILLER + 64 * (self.literals + self.clauses):
            self.fail(f"past the limit of {MAX_FILLER >> 20} MB of comments and blanks")
        undeclared = self.clauses - declared
        if not self.relaxed and (
            undeclared > MAX_UNDECLARED_CLAUSES
            or (undeclared > 0 and self.literals > MAX_UNDECLARED_LITERALS + 64 * declared)
        ):
            self.fail(
                f"past the limit for clauses that no 'p' line declares ({declared:,} declared, "
                f"{self.clauses:,} so far); --relaxed reads them all"
            )

    def finish(self) -> Formula:
        self.scan["line"] = last = max(1, int(self.scan["line"]) - 1)
        if self.header is None and not self.literals and not self.clauses:
            what = "holds no formula" if self.size else "is empty"
            raise InputError(f"{self.name}: the file {what}")
        if self.header is None and self.named_wcnf:
            self.refuse_wcnf("its name")
        variables, declared = self.header or (0, 0)
        unclosed = self.literals > self.closed_literals
        if unclosed:
            more_expected = declared != 1 and (not self.clauses or self.clauses + 1 < declared)
            if self.scan["open_lines"] > 1 and more_expected:
                self.fail("no 0 follows; each clause ends with 0", self.scan["open_since"])
            self.end_blocks.append(np.array([self.literals], np.uint32))
            self.clauses += 1
        if self.clauses < declared and not self.relaxed:
            self.fail(
                f"{declared} clauses declared, {self.clauses} found: the file is perhaps cut "
                "short, or a 0 is missing; --relaxed solves it as it is"
            )
        highest = int(self.scan["highest"])
        starts, literals = np.concatenate(self.end_blocks), np.concatenate(self.literal_blocks)
        formula = Formula(max(variables, highest), starts, literals)
        may_be_wcnf = self.header is None and wcnf.could_have_weights(formula)
        if may_be_wcnf and wcnf.shows_weights(formula, self.zero_weight):
            self.refuse_wcnf("what looks like a weight at the start of each clause")
        if unclosed:
            self.warn(f"{self.name}, line {last}: the last clause does not end with 0")
        if self.header is None:
            doubt = "; it is read as CNF, with no weights" if may_be_wcnf else ""
            self.warn(f"{self.name}: no 'p cnf' line{doubt}")
        else:
            if self.clauses != declared:
                self.warn(f"{self.name}: {declared} clauses declared, {self.clauses} found")
            if highest > variables:
                self.warn(f"{self.name}: {variables} variables declared, {highest} found")
        return formula

    def refuse_wcnf(self, evidence: str) -> NoReturn:
        raise InputError(
            f"{self.name}: this is taken for WCNF, by {evidence}, and {wcnf.REFUSAL}. "
            "If it is CNF, start it with a line 'p cnf VARIABLES CLAUSES'"
        )


@inline
def _is_blank(byte: int) -> bool:
    # 26 is the end-of-file mark of old DOS editors.
    return byte == 32 or 9 <= byte <= 13 or byte == 26


@inline
def _number(text: Array, at: int) -> tuple[int, int]:
    """Return the size of the whole number at `at` and its end; the size is -1 for other words."""
    first = at = at + (text[u64(at)] == 45 or text[u64(at)] == 43)
    size = 0
    while 48 <= text[u64(at)] <= 57 and size <= MAX_VARIABLES:
        size = 10 * size + i64(text[u64(at)]) - 48
        at += 1
    good = at > first and size <= MAX_VARIABLES and _is_blank(text[u64(at)])
    return (size if good else -1), at


@entry
def _scan(
    text: ReadOnly[U8Array],
    scan: Annotated[Any, Record(_SCAN)],
    literals: U32Array,
    ends: U32Array,
    in_trailer: bool,
) -> bool:
    """Scan to the end of the text and return True, or stop at a word that is no literal."""
    at, size = scan.at, scan.literals
    line_counted = False
    while at < len(text):
        byte = text[u64(at)]
        if byte == 10:
            scan.line += 1
            scan.in_comment = line_counted = False
            at += 1
        elif scan.in_comment or _is_blank(byte):
            at += 1
        elif byte == 99 or byte == 67:
            scan.in_comment = True
        else:
            variable, end = _number(text, at)
            # "-0" is more likely a damaged literal than the end of a clause.
            if variable < 0 or (in_trailer and variable) or (byte == 45 and not variable):
                break
            at = end
            if variable:
                literals[u64(size)] = 2 * variable - 2 + (byte == 45)
                size += 1
                scan.highest = max(scan.highest, variable)
                if not scan.open_lines:
                    scan.open_since = scan.line
                scan.open_lines += not line_counted
                line_counted = True
            elif not in_trailer:
                ends[scan.ends] = size
                scan.ends += 1
                scan.open_lines = line_counted = False
    scan.at, scan.literals = at, size
    return at == len(text)
