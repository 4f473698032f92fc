"""Assignments as users give them: signed literals, or the `v` lines of any solver."""

import re
from typing import NamedTuple

import numpy as np

from gpuwalk.compiled import Array
from gpuwalk.errors import InputError, printable
from gpuwalk.formula.cnf import MAX_VARIABLES, UNSET
from gpuwalk.formula.text import Source, name_of, text_blocks

_NOT_A_LITERAL = re.compile(rb"(?<!\S)(?![-+]?\d{1,9}(?!\S))\S+")
_STATUSES = {b"SAT": "SATISFIABLE", b"UNSAT": "UNSATISFIABLE", b"INDET": "UNKNOWN"}  # MiniSat's.


class Answer(NamedTuple):
    status: str | None
    assignments: list[Array]  # Signed literals; each 0 in the file ends one.


def read_answer(source: Source) -> Answer:
    """Read SAT Competition output, MiniSat's result file, or bare literals."""
    name, status, parts = name_of(source), None, [np.zeros(0, np.int32)]
    number, kind, size = 0, b"", 0
    mid_line = False  # A line may be longer than a block.
    for block in text_blocks(source):
        for line in block.splitlines(keepends=True):
            if not mid_line:
                number, line = number + 1, line.lstrip(b" \t")
                kind = line[:1].lower()
                line = line[1:] if kind == b"v" else line
            mid_line = not line.endswith(b"\n")
            if line.strip() in _STATUSES:
                status = _STATUSES[line.strip()]
            elif kind == b"s" and line[1:2].isspace():
                status = printable(line[1:].strip().upper().decode(errors="replace"), 40)
            elif kind not in (b"c", b"o"):
                if bad := _NOT_A_LITERAL.search(line):
                    word = printable(bad.group().decode(errors="replace"), 40)
                    raise InputError(f"{name}, line {number}: '{word}' is not a literal")
                if words := line.split():
                    parts.append(np.array(words, np.int32))
                    size += len(words)
        if size > 4 * MAX_VARIABLES:
            raise InputError(f"{name}: past the limit of {4 * MAX_VARIABLES:,} literals")
    literals = np.concatenate(parts)
    pieces = np.split(literals, np.flatnonzero(literals == 0) + 1)
    return Answer(status, [piece[piece != 0] for piece in pieces if len(piece)])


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
