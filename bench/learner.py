"""One learner alone beside Kissat, a core each, over shuffled copies of structured formulas."""

import functools
import os
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from bench.peers import peer_command
from bench.report import Bench
from bench.times import ROUNDS, Entrant, Times, by_formula, times_of, totals
from gpuwalk.formats.dimacs.reader import read_dimacs
from gpuwalk.formats.write import dimacs_text
from gpuwalk.formula.cnf import select

FORMULAS = (
    *("ibm-2004-03-k70", "gss-13-s100", "pyhala-braun-sat-35-4-04.shuffled", "vmpc_24"),
    *("AProVE09-20", "em_8_4_5_all", "less-cy-caa.rules.6-4", "si2-b03m-m400-03"),
)


def run(bench: Bench) -> None:
    paths = [x for name in FORMULAS[: 1 if bench.quick else None] for x in bench.public(name)]
    copies = 1 if bench.quick else ROUNDS
    shuffled = {(x, n): _shuffled(x, n) for x in paths for n in range(copies)}
    cores = sorted(os.sched_getaffinity(0))

    def learner(path: Path, number: int) -> list[list[object]]:
        alone = sys.executable, "-m", "bench.alone", "learners"
        return [["taskset", "-c", cores[0], *alone, shuffled[path, number], "--seed", number]]

    def kissat(path: Path, number: int) -> list[list[object]]:
        command = peer_command("kissat", bench.peers["kissat"], shuffled[path, number], number)
        return [["taskset", "-c", cores[-1], *command]]

    entrants = [Entrant("One learner", copies, learner, shuffled)]
    entrants += [Entrant("Kissat", copies, kissat, shuffled)] * ("kissat" in bench.peers)
    times: Times = {}
    with ThreadPoolExecutor(len(cores)) as pool:
        for each in pool.map(functools.partial(times_of, bench, paths), [[x] for x in entrants]):
            times |= each
    bench.table("learner", ["", *times], [*by_formula(paths, times), *totals(times)])


def _shuffled(path: Path, seed: int) -> Path:
    """Rename the variables, and reorder the clauses."""
    formula, rng = read_dimacs(path).formula, np.random.default_rng(seed)
    names = rng.permutation(formula.variables).astype(np.uint32)
    formula = formula._replace(literals=names[formula.literals >> 1] << 1 | formula.literals & 1)
    copy = path.with_name(f"shuffled-{seed}-{path.name}")
    copy.write_bytes(b"".join(dimacs_text(select(formula, rng.permutation(formula.clauses)))))
    return copy
