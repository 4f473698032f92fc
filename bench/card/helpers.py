"""Processes that use the card for the benchmark, so that a fault or a hang costs only one row."""

import contextlib
import multiprocessing
import shutil
from collections.abc import Callable, Sequence
from multiprocessing.pool import Pool
from operator import methodcaller
from typing import TypeVar

from bench.card.record import Row
from bench.runner import run
from gpuwalk.system.device import find_card

_Result = TypeVar("_Result")
_EMULATION = contextlib.ExitStack()  # It lasts as long as a helper does.


class Helpers(contextlib.AbstractContextManager):
    def __init__(self, count: int, is_emulated: bool) -> None:
        self._count, self._is_emulated = count, is_emulated
        self._pool: Pool | None = None

    def __exit__(self, *_: object) -> None:
        if self._pool is not None:
            self._pool.terminate()
            self._pool = None

    def call(self, work: Callable[[], _Result], seconds: float) -> _Result:
        return self.call_all([work], seconds)[0]

    def call_all(self, works: Sequence[Callable[[], _Result]], seconds: float) -> list[_Result]:
        """After any failure the processes are replaced, because CUDA's errors last."""
        spawn = multiprocessing.get_context("spawn")
        self._pool = self._pool or spawn.Pool(self._count, _emulate if self._is_emulated else None)
        try:
            return self._pool.map_async(methodcaller("__call__"), works, chunksize=1).get(seconds)
        except BaseException:
            self.__exit__()
            raise


def describe_card() -> Row:
    gpu = find_card()
    driver = gpu.cuda_version()
    if shutil.which("nvidia-smi"):
        query = "nvidia-smi", "--query-gpu=driver_version", "--format=csv,noheader"
        release = run(query).output.partition("\n")[0]
        driver = f"{release}, {driver}"
    return {"card": gpu.name, "multiprocessors": gpu.multiprocessors, "driver": driver}


def _emulate() -> None:
    from tests.emulated_gpu import emulated, settings_from_environment

    _EMULATION.enter_context(emulated(**settings_from_environment()))
