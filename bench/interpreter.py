"""How much of each lane's time goes to Python in the main process, where all lanes share one GIL.

A lane's Python is the CPU time of its methods and its slices, less that of their compiled calls.
NumPy counts as Python, though it releases the GIL for large arrays. An optimiser counts from its
move to a worker process on.
"""

import contextlib
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any
from unittest import mock

import gpuwalk
from bench.regions import formula_file
from bench.report import Bench, short_name
from gpuwalk.compiled.entries import Variant
from gpuwalk.search.lane import Lane
from gpuwalk.search.scheduler import Scheduler

_PUBLIC = "timetabling/BrazilInstance1", "rcpsp/Q3_1", "max-clique/brock400_3", "harder/IS95_2"
_GENERATED = "labels", "sensors", "glass", "random3"
_LANES = {
    "WalkLane": "Walkers",
    "AnnealingLane": "Regions",
    "SweepLane": "Sweeps",
    "Improver": "Improvers",
    "Oll": "Cores",
}
_SECONDS, _SETTLING = 30, 10  # Only the time after the second counts.
_LEAST_WORK = 0.3  # Seconds. A lane with less gets no figure.


@dataclass
class _Account:
    working: float = 0  # Seconds, here or in a worker process.
    in_python: float = 0
    calls: int = 0  # Of compiled code.


class _Calls(threading.local):
    seconds, count = 0.0, 0


def run(bench: Bench) -> None:
    paths = [path for name in _PUBLIC for path in bench.weighted.glob(f"{name}.*")]
    paths += [formula_file(bench, kind) for kind in _GENERATED]
    header = ["Formula", *_LANES.values(), "Milliseconds for each call of the regions"]
    bench.table("interpreter", header, (_row(bench, path) for path in paths))


def _row(bench: Bench, path: Path) -> list[object]:
    shrink = 20 if bench.quick else 1
    with _accounting(time.perf_counter() + _SETTLING / shrink) as accounts:
        gpuwalk.maxsat(path, device="cpu", seed=1, timeout=_SECONDS / shrink)
    busy = {name: own for name, own in accounts.items() if own.working >= _LEAST_WORK / shrink}
    shares = [f"{busy[x].in_python / busy[x].working:.1%}" if x in busy else "" for x in _LANES]
    regions = busy.get("AnnealingLane")
    gap = 1000 * regions.working / regions.calls if regions else ""
    return [short_name(path).split(".")[0].removesuffix("-1"), *shares, gap]


@contextlib.contextmanager
def _accounting(since: float) -> Iterator[dict[str, _Account]]:
    accounts, calls, load, next_lane = (
        defaultdict[str, _Account](_Account),
        _Calls(),
        Variant.load,
        Scheduler._next_lane,
    )

    def call_compiled(function: Callable[..., int], *arguments: Any) -> int:
        start, result = time.thread_time(), function(*arguments)
        calls.seconds, calls.count = calls.seconds + time.thread_time() - start, calls.count + 1
        return result

    def charged(lane: Any, is_slice: bool, work: Callable[..., Any], *arguments: Any) -> Any:
        wall, own, compiled, count = (
            time.perf_counter(),
            time.thread_time(),
            calls.seconds,
            calls.count,
        )
        result, own = work(*arguments), time.thread_time() - own
        if wall >= since and getattr(lane, "_has_reported_from_outside", True):
            account = accounts[getattr(lane, "kind", type(lane)).__name__]
            account.working += time.perf_counter() - wall if is_slice else own
            account.in_python += own - (calls.seconds - compiled)
            account.calls += calls.count - count
        return result

    def watched(scheduler: Scheduler, *arguments: Any) -> Lane | None:
        lane: Any = next_lane(scheduler, *arguments)
        if lane is not None and "post" not in vars(lane):
            next_slice, lane.collect, lane.post = (
                partial(charged, lane, False, x) for x in (lane.next_slice, lane.collect, lane.post)
            )
            lane.next_slice = lambda *x: partial(charged, lane, True, next_slice(*x))
        return lane

    with (
        mock.patch.object(Variant, "load", lambda variant: partial(call_compiled, load(variant))),
        mock.patch.object(Scheduler, "_next_lane", watched),
    ):
        yield accounts
