"""Annealing a batch on a card: one copy there, one launch, and a bit for each slot back."""

import functools
import itertools

import numpy as np

from gpuwalk.regions import anneal
from gpuwalk.regions.batch import CLAUSES, COOLING_BITS, GROUP, SLOTS, Batch, Results, empty_results
from gpuwalk.regions.cut import COUNT_BITS
from gpuwalk.regions.energy import HARD, PINNED
from gpuwalk.system.device import (
    DeviceArrays,
    Gpu,
    finish_work,
    kernel_source,
    trim_pool,
    upload,
)
from gpuwalk.walk.cuda.tables import struct

MOST_IN_BLOCK = 16  # Walkers. Two such blocks fit in a multiprocessor's registers.

_WORD = 4  # Bytes.


@functools.cache
def source() -> str:
    return kernel_source(
        "regions.cu",
        TEAM=GROUP,
        THREADS=MOST_IN_BLOCK * GROUP,
        HARD=HARD,
        PINNED=PINNED,
        COUNT_BITS=COUNT_BITS,
        COOLING_BITS=COOLING_BITS,
        **anneal.CONSTANTS,
    )


class CardAnnealer(DeviceArrays):
    """Each has a stream of its own, so one's batch can run while another's is cut or merged."""

    def __init__(self, gpu: Gpu) -> None:
        """This compiles the kernel."""
        self._gpu, self._kernel = gpu, gpu.kernel(source(), "anneal")
        self._own_arrays_on(gpu)
        with gpu.use() as cupy:
            self._kernel.max_dynamic_shared_size_bytes = gpu.shared_bytes
            self._stream = cupy.cuda.Stream(non_blocking=True)
        with gpu.use(self._stream) as cupy:
            self._noise = upload(cupy, anneal.noise())

    def run(self, batch: Batch, tries: int) -> Results:
        results, walkers = empty_results(batch, tries), len(batch.regions) * tries
        slots, clauses = batch.regions[:, [SLOTS, CLAUSES]].max(axis=0).tolist()
        each = _WORD * (slots + 2 * clauses)
        in_block = min(self._gpu.shared_bytes // each, MOST_IN_BLOCK, walkers)
        arrays = {
            k: v.view(np.uint32).ravel() for k, v in batch._asdict().items() if k != "variables"
        }
        starts = itertools.accumulate(map(len, arrays.values()), initial=0)
        sections = struct(dict(zip(arrays, map(np.uint32, starts), strict=False)))
        with self._gpu.use(self._stream) as cupy:
            trim_pool(cupy)
            words = upload(cupy, np.concatenate(list(arrays.values())))
            totals, kept = (cupy.empty(x.shape, x.dtype) for x in (results.totals, results.kept))
            numbers = map(np.uint32, (walkers, tries, slots, clauses))
            self._kernel(
                (-(-walkers // in_block),),
                (in_block * GROUP,),
                (sections, words, self._noise, totals, kept, *numbers),
                shared_mem=in_block * each,
            )
            finish_work(cupy, self._stream)
            totals.get(out=results.totals)
            kept.get(out=results.kept)
        return results
