"""Going through a user's many things a chunk at a time, so that a time limit holds meanwhile."""

import time
from collections.abc import Callable, Iterator
from itertools import chain, islice
from typing import Any

import numpy as np

Check = Callable[[], None]  # It raises if the run is to stop.

_FIRST, _FIRST_OF_A_STREAM, _LARGEST = 1024, 4, 1 << 14
_SECONDS = 0.01  # For a chunk, with the work that is done on it.


def never_stop() -> None:
    pass


def chunks(things: Any, check: Check = never_stop) -> Iterator[Any]:
    """Yield slices of a list, a tuple or an array. `check` runs between them.

    Anything else may be slow, and may reuse what it yields. So its chunks start small, and are
    iterators, each of which must be used up before the next.
    """
    stream = None if type(things) in (list, tuple, np.ndarray) else iter(things)
    size, taken = _FIRST if stream is None else _FIRST_OF_A_STREAM, 0
    while first := range(taken, len(things)) if stream is None else [*islice(stream, 1)]:
        if taken:
            check()
        start = time.perf_counter()
        if stream is None:
            yield things[taken : taken + size]
        else:
            yield chain(first, islice(stream, size - 1))
        taken += size
        is_quick = time.perf_counter() - start < _SECONDS
        size = min(2 * size, _LARGEST) if is_quick else max(size // 2, 1)
