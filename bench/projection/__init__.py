"""What a card would gain on two cores, by kind of work, projected from a simulation."""

import math
import statistics
from collections.abc import Iterator

from bench.projection import bigmaxsat, bigsat, small
from bench.projection.gridtime import Pace
from bench.projection.rows import Row
from bench.report import Bench
from bench.simulate import Card, card_for
from gpuwalk.cli.precompile import fill_cache, missing_variants

_KINDS = {"Small and hard": small, "Big": bigsat, "Big MaxSAT": bigmaxsat}


def run(bench: Bench) -> None:
    if (card := card_for(bench)) is None:
        return
    fill_cache(missing_variants())  # A short run would else be over before it has a model.
    header = ["Kind", "Formula"]
    for part in ("Search", "Command"):
        header += f"{part} on the cores, s", "On the card, s, projected", "Times sooner, projected"
    bench.table("projected card", header, _lines(card))
    header = ["Formula", "Flips in a step", "Microseconds, simulated", "MB on the card"]
    bench.table("simulated wide steps", header, _paces(bench))
    for name, share in bench.remembered_under("busy "):
        bench.say(f"The regions of {name} keep the card busy for {share:.0%} of the time.")


def _lines(card: Card) -> Iterator[list[object]]:
    for kind, module in _KINDS.items():
        rows: list[Row] = []
        for row in module.rows(card):
            name = row.name if row.is_in_mean else f"{row.name} †"
            yield ["" if rows else f"**{kind}**", name, *_cells(row)]
            rows.append(row)
        counted = [x for x in rows if x.is_in_mean and x.cores.search + x.card.search < math.inf]
        if counted:
            search, whole = (
                statistics.geometric_mean(row.cores[part] / row.card[part] for row in counted)
                for part in range(2)
            )
            yield ["", "*Geometric mean*", "", "", f"**{search:.1f}**", "", "", f"**{whole:.1f}**"]


def _cells(row: Row) -> Iterator[object]:
    for cores, card in zip(row.cores, row.card, strict=True):
        if math.isinf(cores + card):
            yield from ("not reached" if math.isinf(each) else each for each in (cores, card))
            yield ""
        elif card == cores:
            yield from (cores, "no sooner", 1)
        else:
            yield from (cores, "at most " * row.is_bound + f"{card:.3g}", f"{cores / card:.1f}")


def _paces(bench: Bench) -> Iterator[list[object]]:
    for name, found in bench.remembered_under("pace "):
        pace = Pace(*found)
        flips = "; ".join(f"{each:,}" for each in pace.flips)
        yield [name, flips, "; ".join(f"{1e6 * each:.1f}" for each in pace.seconds), pace.megabytes]
