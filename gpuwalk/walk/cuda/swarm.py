"""The CUDA swarm. Walker state stays on the device; only the heads come back after a launch.

Whatever may wait for the card happens in `advance` or `load_code`, which can have their own thread.
"""

import threading
from typing import Any

import numpy as np

from gpuwalk.compiled import Array
from gpuwalk.errors import DeviceError
from gpuwalk.system.device import Card, DeviceArrays, copy_in, finish_work, trim_pool
from gpuwalk.system.structs import DeviceStruct, struct
from gpuwalk.walk.cuda.launch import WARP, Launch
from gpuwalk.walk.cuda.tables import device_tables
from gpuwalk.walk.database import Database
from gpuwalk.walk.rules import Strategy
from gpuwalk.walk.state import Shape, Tables
from gpuwalk.walk.swarm import Swarm

HERTZ = 2e9  # To turn a slice into cycles. Cards run at 1.1 to 2.6 GHz.

_LISTING_THREADS = 128


class CardSwarm(Swarm, DeviceArrays):
    device = "cuda"

    def __init__(
        self,
        database: Database,
        shape: Shape,
        strategy: Strategy,
        walkers: range,
        seed: tuple[int, ...],
        card: Card,
        launch: Launch,
    ) -> None:
        super().__init__(database, shape, strategy, walkers, seed)
        self.launch, self._card = launch, card
        self.seconds = 0.025  # A launch ends by itself after about so long.
        self.first_wins = False  # Any model ends a launch and wins, whatever its step.
        self.is_loaded = False
        self._blocks = -(-len(walkers) // launch.walkers_per_block)
        self._offsets = struct({name: np.uint64(at) for name, at in launch.offsets.items()})
        self._new_tables: Tables | None = None
        self._has_new_heads = self._has_new_settings = True
        self._uses = np.zeros(0, np.uint8)
        self._interrupted, self._control_lock = False, threading.Lock()

    def load_code(self) -> None:
        """Compile the kernel, and take the walkers' memory."""
        if self.is_loaded:
            return
        card, launch, walkers = self._card, self.launch, len(self.walkers)
        self._kernel = card.kernel(launch.variant.source, "advance")
        self._list_neighbours = card.kernel(launch.variant.source, "list_neighbours")
        at_once = card.resident_blocks(self._kernel, launch.threads, launch.shared_bytes)
        if not at_once:
            raise DeviceError(f"the GPU has no room for a block of {launch.threads} threads")
        self._waves = -(-self._blocks // (at_once * launch.multiprocessors))
        self._own_arrays_on(card)
        with card.use() as cupy:
            self._stream = cupy.cuda.Stream(non_blocking=True)
            self._side_stream = cupy.cuda.Stream(non_blocking=True)
        with card.use(self._stream) as cupy:
            self._heads = cupy.empty(self.heads.nbytes, np.uint8)
            self._rows = cupy.zeros(walkers * launch.offsets["row"], np.uint8)
            self._reasons = cupy.zeros(2 * self.shape.variables * self.shape.watched, np.uint32)
            self._control = cupy.empty(16, np.uint8)
        self.is_loaded = True

    def advance(self, limit: int, effort: int) -> None:
        super().advance(limit, effort)
        solved = self._solved()
        if self.first_wins and solved.any():
            self.winner = int(solved.argmax())
            self.steps = int(self.heads["steps"][self.winner]) - self._first_step

    def interrupt(self) -> None:
        """From another thread: end the launch under way, and any before the next `resume`."""
        with self._control_lock:
            self._interrupted = True
            if self.is_loaded:
                self._set_control(0, self._side_stream)

    def resume(self, restarting: Array) -> None:
        self._interrupted = False
        super().resume(restarting)

    def read(self, name: str, walker: int) -> Array:
        with self._card.use(self._stream):
            if name == "reasons":
                length = 2 * self.shape.variables
                return self._reasons[walker * length : (walker + 1) * length].get()
            dtype, length = self.launch.variant.rows(self.shape)[name]
            start = walker * self.launch.offsets["row"] + self.launch.offsets[name]
            return self._rows[start : start + np.dtype(dtype).itemsize * length].get().view(dtype)

    def _load(self, tables: Tables) -> None:
        self._new_tables, self._uses = tables, np.zeros_like(tables.used)

    def _store_heads(self) -> None:
        self._has_new_heads = True

    def _store_settings(self) -> None:
        self._has_new_settings = True

    def _used(self) -> Array:
        used, self._uses = self._uses, np.zeros_like(self._uses)
        return used

    def _run(self, limit: int, effort: int) -> None:
        self.load_code()
        launch, watched = self.launch, self.shape.watched
        cycles = min(int(self.seconds * HERTZ / self._waves), 1 << 30)
        numbers = map(np.uint32, (len(self.walkers), watched, effort, cycles, self.first_wins))
        with self._card.use(self._stream) as cupy:
            self._upload_news(cupy)
        with self._control_lock:
            self._set_control(limit, self._stream)
        with self._card.use(self._stream) as cupy:
            structs = self._tables.value, self._settings.value, self._offsets
            arrays = self._heads, self._rows, self._reasons, self._control
            self._kernel(
                (self._blocks,),
                (launch.threads,),
                (*structs, *arrays, *numbers),
                shared_mem=launch.shared_bytes,
            )
            finish_work(cupy, self._stream)
            self._heads.get(out=self.heads.view(np.uint8))
            self._tables.take_flags(cupy, "used", self._uses)

    def _set_control(self, finish: int, stream: Any) -> None:
        with self._card.use(stream) as cupy:
            control = np.array([finish, self._interrupted], np.uint64)
            copy_in(cupy, self._control, control.view(np.uint8))

    def _upload_news(self, cupy: Any) -> None:
        if self._has_new_heads:
            copy_in(cupy, self._heads, self.heads.view(np.uint8))
        if self._has_new_settings:
            self._settings = DeviceStruct(cupy, self.settings._asdict())
        self._has_new_heads = self._has_new_settings = False
        if self._new_tables is not None:
            self._tables: Any = None  # Free the old version first.
            self._tables = device_tables(cupy, self._new_tables, self.launch.variant)
            self._new_tables = None
            trim_pool(cupy)
            if self._tables.arrays["neighbours"].size:
                blocks = -(-2 * self.shape.variables * WARP // _LISTING_THREADS)
                self._list_neighbours((blocks,), (_LISTING_THREADS,), (self._tables.value,))
                finish_work(cupy, self._stream)
