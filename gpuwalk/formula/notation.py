"""The terms of an OPB file, in which its answers are written: names, and the objective's sign."""

import itertools
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from gpuwalk.compiled import Array

_NUMBERED = re.compile(rb"x([1-9]\d{0,8})")
_LINE = 80  # Columns, unless a name is longer.
_BATCH = 1 << 16


class Notation(NamedTuple):
    variables: int
    own_names: list[bytes] | None  # By variable. None stands for x1, x2, and so on.
    sign: int = 1  # The objective's value is the cost times this.

    @property
    def names(self) -> list[bytes]:
        return self.own_names or [b"x%d" % number for number in range(1, self.variables + 1)]

    def literals_by_word(self) -> dict[bytes, bytes]:
        """Return the signed literal for each word that a `v` line may have."""
        return {
            prefix + name: b"%d" % (sign * number)
            for number, name in enumerate(self.names, 1)
            for prefix, sign in ((b"", 1), (b"-", -1), (b"~", -1))
        }

    def statistics(self) -> dict[str, Any]:
        """Return the keys that only OPB has. A model fills in the objective."""
        names = [name.decode(errors="replace") for name in self.own_names or ()]
        return {"names": names or None, "objective": None}

    def value_lines(self, model: Array) -> Iterator[bytes]:
        """Yield the `v` lines of the Pseudo-Boolean Competition for signed literals."""
        signs = zip(self.names, (model < 0).tolist(), strict=True)
        words = [b"-" + name if is_false else name for name, is_false in signs]
        count = max((_LINE - 1) // (max(map(len, words), default=0) + 1), 1)
        starts = range(0, max(len(words), 1), count)
        lines = (b" ".join([b"v", *words[start : start + count]]) + b"\n" for start in starts)
        while batch := b"".join(itertools.islice(lines, _BATCH)):
            yield batch


def numbers_in(names: list[bytes], declared: int) -> list[int] | None:
    """Return the number that each name has in it, if they are x1, x2, and so on.

    Numbers may be left out only where a header declares their variables.
    """
    matches = list(map(_NUMBERED.fullmatch, names))
    numbers = [int(match[1]) for match in matches if match]
    is_plain = len(numbers) == len(names) and max(numbers, default=0) <= max(declared, len(names))
    return numbers if is_plain else None
