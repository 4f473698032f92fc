"""Assignments as users give them: signed literals, or the `v` lines of any solver."""

import re
from typing import NamedTuple

import numpy as np

from gpuwalk.compiled import Array
from gpuwalk.errors import InputError, printable
from gpuwalk.formula.cnf import MAX_VARIABLES, UNSET
from gpuwalk.formula.text import Source, name_of, text_blocks

_NOT_A_LITERAL = re.compile(rb"(?<!\S)(?![-+]?\d{1,9}(?!\S))\S+")
_BITS = re.compile(rb"\s*[01]+\s*")
_COST = re.compile(rb"[oO]\s+(\d{1,30})(?!\S)")
_STATUSES = {b"SAT": "SATISFIABLE", b"UNSAT": "UNSATISFIABLE", b"INDET": "UNKNOWN"}  # MiniSat's.


class GivenAssignment(NamedTuple):
    """Signed literals, or a MaxSAT solver's word of 0s and 1s. A word like `10` may be either."""

    name: str  # Says in an error where it is from.
    literals: Array | None
    bits: Array | None = None

    def values(self, variables: int) -> Array:
        if self.bits is not None and len(self.bits) == variables:
            return self.bits
        if self.literals is not None:
            return values_of(self.literals, variables, self.name)
        assert self.bits is not None
        raise InputError(
            f"{self.name}: the v line has {len(self.bits)} values; the formula has {variables}"
        )


class Answer(NamedTuple):
    name: str
    status: str | None
    cost: int | None  # On the last `o` line.
    assignments: list[GivenAssignment]  # Each 0 among literals ends one.

    @property
    def is_for_maxsat(self) -> bool:
        has_bits = any(assignment.bits is not None for assignment in self.assignments)
        return has_bits and (self.cost is not None or self.status == "OPTIMUM FOUND")


def read_answer(source: Source) -> Answer:
    """Read SAT Competition or MaxSAT Evaluation output, MiniSat's result file, or bare literals."""
    name, status, cost = name_of(source), None, None
    values, number, kind = _Values(name), 0, b""
    mid_line = False  # A line may be longer than a block.
    for block in text_blocks(source):
        for line in block.splitlines(keepends=True):
            if not mid_line:
                number, line = number + 1, line.lstrip(b" \t")
                kind = line[:1].lower()
                line = line[1:] if kind == b"v" else line
            mid_line = not line.endswith(b"\n")
            values.has_line |= kind == b"v"
            if line.strip() in _STATUSES:
                status = _STATUSES[line.strip()]
            elif kind == b"s" and line[1:2].isspace():
                status = printable(line[1:].strip().upper().decode(errors="replace"), 40)
            elif found := _COST.match(line):
                cost = int(found[1])
            elif kind not in (b"c", b"o"):
                values.take(line, number)
    return Answer(name, status, cost, values.assignments(has_cost=cost is not None))


class _Values:
    """The first word is held back while it could be all that there is, and bits."""

    def __init__(self, name: str) -> None:
        self.has_line = False
        self._name, self._size = name, 0
        self._parts: list[Array] = []
        self._word, self._word_line, self._is_open = b"", 0, False

    def take(self, text: bytes, line: int) -> None:
        goes_on = not self._word or (self._is_open and not text[:1].isspace())
        if not self._parts and goes_on and _BITS.fullmatch(text):
            self._word, self._word_line = self._word + text.strip(), line
            self._is_open = not text[-1:].isspace()
        elif text.strip():
            self._take_literals(self._word, self._word_line)
            self._word = b""
            self._take_literals(text, line)
        if self._size + len(self._word) > 4 * MAX_VARIABLES:
            raise InputError(f"{self._name}: past the limit of {4 * MAX_VARIABLES:,} literals")

    def assignments(self, has_cost: bool) -> list[GivenAssignment]:
        word = self._word
        if word or (self.has_line and has_cost and not self._parts):
            bits, literals = np.frombuffer(word, np.uint8) & 1, None
            if 0 < len(word) <= 9:
                literals = np.array([int(word)] if int(word) else [], np.int32)
            return [GivenAssignment(self._name, literals, bits)]
        signed = np.concatenate([np.zeros(0, np.int32), *self._parts])
        pieces = np.split(signed, np.flatnonzero(signed == 0) + 1)
        return [GivenAssignment(self._name, piece[piece != 0]) for piece in pieces if len(piece)]

    def _take_literals(self, text: bytes, line: int) -> None:
        if bad := _NOT_A_LITERAL.search(text):
            word = printable(bad.group().decode(errors="replace"), 40)
            raise InputError(f"{self._name}, line {line}: '{word}' is not a literal")
        if words := text.split():
            self._parts.append(np.array(words, np.int32))
            self._size += len(words)


def values_of(literals: Array, variables: int, name: str) -> Array:
    """Turn signed literals into an assignment; `name` says in an error where they are from."""
    places = np.abs(literals) - 1
    if len(places) and places.max() >= variables:
        raise InputError(
            f"{name}: there is no variable {places.max() + 1}; the formula has {variables}"
        )
    values = np.full(variables, UNSET, np.uint8)
    values[places] = literals > 0
    clashing = places[values[places] != (literals > 0)]
    if len(clashing):
        raise InputError(f"{name}: variable {clashing[0] + 1} is both true and false")
    return values
