"""A totalizer counts true literals in unary (Bailleux and Boufkhad), as far as it is asked to."""

import functools
from collections.abc import Iterator

_AT_ONCE = 1024  # Literals. A larger totalizer grows in parts.


class NewClauses:
    """New clauses and variables, until a learner takes them."""

    def __init__(self, variables: int) -> None:
        self.variables = variables
        self.rows: list[list[int]] = []

    def new_literal(self) -> int:
        self.variables += 1
        return 2 * self.variables - 2


class Totalizer:
    def __init__(self, literals: list[int]) -> None:
        self._literals, self.size = literals, len(literals)
        self._counts = literals if self.size == 1 else []  # At place k: more than k are true.

    @functools.cached_property
    def _halves(self) -> tuple["Totalizer", "Totalizer"]:
        literals, self._literals = self._literals, []
        return Totalizer(literals[: self.size // 2]), Totalizer(literals[self.size // 2 :])

    def grow(self, count: int, out: NewClauses) -> Iterator[None]:
        """Do most of the work of `at_least`, and yield now and then."""
        if self.size > _AT_ONCE and len(self._counts) < count:
            for half in self._halves:
                yield from half.grow(min(count, half.size), out)
                half.at_least(min(count, half.size), out)
                yield

    def at_least(self, count: int, out: NewClauses) -> int:
        """Return a literal that follows if so many are true, from 1 to `size`."""
        while len(self._counts) < count:
            total, (left, right) = len(self._counts) + 1, self._halves
            self._counts.append(out.new_literal())
            for on_left in range(max(total - right.size, 0), min(total, left.size) + 1):
                parts = (left, on_left), (right, total - on_left)
                causes = [half.at_least(part, out) ^ 1 for half, part in parts if part]
                out.rows.append([self._counts[-1], *causes])
        return self._counts[count - 1]
