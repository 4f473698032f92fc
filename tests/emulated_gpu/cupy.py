"""The part of CuPy that gpuwalk uses, on the emulated card."""

import math
from types import SimpleNamespace

import numpy as np

from tests.emulated_gpu.card import (
    NVRTC_TARGETS,
    CUDARuntimeError,
    Kernel,
    MisuseError,
    card,
    finish_copies,
    kernels,
    selected,
    start_copy,
)

__all__ = ["RawModule", "cuda", "empty", "get_default_memory_pool", "ndarray", "zeros"]


class ndarray:
    """Device memory. The host reaches it only through `get` and `set`."""

    def __init__(self, memory, shape, dtype):
        self.shape, self.dtype, self.size = shape, np.dtype(dtype), math.prod(shape)
        self.data = SimpleNamespace(ptr=memory.ctypes.data if len(memory) else 0, bytes=memory)

    def __getitem__(self, part):
        start, stop, step = part.indices(self.size)
        if len(self.shape) != 1 or step != 1 or (part.stop or 0) > self.size:
            raise MisuseError("only plain slices within a flat array")
        item = self.dtype.itemsize
        return ndarray(self.data.bytes[start * item : stop * item], (stop - start,), self.dtype)

    def __array__(self, *arguments, **keywords):
        raise MisuseError("the host cannot read device memory without get()")

    def get(self, *, out=None):
        finish_copies()
        out = np.empty(self.shape, self.dtype) if out is None else self._checked(out)
        out[...] = self.data.bytes.view(self.dtype).reshape(self.shape)
        return out

    def set(self, arr):
        start_copy(self.data.bytes, self._checked(arr))

    def _checked(self, host):
        if (host.shape, host.dtype, host.flags.c_contiguous) != (self.shape, self.dtype, True):
            raise MisuseError(f"a copy between {host.shape} {host.dtype} and {self.shape}")
        return host


def empty(shape, dtype):
    if np.dtype(dtype).kind not in "iuf":
        raise MisuseError(f"CuPy has no arrays of {dtype}")
    shape = shape if isinstance(shape, tuple) else (shape,)
    return ndarray(card.allocate(math.prod(shape) * np.dtype(dtype).itemsize), shape, dtype)


def zeros(shape, dtype):
    array = empty(shape, dtype)
    array.data.bytes[:] = 0
    return array


class RawModule:
    def __init__(self, *, code, options):
        self._code, self._kernels = code, {}

    def get_function(self, name):
        card.check_that_a_kernel_loads()
        if name not in self._kernels:
            self._kernels[name] = Kernel(self._code, name)
        return self._kernels[name]


class MemoryPool:
    def free_all_blocks(self):
        card.free_idle_blocks()

    def used_bytes(self):
        return card.used

    def free_bytes(self):
        return card.held - card.used


def get_default_memory_pool():
    return MemoryPool()


class Device:
    def __init__(self, device):
        self._number = device
        if not 0 <= device < card.count:
            raise CUDARuntimeError("cudaErrorInvalidDevice: invalid device ordinal")

    def use(self):
        selected.card = self._number
        card.open(self._number)

    def __enter__(self):
        self._earlier = Device(selected.card)
        self.use()

    def __exit__(self, *error):
        self._earlier.use()


class Stream:
    def __init__(self, *, non_blocking):
        pass

    def __enter__(self):
        selected.stream = self

    def __exit__(self, *error):
        selected.stream = None

    def synchronize(self):
        finish_copies()

    def begin_capture(self):
        if selected.stream is not self:
            raise MisuseError("capturing a stream that the launches will not go to")
        selected.captured = []

    def end_capture(self):
        launches, selected.captured = selected.captured, None
        return Graph(launches)


class Graph:
    def __init__(self, launches):
        self._launches = launches

    def launch(self, stream):
        if stream is not selected.stream:
            raise MisuseError("a graph in another stream than its copies")
        for launch in self._launches:
            launch()


class Event:
    def __init__(self, *, block, disable_timing):
        self._recorded = False

    def record(self, stream):
        self._recorded = isinstance(stream, Stream)

    def synchronize(self):
        if not self._recorded:
            raise MisuseError("waiting for an event that no stream recorded")
        finish_copies()


def _device_count():
    card.start()
    if not card.count:
        raise CUDARuntimeError("cudaErrorNoDevice: no CUDA-capable device is detected")
    return card.count


def _properties(device):
    return {
        "name": f"Emulated GPU {device}".encode(),
        "major": card.architecture // 10,
        "minor": card.architecture % 10,
        "multiProcessorCount": card.multiprocessors,
        "sharedMemPerBlock": 48 << 10,
        "sharedMemPerBlockOptin": card.shared_bytes,
    }


cuda = SimpleNamespace(
    Device=Device,
    Event=Event,
    Graph=Graph,
    Stream=Stream,
    get_current_stream=lambda: Stream(non_blocking=False),
    driver=SimpleNamespace(
        occupancyMaxActiveBlocksPerMultiprocessor=(
            lambda func, threads, shared: kernels[func].blocks_at_once(threads, shared)
        )
    ),
    nvrtc=SimpleNamespace(
        getVersion=lambda: tuple(map(int, card.nvrtc.split("."))),
        getSupportedArchs=lambda: NVRTC_TARGETS[card.nvrtc],
    ),
    runtime=SimpleNamespace(
        getDeviceCount=_device_count,
        getDeviceProperties=_properties,
        memGetInfo=lambda: (card.memory - card.held, card.memory),
        driverGetVersion=lambda: 12080,
    ),
)
