"""A file as UTF-8 text in bounded blocks, whatever its compression and encoding."""

import contextlib
import io
import json
import os
import re
import sys
import unicodedata
from collections.abc import Generator, Iterator
from typing import Any

from gpuwalk.errors import InputError, printable
from gpuwalk.formats.foreign import refusal_of_bytes

Source = str | os.PathLike[str]

BLOCK = 1 << 20
FORMULA_SUFFIXES = "cnf|dimacs|wcnf|knf|opb|wbo|lp|mps"

_NOT_ASCII = re.compile(r"[^\0-\x7f]")
_SEPARATORS = {"Zs": " ", "Zl": "\n", "Zp": "\n"}  # By Unicode's category.
_LOOKALIKES = {
    **dict.fromkeys("\u2010\u2011\u2013\u2212", "-"),
    **dict.fromkeys("\ufeff\u200b\u200e\u200f\u2060", ""),  # Editors leave these, unseen.
}


def name_of(source: Source) -> str:
    return "standard input" if source == "-" else printable(os.fspath(source))


def is_named(source: Source, suffixes: str) -> bool:
    """Say whether the last suffix of a name that tells a format is one such as "cnf|knf"."""
    pattern = rf"\.({suffixes})(\.(?!({FORMULA_SUFFIXES})\b)\w+)*$"
    return re.search(pattern, os.fsdecode(source), re.IGNORECASE) is not None


def text_blocks(source: Source) -> Generator[bytes, None, None]:
    """Yield the text of a file, or of standard input for "-". Lines end with a line feed.

    A block ends with a whole line, or, in a line longer than a block, with a whole word. Bytes that
    are not UTF-8 stay as they are, because a comment may have any.
    """
    rest = ""
    for block in _decoded(source):
        text = rest + block
        if len(block) < BLOCK:  # It is the last, and so a short file is a single block.
            rest = text
            continue
        cut = text.rfind("\n") + 1
        if not cut:
            cut = max(text.rfind(" "), text.rfind("\t")) + 1 or len(text)
        rest = text[cut:]
        if cut:
            yield _plain(text[:cut])
    if rest:
        yield _plain(rest).removesuffix(b"\n") + b"\n"


def _plain(text: str) -> bytes:
    """Undo what word processors do to blanks and minus signs, and spell each accent in one way."""
    if not text.isascii():
        for found in set(_NOT_ASCII.findall(text)):
            meant = _SEPARATORS.get(unicodedata.category(found), _LOOKALIKES.get(found))
            text = text if meant is None else text.replace(found, meant)
        text = unicodedata.normalize("NFC", text)
    return text.encode(errors="surrogateescape")


def _decoded(source: Source) -> Iterator[str]:
    from xopen import xopen  # A formula that comes from Python need not wait for this import.

    name = name_of(source)
    if source == "-" and sys.stdin is None:
        raise InputError("standard input is closed")
    with contextlib.ExitStack() as stack:
        try:
            # Opened by its descriptor it has no name, so xopen goes by the content alone.
            named = sys.stdin if source == "-" else stack.enter_context(open(source, "rb"))
            file = stack.enter_context(open(named.fileno(), "rb", closefd=False))
            stream: Any = stack.enter_context(xopen(file, "rb", threads=0))
            head = stream.peek(512)
            if cause := refusal_of_bytes(head):
                raise InputError(f"{name}: {cause}")
            text = io.TextIOWrapper(stream, json.detect_encoding(head), "surrogateescape")
            while block := text.read(BLOCK):
                yield block
        except (InputError, MemoryError):
            raise
        except Exception as error:  # Each library for archives has an error class of its own.
            raise InputError(f"{name}: {_cause_of(error)}") from None


def _cause_of(error: Exception) -> str:
    if isinstance(error, UnicodeError):
        return f"the text is damaged or cut short ({printable(error)})"
    if isinstance(error, ValueError) or getattr(error, "strerror", None):
        return f"cannot read the file: {printable(getattr(error, 'strerror', None) or error)}"
    return f"the archive is damaged or cut short ({printable(error)})"
