"""The DIMACS reader. The compiled scanner takes the numbers; this takes everything rare."""

import contextlib
import itertools
import re
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, NoReturn

import numpy as np

from gpuwalk.compiled import Array
from gpuwalk.errors import InputError, printable
from gpuwalk.formats import detect as formats
from gpuwalk.formats import foreign, limits
from gpuwalk.formats.dimacs import wcnf_signs
from gpuwalk.formats.dimacs.count_lines import CountLines, with_whole_bounds
from gpuwalk.formats.dimacs.scanner import SCAN, Found, scan_block
from gpuwalk.formats.projection import ProjectionLines
from gpuwalk.formats.text import Source, is_named, name_of, text_blocks
from gpuwalk.formula.chunks import Check, never_stop
from gpuwalk.formula.cnf import MAX_CLAUSES, MAX_LITERALS, MAX_VARIABLES, Formula, select
from gpuwalk.formula.problem import Problem

if TYPE_CHECKING:
    from gpuwalk.formats.opb.reader import OpbReader

_WORD = re.compile(rb"[^\s]{1,64}")
_HEADER = re.compile(
    rb"p\s+(?:cnf\+?|knf)\s+\+?(\d{1,30})\s+\+?(\d{1,30})(\s+c(\s.*)?)?\s*", re.I | re.S
)
_WEIGHT = re.compile(rb"[-+]?(inf|infinity|[.\d]*\d[-+./\de]*)", re.I)
AS_CNF = "give --format cnf, or start it with a line 'p cnf VARIABLES CLAUSES'"
STRAY_ZERO = (
    "a 0 in the middle of the line ends a clause, so it cannot be a variable; "
    "number the variables from 1, and give each clause a line of its own"
)


def read_dimacs(
    source: Source,
    relaxed: bool = False,
    warn: Callable[[str], None] = lambda message: None,
    check: Check = never_stop,
    format: str | None = None,
    projection: ProjectionLines | None = None,
    takes_objective: bool = False,
) -> Problem:
    """Read CNF, KNF, CNF+ or OPB just as it is written. `check` runs between blocks, and may raise.

    A caller that lists models gives a `projection` to fill; to others such lines are comments.
    OPB with an objective is refused unless the caller `takes_objective`.
    """
    reader = Reader(source, relaxed, warn, format)
    if format == "wcnf":
        raise WeightsError(f"{reader.name}: {wcnf_signs.REFUSAL}")
    if opb := reader.take_file(check, projection):
        if opb.has_objective and not takes_objective:
            raise WeightsError(f"{reader.name}: OPB with an objective is for `gpuwalk.maxsat`")
        return opb.problem(opb.has_objective)
    return reader.problem_of(reader.finish())


class WeightsError(InputError):
    """The file is for MaxSAT, or seems to be."""


class Reader:
    """The reader of CNF. That of WCNF overrides the methods that refuse weights."""

    expected_header = "'p cnf VARIABLES CLAUSES'"

    def __init__(
        self, source: Source, relaxed: bool, warn: Callable[[str], None], format: str | None
    ) -> None:
        self.name, self.relaxed, self.warn = name_of(source), relaxed, warn
        self.source, self.format = source, format
        self.zero_weight = self.may_hide_formula = False
        self.scan = np.zeros(1, SCAN)[0]
        self.scan["line"] = 1
        self.header: tuple[int, int] | None = None
        self.literal_blocks = [np.zeros(0, np.uint32)]
        self.end_blocks = [np.zeros(1, np.uint32)]
        self.weight_blocks = [np.zeros(0, np.uint64)]
        self.literals = self.clauses = self.closed_literals = self.size = 0
        self.in_trailer = False
        self.counts = CountLines(self.fail)

    def take_file(
        self, check: Check, projection: ProjectionLines | None = None
    ) -> "OpbReader | None":
        """Read the whole file. If it is OPB, return the other reader, which has taken it."""
        with contextlib.closing(text_blocks(self.source)) as text:
            first = next(text, b"")
            blocks = _checked(itertools.chain([first] if first else [], text), check)
            if self.format == "opb" or (self.format is None and formats.is_opb(first, self.source)):
                from gpuwalk.formats.opb.reader import (
                    OpbReader,  # DIMACS need not wait for this import.
                )

                opb = OpbReader(self.source, self.relaxed, self.warn, check)
                opb.take_file(blocks, is_declared=self.format is not None)
                if projection is not None:
                    projection.preserved = opb.preserved
                return opb
            for block in with_whole_bounds(blocks):
                self.feed(block)
                if projection is not None:
                    projection.feed(block)
        return None

    def fail(
        self, cause: str, line: int | None = None, kind: type[InputError] = InputError
    ) -> NoReturn:
        raise kind(f"{self.name}, line {line or self.scan['line']}: {cause}")

    def feed(self, block: bytes) -> None:
        # The scanner needs a blank after the last word.
        text = np.frombuffer(block + b" ", np.uint8)
        scan, most_words = self.scan, len(text) // 2 + 1
        literals, ends = np.empty((2, most_words), np.uint32)
        weights = np.empty(most_words if scan["is_weighted"] else 0, np.uint64)
        found = Found(literals, ends, weights, np.empty((most_words // 2 + 1, 4), np.int64))
        scan["at"] = scan["literals"] = scan["ends"] = scan["weights"] = scan["counts"] = 0
        if self.counts.is_in_weighted_line:
            scan["at"] = self.take_weighted_line(block, 0, ends)
        while not scan_block(text, scan, found, self.in_trailer):
            scan["at"] = self.take_word(block, int(scan["at"]), ends)
        self.counts.take_counts(found.counts[: scan["counts"]], self.clauses)
        self.literal_blocks.append(literals[: scan["literals"]].copy())
        self.take_weights(weights[: scan["weights"]].copy(), block)
        if scan["ends"]:
            self.end_blocks.append(ends[: scan["ends"]] + np.uint32(self.literals))
            self.closed_literals = int(self.end_blocks[-1][-1])
        self.literals += int(scan["literals"])
        self.clauses += int(scan["ends"])
        self.size += len(block)
        if self.header is None and not scan["is_weighted"] and wcnf_signs.has_zero_weight(block):
            self.zero_weight = True
        if self.is_empty and not self.may_hide_formula:
            self.may_hide_formula = formats.may_be_more_than_comments(block)
        self.check_limits()

    @property
    def is_empty(self) -> bool:
        return self.header is None and not self.literals and not self.clauses

    def take_weights(self, weights: Array, block: bytes) -> None:
        self.weight_blocks.append(weights)

    def take_word(self, block: bytes, at: int, ends: Array) -> int:
        """Deal with a word that is no literal, and return where the scanner goes on."""
        found = _WORD.match(block, at)
        word = found.group() if found else block[at : at + 1]
        shown = printable(word.decode(errors="replace"), 40)
        if self.in_trailer:
            self.fail(f"'{shown}' follows the '%' that ends the formula")
        end, line_start = _end_of_line(block, at), block.rfind(b"\n", 0, at) + 1
        if word.lower() == b"p":
            self.take_header(block[at:end])
            return end
        lacks_weight = self.scan["is_weighted"] and self.scan["wants_weight"]
        if word == b"w" and not (self.scan["open_lines"] or lacks_weight):
            return self.take_weighted_line(block, at + 1, ends)
        if word == b"%":
            self.in_trailer = True
            return at + 1
        if cause := foreign.refusal_of_word(word, block[line_start:end]):
            self.fail(cause)
        if re.fullmatch(rb"-0+", word):
            self.fail(f"'{shown}' is not a literal; number the variables from 1")
        self.refuse_weights(word, shown, starts_line=not block[line_start:at].strip())
        if re.fullmatch(rb"[-+]?\d+", word):
            self.fail(_past_the_variables(shown))
        if b"\0" in word:
            self.fail("this is binary data, not DIMACS text")
        self.refuse_word(word, "is not a literal; literals are whole numbers with blanks between")

    def refuse_word(self, word: bytes, cause: str, line: int | None = None) -> NoReturn:
        shown = word.decode(errors="replace")
        cause = f"{cause}, and {foreign.NOT_UTF8}" if "\ufffd" in shown[:-1] else cause
        self.fail(f"'{printable(shown, 40)}' {cause}", line)

    def take_weighted_line(self, block: bytes, at: int, ends: Array) -> int:
        """Take as much of the line after its `w` as the block has, and return where that ends."""
        scan, end = self.scan, _end_of_line(block, at)
        row, line = self.clauses + scan["ends"], scan["line"]
        highest = self.counts.take_weighted(block[at : end + 1], row, line)
        scan["highest"] = max(highest, scan["highest"])
        if not self.counts.is_in_weighted_line:
            ends[scan["ends"]] = scan["literals"]
            scan["ends"], scan["wants_weight"] = scan["ends"] + 1, True
            scan["in_comment"] = end == len(block)
        return end

    def take_header(self, line: bytes) -> None:
        if self.header is not None:
            self.fail("a second 'p' line; a file holds one formula")
        scanned = (self.scan[name] for name in ("literals", "ends", "weights", "counts"))
        if self.literals or self.clauses or any(scanned) or any(map(len, self.weight_blocks)):
            self.fail("the 'p' line must come before the clauses")
        if cause := foreign.refusal_of_header(line):
            self.fail(cause)
        if self.format and (self.format == "wcnf") != line[1:].lstrip().lower().startswith(b"w"):
            self.fail(f"the 'p' line is not that of --format {self.format}")
        self.header = self.sizes_in(line)
        if self.header is None:
            shown = printable(line.decode(errors="replace").strip(), 60)
            self.fail(f"expected {self.expected_header}, found '{shown}'")
        if cause := limits.refusal_of_sizes(*self.header, "clauses"):
            self.fail(cause)

    def check_limits(self) -> None:
        declared = self.header[1] if self.header else 0
        if self.literals > MAX_LITERALS or self.clauses > MAX_CLAUSES:
            self.fail(f"past the limit of {MAX_CLAUSES:,} clauses or {MAX_LITERALS:,} literals")
        if self.literals - self.closed_literals + self.counts.open_terms > limits.MAX_CLAUSE_LENGTH:
            self.fail(f"a clause is past the limit of {limits.MAX_CLAUSE_LENGTH:,} literals")
        numbers = self.literals + self.clauses + self.counts.terms
        if cause := limits.refusal_of_filler(self.size, numbers):
            self.fail(cause)
        if not self.relaxed and limits.has_too_many(self.clauses, self.literals, declared):
            self.fail(limits.refusal_of_undeclared("clauses", "'p' line", self.clauses, declared))

    def finish(self) -> Formula:
        """Return all rows as clauses, those that are constraints too."""
        self.scan["line"] = last = max(1, int(self.scan["line"]) - 1)
        if self.counts.is_in_weighted_line:
            self.fail("the file ends before a bound; it is perhaps cut short")
        if self.is_empty and self.may_hide_formula and self.format is None:
            raise InputError(
                f"{self.name}: every line starts with c, so it may be an empty formula with "
                "comments, or OPB; give --format wcnf or --format opb"
            )
        self.check_end()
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
        if self.header is None and self.format is None:
            self.check_headerless(formula)
        self.check_zeros(are_counted=self.header is not None and self.clauses == declared)
        if unclosed:
            self.warn(f"{self.name}, line {last}: the last clause does not end with 0")
        if self.header is not None and self.clauses != declared:
            self.warn(f"{self.name}: {declared} clauses declared, {self.clauses} found")
        if self.header is not None and highest > variables:
            self.warn(f"{self.name}: {variables} variables declared, {highest} found")
        return formula

    def problem_of(self, rows: Formula) -> Problem:
        """Sort the rows into clauses and constraints."""
        if not self.counts:
            return Problem(rows)
        constraints, numbers, lines = self.counts.among(rows)
        clauses = select(rows, np.delete(np.arange(rows.clauses), numbers))
        return Problem(clauses, constraints, lines=lines)

    def check_zeros(self, are_counted: bool) -> None:
        """Refuse or warn of a 0 in the middle of a line, unless the header's count explains it."""
        shared = not are_counted and self.scan["first_shared_line"]
        stray = self.scan["stray_zero_line"] or (self.header is not None and shared)
        if stray and not (are_counted or self.relaxed):
            self.fail(STRAY_ZERO, stray)
        if line := stray or shared:
            self.warn(
                f"{self.name}, line {line}: the 0 in the middle of the line is read as the end of "
                "a clause; if it is meant as a variable, number the variables from 1"
            )

    def cnf_sizes_in(self, line: bytes) -> tuple[int, int] | None:
        match = _HEADER.fullmatch(line)
        return None if match is None else (int(match[1]), int(match[2]))

    def sizes_in(self, line: bytes) -> tuple[int, int] | None:
        """Return the variables and clauses that a header declares, if it is one."""
        if line.lower().split()[1:2] in ([b"wcnf"], [b"wcnf+"]):
            self.fail(wcnf_signs.REFUSAL, kind=WeightsError)
        return self.cnf_sizes_in(line)

    def refuse_weights(self, word: bytes, shown: str, starts_line: bool) -> None:
        """Fail if a word that the scanner has stopped at is to do with weights."""
        if word == b"h":
            self.fail(wcnf_signs.REFUSAL, kind=WeightsError)
        if self.header is None and re.fullmatch(rb"\+?\d+", word):
            cause = f"{_past_the_variables(shown)}; if it is a weight, {wcnf_signs.REFUSAL}"
            self.fail(cause, kind=WeightsError)
        if self.header is None and starts_line and _WEIGHT.fullmatch(word):
            cause = f"'{shown}' is not a literal; if it is a weight, {wcnf_signs.REFUSAL}"
            self.fail(cause, kind=WeightsError)

    def check_end(self) -> None:
        if self.is_empty:
            what = "holds no formula" if self.size else "is empty"
            raise InputError(f"{self.name}: the file {what}")
        if self.header is None and self.format is None and is_named(self.source, "wcnf"):
            self.refuse_wcnf("its name")

    def check_headerless(self, formula: Formula) -> None:
        may_be_wcnf = not self.counts and wcnf_signs.could_have_weights(formula)
        if may_be_wcnf and wcnf_signs.shows_weights(formula, self.zero_weight):
            self.refuse_wcnf("what looks like a weight at the start of each clause")
        self.warn(f"{self.name}: no 'p cnf' line")

    def refuse_wcnf(self, evidence: str) -> NoReturn:
        raise WeightsError(
            f"{self.name}: this is taken for WCNF, by {evidence}, and {wcnf_signs.REFUSAL}. "
            f"If it is CNF, {AS_CNF}"
            + (", and number the variables from 1" if self.scan["first_shared_line"] else "")
        )


def _checked(blocks: Iterator[bytes], check: Check) -> Iterator[bytes]:
    for block in blocks:
        check()
        yield block


def _end_of_line(block: bytes, at: int) -> int:
    return block.find(b"\n", at) % (len(block) + 1)


def _past_the_variables(literal: str) -> str:
    return f"literal {literal} is past the limit of {MAX_VARIABLES:,} variables"
