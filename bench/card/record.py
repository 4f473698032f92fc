"""The file of results, which is written again after each row, its time budget, and its tables."""

import json
import multiprocessing
import shutil
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

import gpuwalk
from bench.report import ROOT, Bench
from bench.runner import run
from gpuwalk.system.machine import usable_cores

Row = dict[str, Any]

_LEAST_SECONDS = 5  # With less left, no row is begun.
_SIDES = "card", "two cores", "all cores"


class OutOfTimeError(Exception):
    """What is left of the budget is too little for the next row."""


class Record:
    def __init__(self, bench: Bench) -> None:
        self._bench, self._started, self._rows = bench, time.monotonic(), list[Row]()

    def begin(self, card: Row) -> None:
        bench = self._bench
        self._head = {
            **card,
            "cores": usable_cores(),
            "version": gpuwalk.__version__,
            "commit": bench.commit or _commit(),
            "is_toy": bench.quick,
        }
        bench.say(json.dumps(self._head))
        self._write()

    def add(self, label: Row, measure: Callable[[float], Row]) -> None:
        """`measure` is told the seconds that are left."""
        if (left := self._left) < _LEAST_SECONDS:
            raise OutOfTimeError
        try:
            row = {**label, **measure(left)}
        except OutOfTimeError:
            raise
        except multiprocessing.TimeoutError:
            if self._left <= 0:
                raise OutOfTimeError from None
            row = {**label, "error": "it did not end in time"}
        except Exception as error:
            row = {**label, "error": f"{type(error).__name__}: {error}"}
        row["took"] = round(left - self._left, 1)
        self._rows.append(row)
        self._write()
        self._bench.say(json.dumps(row))

    def end(self) -> None:
        path, failed = self._bench.card_file, sum("error" in row for row in self._rows)
        self._bench.say(f"\n{len(self._rows)} rows are in {path}.")
        if failed:
            raise SystemExit(f"{failed} of them failed")
        if all(row["kind"] == "preparation" for row in self._rows):
            raise SystemExit("nothing was measured; give a larger --budget")

    @property
    def _left(self) -> float:
        return self._started + self._bench.budget - time.monotonic()

    def _write(self) -> None:
        draft = self._bench.card_file.with_suffix(".part")
        draft.parent.mkdir(parents=True, exist_ok=True)
        draft.write_text(json.dumps({**self._head, "rows": self._rows}, indent=1) + "\n")
        draft.replace(self._bench.card_file)


def _commit() -> str:
    if not shutil.which("git") or not (ROOT / ".git").exists():
        return "unknown"
    return run(["git", "-C", ROOT, "describe", "--always", "--dirty", "--exclude=*"]).output.strip()


def write_tables(bench: Bench) -> None:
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
