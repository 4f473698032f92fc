"""NVIDIA's driver, called directly, and the rule that CUDA does not survive a fork.

Starting the driver and opening a card can take many seconds. CuPy would hold the GIL meanwhile,
and so freeze the search and its time limit. ctypes releases it, and CuPy then finds both done.
"""

import contextlib
import ctypes
import functools
import os
import threading
from collections.abc import Iterator
from typing import Any

from gpuwalk.errors import DeviceError

_FORK_PATIENCE = 5.0  # Seconds. Importing CuPy takes about one.


@functools.cache
def library() -> Any:
    """Return the driver, or None if there is none."""
    try:
        return ctypes.CDLL("nvcuda.dll" if os.name == "nt" else "libcuda.so.1")
    except OSError:
        return None


def start() -> None:
    """If this or `open_card` fails, CuPy's own call will too, and name the cause."""
    if library() is not None:
        library().cuInit(0)


def open_card(number: int) -> None:
    """Take the card's primary context, which CuPy shares and which lasts as long as the process."""
    device, context = ctypes.c_int(), ctypes.c_void_p()
    if library() is not None and not library().cuDeviceGet(ctypes.byref(device), number):
        library().cuDevicePrimaryCtxRetain(ctypes.byref(context), device)


class _Forks:
    """A child has none of its parent's threads, so an import that one has begun never ends."""

    def __init__(self) -> None:
        self.has_used_cuda = False
        self.is_barred = False  # This is a child of a process that had begun to use CUDA.
        self._importing = threading.RLock()
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(before=self._wait_for_import, after_in_child=self._begin_child)

    @contextlib.contextmanager
    def importing(self) -> Iterator[None]:
        if self.is_barred:
            raise DeviceError(
                "CUDA does not work in a process that was forked after its parent had used it; "
                "start processes with multiprocessing's spawn or forkserver method"
            )
        with self._importing:
            yield

    def _wait_for_import(self) -> None:
        if self._importing.acquire(timeout=_FORK_PATIENCE):
            self._importing.release()

    def _begin_child(self) -> None:
        self.is_barred |= self.has_used_cuda or not self._importing.acquire(blocking=False)
        self._importing = threading.RLock()


FORKS = _Forks()
