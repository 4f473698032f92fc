"""The formulas, all generated. Each has a full size, and a toy's for the emulator."""

import itertools
import random
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

from bench import big, counts
from bench.formulas import random_file


class Formulas(NamedTuple):
    folder: Path
    are_toys: bool

    def size(self, full: float, toy: float) -> float:
        return toy if self.are_toys else full

    def path(self, name: str) -> Path:
        """The file is written if it is not there yet."""
        return _WRITERS[name](self)

    def writers(self) -> list[Callable[[], Path]]:
        return [partial(self.path, name) for name in _WRITERS]


def _random(k: int, variables: int, ratio: float, seed: int, toy: int, own: Formulas) -> Path:
    """Unless the seed is 0, a toy has fewer clauses for each variable, and so is easy."""
    is_easier = own.are_toys and seed
    size = int(own.size(variables, toy))
    return random_file(own.folder, k, size, round(ratio * (0.8 if is_easier else 1), 2), seed)


def _weighted(kind: str, scale: float, toy: float, own: Formulas) -> Path:
    return big.wcnf_file(own.folder, kind, own.size(scale, toy))


def _generated(kind: Callable[[random.Random, float], list], toy: float, own: Formulas) -> Path:
    return big.cnf_file(own.folder, kind, own.size(1, toy))


def colouring(rng: random.Random, scale: float) -> list[list[int]]:
    """This is g125.17's size and density, with one colour too few for a walker to end."""
    vertices, colours = round(125 * scale), round(16 * scale)
    of_vertex = [list(range(colours * v + 1, colours * (v + 1) + 1)) for v in range(vertices)]
    edges = [pair for pair in itertools.combinations(of_vertex, 2) if rng.random() < 0.5]
    return of_vertex + [[-a, -b] for u, v in edges for a, b in zip(u, v, strict=True)]


def _hitting(own: Formulas) -> Path:
    """Its budget is too small for a walker to end."""
    items = int(own.size(1000, 60))
    return counts.knf_file(own.folder, "hitting", items=items, sets=5 * items, budget=items // 5)


_Writers = dict[str, Callable[[Formulas], Path]]

# Their seeds give formulas with a model, for which two cores take some seconds.
SMALL = {
    "7-SAT, 110 variables": partial(_random, 7, 110, 85, 10, 30),
    "5-SAT, 300 variables": partial(_random, 5, 300, 20.8, 10, 40),
    "3-SAT, 1,500 variables": partial(_random, 3, 1500, 4.25, 1, 100),
}
BIG = {
    "3-SAT, 1,000,000 at 4.0": partial(_random, 3, 1_000_000, 4.0, 1, 2000),
    "3-SAT, 1,000,000 at 4.2": partial(_random, 3, 1_000_000, 4.2, 1, 2000),
    "frequencies": partial(_generated, big.frequencies, 0.002),
}
BIG_MAXSAT = {kind: partial(_weighted, kind, 1, 0.07) for kind in ("labels", "glass", "random3")}
# These have no model within reach, so that no walker ends while its rate is taken.
_ENDLESS: _Writers = {
    "3-SAT, 250": partial(_random, 3, 250, 4.6, 0, 250),
    "3-SAT, 5,000": partial(_random, 3, 5000, 4.5, 0, 1000),
    "7-SAT, 75": partial(_random, 7, 75, 100, 0, 20),
    "colouring": partial(_generated, colouring, 0.2),
    "Max-3-SAT, 300": partial(_weighted, "random3", 0.003, 0.0004),
    "hitting": _hitting,
}
_WRITERS: _Writers = {**BIG, **BIG_MAXSAT, **SMALL, **_ENDLESS}
