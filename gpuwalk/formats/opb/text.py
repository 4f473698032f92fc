"""The text of OPB, cut into statements."""

import re

from gpuwalk.formats.opb.names import HIDDEN_SEMICOLON
from gpuwalk.formats.opb.statements import KEYWORD, NUMBER

_COMMENT = rb"(?:^|(?<=;))[ \t]*(\*).*(?:\n[ \t]*\*.*)*|/\*(?s:.*?)(?:(\*/)|\Z)"
_SIGNS = {"≥".encode(): b">=", "≤".encode(): b"<=", "≠".encode(): b"!="}
_SPECIAL = re.compile(rb'%b|("[^"\n]*"|%b)' % (_COMMENT, b"|".join(_SIGNS)), re.M)
_BOUND = rb"[<>=][ \t]*(?:[-+][ \t]*)?%b[ \t]*" % NUMBER
_BOUND_THAT_ENDS_A_LINE = re.compile(_BOUND + rb"(?=\n)")
_LAST_BOUND = re.compile(rb"[<>=]\s*(?:[-+]\s*)?%b\s*\Z" % NUMBER)
# A * that starts a comment, in reversed text. A pattern that begins with one byte is found soonest.
_STAR_THAT_STARTS = re.compile(rb"\*[ \t]*(?:[;\n]|\Z)")
_MID_LINE = b"1"  # After it, a * starts no comment.


class Statements:
    """Cuts text at each ';', and after a bound that ends its line. Line feeds all stay."""

    def __init__(self) -> None:
        self._open: list[bytes] = []  # The statement that the last block has not ended.
        self._carried = b""  # What the next block goes on from: a comment's start, or _MID_LINE.
        self._has_semicolons, self._last_words = False, b""
        self.has_own_marks = False  # It has what only OPB has: a * comment, a ~ or quotes.
        self.has_c_comments = False  # They are written /* so */.

    @property
    def pending(self) -> int:
        return sum(map(len, self._open))

    @property
    def is_in_comment(self) -> bool:
        return self._carried == b"/* "

    @property
    def unended(self) -> bytes:
        """Return the last words, if they lack the ';' that other statements have."""
        return self._last_words if self._has_semicolons and self._last_words[-1:] != b";" else b""

    def feed(self, block: bytes) -> list[bytes]:
        """Return the statements that a block completes."""
        text = self._without_comments(block.replace(b"\x1a", b" "))  # The end-of-file mark of DOS.
        self._has_semicolons |= b";" in text
        self.has_own_marks |= b"~" in text or b'"' in text
        self._last_words = text.rstrip()[-20:] or self._last_words
        if text.count(b"\n") > text.count(b";\n"):
            text = _BOUND_THAT_ENDS_A_LINE.sub(rb"\g<0>;", text)
        *statements, rest = text.split(b";")
        if statements:
            statements[0], self._open = b"".join([*self._open, statements[0]]), []
        self._open.append(rest)
        return statements

    def finish(self) -> list[bytes]:
        return [b"".join(self._open)]

    def _without_comments(self, block: bytes) -> bytes:
        """Remove comments, hide any ';' in quotes, and spell each relation in ASCII."""
        text, is_mid_line = self._carried + block, self._carried == _MID_LINE
        self._carried = b"" if block.endswith(b"\n") else _MID_LINE

        def replacement(found: re.Match[bytes]) -> bytes:
            if found[3]:
                return _SIGNS.get(found[3]) or found[3].replace(b";", HIDDEN_SEMICOLON)
            self.has_own_marks |= bool(found[1])
            self.has_c_comments |= not found[1]
            if found.end() == len(text) and not found[2]:
                self._carried = b"*" if found[1] else b"/* "
            return b" " + b"\n" * found[0].count(b"\n")

        if b"/*" in text or b'"' in text or not text.isascii():
            end = len(text)
        elif b"*" in text and _STAR_THAT_STARTS.search(text[::-1]):
            end = text.find(b"\n", text.rfind(b"*")) + 1 or len(text)
        else:
            end = 0
        return (_SPECIAL.sub(replacement, text[:end]) + text[end:])[is_mid_line:]


def has_bound(statement: bytes) -> bool:
    return _LAST_BOUND.search(statement[-5000:]) is not None


def first_line_is_whole(statement: bytes) -> bool:
    """Say whether an objective or a list that has no ';' surely ends with its line."""
    rest = statement.partition(b"\n")[2].strip()
    return bool(KEYWORD.match(rest)) or (has_bound(rest) and b"\n" not in rest)
