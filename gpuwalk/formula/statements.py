"""One statement of OPB, without its comments and its ';': an objective or a constraint."""

import contextlib
import re
from typing import Any

from gpuwalk.errors import printable
from gpuwalk.formula.exact import Exact, parsed
from gpuwalk.formula.linear import AT_LEAST, AT_MOST, EXACTLY

NAME = rb"[A-Za-z_\x80-\xff][\w\x80-\xff\[\](){},.#$@^']*"
_NUMBER = rb"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+(?![\w.]))?"
_LITERAL_WORD, _NUMBER_WORD = re.compile(b"~?" + NAME), re.compile(b"[-+]?" + _NUMBER)
_TERM = re.compile(rb"\s*((?:[-+]\s*)*)(?:(%b)\s*(?:\*\s*)?)?(~?)\s*(%b)" % (_NUMBER, NAME))
_ENDING = re.compile(rb"\s*([<>]=|==?)\s*([-+]?)\s*(%b)\s*" % _NUMBER)
_OBJECTIVE = re.compile(rb"(?:(min)|max)(?:imi[sz]e)?\s*:", re.I)
_LABEL = re.compile(rb"@\S+|[^\s:]+\s*:")
_SOFT = re.compile(rb"soft\s*:|\[", re.I)
_TIMES = re.compile(rb"\s*\*\s*~?" + NAME)
_RELATIONS = {b">=": AT_LEAST, b"<=": AT_MOST, b"=": EXACTLY, b"==": EXACTLY}
_REMEMBERED = 1 << 16  # Spellings of numbers.
_PRODUCT = "products of variables are not supported; gpuwalk reads linear OPB"


class BadStatementError(Exception):
    def __init__(self, cause: str, place: int) -> None:
        self.cause, self.place = cause, place


class _Numbers(dict[bytes, Exact]):
    def __missing__(self, word: bytes) -> Exact:
        if word[1:].isdigit() and word[0] in b"+-" and len(word) < 99:
            number: Any = int(word)
        elif not _NUMBER_WORD.fullmatch(word) or (number := parsed(word.decode())) is None:
            raise KeyError(word)
        if len(self) < _REMEMBERED:
            self[word] = number
        return number


class _Literals(dict[bytes, int]):
    """Variables are numbered as they come."""

    def __init__(self) -> None:
        self.names: list[bytes] = []

    def __missing__(self, word: bytes) -> int:
        if not _LITERAL_WORD.fullmatch(word):
            raise KeyError(word)
        if word.startswith(b"~"):
            self[word] = self[word[1:]] + 1
        else:
            self[word] = 2 * len(self.names)
            self.names.append(word)
        return self[word]


class StatementParser:
    """Most statements are weights and literals in turn, with blanks between. Those go quickly."""

    def __init__(self) -> None:
        self._numbers, self._literals = _Numbers(), _Literals()
        self.names = self._literals.names

    def objective(self, text: bytes) -> tuple[list[int], list[Exact], int] | None:
        """If it is one, return its literals, its weights, and 1 for `min:` or -1 for `max:`."""
        found = _OBJECTIVE.match(text)
        if found is None:
            return None
        sign = 1 if found[1] else -1
        with contextlib.suppress(KeyError):
            if len(words := text[found.end() :].split()) % 2 == 0:
                return (*self._plain_terms(words), sign)
        literals, weights, end = self._terms(text, found.end())
        if text[end:].strip():
            raise _unexpected(text, end, "a term such as '+2 x1', or ';'")
        return literals, weights, sign

    def constraint(self, text: bytes) -> tuple[list[int], list[Exact], int, Exact]:
        """Return its literals, weights, relation and bound."""
        words = text.split()
        try:
            if len(words) % 2 == 0:
                ending = _RELATIONS[words[-2]], self._numbers[words[-1]]
                return *self._plain_terms(words[:-2]), *ending
        except KeyError:
            pass
        if _SOFT.match(text):
            raise BadStatementError("soft constraints (WBO) are not supported", 0)
        label = _LABEL.match(text)
        literals, weights, end = self._terms(text, label.end() if label else 0)
        found = _ENDING.match(text, end)
        if found is None:
            raise _unexpected(text, end, "a term such as '+2 x1', or >=, <= or = and a number")
        if found.end() < len(text):
            raise _unexpected(text, found.end(), "';' after the bound")
        return literals, weights, _RELATIONS[found[1]], self._number(found[2] + found[3], end)

    def _plain_terms(self, words: list[bytes]) -> tuple[list[int], list[Exact]]:
        weights = list(map(self._numbers.__getitem__, words[::2]))
        return list(map(self._literals.__getitem__, words[1::2])), weights

    def _terms(self, text: bytes, at: int) -> tuple[list[int], list[Exact], int]:
        """Take terms in any spelling for as long as they come, and return their end too."""
        literals, weights = list[int](), list[Exact]()
        while term := _TERM.match(text, at):
            signs, number, tilde, name = term.groups()
            at = term.end()
            if (literals and not signs and not number) or _TIMES.match(text, at):
                raise BadStatementError(_PRODUCT, at)
            weight = self._number(number or b"1", at)
            weights.append(-weight if signs.count(b"-") % 2 else weight)
            literals.append(self._literals[tilde + name])
        return literals, weights, at

    def _number(self, word: bytes, place: int) -> Exact:
        try:
            return self._numbers[word]
        except KeyError:
            raise BadStatementError("a number does not fit in 63 bits", place) from None


def _unexpected(text: bytes, at: int, wanted: str) -> BadStatementError:
    rest = text[at:].lstrip()
    if b"\0" in rest[:100]:
        return BadStatementError("this is binary data, not OPB text", at)
    shown = printable(rest[:100].partition(b"\n")[0].strip().decode(errors="replace"), 40)
    found = f"'{shown}'" if rest else "the end of the statement"
    return BadStatementError(
        f"expected {wanted}, found {found}", len(text) - len(rest) if rest else at
    )
