"""Which variant of the walk kernel a swarm runs, and how its walkers fill blocks."""

from typing import NamedTuple

import numpy as np

from gpuwalk.device import kernel_source
from gpuwalk.walk.rules import RULES
from gpuwalk.walk.state import Shape

TEAMS = {"thread": 1, "warp": 32}

_SHARED_BYTES = 48 << 10  # What every card gives a block unasked.


class Variant(NamedTuple):
    """All that is fixed when the kernel is compiled. No size of a formula is."""

    rule: str
    layout: str
    team: int
    staged: bool  # Walker state lives in shared memory during a launch.
    wide: bool  # NT values have 32 bits, not 8.

    @property
    def source(self) -> str:
        return kernel_source(
            "walk.cu",
            RULE=self.rule.title(),
            LAYOUT=self.layout.title(),
            TEAM=self.team,
            STAGED=int(self.staged),
            COUNT="u32" if self.wide else "u8",
        )


class Launch(NamedTuple):
    variant: Variant
    offsets: dict[str, int]  # Of each array in a walker's row, then the size of the row.
    walkers_per_block: int

    @property
    def threads(self) -> int:
        return self.walkers_per_block * self.variant.team

    @property
    def shared_bytes(self) -> int:
        return self.walkers_per_block * self.offsets["row"] * self.variant.staged


def launch_for(shape: Shape, algorithm: str, team: str) -> Launch:
    offsets, size = {}, 0
    for name, (dtype, length) in shape.rows().items():
        offsets[name] = size
        size += -(-np.dtype(dtype).itemsize * length // 4) * 4
    # An odd number of words puts the same word of neighbouring walkers in different banks.
    offsets["row"] = size | 4
    walkers_per_block = 4 if team == "warp" else 32
    staged = walkers_per_block * offsets["row"] <= _SHARED_BYTES
    wide = shape.rows()["counts"][0] is np.uint32
    variant = Variant(RULES[algorithm].code, shape.layout, TEAMS[team], staged, wide)
    return Launch(variant, offsets, walkers_per_block)
