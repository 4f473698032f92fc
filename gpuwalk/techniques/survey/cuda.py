"""Iterations of survey propagation on a card."""

import functools

import numpy as np

from gpuwalk.compiled import Array
from gpuwalk.system.device import Card, DeviceArrays, kernel_source, upload
from gpuwalk.system.structs import DeviceStruct
from gpuwalk.techniques.survey.edges import FRESH_PRODUCTS, Graph

_THREADS, _BLOCKS_AT_ONCE = 128, 8  # The second is on a multiprocessor.
_CLAUSES_PER_THREAD = 8  # At least.


@functools.cache
def source() -> str:
    return kernel_source("survey.cu")


class CardSurveyor(DeviceArrays):
    """The device keeps the logarithms of the products, which threads can add to at once."""

    def __init__(self, graph: Graph, card: Card) -> None:
        self._card, self._literals, self._rounds = card, len(graph.products), 0
        self._gather, self._update = (card.kernel(source(), name) for name in ("gather", "update"))
        clauses = len(graph.starts) - 1
        most = clauses // (_THREADS * _CLAUSES_PER_THREAD) + 1
        self._geometry = (min(_BLOCKS_AT_ONCE * card.multiprocessors, most),), (_THREADS,)
        self._own_arrays_on(card)
        fields = {"starts": graph.starts, "edges": graph.edges, "messages": graph.messages}
        with card.use() as cupy:
            self._graph = DeviceStruct(cupy, {**fields, "clauses": np.uint32(clauses)})

    def fix(self, values: Array, for_good: bool = False) -> None:
        with self._card.use() as cupy:
            self._values, self._for_good = upload(cupy, values), np.uint32(for_good)
            if self._rounds % FRESH_PRODUCTS == 0:
                self._logs = cupy.zeros(self._literals, np.float32)
                self._gather(*self._geometry, (self._graph.value, self._logs))
        self._rounds += 1

    def iterate(self) -> float:
        with self._card.use() as cupy:
            change = cupy.zeros(1, np.float32)
            arguments = self._graph.value, self._logs, self._values, self._for_good, change
            self._update(*self._geometry, arguments)
            return float(change.get()[0])

    def products(self) -> Array:
        with self._card.use():
            logs = self._logs.get()
        return np.exp(logs, out=logs)
