"""The reader of linear OPB, with the spellings that real files have beyond the competition's."""

import re
from collections.abc import Callable, Iterable
from typing import Any, NoReturn

import numpy as np

from gpuwalk.compiled import Array
from gpuwalk.errors import InputError, printable
from gpuwalk.formula import limits
from gpuwalk.formula.cnf import (
    MAX_CLAUSES,
    MAX_LITERALS,
    MAX_VARIABLES,
    NO_CLAUSES,
    Formula,
    from_lengths,
)
from gpuwalk.formula.constraints import Constraints, joined
from gpuwalk.formula.instance import Instance
from gpuwalk.formula.linear import MAX_TOTAL, LinearRows, TooHeavyError, rows_for
from gpuwalk.formula.notation import Notation, numbers_in
from gpuwalk.formula.statements import BadStatementError, StatementParser
from gpuwalk.formula.weighted import Wcnf
from gpuwalk.formula.weights import exact_weights

_HEADER = re.compile(
    rb"^[ \t]*\*.*?#variable\s*=\s*(\d{1,30})\s+#constraint\s*=\s*(\d{1,30})", re.M
)
_COMMENT = re.compile(rb"(?:^|(?<=;))[ \t]*\*.*|/\*(?s:.*?)(?:(\*/)|\Z)", re.M)
_LONGEST_STATEMENT = 16 * limits.MAX_CLAUSE_LENGTH  # Bytes.
_MID_LINE = b"1"  # After it, a * starts no comment.


class OpbReader:
    def __init__(self, name: str, relaxed: bool, warn: Callable[[str], None]) -> None:
        self._name, self._relaxed, self._warn = name, relaxed, warn
        self._parser, self._rows = StatementParser(), LinearRows()
        self._header: tuple[int, int] | None = None
        self._objective: tuple[list[int], list[Any], int] | None = None  # Literals, weights, sign.
        self._blocks: list[Constraints] = []
        self._line_blocks, self._lines = [np.zeros(0, np.int64)], list[int]()
        self._line = 1  # Where the statement at hand starts, or the blanks before it.
        self._open: list[bytes] = []  # That statement so far.
        self._carried = b""  # What the next block goes on from: a comment's start, or _MID_LINE.
        self._size = self._terms = self._count = 0

    def take_file(self, blocks: Iterable[bytes], check: Callable[[], None]) -> None:
        for block in blocks:
            check()
            if not self._size:
                self._take_header(block)
            self._size += len(block)
            self._feed(block)
            self._check_limits()
        self._finish()

    @property
    def has_objective(self) -> bool:
        return self._objective is not None and bool(self._objective[0])

    def instance(self) -> Instance[Formula]:
        """Return all but the objective."""
        names, declared = self._parser.names, self._header[0] if self._header else 0
        numbers = numbers_in(names, declared)
        variables = len(names) if numbers is None else max(declared, len(names))
        if self._header is not None and variables > declared:
            self._warn(f"{self._name}: {declared} variables declared, {variables} found")
        self._numbers = np.arange(len(names)) if numbers is None else np.array(numbers, int) - 1
        constraints = joined(self._blocks)
        constraints = constraints.over(self._renumbered(constraints.terms.literals), variables)
        sign = 1 if self._objective is None else self._objective[2]
        notation = Notation(variables, names if numbers is None else None, sign)
        formula, lines = NO_CLAUSES._replace(variables=variables), np.concatenate(self._line_blocks)
        return Instance(formula, constraints, lines, notation)

    def weighted_instance(self) -> Instance[Wcnf]:
        """A term of the objective is a soft unit, which is falsified if its literal is true."""
        plain, (literals, weights, sign) = self.instance(), self._objective or ([], [], 1)
        hard, units = plain.formula, self._renumbered(np.array(literals, np.uint32)) ^ np.uint32(1)
        soft = from_lengths(hard.variables, np.ones_like(units), units)
        numerators = [sign * weight.numerator for weight in weights]
        exact = exact_weights(numerators, [weight.denominator for weight in weights], self._name)
        formula = Wcnf(hard.variables, hard, soft, exact)
        return Instance(formula, plain.constraints, plain.lines, plain.notation)

    def _renumbered(self, literals: Array) -> Array:
        return (2 * self._numbers[literals >> 1] + (literals & 1)).astype(np.uint32)

    def _fail(self, cause: str, line: int | None = None) -> NoReturn:
        raise InputError(f"{self._name}, line {line or self._line}: {cause}")

    def _take_header(self, block: bytes) -> None:
        if found := _HEADER.search(block, 0, 1 << 16):
            self._header = variables, constraints = int(found[1]), int(found[2])
            if cause := limits.refusal_of_sizes(variables, constraints, "constraints"):
                self._fail(cause)

    def _feed(self, block: bytes) -> None:
        *statements, rest = self._without_comments(block).split(b";")
        if statements:
            statements[0], self._open = b"".join([*self._open, statements[0]]), []
        self._open.append(rest)
        self._take_statements(statements)

    def _without_comments(self, block: bytes) -> bytes:
        """Their line feeds stay."""
        text, is_mid_line = self._carried + block, self._carried == _MID_LINE
        self._carried = b"" if block.endswith(b"\n") else _MID_LINE

        def blanks(found: re.Match[bytes]) -> bytes:
            if found.end() == len(text) and not found[1]:
                self._carried = b"/* " if found[0].startswith(b"/") else b"*"
            return b" " + b"\n" * found[0].count(b"\n")

        last = text.rfind(b"*")  # Most files have comments only at their start.
        end = len(text) if b"/*" in text else text.find(b"\n", last) + 1 or len(text)
        return (text if last < 0 else _COMMENT.sub(blanks, text[:end]) + text[end:])[is_mid_line:]

    def _take_statements(self, statements: list[bytes]) -> None:
        for text in statements:
            statement = text.lstrip()
            self._line += text.count(b"\n", 0, len(text) - len(statement))
            try:
                if statement:
                    self._take(statement)
            except TooHeavyError as error:
                self._fail(str(error))
            except BadStatementError as error:
                self._fail(error.cause, self._line + statement.count(b"\n", 0, error.place))
            self._line += statement.count(b"\n")
        rows, self._rows = self._rows, LinearRows()
        self._blocks.append(rows.constraints())
        lines = np.array(self._lines, np.int64)
        self._line_blocks.append(lines[rows_for(np.array(rows.relations))])
        self._lines, self._terms = [], self._terms + len(rows.literals)

    def _take(self, statement: bytes) -> None:
        objective = self._parser.objective(statement)
        if objective is None:
            self._rows.add(*self._parser.constraint(statement))
            self._lines.append(self._line)
            self._count += 1
        elif self._objective is not None:
            self._fail("a second objective; gpuwalk optimises one")
        elif sum(max(weight, -weight) for weight in objective[1]) > MAX_TOTAL:
            self._fail("the sum of the objective's weights does not fit in 63 bits")
        else:
            self._objective, self._terms = objective, self._terms + len(objective[0])

    def _check_limits(self) -> None:
        declared, pending = self._header[1] if self._header else 0, sum(map(len, self._open))
        if len(self._parser.names) > MAX_VARIABLES:
            self._fail(f"past the limit of {MAX_VARIABLES:,} variables")
        if pending > _LONGEST_STATEMENT:
            self._fail(f"no ';' within the limit of {_LONGEST_STATEMENT >> 20} MB")
        if 2 * self._terms > MAX_LITERALS or 2 * self._count > MAX_CLAUSES:
            self._fail(f"past the limit of {MAX_CLAUSES // 2:,} constraints or "
                       f"{MAX_LITERALS // 2:,} terms")  # fmt: skip
        if cause := limits.refusal_of_filler(self._size - pending, self._terms + self._count):
            self._fail(cause)
        if not self._relaxed and limits.has_too_many(self._count, self._terms, declared):
            self._fail(limits.refusal_of_undeclared("constraints", "header", self._count, declared))

    def _finish(self) -> None:
        if self._carried == b"/* ":
            raise InputError(f"{self._name}: a comment has no '*/'; the file is perhaps cut short")
        rest = b"".join(self._open).replace(b"\x1a", b" ")  # The end-of-file mark of DOS.
        self._take_statements([rest])
        if self._header is None and not self._count and self._objective is None:
            raise InputError(f"{self._name}: the file holds no formula")
        declared = self._count if self._header is None else self._header[1]
        counts = f"{declared} constraints declared, {self._count} found"
        if self._count < declared and not self._relaxed:
            cure = "--relaxed solves it as it is"
            self._fail(f"{counts}: the file is perhaps cut short; {cure}", max(self._line - 1, 1))
        if self._count != declared:
            self._warn(f"{self._name}: {counts}")
        if rest.strip():
            shown = printable(rest.strip()[-20:].decode(errors="replace"))
            self._warn(f"{self._name}: no ';' follows the last words, '{shown}'")
