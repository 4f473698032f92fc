"""Sweeps of survey propagation on a GPU: every clause at once, with damping."""

from typing import Any

import numpy as np

from gpuwalk.compiled import Array
from gpuwalk.survey.edges import Graph
from gpuwalk.system.device import DeviceArrays, Gpu, kernel_source, upload

_THREADS = 128
_PER_LAUNCH = 1 << 22  # Threads; it keeps a launch to milliseconds.


class CudaSurveyor(DeviceArrays):
    """The device keeps the logarithms of the products, which threads can add to at once."""

    def __init__(self, graph: Graph, gpu: Gpu) -> None:
        self._gpu, self._literals = gpu, len(graph.products)
        source = kernel_source("survey.cu")
        self._gather, self._update = gpu.kernel(source, "gather"), gpu.kernel(source, "update")
        self._own_arrays_on(gpu)
        with gpu.use() as cupy:
            self._starts, self._edges, self._messages = (upload(cupy, part) for part in graph[:3])
            self._sum_logs(cupy)

    def fix(self, values: Array, for_good: bool = False) -> None:
        with self._gpu.use() as cupy:
            self._values = upload(cupy, values)

    def sweep(self) -> float:
        with self._gpu.use() as cupy:
            change = cupy.zeros(1, np.float32)
            arrays = self._starts, self._edges, self._messages, self._logs, self._values, change
            _launch(self._update, self._starts.size - 1, *arrays)
            self._sum_logs(cupy)
            return float(change.get()[0])

    def products(self) -> Array:
        with self._gpu.use():
            return np.exp(self._logs.get())

    def _sum_logs(self, cupy: Any) -> None:
        self._logs = cupy.zeros(self._literals, np.float32)
        _launch(self._gather, self._edges.size, self._edges, self._messages, self._logs)


def _launch(kernel: Any, count: int, *arrays: object) -> None:
    for first in range(0, count, _PER_LAUNCH):
        end = min(first + _PER_LAUNCH, count)
        blocks = -(-(end - first) // _THREADS)
        kernel((blocks,), (_THREADS,), (np.uint32(first), np.uint32(end), *arrays))
