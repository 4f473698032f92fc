"""Telling OPB from DIMACS, and both from other text, by the first block of a file.

Whatever is not taken for OPB goes to the DIMACS reader, which names what it cannot read. But to
DIMACS a word that starts with `c` begins a comment, so OPB that has such names must be known here.
"""

import re

from gpuwalk.formats.text import FORMULA_SUFFIXES, Source, is_named

_REACH = 4096  # Bytes that are looked at, from the first line that is no comment of DIMACS.
_NUMBER = rb"[-+]?[\d.]+"
_RELATION = rb"(?:[<>=]|\xe2\x89[\xa4\xa5])"
_BOUND = re.compile(rb"%b\s*%b" % (_RELATION, _NUMBER))
_ENDED_LINE = re.compile(rb".*?%b\s*;" % _BOUND.pattern)

_UNCOMMENTED = re.compile(rb"^[ \t]*(?=[^\sc\x1a])", re.M | re.I)
_HEADER = re.compile(rb"p\s+[a-z]", re.I)
_CLAUSE = re.compile(rb"((h|k|w|inf)\s+)?[-+.\d][-+.\d*/e \t<>=]*(\n|c|\Z)", re.I)
_OPENING = re.compile(rb"/?\*|(min|max|soft|preserve)\w*\s*:|@|\[[\d ]+\]\s*[-+\d]", re.I)
_TERM = re.compile(rb'([-+\d.][-+\d.\s*]*)?~?["a-z_\x80-\xff]|[<>]?=', re.I)
_SIGN_OF_DIMACS_OR_RELATION = re.compile(
    rb"((?<!\S)(?:%b\s+(?:%b(?!\S)|[<>]=)|0[ \t]*(?:$|c[ \t]+[a-z]))|\d\*[-+]?\d)|%b"
    % (_NUMBER, _NUMBER, _RELATION),
    re.M,
)


def is_opb(block: bytes, source: Source) -> bool:
    first = _UNCOMMENTED.search(block)
    if first is None:
        ends_as_opb = _ENDED_LINE.match(block.lstrip()) and not is_named(source, "w?cnf")
        return is_named(source, "opb") or bool(ends_as_opb)
    text = block[first.end() : first.end() + _REACH]
    return not _HEADER.match(text) and _starts_opb(text) and b"\np cnf" not in block


def starts_formula(block: bytes, source: Source) -> bool:
    """Go by the name too, unless the text is JSON, as statistics are."""
    first = _UNCOMMENTED.search(block)
    text = block[first.end() :] if first else b""
    if is_named(source, FORMULA_SUFFIXES) and block.strip() and not text.startswith(b"{"):
        return True
    return bool(_HEADER.match(text) or _CLAUSE.match(text)) or is_opb(block, source)


def may_be_more_than_comments(block: bytes) -> bool:
    """Say whether lines that all start with `c` have a bound, or a first word other than `c`."""
    return bool(_BOUND.search(block) or re.search(rb"(?im)^[ \t]*c\w", block))


def _starts_opb(text: bytes) -> bool:
    """Say whether text starts as OPB: with a relation before any two numbers in a row."""
    if _OPENING.match(text):
        return True
    term, found = _TERM.match(text), _SIGN_OF_DIMACS_OR_RELATION.search(text)
    if term is None or b"\0" in text:
        return False
    if found is None:
        return bool(term[1]) and (len(text) == _REACH or b";" in text)
    return not found[1] or bool(term[1] and _ENDED_LINE.match(text))
