"""MaxSAT on public formulas: each solver's cost after 10 s, and the evaluation's score."""

import functools
import queue
import statistics
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from bench.anytime import Run, Solver, ours, peers_among, run_for, shown
from bench.peers import cores
from bench.report import Bench
from gpuwalk.formats.dimacs.wcnf import read_wcnf
from gpuwalk.formats.write import clause_lines
from gpuwalk.formula.cnf import Formula
from gpuwalk.formula.scaled import Scaled
from gpuwalk.formula.weighted import WeightedFormula

SECONDS = 10
_LISTS = {"costs.tsv": "maxsat", "harder.tsv": "harder maxsat"}
_SEEDS = 3  # Of gpuwalk on two cores.


def run(bench: Bench) -> None:
    solvers = [ours(2)] * (cores() >= 2) + [ours(1), *peers_among(bench.peers)]
    for listing, title in _LISTS.items():
        if (bench.weighted / listing).exists():
            _report(bench, bench.weighted / listing, title, solvers)
        else:
            bench.say(f"absent: {listing} (see --weighted)")


def _report(bench: Bench, listing: Path, title: str, solvers: list[Solver]) -> None:
    rows = [line.split("\t") for line in listing.read_text().splitlines()[1:]]
    known = {bench.weighted / row[0]: int(row[1]) for row in rows[: 2 if bench.quick else None]}
    runs = {path: _runs(bench, solvers, path) for path in known}
    totals = (
        _totals(solver, [(known[path], runs[path][place]) for path in known])
        for place, solver in enumerate(solvers)
    )
    bench.table(f"{title} totals", ["", "Score", "Best known cost", "Proved optimal"], totals)
    lines = (
        [f"{path.parent.name}/{path.name.split('.')[0][:18]}", best, *map(shown, runs[path])]
        for path, best in known.items()
    )
    bench.table(f"{title} formulas", ["Formula", "Best known", *(x.name for x in solvers)], lines)


def _runs(bench: Bench, solvers: list[Solver], path: Path) -> list[list[Run]]:
    """Return each solver's runs. Those on one core go two at a time, each on its own."""
    formula, free_cores = Scaled(read_wcnf(path).formula).formula, queue.SimpleQueue[int]()
    copies = [bench.out / "formulas" / f"maxsat{header:d}.wcnf" for header in (False, True)]
    for header, copy in enumerate(copies):
        copy.write_bytes(b"".join(_wcnf_lines(formula, bool(header))))
    for core in range(min(cores(), 2)):
        free_cores.put(core)

    def once(solver: Solver, seed: int, core: int = 0) -> Run:
        seconds, copy = 1 if bench.quick else SECONDS, copies[solver.wants_header]
        measure = functools.partial(run_for, seconds, solver, copy, formula, seed, core)
        return Run(*bench.remembered(f"{solver.name} {path.name} {seed}", measure))

    def on_a_free_core(solver: Solver) -> list[Run]:
        result = once(solver, 1, core := free_cores.get())
        free_cores.put(core)
        return [result]

    seeds = range(1, 2 if bench.quick else _SEEDS + 1)
    runs = [[once(solver, seed) for seed in seeds] for solver in solvers if solver.cores == 2]
    with ThreadPoolExecutor(free_cores.qsize()) as pool:
        return runs + list(pool.map(on_a_free_core, solvers[len(runs) :]))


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


def _totals(solver: Solver, results: list[tuple[int, list[Run]]]) -> list[object]:
    """A cost below the best known counts as that. With several seeds, these are means."""
    runs = [(best, run) for best, each in results for run in each]
    scores = [0 if x.cost is None else min((1 + best) / (1 + x.cost), 1) for best, x in runs]
    at_best = sum(x.cost is not None and x.cost <= best for best, x in runs)
    proved, seeds = sum(x.proved for _, x in runs), len(runs) / len(results)
    return [solver.name, f"{statistics.mean(scores):.3f}", at_best / seeds, proved / seeds]
