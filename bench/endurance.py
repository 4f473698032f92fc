"""Ten minutes on a formula that is not solved: memory must level off, and flips/s must hold."""

import contextlib
import itertools
import os
import time
from pathlib import Path

import gpuwalk
from bench.report import Bench

_PARTS = 5


def run(bench: Bench) -> None:
    path = (bench.public("Green-20-388-SAT") or [bench.random(3, 5000, 4.4)])[0]
    length = 2 if bench.quick else 120
    marks: list[tuple[float, int, int, int]] = []

    def watch(now: gpuwalk.Progress) -> bool:
        if now.learned and (not marks or time.monotonic() >= marks[-1][0] + length):
            marks.append((time.monotonic(), now.flips, now.learned, _megabytes()))
        return len(marks) > _PARTS

    status = gpuwalk.solve(path, seed=1, progress=watch).status
    bench.say(f"{path.name}: {status}")
    parts = list(itertools.pairwise(marks))
    rows = [
        ["Million flips/s", *((b[1] - a[1]) / (b[0] - a[0]) / 1e6 for a, b in parts)],
        ["Clauses learned so far", *(mark[2] for mark in marks[1:])],
        ["MB, with workers", *(mark[3] for mark in marks[1:])],
    ]
    bench.table("endurance", ["Up to", *(f"{length * (n + 1)} s" for n in range(len(parts)))], rows)


def _megabytes() -> int:
    pages, own = 0, str(os.getpid())
    for path in Path("/proc").glob("[0-9]*/stat"):
        with contextlib.suppress(OSError):
            fields = path.read_text().rpartition(")")[2].split()
            if own in (path.parent.name, fields[1]):
                pages += int(fields[21])
    return pages * os.sysconf("SC_PAGE_SIZE") >> 20
