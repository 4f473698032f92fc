"""Rounds on a card. It borrows a wide walker for one leg at a time, and keeps only the tables."""

import functools
from typing import Any

import numpy as np

from gpuwalk.system.device import Card, DeviceArrays, copy_in, finish_work, trim_pool
from gpuwalk.system.grid import Call, Grid, grid_source
from gpuwalk.system.structs import DeviceStruct
from gpuwalk.walk.cpu.rounds import LEG, WideWalker
from gpuwalk.walk.rules import TABLE, Settings
from gpuwalk.walk.state import Shape, Tables

_LEG = np.dtype(
    [
        *((name, np.uint64) for name in ("rng", "first_step")),
        *((name, np.uint32) for name in ("number", "rounds", "share_drawn", "first_stamp")),
        ("repeats", np.uint32),
        ("weights", np.uint32, TABLE),
        *((name, np.uint32, LEG + 2) for name in ("waiting", "drawn")),
    ],
    align=True,
)
_TABLES = (
    *("starts", "literals", "occurrence_starts", "occurrences", "sources", "used"),
    *("first_learned", "width", "words", "clauses"),
)
_LAST_STAMP = 1 << 31


@functools.cache
def source() -> str:
    return grid_source("rounds.cu", TABLE=TABLE, ROUNDS=LEG)


def card_bytes(shape: Shape, literals: int) -> int:
    """The card has the host's tables, and a second list and the stamps."""
    return shape.shared_bytes(literals) + 8 * shape.capacity


class CardRounds(DeviceArrays):
    _graph: Any
    _tables: Any
    _walker: Any

    def __init__(self, card: Card, grid: Grid) -> None:
        """This compiles the kernels."""
        self._card, self._grid = card, grid
        self._pick, self._settle = (card.kernel(source(), name) for name in ("pick", "settle"))
        self._own_arrays_on(card)
        self._loaded: Tables | None = None
        with card.use() as cupy:
            self._stream = cupy.cuda.Stream(non_blocking=True)

    def take_rounds(
        self, tables: Tables, settings: Settings, walker: WideWalker, number: int, rounds: int
    ) -> int:
        """Take up to a leg of them, or fewer to a model. Return the flips."""
        with self._card.use(self._stream) as cupy:
            if tables is not self._loaded or self._stamp > _LAST_STAMP:
                self._load(cupy, tables, len(walker.bits))
            self._send(cupy, settings, walker, number, rounds)
            self._graph.launch(self._stream)
            finish_work(cupy, self._stream)
            self._tables.take_flags(cupy, "used", tables.used)
            return self._fetch(walker, rounds)

    def _load(self, cupy: Any, tables: Tables, words: int) -> None:
        self._loaded = self._graph = self._tables = self._walker = None  # Free the old ones first.
        self._tables = DeviceStruct(cupy, {name: getattr(tables, name) for name in _TABLES})
        by_variable = {name: cupy.empty(words, np.uint32) for name in ("bits", "next_bits")}
        names = "even_list", "odd_list", "stamps"
        by_clause = {name: cupy.zeros(int(tables.clauses), np.uint32) for name in names}
        self._walker = DeviceStruct(cupy, {}, **by_variable, **by_clause)
        self._leg, self._stamp = cupy.empty(_LEG.itemsize, np.uint8), 0
        trim_pool(cupy)
        calls: list[Call] = []
        for step in range(LEG + 1):
            arguments = self._tables.value, self._walker.value, self._leg, np.uint32(step)
            calls += (self._pick, arguments), (self._settle, arguments)
        self._graph = self._grid.record(self._stream, calls[1:])
        self._loaded = tables

    def _send(
        self, cupy: Any, settings: Settings, walker: WideWalker, number: int, rounds: int
    ) -> None:
        head, arrays, leg = walker.head, self._walker.arrays, np.zeros(1, _LEG)
        falsified = int(head["falsified"])
        leg["rng"], leg["first_step"], leg["number"] = head["rng"], head["steps"], number
        leg["rounds"], leg["first_stamp"], leg["waiting"][0, 0] = rounds, self._stamp, falsified
        leg["share_drawn"], leg["weights"] = settings.drawn, settings.table
        self._stamp += rounds
        arrays["bits"].set(walker.bits)
        arrays["next_bits"].set(walker.bits)
        arrays["even_list"][:falsified].set(walker.falsified[:falsified])
        copy_in(cupy, self._leg, leg.view(np.uint8))

    def _fetch(self, walker: WideWalker, rounds: int) -> int:
        leg, arrays = self._leg.get().view(_LEG)[0], self._walker.arrays
        taken = int(np.count_nonzero((leg["waiting"] + leg["drawn"])[1 : rounds + 1]))
        waiting, drawn = (int(leg[name][taken + 1]) for name in ("waiting", "drawn"))
        listed = arrays["even_list" if taken % 2 else "odd_list"]
        arrays["bits"].get(out=walker.bits)
        if waiting:
            listed[:waiting].get(out=walker.falsified[:waiting])
        if drawn:
            listed[listed.size - drawn :].get(out=walker.falsified[waiting : waiting + drawn])
        walker.head["steps"] += np.uint64(taken)
        walker.head["falsified"] = waiting + drawn
        return int(leg["drawn"][: taken + 1].sum()) - int(leg["repeats"])
