"""What a solve returns and reports."""

import enum
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from fractions import Fraction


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
    """The answer to a SAT problem.

    `model` has a signed literal for each variable, in order, and is None unless SATISFIABLE.
    With UNKNOWN, `best` is the assignment with the fewest falsified clauses, if there was time
    for one. `stats` has the keys of `--stats`.
    """

    status: Status
    model: list[int] | None
    stats: dict[str, Any] = field(repr=False)
    best: list[int] | None = field(default=None, repr=False)

    def __bool__(self) -> bool:
        """A result is true only if it has a model."""
        return self.model is not None


@dataclass(frozen=True)
class MaxsatResult:
    """The answer to a MaxSAT problem.

    `model` satisfies the hard clauses, and falsifies soft ones that weigh `cost` together.
    `falsified` has the positions of those, from 0. All three are None with UNSATISFIABLE or
    UNKNOWN. No model costs less than `lower_bound`.
    """

    status: Status
    cost: "int | float | Fraction | None"
    lower_bound: "int | float | Fraction"
    model: list[int] | None
    stats: dict[str, Any] = field(repr=False)
    falsified: list[int] | None = field(default=None, repr=False)

    def __bool__(self) -> bool:
        """A result is true only if it has a model."""
        return self.model is not None


@dataclass(frozen=True)
class Progress:
    """The state of a run at one moment.

    `best_unsatisfied` counts the clauses that the walkers see.
    """

    phase: str
    seconds: float
    flips: int
    flips_per_second: float
    best_unsatisfied: int | None
    learned: int
    cost: int | float | None = None  # These two are for MaxSAT.
    lower_bound: int | float | None = None


LIMIT = "limit"  # Why a listing ended, if it has as many models as were asked for.


def listing_stats(last: Status, reason: str | None) -> dict[str, Any]:
    """Return the statistics that say how a listing of models ended, by its last search."""
    cause = LIMIT if last is Status.SATISFIABLE else reason
    return {"complete": last is Status.UNSATISFIABLE, "cut_short_by": cause}
