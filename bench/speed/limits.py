"""How late calls end, on inputs whose every stage is slow."""

import functools
import random
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

import gpuwalk
from bench.report import Bench
from gpuwalk import at_most, exactly

_LIMITS = 0.1, 0.3, 0.6, 1, 1.5, 2, 3  # Seconds. They fall into different stages of a call.


def lateness(bench: Bench) -> None:
    size = 2000 if bench.quick else 200_000
    header = ["Input", "Returns late by, s", "Its last thread ends late by, s"]
    bench.table("limits", header, ([name, *_worst(call)] for name, call in _calls(size)))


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


def _worst(call: Callable[..., object]) -> tuple[float, float]:
    """Return how late the call returns and its last thread ends, at the worst of the limits."""
    returned = ended = 0.0
    for limit in _LIMITS:
        due = time.monotonic() + limit
        call(timeout=limit)
        returned = max(returned, time.monotonic() - due)
        while threading.active_count() > 1:
            time.sleep(0.005)
        ended = max(ended, time.monotonic() - due)
    return round(returned, 2), round(ended, 2)
