"""The papers' experiments, through the public options. Steps repeat exactly; seconds do not."""

import time
from itertools import takewhile
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
from scipy.stats import mannwhitneyu

from bench.formulas import public, random_file
from bench.report import Bench
from bench.runner import Stats, rate, walk

_RUNS = 100
_TURNS = 15
_CAP = 500_000  # Steps of a walker, as in McDonald and Gordon.
_P0 = (0, 0.567), (0.1, 0.556), (0.2, 0.542), (0.3, 0.527), (0.4, 0.51), (0.492, 0.492)


def _formulas(bench: Bench) -> list[Path]:
    """Return the formulas of McDonald and Gordon's experiments, or a random one in their place."""
    paths = [x for name in ("bw_large.a", "flat125-1", "flat200-1") for x in public(bench, name)]
    return paths[: 1 if bench.quick else None] or [random_file(bench.folder, 3, 150, 4.0)]


def _sample(bench: Bench, path: Path, **options: Any) -> list[Stats]:
    """Run their Algorithm 1. If patience ends before a tenth of the runs, there is no sample."""
    runs, sample = 4 if bench.quick else _RUNS, []
    options = {"noise": 0.5, "learners": 0, "max_flips": _CAP, **options}
    walk(path, "greedy", **{**options, "max_flips": 2000})  # Compile.
    deadline = time.monotonic() + bench.patience
    for seed in range(runs):
        run = walk(path, "greedy", seed, timeout=max(deadline - time.monotonic(), 0), **options)
        if run["reason"] == "timeout" or time.monotonic() > deadline:
            break
        sample.append(run)
    return sample if 10 * len(sample) >= runs else []


def _steps(sample: list[Stats]) -> list[float]:
    """A learner's model ends the run too, and a miss counts as the cap."""
    return [run["steps"] or run["flips"] / run["threads"] for run in sample]


def _median_steps(sample: list[Stats]) -> float:
    return median(_steps(sample)) if sample else np.nan


def _gain(plain: list[Stats], other: list[Stats]) -> str:
    """Say how many times fewer steps; brackets mean that the rank test gives p of 0.05 or more."""
    if not other:
        return "too slow"
    ratio = _median_steps(plain) / _median_steps(other)
    times = f"{ratio:,.0f}" if ratio >= 10 else f"{ratio:.1f}"
    times = times if mannwhitneyu(_steps(plain), _steps(other)).pvalue < 0.05 else f"({times})"
    return f"{times} in {len(other)} runs" if len(other) < len(plain) else times


def _time(sample: list[Stats]) -> str:
    return f"{1000 * median(run['search_seconds'] for run in sample):,.0f} ms" if sample else ""


def _intervals(bench: Bench) -> None:
    intervals = (64, 1024) if bench.quick else (16, 64, 256, 1024, 8192)
    paths, rows = _formulas(bench), []
    with bench.plot("intervals", len(paths)) as panels:
        for path, axes in zip(paths, panels, strict=True):
            plain = _sample(bench, path)
            axes.axhline(_median_steps(plain), color="grey", label="no learning")
            for learner in ("resolve", "propagate"):
                samples = [
                    _sample(bench, path, learner=learner, learn_interval=n) for n in intervals
                ]
                medians = [_median_steps(sample) for sample in samples]
                axes.loglog(intervals, medians, marker="o", label=learner)
                cells = (f"{_gain(plain, x)}; {_time(x)}".strip("; ") for x in samples)
                rows.append([path.stem, learner, _time(plain), *cells])
            axes.set(title=path.stem, xlabel="learning interval", ylabel="median steps")
    bench.table("intervals", ["Formula", "Learner", "Off", *map(str, intervals)], rows)


def _schemes(bench: Bench) -> None:
    paths, counts, rows = _formulas(bench), (2, 4) if bench.quick else (2, 4, 16), []
    paper = {"learner": "resolve", "learn_interval": 1000}
    with bench.plot("schemes", len(paths)) as panels:
        for path, axes in zip(paths, panels, strict=True):
            medians: dict[str, list[float]] = {}
            for count in counts:
                schemes: dict[str, dict[str, Any]] = {
                    "no learning": {},
                    "private": {**paper, "share": "none"},
                    "shared": paper,
                    "shared, reduced": {**paper, "learn_interval": 1000 * count},
                    "propagate": {"learn_interval": 1000},
                }
                samples = [_sample(bench, path, threads=count, **x) for x in schemes.values()]
                for name, sample in zip(schemes, samples, strict=True):
                    medians.setdefault(name, []).append(_median_steps(sample))
                gains = (_gain(samples[0], sample) for sample in samples[1:])
                rows.append([path.stem, count, round(medians["no learning"][-1]), *gains])
            for name, values in medians.items():
                axes.loglog(counts, values, marker="o", label=name)
            axes.set(title=path.stem, xlabel="walkers", ylabel="median steps of each")
            axes.set_xticks(counts, map(str, counts))
            axes.set_xticks([], minor=True)
    bench.table("schemes", ["Formula", "Walkers", "Steps, no learning", *list(medians)[1:]], rows)


def _liu(bench: Bench) -> None:
    variables, flips = (2000, 200_000) if bench.quick else (5000, 3_000_000)
    ratios = {3: 4.2, 4: 9.5, 5: 20, 6: 40, 7: 85}
    paths = {k: random_file(bench.folder, k, variables, ratio) for k, ratio in ratios.items()}
    walks = [walk(path, "walksat", max_flips=flips // (k - 2)) for k, path in paths.items()]
    rows = [
        ["Liu", "9.8%", "10.7%", "7.9%", "6.5%", "4.3%"],
        ["gpuwalk", *(f"{run['zero_breaks'] / run['flips']:.1%}" for run in walks)],
    ]
    bench.table("zero breaks", ["", *(f"{k}-SAT" for k in paths)], rows)
    _break_methods(bench, [paths[3], paths[4]], flips)
    costs = [_cost(bench, "walksat", 4.15, noise=noise, p0=p0) for p0, noise in _P0]
    row = ["Steps for each variable", *(cost if cost < np.inf else "a miss" for cost in costs)]
    bench.table("p0", ["p0", *(str(p0) for p0, _ in _P0)], [row])


def _break_methods(bench: Bench, paths: list[Path], flips: int) -> None:
    """The methods take turns, because a machine's speed drifts by more than they differ."""
    cases = [(layout, path) for layout in ("cached", "counts") for path in paths]
    turns = [
        [rate(walk(path, "walksat", layout=layout, max_flips=flips)) for layout, path in cases]
        for _ in range(1 if bench.quick else _TURNS)
    ]
    cached, counts = np.median(turns, axis=0).reshape(2, -1).tolist()
    header = ["Method", "Liu, 3-SAT", "4-SAT", "gpuwalk, 3-SAT", "4-SAT"]
    rows = [
        ["XOR caching (`cached`)", 4.99, 2.95, *cached],
        ["Separating-non-caching (`counts`)", 5.3, 3.07, *counts],
    ]
    bench.table("break methods", header, rows)


def _cost(bench: Bench, algorithm: str, ratio: float, **options: Any) -> float:
    """Return the median steps for each variable on uniform 3-SAT, or infinity if most runs miss."""
    variables, most, count = (1000, 500, 3) if bench.quick else (10_000, 2000, 7)
    paths = [random_file(bench.folder, 3, variables, ratio, seed) for seed in range(count)]
    costs: list[float] = []
    while len(costs) < count and 2 * costs.count(most) < count:
        run = walk(paths[len(costs)], algorithm, max_flips=most * variables, **options)
        costs.append(run["flips"] / variables)
    return np.inf if 2 * costs.count(most) > count else median(costs)


def _rosti(bench: Bench) -> None:
    ratios = (2, 2.6, 2.8, 3.6, 4.0, 4.1, 4.15)
    noises = 0.4, 0.5, 0.54, 0.57, 0.6, 0.63
    with bench.plot("ratios", 2) as (left, right):
        for name in ("random", "walksat", "fms", "asat"):
            # Past the first miss, a higher ratio is not tried.
            costs = list(takewhile(np.isfinite, (_cost(bench, name, ratio) for ratio in ratios)))
            left.semilogy(ratios[: len(costs)], costs, marker="o", label=name)
        by_noise = [_cost(bench, "walksat", 4.15, noise=noise) for noise in noises]
        right.semilogy(noises, by_noise, marker="o", label="walksat, ratio 4.15")
        left.set(xlabel="clauses for each variable", ylabel="steps for each variable")
        right.set(xlabel="noise")


def _dana(bench: Bench) -> None:
    sizes = (100, 200, 400) if bench.quick else (250, 500, 1000, 2000, 4000, 8000, 16_000)
    seeds, most = (range(3), 10**6) if bench.quick else (range(15), 2 * 10**7)

    def steps(paths: list[Path]) -> list[int]:
        return [walk(path, "uniform", max_flips=most)["flips"] for path in paths]

    medians = [
        median(steps([random_file(bench.folder, 3, n, 4.3, s, True) for s in seeds])) for n in sizes
    ]
    solved, counts = np.array([x for x in zip(sizes, medians, strict=True) if x[1] < most]).T
    power = float(np.polyfit(np.log(solved), np.log(counts), 1)[0])
    with bench.plot("uniform") as (axes,):
        axes.loglog(solved, counts, marker="o", label=f"uniform: power {power:.2f}")
        axes.loglog(solved, counts[0] * (solved / solved[0]) ** 2, "--", label="quadratic")
        axes.set(xlabel="variables, planted", ylabel="median steps")
        axes.set_xticks(solved, [f"{size:,.0f}" for size in solved])
        axes.set_xticks([], minor=True)
    if runs := steps(public(bench, "uf250-*")[: 3 if bench.quick else None]):
        row = [f"{sum(count < most for count in runs)} of {len(runs)}", round(median(runs))]
        bench.table("uniform uf250", [f"Solved in {most:,} steps", "Median steps"], [row])


PARTS = {"intervals": _intervals, "schemes": _schemes, "liu": _liu, "rosti": _rosti, "dana": _dana}
