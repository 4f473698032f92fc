"""The walkers: swarms of local searches that each hold the whole formula, on either device."""

from typing import TYPE_CHECKING

from gpuwalk.options import Options
from gpuwalk.search.table import Entry, Needs

if TYPE_CHECKING:
    from gpuwalk.search.features import Features
    from gpuwalk.search.lane import Technique
    from gpuwalk.system.device import Card


def _load() -> "type[Technique]":
    from gpuwalk.techniques.walkers.technique import Walkers

    return Walkers


def _races(features: "Features", options: Options) -> Needs | None:
    if not features.suits_walkers:
        return None
    return Needs.WALKERS if "sharing" in options.without else Needs.WALKERS | Needs.PEEKS


def _compile_early(card: "Card", optimises: bool) -> None:
    if not optimises:
        from gpuwalk.walk.cuda import rounds

        card.kernel(rounds.source(), "pick")


ENTRY = Entry(
    "walkers",
    _load,
    _races,
    parts=("rounds", "sharing"),
    walks_for_others=True,
    compile_early=_compile_early,
)
