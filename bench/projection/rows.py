"""What the rows of `python -m bench projection` share: their form, and the start of a card."""

import functools
import math
import sys
import time
from collections.abc import Iterable
from typing import NamedTuple

from bench.compiled import compiled, load_nvrtc
from bench.peers import timed
from bench.simulator import ARCHITECTURE

_OPENING = 1.0  # Seconds. A guess, for starting the driver and opening a card.


class Times(NamedTuple):
    search: float  # Infinite if it has not ended.
    whole: float  # Of the command.


NEVER = Times(math.inf, math.inf)


class Row(NamedTuple):
    name: str
    cores: Times
    card: Times
    is_bound: bool = False  # The card might be sooner still.
    is_in_mean: bool = True


def start_of_card(sources: Iterable[str], busy: float) -> float:
    """Return what a card's start adds to a command that is otherwise `busy` so long meanwhile.

    Importing CuPy holds the GIL, so that counts in full. No kernel is in CuPy's cache.
    """
    return _importing() + max(_OPENING + sum(map(_compiling, sources)) - busy, 0)


@functools.cache
def _importing() -> float:
    with_cupy, without = (
        min(timed(sys.executable, "-c", f"import {names}").seconds for _ in range(3))
        for names in ("numpy, cupy", "numpy")
    )
    return with_cupy - without


@functools.cache
def _compiling(source: str) -> float:
    load_nvrtc()
    start = time.perf_counter()
    compiled.__wrapped__(source, ARCHITECTURE)
    return time.perf_counter() - start
