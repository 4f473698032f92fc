"""Big MaxSAT formulas: costs beside the peers, and what more walkers, cores and size do."""

import functools
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import gpuwalk
from bench import big
from bench.anytime import Run, Solver, ours, peers_among, run_for, shown
from bench.report import Bench
from gpuwalk.formats.dimacs.wcnf import read_wcnf
from gpuwalk.formula.scaled import Scaled

SECONDS = 20
_MOMENTS = 5, 10, SECONDS
_QUICK_SCALE = 0.1
_STEPS, _WALKERS = 100_000, 32


def run(bench: Bench) -> None:
    peers = [peer for peer in peers_among(bench.peers) if not peer.wants_header]
    header = ["Formula", ours(2).name, "The same, shuffled", ours(1).name]
    bench.table("big costs", header + [peer.name for peer in peers], _costs(bench, peers))
    header = ["Formula", "Seed", *(f"After {moment} s" for moment in _MOMENTS)]
    bench.table("big cores", header, _second_core(bench))
    bench.table("big walkers", ["Walkers", "Steps each", "Cost"], _more_walkers(bench))
    header = ["Formula", "Size", "First model, s", "Peak memory, MB", "SIGTERM to exit, s"]
    bench.table("big sizes", header, _ten_times(bench))


def formula_file(bench: Bench, kind: str, scale: float = 1, is_shuffled: bool = False) -> Path:
    scale *= _QUICK_SCALE if bench.quick else 1
    return big.written(bench.out / "formulas", kind, scale, is_shuffled)


def remembered_run(bench: Bench, solver: Solver, path: Path, core: int = 0, seed: int = 1) -> Run:
    def measure() -> Run:
        formula = Scaled(read_wcnf(path, relaxed=True).formula).formula
        return run_for(2 if bench.quick else SECONDS, solver, path, formula, seed, core)

    return Run(*bench.remembered(f"{solver.name} {path.name} {seed}", measure))


def _costs(bench: Bench, peers: list[Solver]) -> Iterator[list[object]]:
    """Two peers run at once, a core each."""
    for kind in big.KINDS:
        path, shuffled = formula_file(bench, kind), formula_file(bench, kind, is_shuffled=True)
        cases = (ours(2), path), (ours(2), shuffled), (ours(1), path)
        runs = [remembered_run(bench, *case) for case in cases]
        with ThreadPoolExecutor(2) as pool:
            on_core = functools.partial(remembered_run, bench)
            runs += pool.map(on_core, peers, [path] * len(peers), range(len(peers)))
        yield [kind, *(shown([each]) for each in runs)]


def _second_core(bench: Bench) -> Iterator[list[object]]:
    """Give two cores' time to a cost that one core has had, as a share of that one's."""
    for kind, seed in [(kind, 1) for kind in big.KINDS] + [("glass", seed) for seed in (2, 3, 4)]:
        path = formula_file(bench, kind)
        one, two = (remembered_run(bench, ours(cores), path, seed=seed) for cores in (1, 2))
        row: list[object] = [kind, seed]
        for moment in _MOMENTS:
            alone, cost = max(x for x in one.improvements if x[0] <= moment + one.ending)
            together = two.seconds_to(cost)
            row.append("never" if together is None else f"{together / alone:.2f}")
        yield row


def _more_walkers(bench: Bench) -> Iterator[list[object]]:
    path = formula_file(bench, "glass")
    for threads, steps in ((1, _STEPS), (_WALKERS, _STEPS), (1, _WALKERS * _STEPS)):
        limits: dict[str, Any] = {"threads": threads, "max_flips": steps}
        result = gpuwalk.maxsat(path, device="cpu", learn_interval=0, seed=1, **limits)
        yield [threads, steps, result.cost]


def _ten_times(bench: Bench) -> Iterator[list[object]]:
    solver = ours(2, "--relaxed", "--threads", "4096")._replace(name="4096 threads")
    for kind in ("glass", "labels"):
        for scale in (1, 10):
            result = remembered_run(bench, solver, formula_file(bench, kind, scale))
            first = result.improvements[0][0] if result.cost is not None else None
            yield [kind, scale, first, result.megabytes, result.ending]
