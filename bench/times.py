"""Seconds to a model within the limit, and their tables."""

import statistics
from collections.abc import Iterator, Sequence
from pathlib import Path

from bench.peers import GPUWALK, race, seconds_to_model
from bench.report import Bench, median, short_name

LIMIT = 20.0
Times = dict[str, list[list[float | None]]]  # By solver, seed and formula.


def remembered_time(
    bench: Bench, name: str, path: Path, commands: Sequence[Sequence[object]]
) -> float | None:
    """Return the time of the first of some commands that run side by side."""
    return bench.remembered(
        f"{name} {path.name}", lambda: seconds_to_model(path, race(commands, LIMIT))
    )


def our_times(bench: Bench, paths: list[Path]) -> list[list[float | None]]:
    def one(path: Path, seed: int) -> float | None:
        command = [*GPUWALK, "solve", path, "--seed", seed]
        return remembered_time(bench, f"gpuwalk {seed}", path, [command])

    return [[one(path, seed) for path in paths] for seed in range(1 if bench.quick else 3)]


def penalised(seconds: float | None) -> float:
    return 2 * LIMIT if seconds is None else seconds


def totals(times: Times) -> Iterator[list[object]]:
    runs = [[seconds for row in rounds for seconds in row] for rounds in times.values()]
    counts = [len(rounds) for rounds in times.values()]
    solved = [sum(seconds is not None for seconds in each) for each in runs]
    yield ["Runs of each formula", *counts]
    yield ["Solved", *(total / count for total, count in zip(solved, counts, strict=True))]
    yield ["PAR-2, s", *(statistics.mean(map(penalised, each)) for each in runs)]


def by_formula(paths: list[Path], times: Times) -> Iterator[list[object]]:
    for at, path in enumerate(paths):
        medians = [median(penalised(row[at]) for row in rounds) for rounds in times.values()]
        cells = ["-" if seconds > LIMIT else f"{seconds:.2f}" for seconds in medians]
        if min(medians) <= LIMIT:
            cells[medians.index(min(medians))] = f"**{min(medians):.2f}**"
        yield [short_name(path), *cells]
