"""Annealing a batch on a card: a copy there, one launch, and a bit for each slot back."""

import functools
from typing import Any

import numpy as np

from gpuwalk.compiled import Array
from gpuwalk.system.device import (
    Card,
    DeviceArrays,
    finish_work,
    kernel_source,
    trim_pool,
    upload,
)
from gpuwalk.techniques.anneal.regions import anneal
from gpuwalk.techniques.anneal.regions.batch import (
    AMOUNT_BITS,
    COOLING_BITS,
    GROUP,
    Batch,
    Results,
    empty_results,
)
from gpuwalk.techniques.anneal.regions.cut import COUNT_BITS
from gpuwalk.techniques.anneal.regions.energy import HARD, PINNED

MOST_IN_BLOCK = 16  # Walkers.

_WORD = 4  # Bytes.
_BATCHES_BETWEEN_TRIMS = 64


@functools.cache
def source(has_constraints: bool = False) -> str:
    return kernel_source(
        "regions.cu",
        TEAM=GROUP,
        THREADS=MOST_IN_BLOCK * GROUP,
        LINEAR=int(has_constraints),
        AMOUNT_BITS=AMOUNT_BITS,
        HARD=HARD,
        PINNED=PINNED,
        COUNT_BITS=COUNT_BITS,
        COOLING_BITS=COOLING_BITS,
        **anneal.CONSTANTS,
    )


class CardAnnealer(DeviceArrays):
    """Each has a stream of its own, so one's batch can run while another's is cut or merged."""

    def __init__(self, card: Card, has_constraints: bool = False) -> None:
        """This compiles the kernel."""
        self._card, self._kernel = card, card.kernel(source(has_constraints), "anneal")
        self._own_arrays_on(card)
        self._batches = 0
        with card.use() as cupy:
            self._kernel.max_dynamic_shared_size_bytes = card.shared_bytes
            self._stream = cupy.cuda.Stream(non_blocking=True)
        with card.use(self._stream) as cupy:
            self._noise = upload(cupy, anneal.noise())

    def run(self, batch: Batch, tries: int) -> Results:
        results, walkers = empty_results(batch, tries), len(batch.regions) * tries
        in_block, each = min(walkers_in_block(batch, self._card), walkers), _walker_bytes(batch)
        with self._card.use(self._stream) as cupy:
            self._trim_now_and_then(cupy)
            arrays = [upload(cupy, array) for array in _as_the_kernel_takes_it(batch)]
            totals, kept = (cupy.empty(x.shape, x.dtype) for x in (results.totals, results.kept))
            numbers = map(np.uint32, (walkers, tries, *batch.largest))
            self._kernel(
                (-(-walkers // in_block),),
                (in_block * GROUP,),
                (*arrays, self._noise, totals, kept, *numbers),
                shared_mem=in_block * each,
            )
            finish_work(cupy, self._stream)
            totals.get(out=results.totals)
            kept.get(out=results.kept)
        return results

    def _trim_now_and_then(self, cupy: Any) -> None:
        """The last batch's arrays are always idle, and freeing them waits for the other streams."""
        self._batches += 1
        if self._batches % _BATCHES_BETWEEN_TRIMS == 0:
            trim_pool(cupy)


def walkers_in_block(batch: Batch, card: Card) -> int:
    return min(card.shared_bytes // _walker_bytes(batch), MOST_IN_BLOCK)


def _walker_bytes(batch: Batch) -> int:
    slots, clauses = batch.largest
    return _WORD * (slots + 2 * clauses)


def _as_the_kernel_takes_it(batch: Batch) -> list[Array]:
    """The rows are structs to it, and a pair is one word of 64 bits."""
    rows, _, fields, pair_starts, pairs, *of_clauses = batch
    words = [array.view(np.uint32) for array in (fields, pair_starts, *of_clauses)]
    return [rows.view(np.uint8).ravel(), *words[:2], pairs.view(np.uint64).ravel(), *words[2:]]
