"""A row of the table of techniques: all that the search knows of a technique before it is loaded.

`--help` reads the table, so this imports nothing heavy.
"""

import enum
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, NamedTuple, Protocol

from gpuwalk.errors import OptionError, printable
from gpuwalk.options import Options

if TYPE_CHECKING:
    from gpuwalk.search.features import Features
    from gpuwalk.search.goal import Goal
    from gpuwalk.system.device import Card


class Moment(enum.Enum):
    """The points before the race at which a technique may try a goal alone, in their order."""

    TINY = enum.auto()  # The formula is small, and not even normalised yet.
    HEAD_START = enum.auto()  # It is small, or the call is one of many.
    UNSIMPLIFIED = enum.auto()  # Its order and its encodings are still those of the input.
    FIRST_MODEL = enum.auto()  # In MaxSAT: it is simplified, and there is no model yet.


class Needs(enum.Flag):
    """What the plan has to make room for, if a technique is to race."""

    NOTHING = 0
    WALKERS = enum.auto()  # Swarms whose walkers each hold the whole formula.
    PEEKS = enum.auto()  # Those walkers trade peeks for the learners' clauses.
    REGION_WALKERS = enum.auto()  # Any number of walkers that share out the best model.
    SWEEP_WALKER = enum.auto()
    LEARNERS = enum.auto()


class Call(Protocol):
    """The part of a search's Context that an entry may look at."""

    options: Options
    incremental: bool
    optimises: bool


class Entry(NamedTuple):
    name: str
    load: Callable[[], type]  # It imports the Technique, so a run pays only for what it uses.
    # What it needs for the race, or None if it stays out.
    races: Callable[["Features", Options], Needs | None] = lambda features, options: None
    # Its name, or that of its part, if it wants to try the goal alone at that moment.
    tries: Callable[[Moment, "Goal", Call], str | None] | None = None
    parts: tuple[str, ...] = ()  # More names for `--without`. The technique itself heeds them.
    walks_for_others: bool = False  # It takes part in a nested search.
    # It compiles the kernels that a large formula may need. The flag says that this is MaxSAT.
    compile_early: Callable[["Card", bool], object] = lambda card, optimises: None


def names_in(table: Sequence[Entry]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(name for entry in table for name in (entry.name, *entry.parts)))


def table_without(table: Sequence[Entry], without: Sequence[str]) -> Sequence[Entry]:
    if not without:
        return table
    names = names_in(table)
    for name in without:
        if name not in names:
            raise OptionError(f"--without takes {', '.join(names)}; not {printable(name, 60)!r}")
    return [entry for entry in table if entry.name not in without]


def allows_extras(options: Options) -> bool:
    """Say whether more than walkers and learners may take part.

    A user who names a rule, asks for lock step, or turns learning or simplification off, wants
    the plain search.
    """
    left_to_us = options.algorithm == "auto" and options.simplify is not False
    return left_to_us and options.learn_interval > 0 and options.learners != 0


def allows_other_walks(options: Options) -> bool:
    """Say that too, unless the options are about the walkers on the given clauses."""
    return allows_extras(options) and options.max_flips is None and options.learner == "propagate"


def allows_head_start(call: Call) -> bool:
    """Say whether one learner may try a goal alone, before the walkers are built or woken."""
    options = call.options
    left_to_us = options.algorithm == "auto" and options.learners is None
    learns = options.learn_interval > 0 and options.learner == "propagate"
    return left_to_us and learns and (options.device != "cuda" or call.incremental)
