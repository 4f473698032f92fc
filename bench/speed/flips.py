"""Million flips a second: on one core beside the C programs, and on two MPI ranks."""

import json
import re
import shutil
from pathlib import Path
from statistics import median

from bench.formulas import random_file
from bench.report import Bench
from bench.runner import GPUWALK, checked, filled, pinned, rate, run, walk

# k, variables, ratio, and flips in a run.
_FORMULAS = (
    (3, 250, 4.6, 6_000_000),
    (3, 5000, 4.3, 5_000_000),
    (3, 100_000, 4.2, 3_000_000),
    (3, 1_000_000, 4.2, 2_000_000),
    (5, 120, 23, 2_000_000),
    (5, 10_000, 20, 1_000_000),
    (7, 75, 95, 600_000),
)
_ROUNDS = 400  # About 12 flips for each variable.
_PEER_ARGUMENTS = {"probSAT": "--runs 1 -m {flips} {file} 1", "yalsat": "-v -n {file} 1 {flips}"}


def one_core(bench: Bench) -> None:
    programs = {name: bench.peer(name) for name in _PEER_ARGUMENTS}

    def cells(formula: tuple, algorithm: str, steps: int, *peers: str) -> list[float | None]:
        """Return the peers' rates, ours, and the ratio to the faster. The solvers take turns."""
        k, variables, ratio, flips = formula
        path, own = random_file(bench.folder, k, variables, ratio), []
        theirs = {name: list[float]() for name in peers if programs[name]}
        for _ in range(1 if bench.quick else 3):
            own.append(_rate(path, algorithm, steps))
            for name, each in theirs.items():
                each.append(_peer_rate(path, name, programs[name], flips))
        rates, ours = {name: median(each) for name, each in theirs.items()}, median(own)
        return [*map(rates.get, peers), ours, ours / max(rates.values()) if rates else None]

    with pinned(1):
        rows = (
            [f"{x[0]}, {x[1]:,}, {x[2]}", *cells(x, "probsat", 4 * x[3], *programs)]
            for x in _FORMULAS[: 2 if bench.quick else None]
        )
        header = ["k, variables, ratio", "probSAT", "YalSAT", "gpuwalk", "Times the faster"]
        bench.table("flip rates", header, rows)
        rows = (
            [f"{x[1]:,}", *cells(x, "rounds", _ROUNDS, "probSAT")]
            for x in _FORMULAS[2 : 3 if bench.quick else 4]
        )
        bench.table("rounds", ["Variables", "probSAT", "`rounds`", "Times"], rows)


def _rate(path: Path, algorithm: str, steps: int) -> float:
    """Set-up, which a run of no steps measures, is left out."""
    short, long = (walk(path, algorithm, max_flips=count) for count in (0, steps))
    return rate({**long, "search_seconds": long["search_seconds"] - short["search_seconds"]})


def _peer_rate(path: Path, name: str, program: list[str], flips: int) -> float:
    """Reading and set-up, which a run of one flip measures, are left out."""
    command = *program, *_PEER_ARGUMENTS[name].split()
    short, long = (run(filled(command, file=path, flips=count)) for count in (1, flips))
    made = int("".join(re.findall(r"numFlips\s*:\s*(\d+)|(\d+) flips,", long.output)[-1]))
    return made / max(long.seconds - short.seconds, 1e-3) / 1e6


def two_ranks(bench: Bench) -> None:
    if not shutil.which("mpiexec"):
        bench.say("absent: mpiexec")
        return
    path, stats = random_file(bench.folder, 3, 2000, 4.6), bench.out / "stats.json"
    options = "--max-flips", 10**6 if bench.quick else 3 * 10**7, "--device", "cpu"

    def flips(ranks: int) -> float:
        with pinned(ranks):
            job = "mpiexec", "-n", ranks, *GPUWALK, "solve", path, "--mpi"
            checked(*job, *options, "--stats", stats)
        return rate(json.loads(stats.read_text()))

    one, two = map(median, zip(*[(flips(1), flips(2)) for _ in range(3)], strict=True))
    bench.table("ranks", ["One rank on one core", "Two ranks", "Times"], [[one, two, two / one]])
