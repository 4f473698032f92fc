"""Numbers to text, compiled: DIMACS files, `v` lines and proof lines."""

from collections.abc import Iterator

import numpy as np

from gpuwalk.compiled import Array, BoolArray, I32Array, ReadOnly, U8Array, U32Array, entry, inline
from gpuwalk.formula.cnf import Formula, decode

_BATCH = 1 << 18
_LINE = 68  # A `v` line that has reached this width ends, so none passes 80 columns.


def dimacs_text(formula: Formula) -> Iterator[bytes]:
    yield f"p cnf {formula.variables} {formula.clauses}\n".encode()
    yield from clause_lines(formula)


def clause_lines(formula: Formula, deleted: Array | None = None) -> Iterator[bytes]:
    """Yield one line per clause; those flagged in `deleted` start with DRAT's `d`."""
    if deleted is None:
        deleted = np.zeros(formula.clauses, np.bool_)
    for first in range(0, formula.clauses, _BATCH):
        starts = formula.starts[first : first + _BATCH + 1]
        numbers = decode(formula.literals[starts[0] : starts[-1]])
        text = np.empty(12 * len(numbers) + 4 * len(starts), np.uint8)
        size = _write_clauses(starts - starts[0], numbers, deleted[first:], text)
        yield text[:size].tobytes()


def value_lines(model: Array, as_opb: bool = False) -> Iterator[bytes]:
    """Yield the `v` lines of signed literals, with the final 0, or else as OPB's `x1 -x2`."""
    numbers = (model if as_opb else np.append(model, 0)).astype(np.int32)
    for first in range(0, len(numbers), _BATCH):
        batch = numbers[first : first + _BATCH]
        text = np.empty(15 * len(batch), np.uint8)
        yield text[: _write_values(batch, as_opb, text)].tobytes()


def named_value_lines(model: Array, names: bytes) -> Iterator[bytes]:
    """Yield `v` lines with a name for each variable. Each name ends with a line feed."""
    letters, start = np.frombuffer(names, np.uint8), 0
    text = np.empty(len(names) + 3 * min(len(model), _BATCH), np.uint8)
    for first in range(0, len(model), _BATCH):
        size, start = _write_names(model[first : first + _BATCH], letters, start, text)
        yield text[:size].tobytes()


def bit_line(model: Array) -> list[bytes]:
    """Return the MaxSAT Evaluation's `v` line for signed literals."""
    return [b"v ", np.where(model > 0, b"1", b"0").tobytes(), b"\n"]


@inline
def _put(text: Array, size: int, number: int) -> int:
    if number < 0:
        text[size] = 45
        size += 1
    rest = abs(number)
    digits, bound = 1, 10
    while rest >= bound:
        digits, bound = digits + 1, bound * 10
    for place in range(digits):
        text[size + digits - 1 - place] = 48 + rest % 10
        rest //= 10
    return size + digits


@entry
def _write_clauses(starts: U32Array, numbers: I32Array, deleted: BoolArray, text: U8Array) -> int:
    size = 0
    for clause in range(len(starts) - 1):
        if deleted[clause]:
            text[size], text[size + 1] = 100, 32
            size += 2
        for at in range(starts[clause], starts[clause + 1]):
            size = _put(text, size, numbers[at]) + 1
            text[size - 1] = 32
        text[size], text[size + 1] = 48, 10
        size += 2
    return size


@inline
def _open_word(text: Array, size: int, line: int, is_negative: bool) -> int:
    """Write a blank and any minus sign, after a `v` if the `line` starts here."""
    if size == line:
        text[size] = 118
        size += 1
    text[size], text[size + 1] = 32, 45
    return size + 1 + is_negative


@inline
def _close_word(text: Array, size: int, line: int, is_last: bool) -> tuple[int, int]:
    """End the line if it is full. Return the size, and where the line at hand starts."""
    if size - line >= _LINE or is_last:
        text[size] = 10
        return size + 1, size + 1
    return size, line


@entry
def _write_values(numbers: I32Array, as_opb: bool, text: U8Array) -> int:
    size = line = 0
    for at in range(len(numbers)):
        size = _open_word(text, size, line, numbers[at] < 0)
        text[size] = 120
        size = _put(text, size + as_opb, abs(numbers[at]))
        size, line = _close_word(text, size, line, at == len(numbers) - 1)
    return size


@entry
def _write_names(
    numbers: I32Array, names: ReadOnly[U8Array], start: int, text: U8Array
) -> tuple[int, int]:
    """Return the size of the text, and the `start` of the next name."""
    size = line = 0
    for at in range(len(numbers)):
        size = _open_word(text, size, line, numbers[at] < 0)
        while names[start] != 10:
            text[size], size, start = names[start], size + 1, start + 1
        size, line = _close_word(text, size, line, at == len(numbers) - 1)
        start += 1
    return size, start
