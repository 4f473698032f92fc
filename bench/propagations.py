"""The learner's propagations a second on circuits, beside Kissat's."""

import re
import shlex
import time
from pathlib import Path

from bench.peers import timed
from bench.report import Bench, one_core, short_name
from gpuwalk.formula.cnf import from_rows, normalise
from gpuwalk.formula.dimacs import read_dimacs
from gpuwalk.formula.simplify import simplify
from gpuwalk.learn.jobs import Job
from gpuwalk.learn.propagate.inprocess import Inprocessor

CIRCUITS = "pyhala-braun-sat-35-4-04.shuffled", "gss-13-s100", "ibm-2004-03-k70", "mrpp_6x6_18_20"
_CONFLICTS = 15_000


def run(bench: Bench) -> None:
    paths = [x for name in CIRCUITS[: 1 if bench.quick else None] for x in bench.public(name)]
    with one_core():
        rows = ([short_name(path), _our_rate(path), _kissats_rate(bench, path)] for path in paths)
        bench.table("propagations", ["Formula", "Learner", "Kissat"], rows)


def _our_rate(path: Path) -> float:
    """Return millions a second over the first conflicts, with simplification but not reading."""
    formula, start = normalise(read_dimacs(path).formula), time.perf_counter()
    learner, left = Inprocessor(simplify(formula).formula, (0, 0), False), _CONFLICTS
    while left > 0:
        report = learner.learn(Job([], from_rows(0, []), min(left, 100)))
        left = 0 if report.model is not None else left - report.learned
    return learner.propagations / (time.perf_counter() - start) / 1e6


def _kissats_rate(bench: Bench, path: Path) -> float | None:
    if "kissat" not in bench.peers:
        return None
    limit = f"--conflicts={_CONFLICTS}"
    output = timed(*shlex.split(bench.peers["kissat"]), "-n", "-s", limit, path).output
    rates = re.findall(r"^c propagations: +\d+ +(\d+)", output, re.MULTILINE)
    return int(rates[0]) / 1e6 if rates else None
