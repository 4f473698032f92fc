"""A run of `v` lines. It may hold several assignments, as signed literals or as words of bits.

A word like `10` may be either, so it is settled by the formula's number of variables.
An answer to OPB has names, which wait until the formula's are known.
"""

import re
from collections.abc import Callable

import numpy as np

from gpuwalk.compiled import Array
from gpuwalk.errors import InputError, printable
from gpuwalk.formats.answers.assignment import GivenAssignment

_NOT_A_LITERAL = re.compile(rb"(?<!\S)(?![-+]?\d{1,9}(?!\S))\S+")
_BITS = re.compile(rb"\s*[01]+\s*")
_STARTS_WITH_NAME = re.compile(rb'\s*[-~]?["\\A-Za-z_\x80-\xff]')
_NAME = re.compile(rb'[-~]?"[^"]*"|\S+')
_LONGEST_LITERAL = 9


class ValueLines:
    def __init__(self, name: str) -> None:
        self._name = name
        self._words: list[tuple[bytes, int]] = []  # With their lines, while all could be bits.
        self._literals: list[Array] = []
        self._named: list[tuple[bytes, int]] = []
        self._opening = 0  # The first variable of an assignment that no 0 has ended yet.
        self._line, self._ends_in_word = 0, False

    @property
    def is_empty(self) -> bool:
        return not (self._words or self._literals or self._named)

    @property
    def may_be_bits(self) -> bool:
        return len(self._words) == 1 or any(len(word) > 1 for word, _ in self._words)

    def take(self, text: bytes, line: int) -> None:
        """Take a line's values, or a piece of a long line's."""
        is_new, goes_on = line != self._line, self._ends_in_word and not text[:1].isspace()
        if not text.strip():
            self._ends_in_word = False
            return
        if self._named or (self.is_empty and _STARTS_WITH_NAME.match(text)):
            self._named.append((text, line))
        elif not self._literals and (is_new or goes_on) and _BITS.fullmatch(text):
            earlier = b"" if is_new else self._words.pop()[0]
            self._words.append((earlier + text.strip(), line))
        else:
            self._take_words_as_literals()
            self._take_literals(text, line, is_new)
        self._line, self._ends_in_word = line, not text[-1:].isspace()

    def translate(self, literal_of: Callable[[bytes], int | None] | None) -> None:
        """Put in the place of each word its signed literal."""
        named, self._named, last_line = self._named, [], 0
        for text, line in named:
            words = _NAME.findall(text)
            literals = [0 if x == b"0" else literal_of and literal_of(x) for x in words]
            if None in literals:
                word = printable(words[literals.index(None)].decode(errors="replace"), 40)
                what = "a variable of the formula" if literal_of else "a literal"
                raise InputError(f"{self._name}, line {line}: '{word}' is not {what}")
            self._append(np.array(literals, np.int32), line != last_line)
            last_line = line

    def assignments(self, variables: int) -> list[GivenAssignment]:
        self.translate(None)
        words = [word for word, _ in self._words]
        if self.is_empty:
            return [self._as_bits(b"")]
        if self.may_be_bits:
            if sum(map(len, words)) == variables:
                return [self._as_bits(b"".join(words))]
            if len(words[0]) == variables > 1 or max(map(len, words)) > _LONGEST_LITERAL:
                return [self._as_bits(word) for word in words]
        self._take_words_as_literals()
        signed = np.concatenate(self._literals)
        pieces = np.split(signed, np.flatnonzero(signed == 0) + 1)
        return [GivenAssignment(self._name, piece[piece != 0]) for piece in pieces if len(piece)]

    def _as_bits(self, word: bytes) -> GivenAssignment:
        return GivenAssignment(self._name, None, np.frombuffer(word, np.uint8) & 1)

    def _take_words_as_literals(self) -> None:
        words, self._words = self._words, []
        for word, line in words:
            self._take_literals(word, line, starts_line=True)

    def _take_literals(self, text: bytes, line: int, starts_line: bool) -> None:
        if bad := _NOT_A_LITERAL.search(text):
            word = printable(bad.group().decode(errors="replace"), 40)
            raise InputError(f"{self._name}, line {line}: '{word}' is not a literal")
        self._append(np.array(text.split(), np.int32), starts_line)

    def _append(self, literals: Array, starts_line: bool) -> None:
        """Add literals. A line that starts with the first variable again starts an assignment."""
        first = abs(int(literals[0]))
        if starts_line and first and first == self._opening:
            self._literals.append(np.zeros(1, np.int32))
        self._literals.append(literals)
        self._opening = (self._opening or first) if literals.all() else 0
