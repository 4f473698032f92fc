"""Iterations of survey propagation on all cores.

Each core updates its part in order, and all share the products without locks. An update that gets
lost is a small error, which goes when the products are recomputed.
"""

from concurrent.futures import Executor

import numpy as np

from gpuwalk.compiled import (
    Array,
    F32Array,
    Rows,
    U8Array,
    entry,
    f32,
    i64,
    inline,
    keep_rolled,
    prefetch,
    prefetch_to_write,
    u64,
)
from gpuwalk.techniques.survey.edges import (
    FRESH_PRODUCTS,
    LOWEST_MESSAGE,
    TINY,
    Graph,
    without_satisfied,
)

_BLOCK = 96  # Edges that are read together, then written together.
_AHEAD = 96
_EDGES_PER_CORE = 100_000


class CpuSurveyor:
    def __init__(self, graph: Graph, pool: Executor, cores: int) -> None:
        self.graph, self._pool, self._cores, self._rounds = graph, pool, cores, 0
        # On a small graph a block would be a parallel update, which oscillates.
        longest = int(np.diff(graph.starts).max())
        self._block = min(_BLOCK, len(graph.edges) // 256) // longest + 1
        self._scratch = 5, self._block * longest

    def fix(self, values: Array, for_good: bool = False) -> None:
        products = self.graph.products
        if self._rounds % FRESH_PRODUCTS == 0:
            if for_good and self._rounds:
                self.graph = without_satisfied(self.graph, values)
            products[:] = 1
            _multiply(self.graph)
        self._rounds += 1
        _set_signs(values, products)

    def iterate(self) -> float:
        count = min(self._cores, len(self.graph.edges) // _EDGES_PER_CORE + 1)
        cuts = [(len(self.graph.starts) - 1) * part // count for part in range(count + 1)]
        return sum(self._pool.map(self._iterate_part, cuts[:-1], cuts[1:]))

    def products(self) -> Array:
        return self.graph.products

    def _iterate_part(self, first: int, end: int) -> float:
        scratch = np.zeros(self._scratch, np.float32)
        _iterate(self.graph, first, end, self._block, scratch)
        return float(scratch[-1].sum())


@entry
def _multiply(graph: Graph) -> None:
    edges = graph.edges
    for at in range(len(edges)):
        prefetch(graph.products, edges[u64(min(at + _AHEAD, len(edges) - 1))])
        graph.products[edges[at]] *= graph.messages[at]


@entry
def _set_signs(values: U8Array, products: F32Array) -> None:
    for literal in range(len(products)):
        true = values[literal >> 1] ^ (literal & 1) == 1
        products[literal] = max(abs(products[literal]), f32(TINY**2)) * f32(1 - 2 * true)


@entry
def _iterate(graph: Graph, first: int, end: int, block: int, scratch: Rows[F32Array]) -> None:
    """Update clauses `first` to `end`, a block at a time.

    The random reads and writes have loops of their own, so that LLVM vectorises the arithmetic.
    """
    starts, products, last = graph.starts, graph.products, len(graph.edges) - 1
    own, opposite, against, whole, moved = (
        scratch[0],
        scratch[1],
        scratch[2],
        scratch[3],
        scratch[4],
    )
    while first < end:
        stop = min(first + block, end)
        low, high = i64(starts[first]), i64(starts[stop])
        edges, messages = graph.edges[low:high], graph.messages[low:high]
        for at in range(len(edges)):
            prefetch_to_write(products, graph.edges[u64(min(low + at + _AHEAD, last))])
            own[at], opposite[at] = products[edges[at]], products[u64(edges[at] ^ 1)]
        for at in range(len(edges)):
            against[at] = _against(own[at], opposite[at], messages[at])
        for clause in range(first, stop):
            _multiply_clause(
                against, whole, starts[u64(clause)] - low, starts[u64(clause + 1)] - low
            )
        for at in range(len(edges)):
            message = max(f32(1) - whole[at] / against[at], f32(LOWEST_MESSAGE))
            moved[at] += abs(message - messages[at])
            whole[at], messages[at] = message / messages[at], message
        for at in range(len(edges)):
            products[edges[at]] *= whole[at]
        first = stop


@inline
def _against(own: float, opposite: float, message: float) -> float:
    """Return the chance that the other clauses force a literal to be false."""
    zero = f32(0)
    opposite = max(opposite, zero)
    forced = max(f32(1) - opposite, zero) * max(own, zero) + f32(TINY)
    return forced / (forced + opposite * message + f32(own < zero))


@inline
def _multiply_clause(against: Array, whole: Array, start: int, end: int) -> None:
    """Give each edge of a clause the product over all its edges."""
    if end - start == 3:
        a, b, c = u64(start), u64(start + 1), u64(start + 2)
        whole[a] = whole[b] = whole[c] = against[a] * against[b] * against[c]
        return
    product = f32(1)
    for at in range(start, end):
        keep_rolled()
        product = max(product * against[u64(at)], f32(TINY**2))  # Subnormal numbers are slow.
    for at in range(start, end):
        keep_rolled()
        whole[u64(at)] = product
