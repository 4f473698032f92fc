"""How late calls end, on inputs whose every stage is slow."""

import random
import threading
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import gpuwalk
from bench.formulas import random_clauses
from bench.report import Bench
from gpuwalk import at_most, exactly

_LIMITS = 0.1, 0.3, 0.6, 1, 1.5, 2, 3  # Seconds. They fall into different stages of a call.


def lateness(bench: Bench) -> None:
    size = 2000 if bench.quick else 200_000
    header = ["Input", "Returns late by, s", "Its last thread ends late by, s"]
    bench.table("limits", header, ([name, *_worst(call)] for name, call in _calls(size)))


def _calls(size: int) -> Iterator[tuple[str, Callable[..., object]]]:
    solve, maxsat, rng = gpuwalk.solve, gpuwalk.maxsat, random.Random(1)

    def equality(terms: int) -> Any:
        weights = [rng.randrange(1, 2**40) for _ in range(terms)]
        return exactly(sum(weights) // 2, range(1, terms + 1), weights)

    yield f"A weighted equality of {size:,} terms", partial(solve, [equality(size)])
    yield f"20 of {size // 10:,} terms", partial(solve, [equality(size // 10) for _ in range(20)])
    dense, triples = random_clauses(100, 5 * size, 12), random_clauses(5 * size, 25 * size, 3)
    yield f"{len(dense):,} clauses of 12 literals, on 100 variables", partial(solve, dense)
    yield f"3-SAT, {len(triples):,} clauses", partial(solve, triples)
    half, units = at_most(size // 2, range(1, size + 1)), [[v] for v in range(1, size + 1)]
    yield f"MaxSAT: at most half of {size:,} wishes", partial(maxsat, hard=[half], soft=units)
    pairs = random_clauses(1400, 10 * size, 2).tolist()
    call = partial(maxsat, soft=pairs, weights=[rng.gauss(0, 1) for _ in pairs])
    yield f"MaxSAT: {len(pairs):,} lists of two, with floats", call
    yield f"MaxSAT: {len(triples):,} clauses of three", partial(maxsat, soft=triples)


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
