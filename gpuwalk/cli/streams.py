"""Standard output and standard error, which may be closed or full."""

import contextlib
import os
import sys
from collections.abc import Iterable

from gpuwalk.errors import OutputError, printable

_LONGEST = 10_000  # Characters in a line. An exact cost may have thousands of digits.


class ClosedPipeError(Exception):
    """The reader of standard output has gone. The command then ends with no message."""


def write(blocks: Iterable[bytes]) -> None:
    if sys.stdout is None:
        raise OutputError("standard output is closed")
    try:
        for block in blocks:
            rest = memoryview(block)
            while rest:  # With PYTHONUNBUFFERED, a signal or a closing pipe cuts a write short.
                rest = rest[sys.stdout.buffer.write(rest) :]
        sys.stdout.buffer.flush()
    except BrokenPipeError:
        raise ClosedPipeError from None
    except OutputError:
        raise
    except OSError as error:
        raise OutputError(f"cannot write to standard output: {error.strerror}") from None


def abandon_output() -> None:
    """Discard what is still buffered, because the reader may never take it."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def say(line: str) -> None:
    write([as_line(line)])


def as_line(text: str) -> bytes:
    return printable(text, _LONGEST).encode() + b"\n"


def complain(kind: str, text: object) -> None:
    """Write one line to standard error."""
    if sys.stderr is not None:
        with contextlib.suppress(OSError):
            print(f"{kind}: {printable(text)}", file=sys.stderr, flush=True)
