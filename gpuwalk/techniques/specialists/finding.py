"""What a specialist yields."""

from collections.abc import Iterator
from typing import NamedTuple

from gpuwalk.compiled import Array


class Finding(NamedTuple):
    method: str  # In words.
    model: Array | None  # None if the formula has no model. No proof comes with that.
    rule: str | None = None  # The strategy of the walker that completed the model, if one did,
    steps: int | None = None  # and its steps.


Attempt = Iterator[Finding | None]
