"""MaxSAT as the evaluation runs it: SIGTERM after a time, and then the cost of the `v` line."""

import contextlib
import os
import shlex
import statistics
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from bench.peers import GPUWALK, cores
from bench.report import Bench
from gpuwalk.errors import InputError
from gpuwalk.formula.answers import read_answer
from gpuwalk.formula.cnf import Formula
from gpuwalk.formula.growing import padded
from gpuwalk.formula.scaled import Scaled
from gpuwalk.formula.wcnf import read_wcnf
from gpuwalk.formula.weighted import WeightedFormula
from gpuwalk.formula.write import clause_lines

SECONDS = 10
_GRACE = 5  # Seconds from SIGTERM to SIGKILL.
_SEEDS = 3


class Solver(NamedTuple):
    name: str
    command: list[str]  # With FILE and SEED to be filled in.
    cores: int = 1
    wants_header: bool = False
    seeds: int = 1


class Cost(NamedTuple):
    cost: int | None
    proved: bool


def run(bench: Bench) -> None:
    listing = bench.weighted / "costs.tsv"
    if not listing.exists():
        bench.say("absent: costs.tsv (see --weighted)")
        return
    rows = [line.split("\t") for line in listing.read_text().splitlines()[1:]]
    known = {bench.weighted / row[0]: int(row[1]) for row in rows[: 2 if bench.quick else None]}
    solvers = list(_solvers(bench))
    costs = {path: [_costs(bench, solver, path) for solver in solvers] for path in known}
    names = [solver.name for solver in solvers]
    totals = (
        _totals(solver, [(known[path], costs[path][place]) for path in known])
        for place, solver in enumerate(solvers)
    )
    bench.table("maxsat totals", ["", "Score", "Best known cost", "Proved optimal"], totals)
    lines = (
        [f"{path.parent.name}/{path.name.split('.')[0][:18]}", best, *map(_shown, costs[path])]
        for path, best in known.items()
    )
    bench.table("maxsat formulas", ["Formula", "Best known", *names], lines)


def _solvers(bench: Bench) -> Iterator[Solver]:
    ours, seeds = [*GPUWALK, "maxsat", "FILE", "--seed", "SEED"], 1 if bench.quick else _SEEDS
    if cores() >= 2:
        yield Solver("gpuwalk, two cores", ours, cores=2, seeds=seeds)
    yield Solver("gpuwalk, one core", ours, seeds=seeds)
    if "spb-maxsat" in bench.peers:
        yield Solver("SPB-MaxSAT-c", [*shlex.split(bench.peers["spb-maxsat"]), "FILE"])
    if "nuwls" in bench.peers:
        command = [*shlex.split(bench.peers["nuwls"]), "FILE", "SEED"]
        yield Solver("NuWLS", command, wants_header=True)


def _costs(bench: Bench, solver: Solver, path: Path) -> list[Cost]:
    formula = Scaled(read_wcnf(path)).formula
    copy = bench.out / "formulas" / "maxsat.wcnf"
    copy.write_bytes(b"".join(_wcnf_lines(formula, solver.wants_header)))

    def measure(seed: int) -> Cost:
        filled = [{"FILE": str(copy), "SEED": str(seed)}.get(x, x) for x in solver.command]
        return _run(filled, solver.cores, 1 if bench.quick else SECONDS, formula)

    return [
        Cost(*bench.remembered(f"{solver.name} {path.name} {seed}", lambda s=seed: measure(s)))  # type: ignore[misc]
        for seed in range(1, solver.seeds + 1)
    ]


def _wcnf_lines(formula: WeightedFormula, header: bool) -> Iterator[bytes]:
    def lines(clauses: Formula) -> list[bytes]:
        return b"".join(clause_lines(clauses)).splitlines(keepends=True)

    top = int(formula.weights.sum()) + 1
    if header:
        yield b"p wcnf %d %d %d\n" % (formula.variables, formula.clauses, top)
    for line in lines(formula.hard):
        yield (b"%d " % top if header else b"h ") + line
    for weight, line in zip(formula.weights.tolist(), lines(formula.soft), strict=True):
        yield b"%d " % weight + line


def _run(command: list[str], on_cores: int, seconds: float, formula: WeightedFormula) -> Cost:
    allowed = sorted(os.sched_getaffinity(0))[-on_cores:]
    with tempfile.NamedTemporaryFile() as output:
        with subprocess.Popen(
            command,
            stdout=output,
            stderr=subprocess.DEVNULL,
            preexec_fn=lambda: os.sched_setaffinity(0, allowed),
        ) as process:
            for wait, end in ((seconds, process.terminate), (_GRACE, process.kill)):
                with contextlib.suppress(subprocess.TimeoutExpired):
                    process.wait(wait)
                end()
        try:
            answer = read_answer(output.name)
            assignments = answer.assignments(formula.variables)
        except InputError:
            return Cost(None, False)
    if not assignments:
        return Cost(None, False)
    given = assignments[-1]
    if given.bits is not None:  # With no header, variables past the last one in use are unknown.
        given = given._replace(bits=padded(given.bits[: formula.variables], formula.variables, 0))
    cost = formula.cost(given.values(formula.variables))
    return Cost(cost, cost is not None and "OPTIMUM FOUND" in answer.statuses)


def _totals(solver: Solver, results: list[tuple[int, list[Cost]]]) -> list[object]:
    """A cost below the best known counts as that. With several seeds, these are means."""
    runs = [(best, run) for best, each in results for run in each]
    scores = [0 if x.cost is None else min((1 + best) / (1 + x.cost), 1) for best, x in runs]
    at_best = sum(x.cost is not None and x.cost <= best for best, x in runs)
    proved = sum(x.proved for _, x in runs)
    return [
        solver.name,
        f"{statistics.mean(scores):.3f}",
        at_best / solver.seeds,
        proved / solver.seeds,
    ]


def _shown(runs: list[Cost]) -> str:
    """Return the median run."""
    run = sorted(runs, key=lambda x: (x.cost is None, x.cost, not x.proved))[len(runs) // 2]
    return "none" if run.cost is None else f"{run.cost:,}" + (" (proved)" if run.proved else "")
