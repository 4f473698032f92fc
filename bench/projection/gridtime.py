"""How long rounds and sweeps take on a whole simulated card, by how many variables flip."""

import contextlib
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bench.compiled import RTX_3070, compiled, load_nvrtc
from bench.simulator import ARCHITECTURE, HERTZ, Simulator, simulator
from gpuwalk.compiled import Array
from gpuwalk.system.device import find_gpu
from gpuwalk.system.grid import grid_for
from gpuwalk.techniques.anneal.sweeps import cpu, cuda
from gpuwalk.techniques.anneal.sweeps.classes import Classes
from gpuwalk.walk.cpu.rounds import WideWalker, take_rounds
from gpuwalk.walk.cuda import rounds
from gpuwalk.walk.rules import Settings
from gpuwalk.walk.state import Tables
from tests.emulated_gpu import emulated
from tests.emulated_gpu.card import card

CARD_MEMORY = 8 << 30


class Pace(NamedTuple):
    """The kernels' seconds for steps of some sizes, with no time between launches."""

    flips: list[int]  # Rising.
    seconds: list[float]
    megabytes: int  # On the card.

    def seconds_for(self, flips: list[int]) -> float:
        """Past the largest size, each flip costs as much as those before it."""
        within = np.interp(flips, self.flips, self.seconds)
        slope = np.diff(self.seconds[-2:]) / np.diff(self.flips[-2:])
        beyond = np.maximum(np.subtract(flips, self.flips[-1]), 0).sum() * slope.clip(0).sum()
        return float(within.sum() + beyond)


def copy_of(walker: WideWalker) -> WideWalker:
    return WideWalker(np.array([walker.head])[0], walker.bits.copy(), walker.falsified.copy())


def pace_of_rounds(
    tables: Tables, settings: Settings, walkers: list[WideWalker], command: str
) -> Pace:
    """Simulate one round of each walker."""
    samples, scratch = [], np.empty_like(walkers[0].falsified)
    with _whole_card(rounds.source(), command) as chip:
        on_card, chip.graph_launches = rounds.CardRounds(find_gpu(), grid_for(RTX_3070)), 3
        for walker in walkers:
            twin, step = copy_of(walker), int(walker.head["steps"])
            flips = take_rounds(tables, settings, scratch, twin, 0, step + 1, 1)
            on_card.take_rounds(tables, settings, walker, 0, 1)
            if walker.head != twin.head or not np.array_equal(walker.bits, twin.bits):
                raise SystemExit("the rounds did not take the CPU's steps")
            samples.append((flips, sum(chip.launches[-2:]) / HERTZ))
        return _pace(samples)


def pace_of_sweeps(
    classes: Classes, sweeps: list[tuple[Array, cpu.Schedule]], command: str
) -> Pace:
    """Simulate some sweeps, each from its own fields."""
    samples, launches = [], len(classes.starts) - 1
    with _whole_card(cuda.source(), command) as chip:
        on_card = cuda.CardSweeps(find_gpu(), grid_for(RTX_3070), classes)
        chip.graph_launches = launches
        for fields, schedule in sweeps:
            twin, scratch = fields.copy(), np.empty(len(fields), np.uint32)
            flips = cpu.take_sweeps(classes, cpu.noise(), scratch, twin, schedule)
            on_card.take_sweeps(fields, schedule)
            if not np.array_equal(fields[:-1], twin[:-1]):
                raise SystemExit("the sweeps did not take the CPU's steps")
            samples.append((flips, sum(chip.launches[-launches:]) / HERTZ))
        return _pace(samples)


@contextlib.contextmanager
def _whole_card(source: str, command: str) -> Iterator[Simulator]:
    load_nvrtc()
    if any(usage.spilled for usage in compiled(source, ARCHITECTURE).usages.values()):
        raise SystemExit("a kernel spills registers, which the simulator cannot see")
    with (
        emulated(multiprocessors=RTX_3070.multiprocessors, memory=CARD_MEMORY),
        simulator(command, is_whole=True) as card.simulator,
    ):
        assert isinstance(card.simulator, Simulator)
        yield card.simulator


def _pace(samples: list[tuple[int, float]]) -> Pace:
    flips, seconds = zip(*sorted(samples), strict=True)
    return Pace([*flips], [*seconds], card.used >> 20)
