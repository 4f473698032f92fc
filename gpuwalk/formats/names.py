"""The names of an OPB file's variables, in which its answers are written and read."""

import re
import sys
from collections.abc import Callable, Iterator

import numpy as np

from gpuwalk.compiled import Array
from gpuwalk.errors import printable
from gpuwalk.formats.write import named_value_lines, value_lines
from gpuwalk.formula.chunks import Check, chunks, never_stop

NUMBERED = re.compile(rb"x([1-9]\d{0,8})")

_ALL_NUMBERED = re.compile(rb"(?:x[1-9]\d{0,8} )*")


def name_list(names: bytes) -> list[str] | None:
    """Return `Problem.names` as strings without quotes, or None if they are x1, x2, and so on."""
    return names.decode().replace('"', "").split("\n")[:-1] if names else None


def named_lines(model: Array, names: bytes) -> Iterator[bytes]:
    """Yield the `v` lines of the Pseudo-Boolean Competition for signed literals."""
    if not len(model):
        return iter([b"v\n"])
    return named_value_lines(model, _escaped(names)) if names else value_lines(model, as_opb=True)


def word_reader(names: bytes, variables: int) -> Callable[[bytes], int | None]:
    """Return a function from a word of a `v` line to its signed literal, if it has one."""
    numbers: dict[bytes, int] = {}
    for spelled in dict.fromkeys([names, _escaped(names)]) if names else ():
        words = spelled.replace(b'"', b"").split(b"\n")[:-1]
        numbers.update(zip(words, range(1, variables + 1), strict=True))

    def literal_of(word: bytes) -> int | None:
        is_false = word[0] in b"-~"
        name = word[is_false:].strip(b'"')
        found = None if numbers else NUMBERED.fullmatch(name)
        number = int(found[1]) if found else numbers.get(name, 0)
        return (-number if is_false else number) if 0 < number <= variables else None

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
