"""The terms of an OPB file, in which its answers are written: names, and the objective's sign."""

import re
import sys
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from gpuwalk.compiled import Array
from gpuwalk.errors import printable
from gpuwalk.formats.write import named_value_lines, value_lines
from gpuwalk.formula.chunks import Check, chunks, never_stop

NUMBERED = re.compile(rb"x([1-9]\d{0,8})")

_ALL_NUMBERED = re.compile(rb"(?:x[1-9]\d{0,8} )*")


class Notation(NamedTuple):
    variables: int
    spelled: bytes | None  # A line for each variable, with any quotes. None is x1, x2, and so on.
    sign: int = 1  # The objective's value is the cost times this.

    @property
    def names(self) -> list[str] | None:
        return self.spelled.decode().replace('"', "").split("\n")[:-1] if self.spelled else None

    def statistics(self) -> dict[str, Any]:
        """Return the keys that only OPB has. A model fills in the objective."""
        return {"names": self.names, "objective": None}

    def value_lines(self, model: Array) -> Iterator[bytes]:
        """Yield the `v` lines of the Pseudo-Boolean Competition for signed literals."""
        if not len(model):
            return iter([b"v\n"])
        if self.spelled is None:
            return value_lines(model, as_opb=True)
        return named_value_lines(model, _escaped(self.spelled))

    def word_reader(self) -> Callable[[bytes], int | None]:
        """Return a function from a word of a `v` line to its signed literal, if it has one."""
        numbers: dict[bytes, int] = {}
        spellings = dict.fromkeys([self.spelled, _escaped(self.spelled)]) if self.spelled else {}
        for spelled in spellings:
            names = spelled.replace(b'"', b"").split(b"\n")[:-1]
            numbers.update(zip(names, range(1, self.variables + 1), strict=True))

        def literal_of(word: bytes) -> int | None:
            is_false = word[0] in b"-~"
            name = word[is_false:].strip(b'"')
            found = None if numbers else NUMBERED.fullmatch(name)
            number = int(found[1]) if found else numbers.get(name, 0)
            return (-number if is_false else number) if 0 < number <= self.variables else None

        return literal_of


def numbers_in(names: list[bytes], declared: int, check: Check = never_stop) -> Array | None:
    """Return the number that each name has in it, if they are x1, x2, and so on.

    Numbers may be left out only where a header declares their variables.
    """
    parts = [np.zeros(0, np.int64)]
    for chunk in chunks(names, check):
        text = b" ".join([*chunk, b""]).replace(b'"', b"")
        if text.count(b" ") > len(chunk) or not _ALL_NUMBERED.fullmatch(text):
            return None
        parts.append(np.fromiter(map(int, text.replace(b"x", b"").split()), np.int64))
    numbers = np.concatenate(parts)
    return numbers if numbers.max(initial=0) <= max(declared, len(names)) else None


def _escaped(spelled: bytes) -> bytes:
    """Write as Python's escapes the characters that a terminal would obey, and so a backslash."""
    text = spelled.decode().replace("\\", "\\\\")
    if not text.replace("\n", "").isprintable():
        text = "\n".join(printable(name, sys.maxsize) for name in text.split("\n"))
    return text.encode()
