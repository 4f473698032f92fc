"""Constraints: the seconds to a model of counts, and objectives after 10 s on public OPB files."""

import importlib.util
import re
import sys
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np

from bench import counts
from bench.formulas import best_known, unpacked, written
from bench.report import Bench, penalised, score
from bench.runner import Outcome, Solver, ours

_SEEDS, _OPB_SEEDS = 5, 3
_LIMIT, _OPB_SECONDS = 30, 10
_CORES = 2


def _cpsat(bench: Bench) -> list[Solver]:
    if importlib.util.find_spec("ortools") is None:
        bench.say("absent: CP-SAT (pip install ortools)")
        return []
    command = sys.executable, "-m", "bench.cpsat", "{file}", "{seed}", "{limit}", _CORES
    return [Solver("CP-SAT", [command])]


def _counts(bench: Bench) -> None:
    solvers, seeds = [ours("gpuwalk", "solve"), *_cpsat(bench)], 1 if bench.quick else _SEEDS

    def shown(seconds: float) -> str:
        return f"over {_LIMIT}" if seconds >= _LIMIT else f"{seconds:.2f}"

    def row(name: str, paths: list[Path], solvers: list[Solver]) -> list[object]:
        turns = [
            [penalised(bench.outcome(solver, path, seed, _LIMIT), _LIMIT) for solver in solvers]
            for seed, path in enumerate(paths, 1)
        ]
        own, *peers = np.minimum(turns, _LIMIT).T
        theirs = [shown(median(peers[0])), float(min(peers[0] / own))] if peers else ["", ""]
        return [name, shown(median(own)), shown(max(own)), *theirs]

    def generated(kind: str, **sizes: int) -> list[Path]:
        return [counts.knf_file(bench.folder, kind, number, **sizes) for number in range(seeds)]

    rows = [row(x, generated(x), solvers) for x in list(counts.KINDS)[: 2 if bench.quick else None]]
    if not bench.quick:
        rows.append(row("roster, ten times as large", generated("roster", staff=1500), solvers[:1]))
        for path in sorted(bench.counting.glob("*.knf*")):
            rows.append(row(path.name.split(".")[0], [path] * seeds, solvers))
    header = ["Problem", "gpuwalk, median", "gpuwalk, longest", "CP-SAT, median", "Least ratio"]
    bench.table("counts", header, rows)


def _nupbo(bench: Bench, program: list[str], path: Path, limit: float) -> Outcome:
    """Return the better of a seed for each core. NuPBO needs a plain file and an objective."""
    text = path.read_text()
    variables = max(map(int, re.findall(r"x(\d+)", text)))
    objective = "" if "min:" in text else f"min: +1 x{variables + 1} ;\n"
    copy = written(path.with_suffix(".nupbo.opb"), lambda: [objective, text])
    solver = Solver("NuPBO", [[*program, copy, "{seed}"]], 1, partial(_nupbo_model, variables))
    outcomes = [bench.outcome(solver, path, seed + 1, limit) for seed in range(_CORES)]
    return min(outcomes, key=lambda outcome: (outcome.cost is None, outcome.cost))


def _nupbo_model(variables: int, output: str) -> str:
    found = re.search(r"^s ([01 ]+)$", output, re.MULTILINE)
    return "v " + "".join(found[1].split()[:variables]) if found else ""


def _files(bench: Bench) -> None:
    seeds, limit = (1, 2) if bench.quick else (_OPB_SEEDS, _OPB_SECONDS)
    own = ours("gpuwalk", "solve", "--timeout", "{limit}")
    nupbo, cpsat = bench.peer("nupbo"), _cpsat(bench)
    scores: dict[str, list[list[float]]] = {}  # By solver, file and seed.
    for packed, published in best_known(bench, bench.counting / "best.tsv").items():
        path = unpacked(bench, packed)
        runs = {"gpuwalk": [bench.outcome(own, path, seed + 1, limit) for seed in range(seeds)]}
        runs |= {"NuPBO": [_nupbo(bench, nupbo, path, limit)]} if nupbo else {}
        runs |= {solver.name: [bench.outcome(solver, path, 1, limit)] for solver in cpsat}
        known = [run.cost for each in runs.values() for run in each if run.cost is not None]
        known += [int(published)] if published.lstrip("-").isdigit() else []
        best = min(known, default=0)
        for name, each in runs.items():
            scores.setdefault(name, []).append([score(run.cost, best) for run in each])
    totals = (
        [name, np.count_nonzero(each, axis=0).mean(), f"{np.mean(each):.3f}"]
        for name, each in scores.items()
    )
    if scores:
        bench.table("opb totals", ["", "Files with a model", "Score"], totals)


PARTS = {"counts": _counts, "files": _files}
