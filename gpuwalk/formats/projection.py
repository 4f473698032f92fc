"""Reading a projection: the variables in which listed models must differ."""

import itertools
import re
from collections.abc import Callable

import numpy as np

from gpuwalk.compiled import Array
from gpuwalk.errors import InputError, printable
from gpuwalk.formats.text import Source, name_of

_LINE = re.compile(rb"\n[ \t]*c[ \t]+(?:ind|p[ \t]+show)[ \t:]([^\n]*)", re.I)
_IS_A_LIST = re.compile(rb"\s*[-+]?\d|.*\s0\s*$")  # And not "c ind is short for independent".
_REMARK = re.compile(rb"[#%;]|//|(?<!\S)c(?!\S)", re.I)
_VARIABLE = re.compile(rb"\+?\d{1,9}")


class ProjectionLines:
    """Gathers the `c ind` and `c p show` lines from the blocks of a file's text.

    OPB has a `preserved:` list in their place, which its reader sets.
    """

    def __init__(self, source: Source) -> None:
        self._name = name_of(source)
        self._lines: list[bytes] = []
        self.preserved: Array | None = None
        self._unfinished = b"\n"  # What the next block continues, if that can matter.

    def feed(self, block: bytes) -> None:
        text = self._unfinished + block
        self._unfinished = b"\n" if text.endswith(b"\n") else b""
        for line in _LINE.finditer(text):
            if line.end() == len(text):
                self._unfinished = line[0]
            elif _IS_A_LIST.match(line[1]):
                self._lines.append(line[1])

    def variables(self) -> Array:
        if self.preserved is not None:
            return self.preserved
        if not self._lines:
            raise InputError(f"{self._name}: there is no 'c ind' or 'c p show' line to project on")
        return np.array([x for line in self._lines for x in self._variables_in(line)], np.int32)

    def _variables_in(self, line: bytes) -> list[int]:
        """Return a line's variables, up to a comment sign or a remark after the closing 0."""
        words = _REMARK.split(line, 1)[0].split()
        numbers = [int(word) for word in itertools.takewhile(_VARIABLE.fullmatch, words)]
        if len(numbers) < len(words):
            word = words[len(numbers)]
            if 0 not in numbers or re.fullmatch(rb"[-+]?\d+", word):
                shown = printable(word.decode(errors="replace"), 40)
                raise InputError(f"{self._name}: '{shown}' in the projection is no variable")
            del numbers[len(numbers) - numbers[::-1].index(0) :]
        if len(numbers) > 1 and not numbers[0]:
            raise InputError(f"{self._name}: the projection has 0; number the variables from 1")
        return [number for number in numbers if number]

    def warn_if_unused(self, warn: Callable[[str], None], option: str) -> None:
        if self._lines or self.preserved is not None:
            where = "'c ind' or 'c p show' lines" if self._lines else "'preserved:' list"
            warn(
                f"{self._name}: the projection of its {where} is not applied "
                f"without {option}, so models may differ only in other variables"
            )


def checked_projection(variables: Array, count: int) -> Array:
    """Return our numbers for DIMACS variables, each once and in their order."""
    wrong = variables[(variables < 1) | (variables > count)]
    if len(wrong):
        raise InputError(f"the projection has {wrong[0]}, but the variables go from 1 to {count}")
    return np.array(list(dict.fromkeys(variables.tolist())), np.uint32) - np.uint32(1)
