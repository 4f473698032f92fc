"""The emulated card: its limits, its memory, the faults to inject, and its launches."""

import ctypes
import os
import re
import threading
import weakref
from dataclasses import dataclass, field
from types import SimpleNamespace

import numpy as np

from gpuwalk.walk.state import HEAD
from tests.emulated_gpu.build import build


class OutOfMemoryError(MemoryError):
    pass


class CUDARuntimeError(RuntimeError):
    pass


class MisuseError(BaseException):
    """What a real card would let pass or get wrong in silence. The product cannot catch it."""


_SINCE_TURING = 75, 80, 86, 87, 89, 90
NVRTC_TARGETS = {
    "12.4": (50, 52, 53, 60, 61, 62, 70, 72, *_SINCE_TURING),
    "12.9": (50, 52, 53, 60, 61, 62, 70, 72, *_SINCE_TURING, 100, 101, 103, 120, 121),
    "13.0": (*_SINCE_TURING, 100, 103, 110, 120, 121),
}


@dataclass
class Card:
    memory: int = 256 << 20
    count: int = 1
    architecture: int = 80
    nvrtc: str = "12.9"
    multiprocessors: int = 24
    shared_bytes: int = 99 << 10
    blocks_at_once: int | None = None  # On a multiprocessor, if not what the limits allow.
    cycles_per_look: int = 1  # At the clock. Many make a slow card.
    before_launch: object = None  # Called with the kernel's name. It may hold the launch up.
    before_opening: object = None  # Called before the driver starts, and before a card opens.
    watchdog: int | None = None  # In counting mode: the most sectors that a launch may touch.
    mode: str = "plain"  # Or sanitized, or counting.
    fault: str = ""  # Or allocation, launch, or model.
    fault_after: int = 0  # Launches.
    launches: int = 0
    is_started: bool = False
    process: int = field(default_factory=os.getpid)
    frozen_by: list = field(default_factory=list)  # The slow calls that have held the GIL.
    idle: list = field(default_factory=list)  # The stream and size of each free block of the pool.
    opened: set = field(default_factory=set)  # The cards that have a context.
    blocks: weakref.WeakValueDictionary = field(default_factory=weakref.WeakValueDictionary)
    sectors: dict = field(default_factory=dict)  # By address of an array: [read, written].

    @property
    def used(self):
        return sum(block.nbytes for block in list(self.blocks.values()))

    @property
    def held(self):
        """Return the memory that other programs cannot have."""
        return self.used + sum(size for _, size in list(self.idle))

    def fails(self, fault):
        return self.fault == fault and self.launches >= self.fault_after

    def start(self, holds_gil=True):
        if self.is_started and self.process != os.getpid():
            raise CUDARuntimeError("cudaErrorInitializationError: initialization error")
        if not self.is_started:
            self._take_long("starting the driver", holds_gil)
            self.is_started, self.process = True, os.getpid()

    def open(self, number, holds_gil=True):
        self.start(holds_gil)
        if number not in self.opened:
            self._take_long(f"opening card {number}", holds_gil)
            self.opened.add(number)

    def _take_long(self, what, holds_gil):
        if holds_gil:
            self.frozen_by.append(what)
        elif self.before_opening is not None:
            self.before_opening()

    def allocate(self, size):
        """The pool splits a free block of the same stream. It frees them all before it fails."""
        self.open(selected.card)
        with _pool_lock:
            fitting = [x for x in list(self.idle) if x[0] is selected.stream and x[1] >= size]
            if fitting:
                self.idle.remove(smallest := min(fitting, key=lambda block: block[1]))
                self.idle.append((selected.stream, smallest[1] - size))
            elif self.held + size > self.memory:
                self.idle.clear()
        if self.used + size > self.memory or self.fails("allocation"):
            raise OutOfMemoryError(f"Out of memory allocating {size:,} bytes")
        block = np.full(size, 0xA5, np.uint8)
        self.blocks[block.ctypes.data] = block
        weakref.finalize(block, self.idle.append, (selected.stream, size))
        return block

    def free_idle_blocks(self):
        with _pool_lock:
            self.idle.clear()

    def check_that_a_kernel_loads(self):
        """CuPy compiles for NVRTC's newest target at most, and adds no PTX."""
        targets = NVRTC_TARGETS[self.nvrtc]
        target = min(self.architecture, max(targets))
        if target not in targets or target < 70:
            raise RuntimeError("NVRTC_ERROR_COMPILATION (6)")
        if target // 10 != self.architecture // 10:
            raise RuntimeError("CUDA_ERROR_NO_BINARY_FOR_GPU: no kernel image is available")


class _Selected(threading.local):
    """A thread's card, which is 0 at first, its stream, and the copies that it has started."""

    def __init__(self):
        self.card, self.stream, self.copies = 0, None, []
        self.captured = None  # The launches for a graph, while its stream is capturing.


card, selected = Card(), _Selected()
kernels = {}  # By handle.
_lock, _pool_lock = threading.Lock(), threading.Lock()


def reset(**settings):
    card.__init__(**settings)
    return card


def start_copy(target, source):
    """A copy from the host reads its source as late as a card might."""
    owner = source
    while isinstance(owner.base, np.ndarray):
        owner = owner.base
    selected.copies.append((target, source.ctypes.data, weakref.ref(owner)))


def finish_copies():
    if selected.captured is not None:
        raise MisuseError("waiting for the card while a stream is capturing")
    while selected.copies:
        target, address, owner = selected.copies.pop(0)
        if owner() is None:
            raise MisuseError("the source of a copy was freed before the copy ended")
        ctypes.memmove(target.ctypes.data, address, target.nbytes)


class _Captured:
    """A launch in a graph. It has copies of the values, but does not keep the arrays alive."""

    def __init__(self, kernel, grid, block, args):
        self._launch = kernel, grid, block
        self._args = [weakref.ref(x) if hasattr(x, "get") else x.copy() for x in args]

    def __call__(self):
        kernel, grid, block = self._launch
        args = [x() if isinstance(x, weakref.ref) else x for x in self._args]
        if any(x is None for x in args):
            raise MisuseError("a graph has outlived one of its arrays")
        kernel(grid, block, args)


class Kernel:
    def __init__(self, source, name):
        self._source, self._name, self._libraries = source, name, {}
        self.max_dynamic_shared_size_bytes = 48 << 10
        self.kernel = SimpleNamespace(ptr=id(self))
        is_bounded = re.search(rf"__launch_bounds__\(THREADS.*?\) {name}\(", source)
        bound = re.search(r"#define THREADS (\d+)", source) if is_bounded else None
        self._most_threads = int(bound[1]) if bound else 1024
        kernels[id(self)] = self

    def blocks_at_once(self, threads, shared):
        """Every thread is taken to use all the registers that its launch bound allows."""
        if card.blocks_at_once is not None:
            return card.blocks_at_once
        allowed = min(self.max_dynamic_shared_size_bytes, card.shared_bytes)
        return min(self._most_threads // threads, allowed // shared if shared else 32)

    def __call__(self, grid, block, args, *, shared_mem=0):
        (blocks,), (threads,) = grid, block
        if not (
            1 <= blocks < 1 << 31 and 32 <= threads <= self._most_threads and threads % 32 == 0
        ):
            raise MisuseError(f"a launch of {blocks} blocks of {threads} threads")
        if shared_mem > min(self.max_dynamic_shared_size_bytes, card.shared_bytes):
            raise MisuseError("more shared memory than the card has, or than 48 KB unasked")
        if selected.captured is not None:
            selected.captured.append(_Captured(self, grid, block, args))
            return
        finish_copies()
        if card.before_launch is not None:
            card.before_launch(self._name)
        with _lock:
            if card.fails("launch"):
                raise CUDARuntimeError("cudaErrorLaunchFailure: unspecified launch failure")
            self._launch(blocks, threads, args, shared_mem)
            if card.fails("model") and self._name == "advance":
                args[3].data.bytes.view(HEAD)["falsified"] = 0
            card.launches += 1

    def _launch(self, blocks, threads, args, shared):
        key = card.architecture, card.mode
        if key not in self._libraries:
            self._libraries[key] = ctypes.CDLL(str(build(self._source, *key)))
        library = self._libraries[key]
        describe = getattr(library, f"{self._name}_parameters")
        describe.restype = ctypes.POINTER(ctypes.c_long * 2)
        parameters = []
        while (parameter := describe()[len(parameters)])[0]:
            parameters.append((chr(parameter[0]), parameter[1]))
        if len(parameters) != len(args):
            raise MisuseError(f"{self._name} takes {len(parameters)} arguments, not {len(args)}")
        values = [_value(arg, *parameter) for arg, parameter in zip(args, parameters, strict=True)]
        pointers = (ctypes.c_void_p * len(values))(*(value.ctypes.data for value in values))
        counted = list(card.blocks.items()) if card.mode == "counting" else []
        regions = np.array([(at, at + block.nbytes, 0, 0) for at, block in counted], np.int64)
        library.launch.restype = ctypes.c_char_p
        fault = library.launch(
            getattr(library, f"{self._name}_call"),
            pointers,
            *map(ctypes.c_uint, (blocks, threads, shared)),
            ctypes.c_void_p(regions.ctypes.data if counted else None),
            ctypes.c_long(len(regions)),
            ctypes.c_long(card.cycles_per_look),
        )
        if fault:
            raise MisuseError(fault.decode())
        if card.watchdog is not None and regions[:, 2:].sum() > card.watchdog:
            raise CUDARuntimeError("cudaErrorLaunchTimeout: the launch timed out")
        for start, _, *sectors in regions.tolist():
            card.sectors[start] = card.sectors.get(start, 0) + np.array(sectors)


def _value(argument, kind, size):
    """Check an argument against its parameter, and return its bytes."""
    if kind == "P":
        # An array of bytes may hold structs.
        if hasattr(argument, "data") and hasattr(argument.data, "ptr"):
            item = argument.dtype.itemsize
            if item == size or (item == 1 and size > 8 and argument.size % size == 0):
                return np.array([argument.data.ptr], np.uint64)
    elif kind == "u":
        if type(argument) is np.uint32:
            return np.array([argument])
    elif isinstance(argument, np.ndarray) and argument.dtype.names and argument.nbytes == size:
        for name in argument.dtype.names:
            # Offsets and step counts are small, so anything this large is meant as a pointer.
            number = int(argument[name][0])
            if 1 << 40 < number < 1 << 48 and number not in card.blocks and "interval" not in name:
                raise MisuseError(f"the field {name} points to memory that is not on the device")
        return argument
    raise MisuseError(f"{argument!r} does not suit a parameter of kind {kind} and size {size}")
