"""The CPU swarm: the compiled walk on one core. A run has a swarm or more for each core."""

import importlib
from types import ModuleType

import numpy as np

from gpuwalk.compiled import Array
from gpuwalk.formula.index import aligned
from gpuwalk.walk.cpu.walk import advance
from gpuwalk.walk.database import Database
from gpuwalk.walk.rules import RULES, Strategy, code_of_layout
from gpuwalk.walk.state import Shape, Tables, Walker
from gpuwalk.walk.swarm import HostSwarm

NEVER_STOP = np.zeros(1, np.uint8)


class CpuSwarm(HostSwarm):
    def __init__(
        self,
        database: Database,
        shape: Shape,
        strategy: Strategy,
        walkers: range,
        seed: tuple[int, ...],
        stop: Array = NEVER_STOP,
    ) -> None:
        super().__init__(database, shape, strategy, walkers, seed)
        self._stop = stop
        self._modules = modules_of(strategy.algorithm, shape.layout)
        self._finish_step = np.zeros(1, np.uint64)
        rows = {name: _rows(len(walkers), *row) for name, row in shape.rows().items()}
        size = (shape.watched, 2 * shape.variables) if shape.watched else (1, 0)
        self._state = Walker(head=self.heads, reasons=np.zeros(size, np.uint32), **rows)

    def read(self, name: str, walker: int) -> Array:
        length = None if name == "reasons" else self.shape.rows()[name][1]
        return getattr(self._state, name)[walker, :length].copy()

    def _load(self, tables: Tables) -> None:
        super()._load(tables)
        arguments = tables, self.settings, self._state, self._finish_step, self._stop
        self._advance = advance.bind(*self._modules, *arguments)

    def _store_settings(self) -> None:
        if self._version:  # Otherwise the first `refresh` binds them.
            self._load(self._tables)

    def _run(self, limit: int, effort: int) -> None:
        self._finish_step[0] = limit
        self._advance(effort)


def modules_of(algorithm: str, layout: str) -> list[ModuleType]:
    """Return the rule and the layout as `advance` takes them."""
    names = f"rules.{RULES[algorithm].code}", code_of_layout(algorithm, layout)
    return [importlib.import_module(f"{__package__}.{name}") for name in names]


def _rows(walkers: int, dtype: type, length: int) -> Array:
    """Return a row per walker, each on cache lines of its own."""
    line = 64 // np.dtype(dtype).itemsize
    padded = -(-length // line) * line
    return aligned(walkers * padded, dtype).reshape(walkers, padded)
