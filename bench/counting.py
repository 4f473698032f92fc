"""Constraints: the time to a model of counts, and objectives after 10 s on public OPB files."""

import functools
import importlib.util
import random
import re
import shlex
import statistics
import subprocess
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from bench import counts
from bench.peers import GPUWALK, race
from bench.report import Bench
from gpuwalk.compiled import Array
from gpuwalk.formats.answers.reader import read_answer
from gpuwalk.formats.dimacs.reader import read_dimacs
from gpuwalk.formats.dimacs.wcnf import read_wcnf
from gpuwalk.formats.text import text_blocks
from gpuwalk.formula.cnf import falsified_clauses
from gpuwalk.formula.instance import Instance

FIRST_PROBLEM = 1224  # Its seed. Each further seed of a solver has the next.
_SEEDS, _OPB_SEEDS = 5, 3
_LIMIT, _OPB_SECONDS = 30, 10
_CORES = 2

Cost = int | None  # None means no model.


def run(bench: Bench) -> None:
    has_cpsat = importlib.util.find_spec("ortools") is not None
    if not has_cpsat:
        bench.say("absent: CP-SAT (pip install ortools)")
    header = ["Problem", "gpuwalk, median", "gpuwalk, longest", "CP-SAT, median", "Least ratio"]
    bench.table("counts", header, _count_rows(bench, has_cpsat))
    if not (bench.counting / "best.tsv").exists():
        bench.say("absent: best.tsv (see --counting)")
        return
    solvers: dict[str, Callable[[Bench, Path], list[Cost]]] = {"gpuwalk": _our_costs}
    solvers |= {"NuPBO": _nupbo_costs} if "nupbo" in bench.peers else {}
    solvers |= {"CP-SAT": _cpsat_costs} if has_cpsat else {}
    _report_opb(bench, solvers)


def problem(bench: Bench, name: str, number: int = 0) -> Path:
    """Return a generated file: one of the kinds, or the large roster."""
    path = bench.out / "formulas" / f"{name}-{number}.knf".replace(" ", "")
    if not path.exists():
        kinds = {kind.__name__: kind for kind in counts.KINDS}
        kinds["roster, ten times as large"] = functools.partial(counts.roster, staff=1500)
        path.write_text(counts.knf(kinds[name](random.Random(FIRST_PROBLEM + number))))
    return path


def _count_rows(bench: Bench, has_cpsat: bool) -> Iterator[list[object]]:
    names, numbers = [kind.__name__ for kind in counts.KINDS], range(1 if bench.quick else _SEEDS)
    for name in names[:2] if bench.quick else [*names, "roster, ten times as large"]:
        paths = [problem(bench, name, number) for number in numbers]
        yield _count_row(bench, name, paths, has_cpsat and name in names)
    for path in [] if bench.quick else sorted(bench.counting.glob("*.knf*")):
        yield _count_row(bench, path.name.split(".")[0], [path] * _SEEDS, has_cpsat)


def _count_row(bench: Bench, name: str, paths: list[Path], with_cpsat: bool) -> list[object]:
    ours, theirs = list[float](), list[float]()
    for seed, path in enumerate(paths, 1):
        commands = {"gpuwalk": [*GPUWALK, "solve", path, "--seed", seed]}
        commands |= {"CP-SAT": _cpsat(path, seed, _LIMIT)} if with_cpsat else {}
        for (solver, command), times in zip(commands.items(), (ours, theirs), strict=False):
            measure = functools.partial(_seconds_to_model, bench, path, command)
            times.append(bench.remembered(f"{solver} {name} {seed}", measure))
    if not theirs:
        return [name, _shown(statistics.median(ours)), _shown(max(ours)), "", ""]
    ratio = min(their / our for our, their in zip(ours, theirs, strict=True))
    return [
        name,
        *map(_shown, (statistics.median(ours), max(ours), statistics.median(theirs))),
        ratio,
    ]


def _shown(seconds: float) -> str:
    return f"over {_LIMIT}" if seconds >= _LIMIT else f"{seconds:.2f}"


def _cpsat(path: Path, seed: int, seconds: float) -> list[object]:
    return [sys.executable, "-m", "bench.cpsat", path, seed, seconds, _CORES]


def _seconds_to_model(bench: Bench, path: Path, command: list[object]) -> float:
    """CP-SAT says how long it has searched, and only that counts."""
    finished = race([command], _LIMIT + 10)
    if finished is None or _model_in(bench, finished.output, read_dimacs(path)) is None:
        return _LIMIT
    searched = re.match(r"c seconds (\S+)", finished.output)
    return min(float(searched[1]) if searched else finished.seconds, _LIMIT)


def _model_in(bench: Bench, output: str, instance: Instance) -> Array | None:
    (bench.out / "answer").write_text(output)
    answer = read_answer(bench.out / "answer").in_terms_of(instance.notation)
    if not answer.has_assignments:
        return None
    return _checked(answer.values(instance.formula.variables), instance)


def _checked(values: Array, instance: Instance) -> Array:
    clauses = getattr(instance.formula, "hard", instance.formula)
    if len(falsified_clauses(clauses, values)) or len(instance.constraints.violated(values)):
        raise SystemExit("a solver has printed a wrong model")
    return values


def _report_opb(bench: Bench, solvers: dict[str, Callable[[Bench, Path], list[Cost]]]) -> None:
    listing = [line.split("\t") for line in (bench.counting / "best.tsv").read_text().splitlines()]
    rows, scores = [], {name: list[list[float]]() for name in solvers}
    for file, published in listing[1 : 3 if bench.quick else None]:
        runs = {
            name: bench.remembered(
                f"{name} {file}", functools.partial(x, bench, bench.counting / file)
            )
            for name, x in solvers.items()
        }
        known = [cost for costs in runs.values() for cost in costs if cost is not None]
        known += [int(published)] if published.lstrip("-").isdigit() else []
        best = min(known, default=0)
        for name, costs in runs.items():
            scores[name].append([_score(cost, best) for cost in costs])
        is_decision, shown = published == "SAT", {name: _median(runs[name]) for name in runs}
        cells = ["none" if x is None else "model" if is_decision else x for x in shown.values()]
        rows.append([file.split(".")[0][:18], "model" if is_decision else best, *cells])
    totals = [
        [name, (np.array(each) > 0).sum(axis=0).mean(), f"{np.mean(each):.3f}"]
        for name, each in scores.items()
    ]
    bench.table("opb totals", ["", "Files with a model", "Score"], totals)
    bench.table("opb files", ["File", "Best known", *solvers], rows)


def _median(costs: list[Cost]) -> Cost:
    return sorted(costs, key=lambda cost: (cost is None, cost))[len(costs) // 2]


def _score(cost: Cost, best: int) -> float:
    """Return the ratio of the lesser size to the greater. Any model scores more than none."""
    if cost is None:
        return 0
    sizes = sorted((abs(cost), abs(best)))
    return (1 + sizes[0] * (cost * best >= 0)) / (1 + sizes[1])


def _cost(values: Array | None, instance: Instance) -> Cost:
    return None if values is None else int(instance.formula.soft_cost(values))


def _output_of(*command: object) -> str:
    return subprocess.run([*map(str, command)], capture_output=True, text=True).stdout


def _opb_seconds(bench: Bench) -> int:
    return 2 if bench.quick else _OPB_SECONDS


def _our_costs(bench: Bench, path: Path) -> list[Cost]:
    instance = read_wcnf(path)
    action = "maxsat" if instance.formula.soft.clauses else "solve"
    command = *GPUWALK, action, path, "--timeout", _opb_seconds(bench), "--seed"
    outputs = [_output_of(*command, seed + 1) for seed in range(1 if bench.quick else _OPB_SEEDS)]
    return [_cost(_model_in(bench, output, instance), instance) for output in outputs]


def _cpsat_costs(bench: Bench, path: Path) -> list[Cost]:
    instance, output = read_wcnf(path), _output_of(*_cpsat(path, 1, _opb_seconds(bench)))
    return [_cost(_model_in(bench, output, instance), instance)]


def _nupbo_costs(bench: Bench, path: Path) -> list[Cost]:
    """The better of a seed on each core counts. It needs a plain file and an objective."""
    instance, copy = read_wcnf(path), bench.out / "formulas" / "nupbo.opb"
    variables = instance.formula.variables
    objective = b"" if instance.formula.soft.clauses else b"min: +1 x%d ;\n" % (variables + 1)
    copy.write_bytes(objective + b"".join(text_blocks(path)))

    def cost(seed: int) -> Cost:
        command = "timeout", _opb_seconds(bench), *shlex.split(bench.peers["nupbo"]), copy, seed
        found = re.search(r"^s ([01 ]+)$", _output_of(*command), re.MULTILINE)
        values = None if found is None else np.array(found[1].split()[:variables], np.uint8)
        return _cost(None if values is None else _checked(values, instance), instance)

    with ThreadPoolExecutor(_CORES) as pool:
        costs = [x for x in pool.map(cost, range(1, _CORES + 1)) if x is not None]
    return [min(costs, default=None)]
