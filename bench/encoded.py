"""Time to a model of the problems of bench/counts.py, once PySAT has made clauses of them."""

import random
from collections.abc import Callable
from pathlib import Path

from bench import counts
from bench.counting import FIRST_PROBLEM
from bench.peers import GPUWALK
from bench.report import Bench
from bench.times import KISSAT_AND_TASSAT, ROUNDS, by_formula, ours, pair, times_of

_ENCODINGS = "seqcounter", "totalizer"


def run(bench: Bench) -> None:
    kinds = [counts.tomography] if bench.quick else counts.KINDS
    paths = [_encoded(bench, kind, encoding) for kind in kinds for encoding in _ENCODINGS]
    default = ours("gpuwalk", [*GPUWALK, "solve"], 1 if bench.quick else ROUNDS)
    times = times_of(bench, paths, [default, *pair(bench, KISSAT_AND_TASSAT, bench.peer_rounds)])
    bench.table("encoded", ["Problem and encoding", *times], by_formula(paths, times))


def _encoded(bench: Bench, kind: Callable[[random.Random], counts.Rows], encoding: str) -> Path:
    path = bench.out / "formulas" / f"{kind.__name__}-{encoding}.cnf"
    if not path.exists():
        path.write_text(counts.encoded(kind(random.Random(FIRST_PROBLEM)), encoding))
    return path
