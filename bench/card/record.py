"""The file of results, which is written again after each row, and the time budget."""

import json
import multiprocessing
import shutil
import time
from collections.abc import Callable
from typing import Any

import gpuwalk
from bench.report import ROOT, Bench
from bench.runner import run
from gpuwalk.system.machine import usable_cores

Row = dict[str, Any]

_LEAST_SECONDS = 5  # With less left, no row is begun.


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
