"""The manual's tables, from the file that `python -m bench card` has written."""

import json
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from bench.card.record import Row
from bench.report import Bench

_SIDES = "card", "two cores", "all cores"


def write(bench: Bench) -> None:
    if not bench.card_file.exists():
        raise SystemExit(f"there is no {bench.card_file}; measure first, or give --results")
    record = json.loads(bench.card_file.read_text())
    if bench.docs and record["is_toy"]:
        raise SystemExit("these rows are of toys or of the emulator, and not for the manual")
    rows = [row for row in record["rows"] if "error" not in row]
    keys = "card", "multiprocessors", "driver", "cores", "commit"
    bench.table("measured card", [key.title() for key in keys], [[record[key] for key in keys]])
    for key, name in (("seconds", "commands"), ("search", "searches")):
        header = [name.capitalize(), "Formula", "Runs", *(f"{x.capitalize()}, s" for x in _SIDES)]
        header += [f"Times sooner than {side}" for side in _SIDES[1:]]
        bench.table(f"measured {name}", header, _times([x for x in rows if "side" in x], key))
    header = ["Kernel", "Walkers", "KB staged", "Million a second", "Times one core"]
    bench.table("measured rates", header, (_rate(row) for row in rows if row["kind"] == "rate"))
    for row in record["rows"]:
        if "error" in row:
            bench.say(f"failed, and left out: {row['name']}: {row['error']}")


def _times(rows: list[Row], key: str) -> Iterator[list[object]]:
    """A time is a median, over the seeds that all sides have had."""
    runs: dict[str, dict[str, dict[int, Row]]] = defaultdict(lambda: defaultdict(dict))
    for row in rows:
        runs[row["kind"]][row["name"]].setdefault(row["seed"], {})[row["side"]] = row[key] or np.inf
    for kind, formulas in runs.items():
        ratios, title = [], f"**{kind[0].upper()}{kind[1:]}**"
        for name, seeds in formulas.items():
            if whole := [[x[side] for side in _SIDES] for x in seeds.values() if len(x) == 3]:
                # A missing time leaves no ratio and no mean, as the rest would flatter one side.
                times = np.nan_to_num(np.median(whole, axis=0), posinf=np.nan)
                ratios.append(times[1:] / times[0])
                cells = ["not reached" if np.isnan(seconds) else seconds for seconds in times]
                yield [title, name, len(whole), *cells, *_shown(ratios[-1], "{:.1f}")]
                title = ""
        if ratios:
            means = np.exp(np.log(ratios).mean(axis=0))
            yield ["", "*Geometric mean*", *[""] * 4, *_shown(means, "**{:.1f}**")]


def _shown(ratios: np.ndarray, form: str) -> list[str]:
    return ["" if np.isnan(ratio) else form.format(ratio) for ratio in ratios]


def _rate(row: Row) -> list[object]:
    staged, rate = round(row["staged"] / 1024) if "staged" in row else "", row["card"] / 1e6
    shown = f"{rate:,.0f} {row['unit']}" if rate >= 100 else f"{rate:.3g} {row['unit']}"
    return [row["name"], row.get("walkers", ""), staged, shown, row["card"] / row["core"]]
