"""Specialists: each soon settles a narrow kind of formula on which walkers and learners are slow.

A specialist is a generator that takes a normalised formula and a seed. It yields None after each
short piece of work, and a `Finding` if it succeeds. It ends soon if the formula is of another kind.
"""

from typing import TYPE_CHECKING

from gpuwalk.options import Options
from gpuwalk.search.table import Entry, Needs, allows_extras

if TYPE_CHECKING:
    from gpuwalk.search.features import Features
    from gpuwalk.search.lane import Technique


def _load() -> "type[Technique]":
    from gpuwalk.techniques.specialists.technique import Specialists

    return Specialists


def _races(features: "Features", options: Options) -> Needs | None:
    is_plain = not (features.constraints or features.soft)
    return Needs.NOTHING if is_plain and allows_extras(options) else None


ENTRY = Entry(
    "specialists", _load, _races, parts=("parity", "xors", "symmetry", "circuits", "planted")
)
