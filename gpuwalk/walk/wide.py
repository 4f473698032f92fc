"""The swarm of the rule `rounds`, whose *wide* walkers flip many variables in each step.

Their state is on the host, and a card can take over for some rounds. The walk is the same on both
devices, so a walker may change between them after any round.
"""

import numpy as np

from gpuwalk.compiled import Array
from gpuwalk.formula.cnf import UNSET
from gpuwalk.formula.neighbours import packed, unpacked
from gpuwalk.formula.seeds import random_words
from gpuwalk.walk.cpu.rounds import LEG, WideWalker, list_falsified, take_rounds
from gpuwalk.walk.cuda.rounds import CardRounds
from gpuwalk.walk.database import Database
from gpuwalk.walk.rules import FROM_RANDOM, Strategy
from gpuwalk.walk.state import KEEP, NONE, RESTART, START, Shape
from gpuwalk.walk.swarm import HostSwarm

_COUNTED_PER_FLIP = 32  # Clauses, in the same time.


class WideSwarm(HostSwarm):
    """Wide walkers. The `effort` of `advance` counts flips here, summed over all walkers.

    A head's `record` is the number of falsified clauses of its snapshot. A snapshot is taken only
    every LEG rounds, because where a slice ends must not change the result. `device` turns to
    "cuda" once a card has taken a round.
    """

    def __init__(
        self,
        database: Database,
        shape: Shape,
        strategy: Strategy,
        walkers: range,
        seed: tuple[int, ...],
    ) -> None:
        super().__init__(database, shape, strategy, walkers, seed)
        self.card_rounds: CardRounds | None = None  # While there is one, it takes the rounds.
        self._bits, self._snapshots = np.zeros((2, len(walkers), shape.variables // 32 + 1), "u4")
        self._lists = np.zeros((len(walkers), shape.capacity + 1), np.uint32)
        self._picks = np.zeros(shape.capacity + 1, np.uint32)
        self._flips, self.heads["record"] = 0, NONE

    @property
    def flips(self) -> int:
        return self._flips

    def resume(self, restarting: Array) -> None:
        super().resume(restarting)
        self._flips, self.heads["record"] = 0, NONE

    def load_code(self) -> None:
        for entry in (list_falsified, take_rounds):
            entry.variant().load()

    def read(self, name: str, walker: int) -> Array:
        head = self.heads[walker]
        is_kept = name == "snapshot" and head["best"] == head["record"]
        return unpacked((self._snapshots if is_kept else self._bits)[walker], self.shape.variables)

    def _run(self, limit: int, effort: int) -> None:
        """Count or walk one walker at a time, always the one that is furthest behind."""
        heads = self.heads
        while effort > 0:
            is_due = (heads["steps"] < min(limit, self._finish())) & (heads["falsified"] > 0)
            if not (ready := self._ready()).all():
                self._count(int(ready.argmin()))
                effort -= self._items // _COUNTED_PER_FLIP + 1
            elif is_due.any():
                place = int(np.flatnonzero(is_due)[heads["steps"][is_due].argmin()])
                effort -= self._walk(place, min(limit, self._finish()), effort) + 1
            else:
                break
        present = np.where(self._ready(), heads["falsified"], NONE)
        heads["best"] = np.minimum(heads["record"], present)

    def _walker(self, place: int) -> WideWalker:
        return WideWalker(self.heads[place], self._bits[place], self._lists[place])

    def _count(self, place: int) -> None:
        walker, tables, interval = self._walker(place), self._tables, self.strategy.restart_interval
        head = walker.head
        values = np.where(tables.fixed == UNSET, self._first_values(walker), tables.fixed)
        walker.bits[:] = packed(values)
        list_falsified(tables, walker)
        if head["origin"] != KEEP:
            head["next_restart"] = int(head["steps"]) + interval
        head["origin"], head["version"], head["prepared"] = KEEP, self._version, self._items
        self._note_record(place)

    def _first_values(self, walker: WideWalker) -> Array:
        head, variables, hints = walker.head, self.shape.variables, self._tables.hints
        if head["origin"] == KEEP:
            return unpacked(walker.bits, variables)
        values = np.full(variables, self.settings.restart_from, np.uint8)
        if self.settings.restart_from >= FROM_RANDOM:
            seed = int(head["rng"]), int(head["steps"])
            values = unpacked(random_words(seed, len(walker.bits)), variables)
        return np.where(hints == UNSET, values, hints) if head["origin"] == START else values

    def _walk(self, place: int, limit: int, effort: int) -> int:
        """Walk to the next snapshot or restart at most, and return the number of flips."""
        walker, number = self._walker(place), self.walkers[place]
        head, common = walker.head, (self._tables, self.settings)
        step = int(head["steps"])
        limit = min(limit, step // LEG * LEG + LEG)
        if self.strategy.restart_interval:
            limit = min(limit, int(head["next_restart"]))
        if step >= limit:
            head["origin"], head["prepared"] = RESTART, 0
            return 0
        if self.card_rounds is None:
            flips = take_rounds(*common, self._picks, walker, number, limit, effort)
        else:
            flips = self.card_rounds.take_rounds(*common, walker, number, limit - step)
            self.device = "cuda"
        if head["steps"] % LEG == 0:
            self._note_record(place)
        self._flips += flips
        return flips

    def _note_record(self, place: int) -> None:
        head = self.heads[place]
        if head["falsified"] < head["record"]:
            head["record"], self._snapshots[place] = head["falsified"], self._bits[place]
