"""Reading counts back from the clauses that encode them, and walking on the counts."""

from typing import TYPE_CHECKING

from gpuwalk.options import Options
from gpuwalk.search.table import Call, Entry, Moment, Needs, allows_other_walks

if TYPE_CHECKING:
    from gpuwalk.search.features import Features
    from gpuwalk.search.goal import Goal
    from gpuwalk.search.lane import Technique

MOST_LITERALS = 100_000_000  # Reading needs an index, which no plan has counted.
LITERALS_TO_WALK_FIRST = 500_000  # With fewer, simplifying first costs little.


def _load() -> "type[Technique]":
    from gpuwalk.techniques.counts.technique import Counts

    return Counts


def _races(features: "Features", options: Options) -> Needs | None:
    may_hide_counts = not (features.random or features.constraints or features.soft)
    is_wanted = may_hide_counts and features.literals <= MOST_LITERALS
    return Needs.NOTHING if is_wanted and allows_other_walks(options) else None


def _tries(moment: Moment, goal: "Goal", call: Call) -> str | None:
    is_due = moment is Moment.UNSIMPLIFIED and allows_other_walks(call.options)
    is_large = is_due and LITERALS_TO_WALK_FIRST <= goal.literals <= MOST_LITERALS
    return "counts" if is_large and goal.may_have_gates else None


ENTRY = Entry("counts", _load, _races, _tries)
