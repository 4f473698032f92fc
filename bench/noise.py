"""Sweep each rule's parameter around its default, on random formulas just below the threshold."""

import statistics
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

from bench.peers import cores
from bench.report import Bench, walk
from gpuwalk.walk.rules import RULES, SAT_RULES, default_noise

FORMULAS = ((3, 1000, 4.05), (4, 400, 9.2), (5, 200, 19), (6, 120, 38.5), (7, 90, 76))
FACTORS = 0.5, 0.7, 0.85, 1, 1.15, 1.35, 1.7
_MOST_STEPS = 400_000


def run(bench: Bench) -> None:
    header = ["Rule", *(f"k = {k}" for k, _, _ in FORMULAS)]
    with ThreadPoolExecutor(cores()) as pool:
        bench.table("noise", header, _rows(bench, pool))


def _rows(bench: Bench, pool: ThreadPoolExecutor) -> Iterator[list[object]]:
    """A cell has the default, then the best value tried and its share of the steps."""
    for name in SAT_RULES:
        rule = RULES[name]
        if rule.noise == (0,) or (bench.quick and name != "walksat"):
            continue
        cells = []
        for k, variables, ratio in FORMULAS:
            paths = [
                bench.random(k, variables, ratio, seed) for seed in range(3 if bench.quick else 16)
            ]

            def steps(noise: float, name: str = name, paths: list = paths) -> float:
                runs = pool.map(lambda x: walk(x, name, noise=noise, max_flips=_MOST_STEPS), paths)
                return statistics.geometric_mean(run["flips"] for run in runs)

            default = default_noise(name, k, variables)
            values = {round(default * f) if name == "frrt" else default * f for f in FACTORS}
            swept = {value: steps(value) for value in values if value <= 1 or default > 1}
            best = min(swept, key=swept.__getitem__)
            cells.append(f"{default:.3g} ({best:.3g}: {swept[best] / swept[default]:.2f})")
            print(name, k, {round(value, 3): round(swept[value]) for value in sorted(swept)})
        yield [f"`{name}`", *cells]
