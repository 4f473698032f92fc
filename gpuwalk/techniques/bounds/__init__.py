"""MaxSAT's learner that raises the lower bound from cores."""

from typing import TYPE_CHECKING

from gpuwalk.options import Options
from gpuwalk.search.table import Entry, Needs

if TYPE_CHECKING:
    from gpuwalk.search.features import Features
    from gpuwalk.search.lane import Technique


def _load() -> "type[Technique]":
    from gpuwalk.techniques.bounds.technique import Bounds

    return Bounds


def _races(features: "Features", options: Options) -> Needs | None:
    return Needs.LEARNERS if features.soft else None


ENTRY = Entry("bounds", _load, _races)
