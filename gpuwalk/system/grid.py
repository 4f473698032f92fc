"""Kernels that share one job out over the whole card, and are too short to launch one by one."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from gpuwalk.system.device import Card, kernel_source

_THREADS, _BLOCKS_AT_ONCE = 512, 2  # Every card's multiprocessor holds so many.

Call = tuple[Any, tuple[object, ...]]  # A kernel and its arguments.


class Grid(NamedTuple):
    """It fills the card once. The kernels loop over their work."""

    blocks: int

    def record(self, stream: Any, calls: Iterable[Call]) -> Any:
        """Return a CUDA graph that makes the calls in turn. The stream is the current one.

        The graph keeps only the addresses of arrays, so these must last as long.
        """
        stream.begin_capture()
        try:
            for kernel, arguments in calls:
                kernel((self.blocks,), (_THREADS,), arguments)
        finally:
            graph = stream.end_capture()
        return graph

    def __str__(self) -> str:
        return "on the whole card"


def grid_for(card: Card) -> Grid:
    return Grid(_BLOCKS_AT_ONCE * card.multiprocessors)


def grid_source(name: str, **defines: object) -> str:
    return kernel_source(name, TEAM=32, THREADS=_THREADS, BLOCKS_AT_ONCE=_BLOCKS_AT_ONCE, **defines)
