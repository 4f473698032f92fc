"""The manual's tables, from the file that `python -m bench card` has written."""

import json
import math
import statistics
from collections import defaultdict
from collections.abc import Iterator

from bench.card.answers import SIDES
from bench.card.record import Row
from bench.report import Bench, median

_COMPARED = "two cores", "all cores"


def run(bench: Bench) -> None:
    if not bench.card_file.exists():
        raise SystemExit(
            f"there is no {bench.card_file}; run `python -m bench card`, or give --results"
        )
    record = json.loads(bench.card_file.read_text())
    if bench.docs and record["is_toy"]:
        raise SystemExit("these rows are of toys or of the emulator, and not for the manual")
    rows = [row for row in record["rows"] if "error" not in row]
    keys = "card", "multiprocessors", "driver", "cores", "commit"
    bench.table("measured card", [key.title() for key in keys], [[record[key] for key in keys]])
    for part, name in (("seconds", "commands"), ("search", "searches")):
        header = [name.capitalize(), "Formula", "Runs", "Card, s"]
        header += [f"{side.capitalize()}, s" for side in _COMPARED]
        header += [f"Times sooner than {side}" for side in _COMPARED]
        bench.table(f"measured {name}", header, _answers(rows, part))
    header = ["Kernel", "Walkers", "KB staged", "Million a second", "Times one core", "Cost"]
    bench.table("measured rates", header, _rates(rows))
    for row in record["rows"]:
        if "error" in row:
            bench.say(f"failed, and left out: {row['name']}: {row['error']}")


def _answers(rows: list[Row], part: str) -> Iterator[list[object]]:
    """A time is a median, over the seeds that all sides have had."""
    runs: dict[str, dict[str, dict[int, dict[str, Row]]]] = defaultdict(lambda: defaultdict(dict))
    for row in (row for row in rows if "side" in row):
        runs[row["kind"]][row["name"]].setdefault(row["seed"], {})[row["side"]] = row
    for kind, formulas in runs.items():
        ratios, title = list[list[float | None]](), f"**{kind[0].upper()}{kind[1:]}**"
        for name, seeds in formulas.items():
            if not (whole := [sides for sides in seeds.values() if len(sides) == len(SIDES)]):
                continue
            card, *cores = (
                median(each[side][part] or math.inf for each in whole)
                for side in ("card", *_COMPARED)
            )
            own = [seconds / card if seconds + card < math.inf else None for seconds in cores]
            times = ["not reached" if math.isinf(x) else x for x in (card, *cores)]
            yield [title, name, len(whole), *times, *(f"{x:.1f}" if x else "" for x in own)]
            ratios, title = [*ratios, own], ""
        if ratios:
            yield ["", "*Geometric mean*", *[""] * 4, *map(_mean, zip(*ratios, strict=True))]


def _mean(ratios: tuple[float | None, ...]) -> str:
    """With a time missing there is none, because the rest would flatter one side."""
    known = [ratio for ratio in ratios if ratio]
    return f"**{statistics.geometric_mean(known):.1f}**" if len(known) == len(ratios) else ""


def _rates(rows: list[Row]) -> Iterator[list[object]]:
    for row in (row for row in rows if "unit" in row):
        staged = round(row["staged"] / 1024) if "staged" in row else ""
        rate, times = row["card"] / 1e6, row["card"] / row["core"] if "core" in row else ""
        shown = f"{rate:,.0f}" if rate >= 100 else f"{rate:.3g}"
        yield [
            row["name"],
            row.get("walkers", ""),
            staged,
            f"{shown} {row['unit']}",
            times,
            row.get("cost", ""),
        ]
