"""The Swarm interface: many walkers with one strategy, on one device."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from gpuwalk.compiled import Array
from gpuwalk.walk.database import Database, Learned
from gpuwalk.walk.rules import Settings, Strategy, settings_for
from gpuwalk.walk.state import NO_COST, NONE, START, Shape, Tables, new_heads

FOREVER = (1 << 63) - 1  # A step that no walker reaches.


class Peek(NamedTuple):
    """A copy of one walker's assignment, for a learner to learn from."""

    walker: int
    values: Array
    reasons: Array | None = None  # By variable: the forcing clause or NONE, and the step.


class Swarm(ABC):
    """Walkers on one device. A subclass supplies the six operations that depend on the device.

    `advance` may run on another thread, and reads nothing of the database. Everything else is
    called between two of its slices. `walkers` holds their numbers in the whole run; the methods
    count from 0, and count steps from the last `resume`.
    """

    device: str

    def __init__(
        self,
        database: Database,
        shape: Shape,
        strategy: Strategy,
        walkers: range,
        seed: tuple[int, ...],
    ) -> None:
        self.database, self.shape, self.strategy, self.walkers = database, shape, strategy, walkers
        self.settings, self._noise = self._settings_for(strategy), strategy.noise
        self.heads = new_heads(walkers, seed)  # Up to date between slices.
        self.steps = 0  # Every walker has taken at least this many, and a winner exactly this many.
        self.settled = False  # Every walker is counted, and has taken the steps asked for.
        self.winner: int | None = None
        self._version = self._items = 0
        self._first_step = 0  # What every head counted at the last `resume`.
        self._entries: list[Learned] = []

    def refresh(self) -> None:
        """Take up the database's latest version. The walkers keep their assignments."""
        if self.is_behind:
            self.report_use()
            tables, self._entries = self.database.tables(self.shape), self.database.entries()
            self._load(tables)
            self._version = self.database.version
            self._items = int(tables.variables) + int(tables.clauses)

    def resume(self, restarting: Array) -> None:
        """Get ready for the database's new task. Walkers flagged as `restarting` take its hints.

        The heads go on counting steps, because ages and restarts are measured in them.
        """
        heads = self.heads
        heads["steps"] = self._first_step = int(heads["steps"].max())
        heads["origin"][restarting] = START
        heads["best"], heads["copied"] = NONE, self._first_step
        self.steps, self.settled, self.winner = 0, False, None
        self._store_heads()

    def set_noise(self, noise: float) -> None:
        """Change the noise. `strategy.noise` keeps the original value."""
        if noise != self._noise:
            self._noise = noise
            self.settings = self._settings_for(self.strategy._replace(noise=noise))
            self._store_settings()

    def advance(self, limit: int, effort: int) -> None:
        """Move each walker towards `limit` steps, by about `effort` steps' worth of work.

        The winner is the lowest (step, walker) that has a model. It is named only once every
        other walker has come as far, so the slices do not change who wins.
        """
        heads, last = self.heads, min(self._first_step + limit, FOREVER)
        self._run(min(last, self._finish()), effort)
        finish, slowest = self._finish(), int(heads["steps"].min())
        self.steps = slowest - self._first_step
        self.settled = bool(self._ready().all()) and slowest >= min(last, finish)
        if self.settled and slowest >= finish:
            solved = (heads["falsified"] == 0) & (heads["steps"] == finish)
            self.winner = int(solved.argmax())

    def load_code(self) -> None:
        """Get the kernel now, so that the first slice does not. Call it after `refresh`."""
        self.advance(0, 0)

    def report_use(self) -> None:
        """Tell the database which of its learned clauses the walkers have drawn."""
        if self._entries:
            self.database.note_use(self._entries, self._used())

    def peek(self, walker: int) -> Peek:
        watched = walker < self.shape.watched
        reasons = self.read("reasons", walker).reshape(-1, 2) if watched else None
        return Peek(self.walkers[walker], self._assignment("values", walker), reasons)

    def best(self) -> tuple[int, Array]:
        """Return the fewest falsified clauses of any walker's snapshot, and that snapshot."""
        walker = int(self.heads["best"].argmin())
        return int(self.heads["best"][walker]), self._assignment("snapshot", walker)

    def restart_at_hints(self, restarting: Array) -> None:
        """Send flagged walkers to the hints of the database's next version, with fresh weights."""
        self.heads["origin"][restarting] = START
        self._store_heads()

    def lowest_costs(self) -> Array:
        """Return each walker's lowest cost with no hard clause falsified, or NO_COST."""
        heads = self.heads
        is_counted = self._ready() & (heads["version"] > 0)  # A card may not have begun.
        present = np.where(is_counted & (heads["broken"] == 0), heads["cost"], NO_COST)
        return np.minimum(present, heads["cheapest"])

    def cheapest(self, walker: int) -> Array:
        """Return the assignment that has a walker's lowest cost. It must have one."""
        is_kept = self.heads["cheapest"][walker] == self.lowest_costs()[walker]
        return self._assignment("snapshot" if is_kept else "values", walker)

    @property
    def is_behind(self) -> bool:
        return self._version != self.database.version

    @property
    def flips(self) -> int:
        return int(self.heads["steps"].sum()) - self._first_step * len(self.walkers)

    def _settings_for(self, strategy: Strategy) -> Settings:
        return settings_for(
            strategy, self.shape.mean_length, self.shape.longest, self.walkers.start
        )

    def _assignment(self, name: str, walker: int) -> Array:
        return self.read(name, walker)[: self.database.formula.variables] & 1

    def _ready(self) -> Array:
        return (self.heads["prepared"] == self._items) & (self.heads["version"] == self._version)

    def _solved(self) -> Array:
        return self._ready() & (self.heads["falsified"] == 0)

    def _finish(self) -> int:
        return int(self.heads["steps"].min(where=self._solved(), initial=FOREVER))

    @abstractmethod
    def read(self, name: str, walker: int) -> Array:
        """Return a copy of one of a walker's arrays."""

    @abstractmethod
    def _load(self, tables: Tables) -> None:
        """Put the tables where the walkers read them."""

    @abstractmethod
    def _store_heads(self) -> None:
        """Put `heads` where the walkers read them."""

    @abstractmethod
    def _store_settings(self) -> None:
        """Put `settings` where the walkers read them."""

    @abstractmethod
    def _used(self) -> Array:
        """Return `Tables.used`, and clear it."""

    @abstractmethod
    def _run(self, limit: int, effort: int) -> None:
        """Run the kernel over all walkers, and bring `heads` up to date."""


class HostSwarm(Swarm):
    """A swarm in the host's memory. Its walkers read the tables, heads and settings in place."""

    device = "cpu"

    def _load(self, tables: Tables) -> None:
        self._tables = tables

    def _store_heads(self) -> None:
        pass

    def _store_settings(self) -> None:
        pass

    def _used(self) -> Array:
        used = self._tables.used.copy()
        self._tables.used[:] = 0
        return used
