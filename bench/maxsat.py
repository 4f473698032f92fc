"""MaxSAT as its evaluation runs it: SIGTERM after a fixed time, and then the `v` line counts."""

import re
import statistics
from functools import partial
from pathlib import Path

from pysat.formula import CNF, WCNF

from bench import big
from bench.formulas import best_known
from bench.report import Bench, score
from bench.runner import Outcome, Solver, ours

_SECONDS, _BIG_SECONDS = 10, 20
_SEEDS = 3  # Of gpuwalk on two cores, on the public formulas.
_TWO_CORES = ours("gpuwalk, two cores", "maxsat", cores=2)
_ONE_CORE = ours("gpuwalk, one core", "maxsat", cores=1)

# Each peer's name, format and arguments. Aperture's are its authors' for weighted formulas.
_PEERS = {
    "aperture": ("Aperture", "mse22", "-s 2 {file} opti -i --initial-solver 3"),
    "spb-maxsat": ("SPB-MaxSAT-c", "mse22", "{file}"),
    "nuwls": ("NuWLS", "legacy", "{file} {seed}"),
}

_Runs = dict[str, list[Outcome]]  # By solver.


def _runs(bench: Bench, path: Path, peers: dict[str, list[str]], seeds: int, limit: int) -> _Runs:
    """Run every solver on a copy of the formula, in the format that it reads."""
    formula = WCNF(str(path)) if ".wcnf" in path.name else CNF(str(path)).weighted()
    copies = {form: bench.folder / f"{path.stem}.{form}.wcnf" for form in ("mse22", "legacy")}
    for form, copy in copies.items():
        formula.to_file(str(copy), format=form)
    entrants = [(_TWO_CORES, "mse22", seed) for seed in range(1, 2 if bench.quick else seeds + 1)]
    entrants.append((_ONE_CORE, "mse22", 1))
    for key, program in peers.items():
        name, form, arguments = _PEERS[key]
        model_in = partial(_last_model, formula.nv)
        entrants.append((Solver(name, [[*program, *arguments.split()]], 1, model_in), form, 1))
    runs: _Runs = {}
    for solver, form, seed in entrants:
        outcome = bench.outcome(solver, copies[form], seed, limit / 10 if bench.quick else limit)
        runs.setdefault(solver.name, []).append(outcome)
    return runs


def _last_model(variables: int, output: str) -> str:
    """Return a peer's last `v` line. A word of bits is fitted to the formula's variables."""
    line = "".join(re.findall(r"^v .*$", output, re.MULTILINE)[-1:])
    bits = re.fullmatch(r"v ([01]+)\s*", line)
    return f"v {bits[1][:variables]:0<{variables}}" if bits else line


def _present(bench: Bench, *names: str) -> dict[str, list[str]]:
    return {name: program for name in names if (program := bench.peer(name))}


def _public(listing: str, title: str, bench: Bench) -> None:
    known = {x: int(cost) for x, cost in best_known(bench, bench.weighted / listing).items()}
    peers = _present(bench, *_PEERS)
    runs = {path: _runs(bench, path, peers, _SEEDS, _SECONDS) for path in known}

    def totals(name: str) -> list[object]:
        """With several seeds, these are means."""
        pairs = [(run, best) for path, best in known.items() for run in runs[path][name]]
        mean_score = statistics.mean(score(run.cost, best) for run, best in pairs)
        at_best = sum(run.cost is not None and run.cost <= best for run, best in pairs)
        proved, seeds = sum(run.proved for run, _ in pairs), len(pairs) / len(known)
        return [name, f"{mean_score:.3f}", at_best / seeds, proved / seeds]

    if known:
        header = ["", "Score", "Best known cost", "Proved optimal"]
        bench.table(f"{title} totals", header, map(totals, next(iter(runs.values()))))


def _big(bench: Bench) -> None:
    peers, rows = _present(bench, "aperture", "spb-maxsat"), []
    for kind in big.KINDS:
        path = big.wcnf_file(bench.folder, kind, 0.05 if bench.quick else 1)
        runs = _runs(bench, path, peers, 1, _BIG_SECONDS)
        rows.append([kind, *("none" if run.cost is None else run.cost for (run,) in runs.values())])
    bench.table("big costs", ["Formula", *runs], rows)


PARTS = {
    "public": partial(_public, "costs.tsv", "maxsat"),
    "harder": partial(_public, "harder.tsv", "harder maxsat"),
    "big": _big,
}
