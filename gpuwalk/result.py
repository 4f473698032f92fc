"""What a solve returns and reports."""

import enum
from dataclasses import dataclass, field
from typing import Any


class Status(str, enum.Enum):
    """The answer. Each member equals the words of its `s` line. Only MaxSAT finds an optimum."""

    SATISFIABLE = "SATISFIABLE"
    UNSATISFIABLE = "UNSATISFIABLE"
    UNKNOWN = "UNKNOWN"
    OPTIMUM_FOUND = "OPTIMUM FOUND"

    def __str__(self) -> str:
        return self.value


@dataclass(frozen=True)
class Result:
    """`model` has a signed literal for each variable, in order, and is None unless SATISFIABLE.

    With UNKNOWN, `best` is the assignment with the fewest falsified clauses, if there was time
    for one. `stats` has the keys of `--stats`.
    """

    status: Status
    model: list[int] | None
    stats: dict[str, Any] = field(repr=False)
    best: list[int] | None = field(default=None, repr=False)


@dataclass(frozen=True)
class MaxsatResult:
    """`model` holds the hard clauses, and falsifies soft ones that weigh `cost` together.

    Both are None with UNSATISFIABLE or UNKNOWN. No model costs less than `lower_bound`.
    """

    status: Status
    cost: int | None
    lower_bound: int
    model: list[int] | None
    stats: dict[str, Any] = field(repr=False)


@dataclass(frozen=True)
class Progress:
    """A moment of a run. `best_unsatisfied` counts the clauses that the walkers see."""

    phase: str
    seconds: float
    flips: int
    flips_per_second: float
    best_unsatisfied: int | None
    learned: int
    cost: int | None = None  # These two are for MaxSAT.
    lower_bound: int | None = None
