"""What a solver has printed: assignments, and what it says of them on `s` and `o` lines."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from gpuwalk.compiled import Array
from gpuwalk.errors import InputError, printable
from gpuwalk.formats.answers.assignment import GivenAssignment
from gpuwalk.formats.answers.value_lines import ValueLines
from gpuwalk.formats.names import word_reader
from gpuwalk.formats.text import Source, name_of, text_blocks
from gpuwalk.formula.cnf import MAX_VARIABLES
from gpuwalk.formula.exact import Number, parsed
from gpuwalk.formula.problem import Problem

_MOST_BYTES = 16 * MAX_VARIABLES  # Without the comments.
_BYTES_PER_LINE = 200  # About what is kept of one, beside its values.
_COST = re.compile(rb"o(?![a-z])[\s:=]*(\S*)", re.I)
_STATUS_LINE = re.compile(rb"s\s(.*)", re.I)
_STATUSES = {
    "SATISFIABLE": rb"sat(isfiable)?",
    "UNSATISFIABLE": rb"unsat(isfiable)?",
    "UNKNOWN": rb"unknown|indet(erminate)?",
    "OPTIMUM FOUND": rb"optimum(\s+found)?|optimal",
}
_PYTHON_LIST = bytes.maketrans(b"[,]", b"   ")


class CostLine(NamedTuple):
    cost: Number
    word: str
    line: int


class StatusLine(NamedTuple):
    status: str


Statement = CostLine | StatusLine | GivenAssignment


class PrintedAnswer(NamedTuple):
    name: str
    lines: list[CostLine | StatusLine | ValueLines]

    @property
    def statuses(self) -> list[str]:
        return [line.status for line in self.lines if isinstance(line, StatusLine)]

    @property
    def has_costs(self) -> bool:
        return any(isinstance(line, CostLine) for line in self.lines)

    @property
    def has_assignments(self) -> bool:
        """Say whether it has any. With no variables, the `v` line of MaxSAT is empty."""
        runs = self._value_lines()
        return any(not run.is_empty for run in runs) or (bool(runs) and self.has_costs)

    @property
    def is_for_maxsat(self) -> bool:
        has_bits = any(run.may_be_bits for run in self._value_lines())
        return self.has_costs or (has_bits and "OPTIMUM FOUND" in self.statuses)

    def in_terms_of(self, problem: Problem) -> "PrintedAnswer":
        """Read any names in it as those of the problem's variables, and return it."""
        literal_of = (
            None if problem.names is None else word_reader(problem.names, problem.variables)
        )
        for run in self._value_lines():
            run.translate(literal_of)
        return self

    def statements(self, variables: int) -> Iterator[Statement]:
        """Yield all that it says, in order, for a formula of so many variables."""
        skips_empty = not all(run.is_empty for run in self._value_lines())
        for line in self.lines:
            if not isinstance(line, ValueLines):
                yield line
            elif not (line.is_empty and skips_empty):
                yield from line.assignments(variables)

    def assignments(self, variables: int) -> list[GivenAssignment]:
        return [x for x in self.statements(variables) if isinstance(x, GivenAssignment)]

    def values(self, variables: int) -> Array:
        """Return the assignment to go on from: an anytime solver's last, and else the first."""
        return self.assignments(variables)[-1 if self.has_costs else 0].values(variables)

    def _value_lines(self) -> list[ValueLines]:
        return [line for line in self.lines if isinstance(line, ValueLines)]


def read_answer(source: Source) -> PrintedAnswer:
    """Read SAT Competition or MaxSAT Evaluation output, MiniSat's result file, or bare literals."""
    answer = PrintedAnswer(name_of(source), [])
    number = size = 0
    values: bytes | None = None
    is_list = mid_line = False  # A line may be longer than a block.
    for block in text_blocks(source):
        for piece in block.splitlines(keepends=True):
            if not mid_line:
                number += 1
                values = _take_line(answer, piece.lstrip(), number)
                is_list = values is not None and values.lstrip().startswith(b"[")
            elif values is not None:
                values = piece
            mid_line = not piece.endswith(b"\n")
            if values is not None:
                _open_run(answer).take(
                    values.translate(_PYTHON_LIST) if is_list else values, number
                )
                size += len(values)
        if size + _BYTES_PER_LINE * len(answer.lines) > _MOST_BYTES:
            raise InputError(f"{answer.name}: past the limit of {_MOST_BYTES >> 20:,} MB")
    return answer


def _take_line(answer: PrintedAnswer, line: bytes, number: int) -> bytes | None:
    """Take a line's cost or status. Return its values, if it has any."""
    kind = line[:1].lower()
    if kind in (b"", b"c"):
        return None
    if kind == b"v":
        return line[1:]
    if not kind.isalpha():
        return line
    if found := _COST.match(line):
        answer.lines.append(_cost_line(found[1], answer.name, number))
        return None
    labelled = _STATUS_LINE.match(line)
    text = labelled[1].strip() if labelled else line
    for status, spellings in _STATUSES.items():
        if found := re.match(rb"(%b)(?!\S)" % spellings, text, re.I):
            answer.lines.append(StatusLine(status))
            rest = text[found.end() :]
            return rest if rest.strip() and not labelled else None
    if not labelled:
        return line
    answer.lines.append(StatusLine(printable(text.upper().decode(errors="replace"), 40)))
    return None


def _cost_line(text: bytes, name: str, number: int) -> CostLine:
    word = text.decode(errors="replace")
    cost = parsed(word)
    if cost is None:
        raise InputError(
            f"{name}, line {number}: the cost '{printable(word, 40)}' is not a number "
            "such as 3, -0.5, 1e3 or 1/3"
        )
    return CostLine(cost, word, number)


def _open_run(answer: PrintedAnswer) -> ValueLines:
    """Return the present run of `v` lines, or start one. An `o` or `s` line ends a run."""
    if answer.lines and isinstance(run := answer.lines[-1], ValueLines):
        return run
    answer.lines.append(run := ValueLines(answer.name))
    return run
