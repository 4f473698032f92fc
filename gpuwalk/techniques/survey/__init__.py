"""Survey-guided decimation (Braunstein, Mézard and Zecchina): good guesses, never proofs."""

from typing import TYPE_CHECKING

from gpuwalk.options import Options
from gpuwalk.search.table import Entry, Needs

if TYPE_CHECKING:
    from gpuwalk.search.features import Features
    from gpuwalk.search.lane import Technique
    from gpuwalk.system.device import Card

_FEWEST_VARIABLES, _LONGEST = 4000, 4
_TIGHTNESS = 0.95, 1.002  # Below this range walkers need no help, and above it surveys give none.


def _load() -> "type[Technique]":
    from gpuwalk.techniques.survey.technique import Survey

    return Survey


def _races(features: "Features", options: Options) -> Needs | None:
    if options.algorithm == "auto":
        is_large = features.random and features.variables >= _FEWEST_VARIABLES
        is_tight = _TIGHTNESS[0] <= features.tightness <= _TIGHTNESS[1]
        is_wanted = is_large and is_tight and features.k <= _LONGEST
    else:
        is_wanted = options.algorithm == "survey"
    return Needs.NOTHING if is_wanted and not features.soft else None


def _compile_early(card: "Card", optimises: bool) -> None:
    if not optimises:
        from gpuwalk.techniques.survey import cuda

        card.kernel(cuda.source(), "update")


ENTRY = Entry("survey", _load, _races, compile_early=_compile_early)
