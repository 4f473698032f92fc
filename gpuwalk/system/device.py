"""The CUDA device through CuPy: finding one, compiling for it, and naming its failures."""

import _thread
import contextlib
import functools
import importlib.util
import os
import re
import sys
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from gpuwalk.errors import DeviceError, printable
from gpuwalk.system import driver
from gpuwalk.system.folders import cache_folder, is_writable, package_file, temporary_folder

COMPILE_OPTIONS = ("--std=c++17",)

_OLDEST = 70  # A compute capability. Before it, the lanes of a warp cannot go their own ways.
_IDLE_SHARE = 1 / 8  # Of the memory in use: so much may wait in CuPy's pool to be used again.
_INCLUDE = re.compile(r'^#include "(.+)"$', re.MULTILINE)
_INSTALL = "install gpuwalk with the extra that suits the driver, [cuda12] or [cuda13]"


class UnfitCardError(DeviceError):
    """There is a card, so the user will want to know why it stays idle."""


class Card(NamedTuple):
    number: int
    cards: int  # How many the host has.
    name: str
    capability: str
    multiprocessors: int
    shared_bytes: int  # The most that a block can ask for.

    @property
    def cupy(self) -> Any:
        return importlib.import_module("cupy")

    @contextlib.contextmanager
    def use(self, stream: Any = None) -> Iterator[Any]:
        """Make this the thread's device, yield CuPy, and turn its errors into ours."""
        try:
            # Leaving `with Device` would select the thread's earlier card, and so open card 0.
            self.cupy.cuda.Device(self.number).use()
            with stream or contextlib.nullcontext():
                yield self.cupy
        except MemoryError as error:
            raise DeviceError(f"the GPU is out of memory ({_first_line(error)})") from error
        except Exception as error:  # CuPy's errors share no base class.
            raise DeviceError(f"CUDA failed: {_first_line(error)}") from error

    def free_memory(self) -> int:
        with self.use() as cupy:
            cupy.get_default_memory_pool().free_all_blocks()
            return int(cupy.cuda.runtime.memGetInfo()[0])

    def cuda_version(self) -> str:
        """Return the newest that the driver supports."""
        with self.use() as cupy:
            number = cupy.cuda.runtime.driverGetVersion()
        return f"CUDA {number // 1000}.{number % 1000 // 10}"

    def kernel(self, source: str, name: str) -> Any:
        with self.use() as cupy:
            module, compiling = _module(cupy, self.number, source)
            with compiling:  # Another thread may have begun.
                return module.get_function(name)

    def resident_blocks(self, kernel: Any, threads: int, shared_bytes: int) -> int:
        """Allow a kernel all shared memory, and ask how many blocks a multiprocessor holds."""
        with self.use() as cupy:
            kernel.max_dynamic_shared_size_bytes = self.shared_bytes
            occupancy = cupy.cuda.driver.occupancyMaxActiveBlocksPerMultiprocessor
            return int(occupancy(kernel.kernel.ptr, threads, shared_bytes))


class DeviceArrays:
    """An owner of arrays on a card. CuPy's pool would keep their memory for good when it goes."""

    _pool_owner: tuple[Any, int] | None = None  # CuPy and the card's number, once it has arrays.

    def _own_arrays_on(self, card: Card) -> None:
        self._pool_owner = card.cupy, card.number

    def __del__(self) -> None:
        if (owner := self._pool_owner) and not sys.is_finalizing() and not driver.FORKS.is_barred:
            vars(self).clear()
            # This thread may be the scheduler's, or have another card, or hold a lock of threading.
            with contextlib.suppress(RuntimeError):
                _thread.start_new_thread(_trim_pool_of, owner)


def _trim_pool_of(cupy: Any, number: int) -> None:
    with contextlib.suppress(Exception):  # The card may have failed.
        cupy.cuda.Device(number).use()
        trim_pool(cupy)


def trim_pool(cupy: Any) -> None:
    """Give idle memory back, if there is much: that may wait for the launches of every stream.

    The pool uses a block again only for an array of the same stream that fits it.
    """
    pool = cupy.get_default_memory_pool()
    if pool.free_bytes() > _IDLE_SHARE * pool.used_bytes():
        pool.free_all_blocks()


def has_driver() -> bool:
    """Say cheaply whether `find_card` has a chance; importing CuPy takes half a second."""
    return "cupy" in sys.modules or driver.library() is not None


def visible_cards() -> tuple[str | None, list[str]]:
    """Return what is equal for processes that see the same cards. It opens none.

    A batch system hides cards by a variable, or by forbidding their device files.
    """
    files = sorted(map(str, Path("/dev").glob("nvidia[0-9]*")))
    allowed = [file for file in files if os.access(file, os.R_OK | os.W_OK)]
    return os.environ.get("CUDA_VISIBLE_DEVICES"), allowed


def find_card(place: int = 0) -> Card:
    """Return a device, counting round from `place`, or raise DeviceError with cause and cure."""
    cupy = _import_cupy()
    driver.FORKS.has_used_cuda |= driver.library() is not None
    driver.start()
    try:
        count = cupy.cuda.runtime.getDeviceCount()
        properties = cupy.cuda.runtime.getDeviceProperties(place % max(count, 1))
    except Exception as error:
        raise DeviceError(
            f"CUDA finds no GPU ({_first_line(error)}); check the NVIDIA driver with nvidia-smi, "
            "and give Docker --gpus all"
        ) from None
    card = Card(
        place % count,
        count,
        printable(properties["name"].decode(errors="replace")),
        f"{properties['major']}.{properties['minor']}",
        properties["multiProcessorCount"],
        max(properties["sharedMemPerBlock"], properties["sharedMemPerBlockOptin"]),
    )
    if cause := _why_unfit(cupy, 10 * properties["major"] + properties["minor"]):
        raise UnfitCardError(f"the {card.name} has compute capability {card.capability}, {cause}")
    driver.open_card(card.number)
    return card


def _import_cupy() -> Any:
    """Its warnings are left alone: the filters are shared with the user's threads."""
    with driver.FORKS.importing():
        if "cupy" not in sys.modules and importlib.util.find_spec("cupy"):
            _give_cupy_a_cache()
        try:
            return importlib.import_module("cupy")
        except Exception as error:
            if isinstance(error, ModuleNotFoundError) and error.name == "cupy":
                raise DeviceError(f"CuPy is not installed; {_INSTALL}") from None
            raise DeviceError(f"CuPy does not load ({_first_line(error)}); {_INSTALL}") from None


def _why_unfit(cupy: Any, capability: int) -> str | None:
    """For a card beyond NVRTC, CuPy takes its newest target. That runs within one generation."""
    if capability < _OLDEST:
        return "and gpuwalk needs 7.0 or later; pick a newer card with CUDA_VISIBLE_DEVICES"
    try:
        version = "NVRTC {}.{}".format(*cupy.cuda.nvrtc.getVersion())
        targets = cupy.cuda.nvrtc.getSupportedArchs()
    except Exception as error:
        return f"but the compiler NVRTC does not load ({_first_line(error)}); {_INSTALL}"
    if capability < min(targets):
        return f"which {version} has dropped; install gpuwalk with [cuda12] in place of [cuda13]"
    target, has_ptx = min(capability, max(targets)), os.environ.get("CUPY_COMPILE_WITH_PTX") == "1"
    if target not in targets or (target // 10 < capability // 10 and not has_ptx):
        return (
            f"which is too new for {version}; upgrade nvidia-cuda-nvrtc-cu12 with pip, "
            "or install gpuwalk with the [cuda13] extra and upgrade nvidia-cuda-nvrtc"
        )
    return None


def _give_cupy_a_cache() -> None:
    """CuPy makes its cache folder as it is imported, and fails if it cannot."""
    usual = os.environ.get("CUPY_CACHE_DIR", os.path.expanduser("~/.cupy/kernel_cache"))
    # For a user who has no home, the "~" stays.
    if not usual or usual.startswith("~") or not is_writable(Path(usual)):
        if ours := cache_folder():
            os.environ["CUPY_CACHE_DIR"] = str(ours / "cupy")
        else:
            # It wants a folder that exists, even if it will never write there.
            os.environ.update(CUPY_CACHE_DIR=os.sep, CUPY_CACHE_IN_MEMORY="1")
    if temporary_folder() is None:  # Otherwise it compiles through a temporary file.
        os.environ["CUPY_CACHE_IN_MEMORY"] = "1"


def kernel_source(name: str, **defines: object) -> str:
    """Return a file of kernels/ with its includes pasted in, so CuPy's cache sees every edit."""
    seen: set[str] = set()

    def text_of(file: str) -> str:
        if file in seen:
            return ""
        seen.add(file)
        text = _kernel_file(file).decode("utf-8-sig").replace("\r\n", "\n")  # As Windows saves it.
        return _INCLUDE.sub(lambda found: text_of(found[1]), text)

    return "".join(f"#define {key} {value}\n" for key, value in defines.items()) + text_of(name)


def _kernel_file(name: str) -> bytes:
    try:
        return package_file(f"kernels/{name}")
    except OSError:  # A wheel has the folder inside the package, a checkout beside it.
        return package_file(f"../kernels/{name}")


def upload(cupy: Any, array: Any) -> Any:
    """Return a copy of a host array on the device."""
    copy = cupy.empty(array.shape, array.dtype)
    if array.size:
        copy_in(cupy, copy, array)
    return copy


def copy_in(cupy: Any, target: Any, source: Any) -> None:
    """`set` only starts a copy. The source must last, unchanged, until the stream is done."""
    target.set(source)
    cupy.cuda.get_current_stream().synchronize()


def finish_work(cupy: Any, stream: Any) -> None:
    """Wait for a stream asleep; its own `synchronize` would spin on a core that could walk."""
    event = cupy.cuda.Event(block=True, disable_timing=True)
    event.record(stream)
    event.synchronize()


@functools.cache
def _module(cupy: Any, number: int, source: str) -> tuple[Any, threading.Lock]:
    return cupy.RawModule(code=source, options=COMPILE_OPTIONS), threading.Lock()


def _first_line(error: BaseException) -> str:
    lines = [line.strip() for line in str(error).splitlines() if line.strip(" =")]
    return printable(lines[0] if lines else type(error).__name__, 300)
