"""The reader of linear OPB, with the spellings that real files have beyond the competition's."""

import math
import re
from collections.abc import Callable, Iterable
from typing import Any, NoReturn

import numpy as np

from gpuwalk.compiled import Array
from gpuwalk.errors import InputError, UnsupportedError, printable
from gpuwalk.formats import foreign, limits
from gpuwalk.formats.linear import LinearRows, TooHeavyError, rows_for
from gpuwalk.formats.names import numbers_in
from gpuwalk.formats.opb.names import HIDDEN_SEMICOLON
from gpuwalk.formats.opb.statements import (
    KEYWORD,
    BadStatementError,
    ObjectiveLine,
    StatementParser,
)
from gpuwalk.formats.opb.text import Statements, first_line_is_whole, has_bound
from gpuwalk.formats.text import Source, is_named, name_of
from gpuwalk.formula.chunks import Check, chunks
from gpuwalk.formula.cnf import (
    MAX_CLAUSES,
    MAX_LITERALS,
    MAX_VARIABLES,
    NO_CLAUSES,
    from_lengths,
)
from gpuwalk.formula.constraints import MAX_TOTAL, GrowingConstraints
from gpuwalk.formula.exact import Exact, parsed
from gpuwalk.formula.objective import Objective
from gpuwalk.formula.problem import NUMBERED_NAMES, Problem
from gpuwalk.formula.weights import WeightList, Weights

_HEADER = re.compile(
    rb"^[ \t]*\*.*?#variable\s*=\s*(\d{1,30})\s+#constraint\s*=\s*(\d{1,30})", re.M
)
_SCIP_COMMENT = re.compile(rb"^[ \t]*\*\s*Obj\. (scale|offset)\s*:[ \t]*(\S*)", re.M)
_HEAD = 1 << 16  # Bytes in which such comments count.
_CURE = "give --format opb"
_LONGEST_STATEMENT = 16 * limits.MAX_CLAUSE_LENGTH  # Bytes.


class OpbReader:
    def __init__(
        self, source: Source, relaxed: bool, warn: Callable[[str], None], check: Check
    ) -> None:
        self._source, self._name = source, name_of(source)
        self._relaxed, self._warn, self._check = relaxed, warn, check
        self._statements, self._parser = Statements(), StatementParser(check)
        self._variables = self._parser.variables
        self._header: tuple[int, int] | None = None
        self._scip: dict[bytes, Exact] = {b"scale": 1, b"offset": 0}
        self._objective: ObjectiveLine | None = None
        self._objective_line = 0
        self._preserved: list[int] | None = None
        self._rows, self._lines = LinearRows(), list[int]()  # Of the block at hand.
        self._constraints, self._line_blocks = GrowingConstraints(), [np.zeros(0, np.int64)]
        self._size = self._terms = self._count = 0

    def take_file(self, blocks: Iterable[bytes], is_declared: bool) -> None:
        """Read the text. Unless it `is_declared` as OPB, refuse what may be an lp_solve model."""
        for block in blocks:
            if not self._size:
                if not is_declared and is_named(self._source, "lp") and block.lstrip()[:1] != b"*":
                    raise InputError(f"{self._name}: {foreign.LP_SOLVE}; if it is OPB, {_CURE}")
                self._take_head(block)
            self._size += len(block)
            self._take_statements(self._statements.feed(block))
            self._check_limits()
        self._finish()
        if not (is_declared or is_named(self._source, "opb")) and self._may_be_lp_solve():
            raise InputError(
                f"{self._name}: this may be OPB, whose variables are 0 or 1, or an lp_solve model, "
                f"whose variables are continuous and which is not supported; if it is OPB, {_CURE}"
            )
        self._number_variables()

    @property
    def has_objective(self) -> bool:
        return self._objective is not None and bool(self._objective.literals)

    @property
    def preserved(self) -> Array | None:
        """Return the variables in which VeriPB wants listed models to differ, from 1."""
        return None if self._preserved is None else self._renumbered(self._preserved) // 2 + 1

    def problem(self, optimises: bool) -> Problem:
        """Return what was read. It has an objective, perhaps empty, if the caller `optimises`."""
        constraints, variables = self._constraints.constraints, self._variable_count
        return Problem(
            NO_CLAUSES._replace(variables=variables),
            constraints.over(self._renumbered(constraints.terms.literals), variables),
            self._soft_units() if optimises else None,
            names=self._names,
            lines=np.concatenate(self._line_blocks),
        )

    def _soft_units(self) -> Objective:
        """Turn each term of the objective into a soft unit, falsified if its literal is true.

        SCIP's true objective is the written one plus its offset, times its scale.
        """
        line = self._objective or ObjectiveLine([], [])
        scale, offset = (1, 0) if self._objective is None else self._scip.values()
        units, size = self._renumbered(line.literals) ^ np.uint32(1), max(scale, -scale)
        soft = from_lengths(self._variable_count, np.ones_like(units), units)
        constant = line.sign * size * (line.constant + offset)
        sign = line.sign * (1 if scale > 0 else -1)
        return Objective(soft, self._weights_of(line).times(size), constant, sign)

    def _weights_of(self, objective: ObjectiveLine) -> Weights:
        """Return the weights. Whole ones are never rounded, so they must fit when reduced."""
        given: list[Any] = objective.weights
        divisor, weights = 1, WeightList(self._name)
        if set(map(type, given)) == {int} and (total := sum(map(abs, given))) > MAX_TOTAL:
            divisor = math.gcd(*given)
            if total // divisor > MAX_TOTAL:
                cause = "the sum of the objective's weights does not fit in 63 bits, even reduced"
                self._fail(cause, self._objective_line, UnsupportedError)
        for chunk in chunks(given, self._check):
            terms = [(objective.sign * x.numerator // divisor, x.denominator) for x in chunk]
            weights.add_terms(terms)
        return weights.weights().times(divisor)

    def _number_variables(self) -> None:
        names, declared = self._variables.names, self._header[0] if self._header else 0
        numbers = numbers_in(names, declared, self._check)
        variables = len(names) if numbers is None else max(declared, len(names))
        if self._header is not None and variables > declared:
            self._warn(f"{self._name}: {declared} variables declared, {variables} found")
        self._variable_count = variables
        if numbers is None:
            self._numbers = np.arange(variables)
            self._names = b"\n".join([*names, b""]).replace(HIDDEN_SEMICOLON, b";")
        else:
            self._numbers, self._names = numbers - 1, NUMBERED_NAMES

    def _renumbered(self, literals: Array | list[int]) -> Array:
        literals = np.asarray(literals, np.uint32)
        return (2 * self._numbers[literals >> 1] + (literals & 1)).astype(np.uint32)

    def _fail(
        self, cause: str, line: int | None = None, kind: type[InputError] = InputError
    ) -> NoReturn:
        raise kind(f"{self._name}, line {line or self._variables.line}: {cause}")

    def _take_head(self, block: bytes) -> None:
        if cause := foreign.refusal_of_mps(block):
            raise InputError(f"{self._name}: {cause}")
        if found := _HEADER.search(block, 0, _HEAD):
            self._header = variables, constraints = int(found[1]), int(found[2])
            if cause := limits.refusal_of_sizes(variables, constraints, "constraints"):
                self._fail(cause, kind=UnsupportedError)
        for found in _SCIP_COMMENT.finditer(block, 0, _HEAD):
            value = parsed(found[2].decode("latin-1"))
            if value is None or isinstance(value, float) or (found[1] == b"scale" and not value):
                shown = printable(found[2].decode(errors="replace"), 40)
                line = block.count(b"\n", 0, found.end()) + 1
                self._fail(f"'{shown}' cannot be the objective's {found[1].decode()}", line)
            self._scip[found[1]] = value

    def _take_statements(self, statements: list[bytes]) -> None:
        variables, add, parse = self._variables, self._rows.add, self._parser.constraint
        try:
            for text in statements:
                statement = text.lstrip()
                variables.line += text.count(b"\n", 0, len(text) - len(statement))
                while b":" in statement and (end := self._take_declaration(statement)):
                    rest = statement[end:].lstrip()
                    variables.line += statement.count(b"\n", 0, len(statement) - len(rest))
                    statement = rest
                if statement:
                    add(*parse(statement))
                    self._lines.append(variables.line)
                    variables.line += statement.count(b"\n")
        except BadStatementError as error:
            line = variables.line + statement.count(b"\n", 0, error.place)
            self._fail(error.cause, line, error.kind)
        except UnicodeDecodeError:
            self._fail(foreign.NOT_UTF8)
        self._take_rows()

    def _take_rows(self) -> None:
        rows, lines = self._rows, np.array(self._lines, np.int64)
        try:
            self._constraints.append(rows.constraints())
        except TooHeavyError as error:
            self._fail(str(error), lines[error.row], UnsupportedError)
        self._line_blocks.append(lines[rows_for(np.array(rows.relations))])
        self._terms, self._count = self._terms + len(rows.literals), self._count + len(lines)
        self._rows, self._lines = LinearRows(), []

    def _take_declaration(self, statement: bytes) -> int:
        """Take the objective or the list that a statement starts with, and return its end or 0."""
        keyword = KEYWORD.match(statement)
        if keyword is None:
            return 0
        text = statement.partition(b"\n")[0] if first_line_is_whole(statement) else statement
        if not keyword.lastindex:
            if has_bound(text):  # The word is only a constraint's label.
                return 0
            listed = self._parser.listed(text, keyword.end())
            self._preserved = (self._preserved or []) + listed
            self._terms += len(listed)
        elif self._objective is not None:
            self._fail("a second objective; gpuwalk optimises one", kind=UnsupportedError)
        elif has_bound(text):
            self._fail("no ';' says where the objective ends")
        else:
            self._objective_line = self._variables.line
            self._objective = self._parser.objective(text, keyword)
            self._terms += len(self._objective.literals)
        return len(text)

    def _check_limits(self) -> None:
        declared, pending = self._header[1] if self._header else 0, self._statements.pending
        if len(self._variables.names) > MAX_VARIABLES:
            self._fail(f"past the limit of {MAX_VARIABLES:,} variables", kind=UnsupportedError)
        if pending > _LONGEST_STATEMENT:
            self._fail(f"no ';' within the limit of {_LONGEST_STATEMENT >> 20} MB")
        if 2 * self._terms > MAX_LITERALS or 2 * self._count > MAX_CLAUSES:
            sizes = f"{MAX_CLAUSES // 2:,} constraints or {MAX_LITERALS // 2:,} terms"
            self._fail(f"past the limit of {sizes}", kind=UnsupportedError)
        if cause := limits.refusal_of_filler(self._size - pending, self._terms + self._count):
            self._fail(cause)
        if not self._relaxed and limits.has_too_many(self._count, self._terms, declared):
            self._fail(limits.refusal_of_undeclared("constraints", "header", self._count, declared))

    def _finish(self) -> None:
        if self._statements.is_in_comment:
            raise InputError(f"{self._name}: a comment has no '*/'; the file is perhaps cut short")
        self._take_statements(self._statements.finish())
        if self._header is None and not self._count and self._objective is None:
            what = "holds no formula" if self._size else "is empty"
            raise InputError(f"{self._name}: the file {what}")
        declared = self._count if self._header is None else self._header[1]
        counts = f"{declared} constraints declared, {self._count} found"
        if self._count < declared and not self._relaxed:
            cure, line = "--relaxed solves it as it is", max(self._variables.line - 1, 1)
            self._fail(f"{counts}: the file is perhaps cut short; {cure}", line)
        if doubt := self._variables.doubt(self._header and self._header[0]):
            self._fail(*doubt)
        if self._count != declared:
            self._warn(f"{self._name}: {counts}")
        if last := self._statements.unended:
            shown = printable(last.decode(errors="replace").rpartition("\n")[2])
            self._warn(f"{self._name}: no ';' follows the last words, '{shown}'")

    def _may_be_lp_solve(self) -> bool:
        """Say whether it has an objective, and either algebra or a bound that cannot matter."""
        if self._objective is None or self._statements.has_own_marks or self._parser.omits_signs:
            return False
        if self._parser.is_algebra or self._statements.has_c_comments:
            return True
        are_numbered = numbers_in(self._variables.names, MAX_VARIABLES, self._check) is not None
        is_competitions = self._objective.sign > 0 and are_numbered
        return not (is_competitions or self._constraints.constraints.bounds.all())
