"""How well time limits hold, how fast Python's input is converted, and how long loops grow."""

import functools
import itertools
import random
import threading
import time
import timeit
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

import gpuwalk
from bench.report import Bench
from gpuwalk import at_most, exactly
from gpuwalk.formats.python.clauses import formula_from
from gpuwalk.formats.python.weighted import weighted_from

_LIMITS = 0.1, 0.3, 0.6, 1, 1.5, 2, 3  # Seconds. They fall into different stages of a call.


def run(bench: Bench) -> None:
    size = 2000 if bench.quick else 200_000
    header = ["Input", "Returns late by, s", "Its last thread ends late by, s"]
    bench.table("limits", header, ([name, *_lateness(call)] for name, call in _calls(size)))
    bench.table("conversion", ["Input", "Million literals a second"], _conversions(size))
    header = ["Loop", "Turns", "s", "Ten times the turns, s", "Times as long"]
    bench.table("loops", header, (_growth(*loop, size // 40) for loop in _LOOPS.items()))


def _clauses(variables: int, count: int, length: int) -> Any:
    rng, shape = np.random.default_rng(1), (count, length)
    return rng.integers(1, variables + 1, shape) * rng.choice([-1, 1], shape)


def _calls(size: int) -> Iterator[tuple[str, Callable[..., object]]]:
    rng = random.Random(1)

    def equality(terms: int) -> Any:
        weights = [rng.randrange(1, 2**40) for _ in range(terms)]
        return exactly(sum(weights) // 2, range(1, terms + 1), weights)

    solving = functools.partial(functools.partial, gpuwalk.solve)
    optimising = functools.partial(functools.partial, gpuwalk.maxsat)
    yield f"A weighted equality of {size:,} terms", solving([equality(size)])
    yield f"20 of {size // 10:,} terms", solving([equality(size // 10) for _ in range(20)])
    yield (
        f"{5 * size:,} clauses of 12 literals, on 100 variables",
        solving(_clauses(100, 5 * size, 12)),
    )
    yield f"3-SAT, {25 * size:,} clauses", solving(_clauses(5 * size, 25 * size, 3))
    half, units = at_most(size // 2, range(1, size + 1)), [[v] for v in range(1, size + 1)]
    yield f"MaxSAT: at most half of {size:,} wishes", optimising(hard=[half], soft=units)
    pairs = _clauses(1400, 10 * size, 2).tolist()
    weights = [rng.gauss(0, 1) for _ in pairs]
    yield (
        f"MaxSAT: {len(pairs):,} lists of two, with floats",
        optimising(soft=pairs, weights=weights),
    )
    yield (
        f"MaxSAT: {25 * size:,} clauses of three",
        optimising(soft=_clauses(5 * size, 25 * size, 3)),
    )


def _lateness(call: Callable[..., object]) -> tuple[float, float]:
    """Return the worst over the limits."""
    returned = ended = 0.0
    for limit in _LIMITS:
        due = time.monotonic() + limit
        call(timeout=limit)
        returned = max(returned, time.monotonic() - due)
        while threading.active_count() > 1:
            time.sleep(0.005)
        ended = max(ended, time.monotonic() - due)
    return round(returned, 2), round(ended, 2)


def _conversions(size: int) -> Iterator[list[object]]:
    def rate(name: str, literals: int, convert: Callable[..., object], *given: Any) -> list[object]:
        timer = timeit.Timer(functools.partial(convert, *given), "gc.enable()")
        return [name, literals / min(timer.repeat(3, 1)) / 1e6]

    rng = np.random.default_rng(1)
    for length in (1, 2, 3, 20):
        count = 6 * size // length
        rows, floats = _clauses(size, count, length).tolist(), rng.random((count, length))
        yield rate(f"Lists of {length}", count * length, formula_from, rows)
        weights = floats[:, 0].tolist()
        yield rate(
            "The same, soft, with floats", count * length, weighted_from, None, rows, weights
        )
        if length > 2:
            counts = [at_most(1, row) for row in rows]
            yield rate(f"Counts of {length}", count * length, formula_from, counts)
            sums = list(map(functools.partial(at_most, length / 4), rows, floats.tolist()))
            yield rate(f"Sums of {length} floats", count * length, formula_from, sums)


def _adding(turns: int, solves: bool) -> None:
    with gpuwalk.Solver() as solver:
        for first in range(1, 3 * turns, 3):
            solver.add_atmost(range(first, first + 3), 1, no_return=solves)
            if solves:
                solver.solve()


def _listing(turns: int) -> None:
    with gpuwalk.Solver([at_most(6, range(1, 41))]) as solver:
        sum(1 for _ in itertools.islice(solver.enum_models(), turns))


_LOOPS: dict[str, Callable[[int], None]] = {
    "`add_atmost(no_return=False)`": functools.partial(_adding, solves=False),
    "`add_atmost` and `solve` in turn": functools.partial(_adding, solves=True),
    "`enum_models` of at most 6 of 40": _listing,
}


def _growth(name: str, loop: Callable[[int], None], turns: int) -> list[object]:
    short, long = (
        min(timeit.repeat(functools.partial(loop, x), repeat=2, number=1))
        for x in (turns, 10 * turns)
    )
    return [name, turns, short, long, long / short]
