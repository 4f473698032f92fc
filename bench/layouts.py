"""Flips a second of each layout, on both sides of the crossovers that the plan uses."""

from collections.abc import Iterator

from bench.report import Bench, one_core, rate, walk

FORMULAS = (
    *((3, 300, 4.6), (3, 700, 4.6), (4, 200, 10.6), (4, 1000, 10.4)),
    *((5, 250, 23), (5, 500, 23), (7, 150, 95), (7, 500, 92)),
)
LAYOUTS = "counts", "cached", "planes", "auto"
_TURNS = 7  # The best counts, because a slow spell of the machine outweighs a layout.


def run(bench: Bench) -> None:
    with one_core():
        bench.table("layouts", ["k, variables", *(f"`{name}`" for name in LAYOUTS)], _rows(bench))


def _rows(bench: Bench) -> Iterator[list[object]]:
    for k, variables, ratio in FORMULAS[: 1 if bench.quick else None]:
        path, flips = bench.random(k, variables, ratio), 12_000_000 >> k
        turns = [
            [rate(walk(path, "probsat", layout=name, max_flips=flips)) for name in LAYOUTS]
            for _ in range(_TURNS)
        ]
        yield [f"{k}, {variables}", *map(max, zip(*turns, strict=True))]
