"""The CUDA swarm. Walker state stays on the device; only the heads come back after a launch."""

from typing import Any, NamedTuple

import numpy as np

from gpuwalk.compiled import Array
from gpuwalk.compiled.clock import COMPILATION
from gpuwalk.device import Gpu, finish_work, upload
from gpuwalk.walk.cuda.launch import launch_for
from gpuwalk.walk.database import Database
from gpuwalk.walk.rules import Strategy
from gpuwalk.walk.state import Shape, Tables
from gpuwalk.walk.swarm import Swarm


class CudaSwarm(Swarm):
    device = "cuda"

    def __init__(
        self,
        database: Database,
        shape: Shape,
        strategy: Strategy,
        walkers: range,
        seed: tuple[int, ...],
        gpu: Gpu,
        team: str,
    ) -> None:
        super().__init__(database, shape, strategy, walkers, seed)
        self._gpu = gpu
        self._launch = launch = launch_for(shape, strategy.algorithm, team)
        self._offsets = _struct({name: np.uint64(at) for name, at in launch.offsets.items()})
        self._kernel: Any = None
        with gpu.use() as cupy:
            self._stream = cupy.cuda.Stream(non_blocking=True)
        with gpu.use(self._stream) as cupy:
            self._heads = upload(cupy, self.heads.view(np.uint8))
            self._rows = cupy.zeros(len(walkers) * launch.offsets["row"], np.uint8)
            self._reasons = cupy.zeros(2 * shape.variables * shape.watched, np.uint32)
            self._finish_step = cupy.empty(1, np.uint64)
        self._store_settings()

    def load_code(self) -> None:
        if self._kernel is None:
            with COMPILATION.running("cuda"):
                super().load_code()

    def read(self, name: str, walker: int) -> Array:
        with self._gpu.use(self._stream):
            if name == "reasons":
                length = 2 * self.shape.variables
                return self._reasons[walker * length : (walker + 1) * length].get()
            dtype, length = self.shape.rows()[name]
            start = walker * self._launch.offsets["row"] + self._launch.offsets[name]
            return self._rows[start : start + np.dtype(dtype).itemsize * length].get().view(dtype)

    def _load(self, tables: Tables) -> None:
        self._tables: Any = None  # Free the old version first.
        with self._gpu.use(self._stream) as cupy:
            self._tables = _DeviceStruct(cupy, tables)

    def _store_heads(self) -> None:
        with self._gpu.use(self._stream):
            self._heads.set(self.heads.view(np.uint8))

    def _store_settings(self) -> None:
        with self._gpu.use(self._stream) as cupy:
            self._settings = _DeviceStruct(cupy, self.settings)

    def _used(self) -> Array:
        with self._gpu.use(self._stream):
            used = self._tables.arrays["used"].get()
            self._tables.arrays["used"].set(np.zeros_like(used))
        return used

    def _run(self, limit: int, effort: int) -> None:
        launch = self._launch
        if self._kernel is None:
            self._kernel = self._gpu.kernel(launch.variant.source, "advance")
        structs = self._tables.value, self._settings.value, self._offsets
        arrays = self._heads, self._rows, self._reasons, self._finish_step
        numbers = map(np.uint32, (len(self.walkers), self.shape.watched, effort))
        with self._gpu.use(self._stream) as cupy:
            self._finish_step.set(np.array([limit], np.uint64))
            self._kernel(
                (-(-len(self.walkers) // launch.walkers_per_block),),
                (launch.threads,),
                (*structs, *arrays, *numbers),
                shared_mem=launch.shared_bytes,
            )
            finish_work(cupy, self._stream)
            self._heads.get(out=self.heads.view(np.uint8))


class _DeviceStruct:
    """A named tuple as a kernel argument. It owns the device arrays that the struct points to."""

    def __init__(self, cupy: Any, fields: NamedTuple) -> None:
        host = fields._asdict()
        self.arrays = {k: upload(cupy, v) for k, v in host.items() if isinstance(v, np.ndarray)}
        pointers = {name: np.uint64(array.data.ptr) for name, array in self.arrays.items()}
        self.value = _struct({**host, **pointers})


def _struct(fields: dict[str, Any]) -> Array:
    layout = np.dtype([(name, value.dtype) for name, value in fields.items()], align=True)
    return np.array([tuple(fields.values())], layout)
