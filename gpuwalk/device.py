"""The CUDA device through CuPy: finding one, compiling for it, and naming its failures."""

import contextlib
import ctypes
import functools
import importlib.util
import os
import re
import sys
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from gpuwalk.errors import DeviceError, printable
from gpuwalk.folders import cache_folder, is_writable, package_file, temporary_folder

COMPILE_OPTIONS = ("--std=c++17",)

_INCLUDE = re.compile(r'^#include "(.+)"$', re.MULTILINE)
_INSTALL = "install gpuwalk with the extra that suits the driver, [cuda12] or [cuda13]"


class Gpu(NamedTuple):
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

    def kernel(self, source: str, name: str) -> Any:
        with self.use() as cupy:
            return _module(cupy, self.number, source).get_function(name)

    def resident_blocks(self, kernel: Any, threads: int, shared_bytes: int) -> int:
        """Allow a kernel all shared memory, and ask how many blocks a multiprocessor holds."""
        with self.use() as cupy:
            kernel.max_dynamic_shared_size_bytes = self.shared_bytes
            occupancy = cupy.cuda.driver.occupancyMaxActiveBlocksPerMultiprocessor
            return int(occupancy(kernel.kernel.ptr, threads, shared_bytes))


def has_driver() -> bool:
    """Say cheaply whether `find_gpu` has a chance; importing CuPy takes half a second."""
    return "cupy" in sys.modules or _driver_loads()


def visible_cards() -> tuple[str | None, list[str]]:
    """Return what is equal for processes that see the same cards. It opens none.

    A batch system hides cards by a variable, or by forbidding their device files.
    """
    files = sorted(map(str, Path("/dev").glob("nvidia[0-9]*")))
    allowed = [file for file in files if os.access(file, os.R_OK | os.W_OK)]
    return os.environ.get("CUDA_VISIBLE_DEVICES"), allowed


@functools.cache
def _driver_loads() -> bool:
    try:
        ctypes.CDLL("nvcuda.dll" if os.name == "nt" else "libcuda.so.1")
    except OSError:
        return False
    return True


def find_gpu(place: int = 0) -> Gpu:
    """Return a device, counting round from `place`, or raise DeviceError with cause and cure."""
    if "cupy" not in sys.modules and importlib.util.find_spec("cupy"):
        _give_cupy_a_cache()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            cupy = importlib.import_module("cupy")
    except Exception as error:
        if isinstance(error, ModuleNotFoundError) and error.name == "cupy":
            raise DeviceError(f"CuPy is not installed; {_INSTALL}") from None
        raise DeviceError(f"CuPy does not load ({_first_line(error)}); {_INSTALL}") from None
    try:
        count = cupy.cuda.runtime.getDeviceCount()
        card = cupy.cuda.runtime.getDeviceProperties(place % max(count, 1))
    except Exception as error:
        raise DeviceError(
            f"CUDA finds no GPU ({_first_line(error)}); check the NVIDIA driver with nvidia-smi, "
            "and give Docker --gpus all"
        ) from None
    return Gpu(
        place % count,
        count,
        printable(card["name"].decode(errors="replace")),
        f"{card['major']}.{card['minor']}",
        card["multiProcessorCount"],
        max(card["sharedMemPerBlock"], card["sharedMemPerBlockOptin"]),
    )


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
        return _INCLUDE.sub(lambda found: text_of(found[1]), _kernel_file(file).decode())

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
def _module(cupy: Any, number: int, source: str) -> Any:
    return cupy.RawModule(code=source, options=COMPILE_OPTIONS)


def _first_line(error: BaseException) -> str:
    lines = [line.strip() for line in str(error).splitlines() if line.strip(" =")]
    return printable(lines[0] if lines else type(error).__name__, 300)
