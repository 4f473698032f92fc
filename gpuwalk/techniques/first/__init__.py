"""First tries on the formula as given, which cost less than setting up a search."""

from typing import TYPE_CHECKING

from gpuwalk.search.table import Call, Entry, Moment, allows_other_walks

if TYPE_CHECKING:
    from gpuwalk.search.goal import Goal
    from gpuwalk.search.lane import Technique

LUCKY_LITERALS = 2_000_000  # With no more, the lucky tries take a third of a second at worst.


def _load() -> "type[Technique]":
    from gpuwalk.techniques.first.technique import First

    return First


def _tries(moment: Moment, goal: "Goal", call: Call) -> str | None:
    options = call.options
    if moment is Moment.TINY and "backtracking" not in options.without:
        return "backtracking"
    if moment is Moment.UNSIMPLIFIED and "lucky" not in options.without:
        is_wanted = allows_other_walks(options) and options.device != "cuda"
        if is_wanted and goal.literals <= LUCKY_LITERALS and goal.may_have_gates:
            return "lucky"
    return None


ENTRY = Entry("first", _load, tries=_tries, parts=("backtracking", "lucky"))
