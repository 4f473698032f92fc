"""`python -m bench card`. `.ci/card` runs the whole of it on the emulator."""

import json
import subprocess
import sys
import time
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import pytest

from bench.card.helpers import Helpers
from bench.card.record import OutOfTimeError, Record
from tests.helpers import ROOT, command

CARD = {"card": "A card", "multiprocessors": 132, "driver": "CUDA 13.0"}


def record_in(folder, budget=1e6, quick=False):
    settings = {"card_file": folder / "card.json", "commit": "abc1234", "say": print}
    record = Record(SimpleNamespace(budget=budget, quick=quick, **settings))
    record.begin(CARD)
    return record


def saved_rows(folder):
    return json.loads((folder / "card.json").read_text())["rows"]


def test_each_row_is_saved_as_it_ends_and_a_failure_costs_only_its_own(tmp_path):
    record = record_in(tmp_path)
    record.add({"kind": "rate", "name": "first"}, lambda _: {"card": 1})
    record.add({"kind": "rate", "name": "second"}, lambda _: 1 / 0)
    record.add({"kind": "rate", "name": "third"}, lambda _: {"card": len(saved_rows(tmp_path))})
    first, second, third = saved_rows(tmp_path)
    assert (first["card"], third["card"]) == (1, 2) and "ZeroDivisionError" in second["error"]
    with pytest.raises(SystemExit, match="1 of them failed"):
        record.end()


def test_no_row_is_begun_once_the_budget_is_spent(tmp_path):
    with pytest.raises(OutOfTimeError):
        record_in(tmp_path, budget=0).add({"kind": "rate"}, lambda _: pytest.fail("it was begun"))
    assert saved_rows(tmp_path) == []


def test_a_helper_that_hangs_is_replaced(tmp_path):
    """It has a process of its own, because multiprocessing would leave this one a child."""
    program = f"from {__name__} import hang_and_go_on; hang_and_go_on({str(tmp_path)!r})"
    subprocess.run([sys.executable, "-c", program], cwd=ROOT, check=True)
    assert [row.get("error") for row in saved_rows(tmp_path)] == ["it did not end in time", None]


def hang_and_go_on(folder):
    record = record_in(Path(folder))
    with Helpers(1, is_emulated=False) as helper:
        record.add({"name": "hung"}, lambda _: helper.call(partial(time.sleep, 1e6), 0.01))
        record.add({"name": "next"}, lambda left: helper.call(partial(dict, card=1), left))


def test_the_tables_have_medians_of_the_seeds_that_every_side_has_had(tmp_path):
    record, sides = record_in(tmp_path), ("card", "two cores", "all cores")
    runs = {
        "quick": [(1, 10, 4), (2, 20, 6), (9, None, 8), (100,)],
        "slow": [(3, None, 6)],
    }
    for name, seeds in runs.items():
        for seed, times in enumerate(seeds):
            for side, seconds in zip(sides, times, strict=False):
                row = {"kind": "big", "name": name, "side": side, "seed": seed, "seconds": seconds}
                record.add({**row, "search": seconds and seconds / 2}, lambda _: {})
    record.add(
        {"kind": "rate", "name": "a rule", "unit": "steps", "card": 2e9}, lambda _: {"core": 8e6}
    )
    lines = command("card", "--tables", "--out", tmp_path, module="bench").stdout.splitlines()
    assert "| A card | 132 | CUDA 13.0 |" in lines[7] and "abc1234" in lines[7]
    assert "| **Big** | quick | 3 | 2 | 20 | 6 | 10.0 | 3.0 |" in lines
    assert "|  | slow | 1 | 1.5 | not reached | 3 |  | 2.0 |" in lines
    assert lines.count("|  | *Geometric mean* |  |  |  |  |  | **2.4** |") == 2
    assert "| a rule |  |  | 2,000 steps | 250 |" in lines


def test_toys_never_reach_the_manual(tmp_path):
    record_in(tmp_path, quick=True)
    done = command("card", "--tables", "--out", tmp_path, "--docs", module="bench")
    assert done.returncode == 1 and "not for the manual" in done.stderr
