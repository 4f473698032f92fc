"""The names of an OPB file's variables, which are numbered as they come.

A hyphen may be part of a name, as VeriPB has it, or a minus with no blanks around it. Each word is
read as its spelling suggests, and `doubt` then says whether the rest of the file bears that out.
"""

import re

from gpuwalk.errors import printable
from gpuwalk.formats.names import NUMBERED

HIDDEN_SEMICOLON = b"\r"  # Stands for one in quotes. No text block has this byte.

_BRACKETED = rb'\[[^\]\s"]{0,200}\]|\([^)\s"]{0,200}\)|\{[^}\s"]{0,200}\}'
_PART = rb"(?:[\w\x80-\xff\]),}.#$@^']+|%b|[\[({])" % _BRACKETED
NAME = rb'[A-Za-z_\x80-\xff]%b*|"[^"\n]+"' % _PART
HYPHENATED = re.compile(rb"(?:-+%b+)+" % _PART)  # What may follow a NAME.

_NAME = re.compile(NAME)
_SUBTRAHEND = re.compile(rb"-+[\d.]*(%b)?" % NAME)


class Variables(dict[bytes, int]):
    """A map from a word such as `~x1` to its literal. Any other word raises KeyError."""

    def __init__(self) -> None:
        self.names: list[bytes] = []  # As they were first spelled.
        self.line = 1  # Of the statement at hand.
        self._literals: dict[bytes, int] = {}  # By the name without its quotes.
        self._as_names, self._as_differences = dict[bytes, int](), dict[bytes, int]()  # Lines.

    def __missing__(self, word: bytes) -> int:
        name = word.removeprefix(b"~")
        if not (name.isalnum() and name[0] > ord("9")):
            self._check(name)
        self[word] = literal = self.literal_of(name) + (name != word)
        return literal

    def literal_of(self, name: bytes) -> int:
        """Number a name. Unlike a lookup, this does not count as a word of the file."""
        new = 2 * len(self.names)
        literal = self._literals.setdefault(name.strip(b'"'), new)
        if literal == new:
            if not name.isascii():
                name.decode()  # Only UTF-8 can be printed as it is written.
            self.names.append(name)
        return literal

    def note_difference(self, word: bytes) -> None:
        self._as_differences.setdefault(word, self.line)

    def doubt(self, declared: int | None) -> tuple[str, int] | None:
        """Return the cause and the line, if a word with a hyphen may have been misread."""
        for word, line in self._as_differences.items():
            if not all(map(self._is_known, _operands(word))):
                return doubt_of(word), line
        if self._as_names and not self._is_borne_out_by(declared):
            for word, line in self._as_names.items():
                if any(map(self._is_known, _operands(word))):
                    return doubt_of(word), line
        return None

    def _check(self, name: bytes) -> None:
        found = _NAME.match(name)
        if found is None:
            raise KeyError(name)
        if found.end() < len(name):
            rest = HYPHENATED.match(name, found.end())
            if rest is None or rest.end() < len(name) or name.startswith(b'"'):
                raise KeyError(name)
            self._as_names.setdefault(name, self.line)

    def _is_known(self, name: bytes) -> bool:
        return name in self or b"~" + name in self or bool(NUMBERED.fullmatch(name))

    def _is_borne_out_by(self, declared: int | None) -> bool:
        """Say whether the header counts the variables as they are read, and not the other way."""
        operands = {name for word in self._as_names for name in _operands(word)}
        otherwise = len(self._literals.keys() - self._as_names.keys() | operands)
        return len(self.names) == declared != otherwise


def doubt_of(word: bytes) -> str:
    shown = printable(word.decode(errors="replace"), 40)
    return f"'{shown}' may be one name or a difference; put it in quotes, or blanks around the '-'"


def _operands(word: bytes) -> list[bytes]:
    """Return the names that a word has if its hyphens are minus signs."""
    first = _NAME.match(word)
    assert first is not None
    return [first[0], *filter(None, _SUBTRAHEND.findall(word, first.end()))]
