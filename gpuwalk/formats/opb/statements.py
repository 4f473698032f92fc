"""One statement of OPB, without its comments and its ';': an objective, a constraint, or a list."""

import contextlib
import re
from collections.abc import Iterator
from fractions import Fraction
from typing import Any, NamedTuple

from gpuwalk.errors import InputError, UnsupportedError, printable
from gpuwalk.formats import foreign
from gpuwalk.formats.linear import AT_LEAST, AT_MOST, EXACTLY
from gpuwalk.formats.opb.names import HYPHENATED, NAME, Variables, doubt_of
from gpuwalk.formula.chunks import Check, chunks
from gpuwalk.formula.exact import Exact, multiplied_out, parsed

NUMBER = rb"(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+(?![\w.]))?"
KEYWORD = re.compile(rb"(?:(min)|(max))(?:imi[sz]e)?\s*:|preserved?\s*:", re.I)

_SIGNS = rb"\s*((?:[-+]\s*)*)"
_WORD = re.compile(rb'"[^"]*"|\S+')
_NUMBER_WORD = re.compile(b"[-+]?" + NUMBER)
_TERM = re.compile(rb"%b(?:(%b)(\s*))?(\*\s*)?(~\s*)?(%b)" % (_SIGNS, NUMBER, NAME))
_CONSTANT = re.compile(rb"%b(%b)(?=\s*(?:[-+]|\Z))" % (_SIGNS, NUMBER))
_WEIGHT_AND_NAME = re.compile(rb'-[\d.]+[\s*]+~?["A-Za-z_\x80-\xff]')
_ENDING = re.compile(rb"\s*([<>]=?|==?)\s*(?:([-+])\s*)?(%b)\s*" % NUMBER)
_LABEL = re.compile(rb'@\S+|(?:[^\s:"\[]|\[[^\]\s]{0,200}\])+\s*:')
_RELATIONS = {b">=": AT_LEAST, b"<=": AT_MOST, b"=": EXACTLY, b"==": EXACTLY}
_STRICT = {b">": (AT_LEAST, 1), b"<": (AT_MOST, -1)}  # With what each adds to a whole bound.
_REMEMBERED = 1 << 16  # Spellings of numbers.
_MANY = 1 << 14  # Terms between two looks at the time limit.
_FLOAT_DIGITS = 17


class BadStatementError(Exception):
    def __init__(self, cause: str, place: int, kind: type[InputError] = InputError) -> None:
        self.cause, self.place, self.kind = cause, place, kind


class ObjectiveLine(NamedTuple):
    literals: list[int]
    weights: list[Exact]
    constant: Exact = 0
    sign: int = 1  # -1 for `max:`.


class _Terms(NamedTuple):
    literals: list[int]
    weights: list[Any]
    constant: Exact
    end: int
    product: int | None  # The place of the first.


class _Numbers(dict[bytes, Any]):
    def __init__(self, has_floats: bool) -> None:
        """Remember numbers by spelling. With `has_floats`, a short decimal becomes a float."""
        self._has_floats = has_floats

    def __missing__(self, word: bytes) -> Any:
        if word[1:].isdigit() and word[0] in b"+-" and len(word) < 99:
            number: Any = int(word)
        elif not _NUMBER_WORD.fullmatch(word) or (number := parsed(word.decode())) is None:
            raise KeyError(word)
        if self._has_floats and isinstance(number, Fraction):
            digits = word.lower().partition(b"e")[0].translate(None, b"+-.").strip(b"0")
            number = float(word) if len(digits) <= _FLOAT_DIGITS and float(word) % 1 else number
        if len(self) < _REMEMBERED:
            self[word] = number
        return number


class StatementParser:
    """The parser, with a quick path for weights and literals that come in turn."""

    def __init__(self, check: Check) -> None:
        self.variables, self._check = Variables(), check
        self._exact, self._floats = _Numbers(has_floats=False), _Numbers(has_floats=True)
        self.is_algebra = False  # A term is written as in `x + 2 y`, which no writer of OPB does.
        self.omits_signs = False  # The objective is written as in `1 x 2 y`, which only those do.
        self._difference_end, self._hyphenated = 0, b""  # Of the statement at hand.

    def objective(self, text: bytes, keyword: re.Match[bytes]) -> ObjectiveLine:
        sign = 1 if keyword[1] else -1
        with contextlib.suppress(KeyError):
            if len(words := text[keyword.end() :].split()) % 2 == 0:
                self.omits_signs = len(words) > 2 and words[2][:1].isdigit()
                return ObjectiveLine(*self._plain_terms(words, self._exact), 0, sign)
        terms = self._terms(text, keyword.end(), self._exact)
        if text[terms.end :].strip():
            raise _unexpected(text, terms.end, "a term such as '+2 x1', or ';'")
        _refuse_product(terms)
        return ObjectiveLine(*terms[:3], sign)

    def listed(self, text: bytes, at: int) -> list[int]:
        """Return the literals of a list such as VeriPB's `preserved:`."""
        literals = []
        for word in _WORD.finditer(text, at):
            try:
                literals.append(self.variables[word[0]])
            except KeyError:
                raise _unexpected(text, word.start(), "the name of a variable") from None
        return literals

    def constraint(self, text: bytes) -> tuple[list[int], list[Any], int, Any]:
        """Return its literals, weights, relation and bound."""
        words = text.split()
        if b"*" in text and b"*" in words[0]:  # MiniSat+ joins each weight to its name.
            words[:-2] = [half for word in words[:-2] for half in word.partition(b"*")[::2]]
        try:
            first = len(words) % 2
            if not first or (len(words) > 1 and _LABEL.fullmatch(words[0])):
                ending = _RELATIONS[words[-2]], self._floats[words[-1]]
                return *self._plain_terms(words[first:-2], self._floats), *ending
        except KeyError:
            pass
        if refusal := foreign.refusal_of_statement(text):
            raise BadStatementError(refusal[0], 0, refusal[1])
        label = _LABEL.match(text)
        terms = self._terms(text, label.end() if label else 0, self._floats)
        found = _ENDING.match(text, terms.end)
        if found is None:
            raise _unexpected(
                text, terms.end, "a term such as '+2 x1', or >=, <= or = and a number"
            )
        if found.end() < len(text):
            raise _unexpected(text, found.end(), "';' after the bound")
        _refuse_product(terms)
        bound = _number(self._floats, (found[2] or b"") + found[3], terms.end)
        if found[1] in _RELATIONS:
            return terms.literals, terms.weights, _RELATIONS[found[1]], bound
        *weights, bound = multiplied_out([*terms.weights, bound])
        relation, step = _STRICT[found[1]]
        return terms.literals, weights, relation, bound + step

    def _plain_terms(self, words: list[bytes], numbers: _Numbers) -> tuple[list[int], list[Any]]:
        if len(words) < _MANY:
            weights = list(map(numbers.__getitem__, words[::2]))
            return list(map(self.variables.__getitem__, words[1::2])), weights
        weights = list(self._looked_up(numbers, words[::2]))
        return list(self._looked_up(self.variables, words[1::2])), weights

    def _looked_up(self, table: dict[bytes, Any], words: list[bytes]) -> Iterator[Any]:
        for chunk in chunks(words, self._check):
            yield from map(table.__getitem__, chunk)

    def _terms(self, text: bytes, at: int, numbers: _Numbers) -> _Terms:
        """Take terms in any spelling for as long as they come. Only an objective has constants."""
        literals, weights, constant, product = list[int](), list[Any](), 0, None
        self._difference_end, self._hyphenated, is_terse = at, b"", False
        while term := _TERM.match(text, at) or (
            numbers is self._exact and _CONSTANT.match(text, at)
        ):
            signs, number = term.group(1, 2)
            weight = _number(numbers, number or b"1", at) * (-1 if signs.count(b"-") % 2 else 1)
            if term.re is _CONSTANT:
                constant, at = constant + weight, term.end()
                continue
            if product is None and not number and (term[4] or (literals and not signs)):
                product = term.start(6)
            has_own_weight = bool(number and (term[3] or term[4]))
            self.is_algebra |= not has_own_weight or signs[-1:].isspace()
            is_terse |= not has_own_weight or (bool(literals) and term.start(1) == at)
            literal, at = self._literal_of(term, has_own_weight)
            literals.append(literal)
            weights.append(weight)
            if len(weights) % _MANY == 0:
                self._check()
        if is_terse and self._hyphenated:  # Whoever leaves out weights or blanks may mean a minus.
            raise BadStatementError(doubt_of(self._hyphenated), text.find(self._hyphenated))
        return _Terms(literals, weights, constant, at, product)

    def _literal_of(self, term: re.Match[bytes], has_own_weight: bool) -> tuple[int, int]:
        """Decide whether a hyphen after the name belongs to it. Return the literal and its end."""
        text, name, end = term.string, term[6], term.end()
        rest = None if name.startswith(b'"') else HYPHENATED.match(text, end)
        if rest and end > self._difference_end and not _WEIGHT_AND_NAME.match(text, end):
            if has_own_weight:
                name = self._hyphenated = name + rest[0]
                end = rest.end()
            elif not term[2]:  # In `3a-2b` there is no doubt.
                if not _TERM.match(rest[0]):
                    raise BadStatementError(doubt_of(name + rest[0]), end)
                self.variables.note_difference(name + rest[0])
                self._difference_end = rest.end()
        look_up = (
            self.variables.literal_of if end <= self._difference_end else self.variables.__getitem__
        )
        return look_up(name) + bool(term[5]), end


def _number(numbers: _Numbers, word: bytes, place: int) -> Any:
    try:
        return numbers[word]
    except KeyError:
        raise BadStatementError("a number is far beyond 63 bits", place, UnsupportedError) from None


def _refuse_product(terms: _Terms) -> None:
    if terms.product is not None:
        cause = "products of variables are not supported; gpuwalk reads linear OPB"
        raise BadStatementError(cause, terms.product, UnsupportedError)


def _unexpected(text: bytes, at: int, wanted: str) -> BadStatementError:
    rest = text[at:].lstrip()
    if b"\0" in rest[:100]:
        return BadStatementError("this is binary data, not OPB text", at)
    place = len(text) - len(rest) if rest else at
    if cause := foreign.refusal_of_relation(rest):
        return BadStatementError(cause, place, UnsupportedError)
    shown = printable(rest[:100].partition(b"\n")[0].strip().decode(errors="replace"), 40)
    found = f"'{shown}'" if rest else "the end of the statement"
    return BadStatementError(f"expected {wanted}, found {found}", place)
