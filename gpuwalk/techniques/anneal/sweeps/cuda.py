"""Sweeps on a card. It borrows the fields for one leg at a time, and keeps only the classes."""

import functools
import itertools
from typing import Any

import numpy as np

from gpuwalk.compiled import Array
from gpuwalk.system.device import Card, DeviceArrays, copy_in, finish_work
from gpuwalk.system.grid import Grid, grid_source
from gpuwalk.system.structs import DeviceStruct
from gpuwalk.techniques.anneal.sweeps.classes import GROUP, Classes
from gpuwalk.techniques.anneal.sweeps.cpu import FRACTION_BITS, NOISE_BITS, Schedule, noise

LEG = 64  # Sweeps.
MOST_CLASSES = 128  # With more, a core is about as quick as so many launches.

_COUNTERS = 256
_LEG = np.dtype(
    [
        ("sweeps", np.uint32),
        ("temperatures", np.int32, LEG),
        ("salts", np.uint32, LEG),
        ("flips", np.uint32, _COUNTERS),
    ]
)


@functools.cache
def source() -> str:
    return grid_source(
        "sweeps.cu",
        SWEEPS=LEG,
        COUNTERS=_COUNTERS,
        GROUP=GROUP,
        NOISE_BITS=NOISE_BITS,
        FRACTION_BITS=FRACTION_BITS,
    )


class CardSweeps(DeviceArrays):
    def __init__(self, card: Card, grid: Grid, classes: Classes) -> None:
        """This compiles the kernel."""
        self._card, kernel = card, card.kernel(source(), "visit")
        self._own_arrays_on(card)
        with card.use() as cupy:
            self._stream = cupy.cuda.Stream(non_blocking=True)
        with card.use(self._stream) as cupy:
            self._classes = DeviceStruct(cupy, _as_the_kernel_takes_it(classes))
            self._fields = cupy.empty(classes.clauses.variables + 1, np.uint32)
            self._values = cupy.empty(2 * classes.clauses.variables, np.uint8)
            self._leg = cupy.empty(_LEG.itemsize, np.uint8)
            common = self._classes.value, self._fields, self._values, self._leg
            calls = (
                (kernel, (*common, np.uint32(sweep), first, end))
                for sweep in range(LEG)
                for first, end in itertools.pairwise(classes.starts)
            )
            self._graph = grid.record(self._stream, calls)

    def take_sweeps(self, fields: Array, schedule: Schedule) -> int:
        """Take up to a leg of them, and return the flips."""
        leg, sweeps = np.zeros(1, _LEG), len(schedule.salts)
        leg["sweeps"] = sweeps
        leg["temperatures"][0, :sweeps], leg["salts"][0, :sweeps] = schedule
        values = fields[:-1].astype(np.uint8) & 1
        with self._card.use(self._stream) as cupy:
            self._fields.set(fields.view(np.uint32))
            self._values[: len(values)].set(values)
            copy_in(cupy, self._leg, leg.view(np.uint8))
            self._graph.launch(self._stream)
            finish_work(cupy, self._stream)
            self._fields.get(out=fields.view(np.uint32))
            return int(self._leg.get().view(_LEG)["flips"].sum())


def _as_the_kernel_takes_it(classes: Classes) -> dict[str, Any]:
    return {
        "starts": classes.clauses.starts,
        "literals": classes.clauses.literals,
        "weights": classes.weights,
        "occurrence_starts": classes.neighbours.starts,
        "occurrences": classes.neighbours.occurrences,
        "noise": noise(),
        "words": np.uint32(classes.neighbours.words),
        "false_literal": np.uint32(2 * classes.clauses.variables),
    }
