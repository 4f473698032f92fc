"""What learning gains on structured formulas, what it costs on random ones, and its proofs."""

import contextlib
import shlex
import statistics
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any
from unittest import mock

import gpuwalk
from bench.peers import GPUWALK, timed
from bench.report import Bench, Stats, median, rate
from gpuwalk.formula.cnf import from_rows, normalise
from gpuwalk.formula.dimacs import read_dimacs
from gpuwalk.learn.jobs import Job, Report
from gpuwalk.learn.propagate.learner import Propagator
from gpuwalk.learn.worker import Worker

STRUCTURED = "bw_large.c", "bmc-ibm-2", "par16-1", "hanoi4", "qg3-08"
LIMIT = 20.0


def run(bench: Bench) -> None:
    seeds = 1 if bench.quick else 11
    paths = [
        path for name in STRUCTURED[: 1 if bench.quick else None] for path in bench.public(name)
    ]
    header = [
        *("Formula", "Off, s", "Default, s", "Times sooner", "Learner alone, s"),
        *("Off, flips", "Walkers only, flips", "Times fewer"),
    ]
    if paths:
        _walksat(paths[0], 0, timeout=60)
        bench.table("learning gains", header, _gains(paths, seeds))
    paths = bench.public("f2000") + ([] if bench.quick else bench.public("sc2009-random/*"))
    header = ["Formula", "Off, M flips/s", "Default", "Kept", "Off, solved", "Default, solved"]
    bench.table("learning costs", header, (_cost(path, seeds) for path in paths))
    paths = bench.listed("unsat.txt")[: 1 if bench.quick else None]
    header = ["Workers", "Refuted", "Slowest command, s", "Proofs that drat-trim accepts"]
    bench.table("proofs", header, (_proofs(bench, paths, workers) for workers in range(3) if paths))


def _walksat(path: Path, seed: int, timeout: float = LIMIT, **options: Any) -> Stats:
    options = {"algorithm": "walksat", "device": "cpu", **options}
    return gpuwalk.solve(path, seed=seed, timeout=timeout, **options).stats


def _medians(measure: Callable[[int], Stats], seeds: int) -> tuple[float, float, bool]:
    """Return median seconds and flips, and whether the median run missed.

    Once more than half the seeds have missed, the rest cannot change the median time.
    """
    runs: list[Stats] = []
    while len(runs) < seeds and 2 * sum(run["found_by"] is None for run in runs) <= seeds:
        runs.append(measure(len(runs)))
    seconds = median(run["search_seconds"] if run["found_by"] else LIMIT for run in runs)
    return seconds, median(run["flips"] for run in runs), seconds >= LIMIT


@contextlib.contextmanager
def _models_withheld() -> Iterator[None]:
    learn = Worker.learn

    def clauses_only(worker: Worker, job: Job, outside: bool) -> Report:
        return learn(worker, job, outside)._replace(model=None)

    with mock.patch.object(Worker, "learn", clauses_only):
        yield


def _learner_alone(path: Path, seed: int) -> float:
    formula, start = normalise(read_dimacs(path)), time.perf_counter()
    report = Propagator(formula, (seed, 0), False).learn(Job([], from_rows(0, []), 10**9, LIMIT))
    return LIMIT if report.model is None else time.perf_counter() - start


def _gains(paths: list[Path], seeds: int) -> Iterator[list[object]]:
    def row(path: Path) -> list[Any]:
        off, off_flips, missed = _medians(
            lambda seed: _walksat(path, seed, learn_interval=0), seeds
        )
        default = _medians(lambda seed: _walksat(path, seed), seeds)[0]
        with _models_withheld():
            _, flips, also_missed = _medians(lambda seed: _walksat(path, seed), seeds)
        alone = median(_learner_alone(path, seed) for seed in range(seeds))
        counts = [f"{'over ' * m}{n:,.0f}" for m, n in ((missed, off_flips), (also_missed, flips))]
        return [path.stem, off, default, off / default, alone, *counts, off_flips / flips]

    rows = []
    for path in paths:
        rows.append(row(path))
        yield rows[-1]
    sooner, fewer = (statistics.geometric_mean(each[at] for each in rows) for at in (3, 7))
    yield ["Geometric mean", "", "", sooner, "", "", "", fewer]


def _cost(path: Path, seeds: int) -> list[object]:
    runs = [_walksat(path, seed, 3, learn_interval=n) for seed in range(seeds) for n in (0, 1000)]
    off, default = runs[::2], runs[1::2]
    solved = [f"{sum(bool(run['found_by']) for run in each)} of {seeds}" for each in (off, default)]
    name = "-".join(path.stem.split("-")[:2] + path.stem.split("-")[6:])
    return [name, rate(*off), rate(*default), f"{rate(*default) / rate(*off):.0%}", *solved]


def _proofs(bench: Bench, paths: list[Path], workers: int) -> list[object]:
    proof, refuted, accepted, slowest = bench.out / "proof.drat", 0, 0, 0.0
    for path in paths:
        proof.unlink(missing_ok=True)
        options = "--learners", workers, "--proof", proof, "--timeout", LIMIT
        done = timed(*GPUWALK, "solve", path, *options)
        refuted += "s UNSATISFIABLE" in done.output
        slowest = max(slowest, done.seconds)
        if checker := bench.peers.get("drat-trim"):
            accepted += "s VERIFIED" in timed(*shlex.split(checker), path, proof).output
    return [workers, f"{refuted} of {len(paths)}", slowest, accepted if checker else None]
