"""Annealing a big MaxSAT formula: regions of the best model, and sweeps of the whole."""

from typing import TYPE_CHECKING

from gpuwalk.options import Options
from gpuwalk.search.table import Entry, Needs

if TYPE_CHECKING:
    from gpuwalk.search.features import Features
    from gpuwalk.search.lane import Technique
    from gpuwalk.system.device import Card


def _load() -> "type[Technique]":
    from gpuwalk.techniques.anneal.technique import Anneal

    return Anneal


def _races(features: "Features", options: Options) -> Needs | None:
    needs = Needs.NOTHING
    if features.is_big_maxsat and "regions" not in options.without:
        needs |= Needs.REGION_WALKERS
    if features.is_big_maxsat and "sweeps" not in options.without and not features.constraints:
        needs |= Needs.SWEEP_WALKER
    return needs or None


def _compile_early(card: "Card", optimises: bool) -> None:
    if optimises:
        from gpuwalk.techniques.anneal.regions import cuda as regions
        from gpuwalk.techniques.anneal.sweeps import cuda as sweeps

        card.kernel(regions.source(), "anneal")
        card.kernel(sweeps.source(), "visit")


ENTRY = Entry("anneal", _load, _races, parts=("regions", "sweeps"), compile_early=_compile_early)
