"""Seconds to a model with no options, beside Kissat and TaSSAT, and proofs that there is none."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import mean, median

from bench import counts
from bench.formulas import best_known, listed, random_file, short_name
from bench.report import ROOT, Bench, penalised
from bench.runner import GPUWALK, HEADLINE, Command, Solver, checked, ours, run

_LIMIT, _ROUNDS = 20, 3

_Times = dict[str, list[list[float]]]  # By solver, formula and round, as PAR-2 counts them.


def _peer(name: str, *commands: Command) -> Solver:
    return Solver(name, commands, model_in=lambda output: output * ("s SATISFIABLE" in output))


def _times(bench: Bench, paths: list[Path]) -> _Times:
    """The solvers take turns on each formula, so that a slow spell of the machine hits all."""
    entrants = [(ours("gpuwalk", "solve"), _ROUNDS)]
    kissat, tassat = bench.peer("kissat"), bench.peer("tassat")
    if kissat and tassat:
        commands = [*kissat, "-q", "--seed={seed}", "{file}"], [*tassat, "{file}", "{seed}"]
        entrants.append((_peer("Kissat and TaSSAT", *commands), bench.peer_rounds))
    times: _Times = {solver.name: [] for solver, _ in entrants}
    for path in paths:
        for solver, rounds in entrants:
            seeds = range(1, 2 if bench.quick else rounds + 1)
            outcomes = [bench.outcome(solver, path, seed, _LIMIT) for seed in seeds]
            times[solver.name].append([penalised(outcome, _LIMIT) for outcome in outcomes])
    return times


def _totals(times: _Times) -> Iterator[list[object]]:
    columns = []
    for formulas in times.values():
        runs, rounds = [seconds for each in formulas for seconds in each], len(formulas[0])
        columns.append([rounds, sum(x <= _LIMIT for x in runs) / rounds, mean(runs)])
    return map(list, zip(["Runs of each formula", "Solved", "PAR-2, s"], *columns, strict=True))


def _by_formula(paths: list[Path], times: _Times) -> Iterator[list[object]]:
    for path, *runs in zip(paths, *times.values(), strict=True):
        yield [short_name(path), *("a miss" if x > _LIMIT else x for x in map(median, runs))]


def _compare(name: str, bench: Bench, paths: list[Path] | None = None) -> None:
    if paths := paths or listed(bench, name):
        times = _times(bench, paths)
        bench.table(f"{name} totals", ["", *times], _totals(times))
        bench.table(f"{name} formulas", ["Formula", *times], _by_formula(paths, times))
        if name == "suite":
            _plot(bench, times)


def _plot(bench: Bench, times: _Times) -> None:
    with bench.plot("suite") as (axes,):
        for name, formulas in times.items():
            solved = sorted(x for each in formulas for x in each if x <= _LIMIT)
            heights = [x / len(formulas[0]) for x in (*range(len(solved) + 1), len(solved))]
            axes.step([0, *solved, _LIMIT], heights, where="post", label=name)
        axes.set(xlabel="seconds, whole command", ylabel=f"formulas solved, of {len(formulas)}")
        axes.set(xlim=(0, _LIMIT), ylim=(0, len(formulas)))


def _aside(bench: Bench) -> None:
    """These formulas are set aside. Never tune on them: that is their whole worth."""
    paths = [bench.aside / path.name for path in best_known(bench, ROOT / "bench/aside.tsv")]
    if missing := [path.name for path in paths if not path.exists()]:
        bench.say(f"absent: {', '.join(missing)} (see --aside)")
    else:
        _compare("aside", bench, paths)


def _encoded(bench: Bench) -> None:
    kinds, encodings = ["tomography"] if bench.quick else counts.KINDS, ("seqcounter", "totalizer")
    paths = [counts.encoded_file(bench.folder, kind, x) for kind in kinds for x in encodings]
    _compare("encoded", bench, paths)


def _scale(bench: Bench) -> None:
    """Solve big uniform 3-SAT formulas. gpuwalk has the options of the README's example."""
    own = ours("gpuwalk", "solve", *HEADLINE)
    size, seeds, limit = (10_000, 1, 5) if bench.quick else (100_000, 5, 240)

    def row(solver: Solver, variables: int, ratio: float, seeds: int = seeds) -> list[object]:
        path = random_file(bench.folder, 3, variables, ratio)
        runs = [bench.outcome(solver, path, seed + 1, limit) for seed in range(seeds)]
        times = (f"over {limit}" if x.cost is None else f"{x.seconds:.2f}" for x in runs)
        return [solver.name, variables, ratio, ", ".join(times)]

    rows = [row(own, size, 4.2), row(own, 10 * size, 4.2), row(own, size, 4.24)]
    if probsat := bench.peer("probSAT"):
        rows.append(row(_peer("probSAT", [*probsat, "-a", "{file}", "{seed}"]), size, 4.2, 1))
    bench.table("scale", ["Solver", "Variables", "Ratio", "Seconds, by seed"], rows)


def _proofs(bench: Bench) -> None:
    proof, checker = bench.out / "proof", bench.peer("drat-trim")

    def row(path: Path) -> list[object]:
        proof.unlink(missing_ok=True)
        done = checked(*GPUWALK, "solve", path, "--proof", proof, "--timeout", _LIMIT)
        accepts = "s VERIFIED" in run([*checker, path, proof]).output if checker else None
        return [short_name(path), "s UNSATISFIABLE" in done.output, done.seconds, accepts]

    header = ["Formula", "Refuted", "Seconds", "drat-trim accepts"]
    bench.table("proofs", header, map(row, listed(bench, "unsat")))


PARTS = {
    "aside": _aside,
    **{name: partial(_compare, name) for name in ("suite", "competition", "families")},
    "encoded": _encoded,
    "scale": _scale,
    "proofs": _proofs,
}
