"""Big formulas of seven kinds that users bring, six with weights. A seed and a scale fix each."""

import math
import random
from collections.abc import Callable, Iterator
from pathlib import Path

from bench.formulas import written

SEED = 1224

Clause = tuple[int | str, list[int]]  # A weight or "h", and literals.


def labels(rng: random.Random, scale: float) -> list[Clause]:
    """Map labelling: a weighted independent set."""
    count = round(200_000 * scale)
    overlaps: list[Clause] = [("h", [-u, -v]) for u, v in _near_pairs(rng, count, 12)]
    return overlaps + [(rng.randint(1, 200), [v]) for v in range(1, count + 1)]


def sensors(rng: random.Random, scale: float) -> list[Clause]:
    """A weighted dominating set."""
    near = {v: [v] for v in range(1, round(100_000 * scale) + 1)}
    for u, v in _near_pairs(rng, len(near), 15):
        near[u].append(v)
        near[v].append(u)
    covers: list[Clause] = [("h", clause) for clause in near.values()]
    return covers + [(rng.randint(20, 100), [-v]) for v in near]


def glass(rng: random.Random, scale: float) -> list[Clause]:
    """A spin glass on a cubic lattice."""
    side, clauses = round(40 * scale ** (1 / 3)), []

    def at(x: int, y: int, z: int) -> int:
        return 1 + x % side + side * (y % side + side * (z % side))

    for x, y, z in ((x, y, z) for x in range(side) for y in range(side) for z in range(side)):
        for neighbour in at(x + 1, y, z), at(x, y + 1, z), at(x, y, z + 1):
            clauses += _differ(at(x, y, z), neighbour, round(rng.gauss(0, 100)) or 1)
    return clauses


def denoise(rng: random.Random, scale: float) -> list[Clause]:
    """The likeliest picture behind noisy pixels, as in a Markov network."""
    side, clauses = round(500 * math.sqrt(scale)), list[Clause]()
    for x in range(side):
        for y in range(side):
            v, truth = 1 + x * side + y, math.sin(x / 17) + math.cos(y / 23 + x / 41) > 0
            evidence = round(rng.gauss(10 if truth else -10, 25)) or 1
            clauses.append((abs(evidence), [v if evidence > 0 else -v]))
            clauses += _differ(v, v + 1, -20) * (y + 1 < side)
            clauses += _differ(v, v + side, -20) * (x + 1 < side)
    return clauses


def random3(rng: random.Random, scale: float) -> list[Clause]:
    """Weighted Max-3-SAT at ratio 8, which has no geometry."""
    variables = range(1, round(100_000 * scale) + 1)
    return [
        (rng.randint(1, 10), [v * rng.choice((-1, 1)) for v in rng.sample(variables, 3)])
        for _ in range(8 * len(variables))
    ]


def channels(rng: random.Random, scale: float) -> list[Clause]:
    """Channel assignment: one of six each, and a price for neighbours on the same one."""
    own = [list(range(6 * site + 1, 6 * site + 7)) for site in range(round(20_000 * scale))]
    clauses: list[Clause] = [("h", six) for six in own]
    clauses += [("h", [-six[c], -six[d]]) for six in own for c in range(6) for d in range(c)]
    for u, v in _near_pairs(rng, len(own), 14):
        weight = rng.randint(1, 20)
        clauses += [(weight, [-a, -b]) for a, b in zip(own[u - 1], own[v - 1], strict=True)]
    return clauses


KINDS: dict[str, Callable[[random.Random, float], list[Clause]]] = {
    kind.__name__: kind for kind in (labels, sensors, glass, denoise, random3, channels)
}


def wcnf_file(folder: Path, kind: str, scale: float) -> Path:
    def lines() -> Iterator[str]:
        for weight, literals in KINDS[kind](random.Random(SEED), scale):
            yield f"{weight} {' '.join(map(str, literals))} 0\n"

    return written(folder / f"{kind}-{scale:g}.wcnf", lines)


def frequencies(rng: random.Random, scale: float) -> list[list[int]]:
    """Five colours for a geometric graph that has a hidden colouring."""
    own = [list(range(5 * site + 1, 5 * site + 6)) for site in range(round(240_000 * scale))]
    hidden = [rng.randrange(5) for _ in range(len(own) + 1)]
    near = _near_pairs(rng, len(own), 150)
    edges = [(u, v) for u, v in near if hidden[u] != hidden[v] and rng.random() < 0.093]
    return own + [[-a, -b] for u, v in edges for a, b in zip(own[u - 1], own[v - 1], strict=True)]


def cnf_file(folder: Path, kind: Callable[[random.Random, float], list], scale: float) -> Path:
    def lines() -> Iterator[str]:
        clauses = kind(random.Random(SEED), scale)
        yield f"p cnf {max(abs(x) for clause in clauses for x in clause)} {len(clauses)}\n"
        yield from (f"{' '.join(map(str, clause))} 0\n" for clause in clauses)

    return written(folder / f"{kind.__name__}-{scale:g}.cnf", lines)


def _near_pairs(rng: random.Random, points: int, degree: float) -> Iterator[tuple[int, int]]:
    """Yield the edges of a random geometric graph in the plane, with vertices from 1."""
    reach, cells = math.sqrt(degree / (math.pi * points)), dict[tuple[int, int], list[int]]()
    places = [(rng.random(), rng.random()) for _ in range(points)]
    for v, (x, y) in enumerate(places, 1):
        i, j = int(x / reach), int(y / reach)
        for cell in ((i + a, j + b) for a in (-1, 0, 1) for b in (-1, 0, 1)):
            yield from (
                (u, v) for u in cells.get(cell, ()) if math.dist(places[u - 1], (x, y)) < reach
            )
        cells.setdefault((i, j), []).append(v)


def _differ(u: int, v: int, weight: int) -> list[Clause]:
    """Pay the weight if u and v are equal, or for a negative weight if they differ."""
    v = v if weight > 0 else -v
    return [(abs(weight), [u, v]), (abs(weight), [-u, -v])]
