"""The part of the suite that is about learners: competition formulas, and each side alone."""

import re
import shlex
import statistics
import sys
import time
from pathlib import Path

from bench.peers import GPUWALK, cores, peer_command, timed
from bench.report import Bench, one_core, short_name
from bench.times import Times, by_formula, our_times, penalised, remembered_time, totals
from gpuwalk.formula.cnf import from_rows, normalise
from gpuwalk.formula.dimacs import read_dimacs
from gpuwalk.formula.simplify import simplify
from gpuwalk.learn.jobs import Job
from gpuwalk.learn.propagate.inprocess import Inprocessor

PAIR = "kissat", "tassat"
ALONE: dict[str, list[object]] = {
    "Walkers alone": [*GPUWALK, "solve", "--learn-interval", 0],
    "Learners alone": [sys.executable, "-m", "bench.alone", "solve"],
}
CIRCUITS = "pyhala-braun-sat-35-4-04.shuffled", "gss-13-s100", "ibm-2004-03-k70", "mrpp_6x6_18_20"
_CONFLICTS = 15_000


def run(bench: Bench, suite: list[Path]) -> None:
    paths = bench.listed("competition.txt")[: 1 if bench.quick else None]
    if not paths:
        return
    times: Times = {"gpuwalk": our_times(bench, paths)}
    if all(name in bench.peers for name in PAIR) and cores() >= len(PAIR):
        rounds = range(1 if bench.quick else bench.peer_rounds)
        times["Kissat and TaSSAT"] = [[_pair(bench, x, seed) for x in paths] for seed in rounds]
    bench.table("competition totals", ["", *times], totals(times))
    bench.table("competition formulas", ["Formula", *times], by_formula(paths, times))

    both = suite + paths
    sides: Times = {"Default": our_times(bench, both)}
    for name, command in ALONE.items():
        row = [remembered_time(bench, name, x, [[*command, x, "--seed", 0]]) for x in both]
        sides[name] = [row]
    pars = [statistics.mean(penalised(x) for row in each for x in row) for each in sides.values()]
    ratios = ["The default's PAR-2, as a share", *(pars[0] / par for par in pars)]
    bench.table("together", ["", *sides], [*totals(sides), ratios])

    if "kissat" in bench.peers:
        circuits = [
            x for name in CIRCUITS[: 1 if bench.quick else None] for x in bench.public(name)
        ]
        header = ["Formula", "Learner", "Kissat"]
        bench.table("propagations", header, (_propagations(bench, path) for path in circuits))


def _pair(bench: Bench, path: Path, seed: int) -> float | None:
    commands = [peer_command(name, bench.peers[name], path, seed + 1) for name in PAIR]
    return remembered_time(bench, f"pair {seed}", path, commands)


def _propagations(bench: Bench, path: Path) -> list[object]:
    """Return millions a second over the first conflicts, with simplification but not reading."""
    formula = normalise(read_dimacs(path))
    with one_core():
        start = time.perf_counter()
        learner, left = Inprocessor(simplify(formula).formula, (0, 0), False), _CONFLICTS
        while left > 0:
            report = learner.learn(Job([], from_rows(0, []), min(left, 100)))
            left = 0 if report.model is not None else left - report.learned
        ours = learner.propagations / (time.perf_counter() - start)
        limit = f"--conflicts={_CONFLICTS}"
        output = timed(*shlex.split(bench.peers["kissat"]), "-n", "-s", limit, path).output
    theirs = re.findall(r"^c propagations: +\d+ +(\d+)", output, re.MULTILINE)
    return [short_name(path), ours / 1e6, int(theirs[0]) / 1e6 if theirs else None]
