"""What a specialist yields."""

from collections.abc import Iterator
from typing import NamedTuple

from gpuwalk.compiled import Array
from gpuwalk.search.lone_walker import LoneWalker


class Finding(NamedTuple):
    method: str  # In words.
    model: Array | None  # None if the formula has no model. No proof comes with that.
    rule: str | None = None  # The strategy of the walker that completed the model, if one did,
    steps: int | None = None  # and its steps.


def finding_after(walker: LoneWalker, steps: int, method: str) -> Finding | None:
    """Let a walker take so many steps towards a model."""
    model = walker.advance(steps)
    return None if model is None else Finding(method, model, str(walker.strategy), walker.steps)


Attempt = Iterator[Finding | None]
