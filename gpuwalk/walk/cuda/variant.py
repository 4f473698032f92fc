"""A variant of the walk kernel: all that is fixed when it is compiled, and a walker's row in it."""

import math
from typing import NamedTuple

import numpy as np

from gpuwalk.system.device import kernel_source
from gpuwalk.walk.rules import RULES, code_of_layout
from gpuwalk.walk.state import GROUP, Shape

# A walker's arrays, the most used first. kernels/walk.cu has the same order.
ARRAYS = (
    *("truth", "queue", "scores", "flagged", "ages", "values", "planes", "marks", "counts"),
    *("improving", "weights", "falsified", "snapshot"),
)

_RULES_WITH_MAKES = "greedy", "metropolis", "novelty"
_LONGEST_SHORT = 7  # Literals of a clause that is read from the assignment.
_MOST_VARIABLES_FOR_NEIGHBOURS = (1 << 15) - 2  # A neighbour has 16 bits.
_PADDING_BYTES = 512  # Of a mask or a plane: four words in each of 32 lanes.
_HELD_WORDS = 36  # Of all planes together, in the registers of one lane.


class KernelVariant(NamedTuple):
    """The sizes are coarse, so that many formulas share a variant."""

    rule: str
    layout: str
    team: int  # Threads of one walker.
    staged: int  # So many of ARRAYS live in shared memory during a launch.
    count_bytes: int
    draws_ahead: bool
    neighbours: int  # Other literals of a short clause, or 0: see kernels/neighbours.cuh.
    batch: int  # Literals of a clause that are scored at once.
    watched: bool = False  # Some walkers record reasons.
    planes: int = 0
    words: int = 0  # Of a plane, in each lane.
    field: int = 32  # Bits that hold any cost, with its sign.

    @property
    def rises(self) -> bool:
        """Say whether a literal costs the rise in falsified clauses, and not its break count."""
        return self.rule in _RULES_WITH_MAKES

    @property
    def held(self) -> bool:
        """Say whether the planes stay in registers."""
        return 0 < self.planes * self.words <= _HELD_WORDS

    @property
    def threads(self) -> int:
        """Return the most threads of a block. They share 65,536 registers, and must spill none."""
        is_plain = not (self.watched or self.draws_ahead)
        if self.team == 1:
            return 256 if self.planes else 512
        if self.planes:
            if is_plain and self.planes == 2 and self.words <= 5 and not self.rises:
                return 1024
            if self.words <= 3:
                return 640 if self.rises or self.watched else 768
            return 512 if self.words <= 8 and not self.rises else 256
        if self.layout == "slack":
            return 512
        if self.layout == "weighted":
            return 512 if self.rule == "weighting" else 640
        return 1024 if is_plain and self.layout == "cached" and 0 < self.neighbours <= 4 else 768

    @property
    def stride(self) -> int:
        """Return the neighbours that are stored for each occurrence."""
        return power_of_two(self.neighbours)

    @property
    def source(self) -> str:
        return kernel_source(
            "walk.cu",
            RULE=self.rule.title(),
            LAYOUT=code_of_layout(self.rule, self.layout).title(),
            RISES=int(self.rises),
            SCORED=int(self.layout in ("cached", "weighted")),
            LINEAR=int(self.layout == "slack"),
            TEAM=self.team,
            THREADS=self.threads,
            STAGED=self.staged,
            COUNT=f"u{8 * self.count_bytes}",
            DRAWS_AHEAD=int(self.draws_ahead),
            NEIGHBOURS=self.neighbours,
            BATCH=self.batch,
            WATCHED=int(self.watched),
            PLANES=self.planes,
            WORDS=self.words,
            HELD=int(self.held),
            FIELD=self.field,
        )

    def rows(self, shape: Shape) -> dict[str, tuple[type, int]]:
        """Return the type and length of each of ARRAYS. Most are as on the CPU."""
        rows = shape.rows()
        count_type = {1: np.uint8, 2: np.uint16, 4: np.uint32}[self.count_bytes]
        rows["counts"] = count_type, rows["counts"][1]
        rows["truth"] = np.uint32, shape.variables // 16 + 2 if self.neighbours else 0
        rows["planes"] = np.uint32, self.planes * self.words * self.team
        rows["marks"] = np.uint8, shape.capacity if self.neighbours else 0
        if self.planes:
            rows["falsified"] = np.uint32, 0
        if self.layout == "slack":
            rows["counts"], rows["scores"] = rows["slacks"], rows["gains"]
        return {name: rows[name] for name in ARRAYS}

    def offsets(self, shape: Shape) -> dict[str, int]:
        """Return where each array starts, then the bytes that are staged, then those of the row."""
        sizes = [np.dtype(dtype).itemsize * length for dtype, length in self.rows(shape).values()]
        offsets, size, word = {}, 0, 16 if self.layout == "slack" else 4
        for place, name in enumerate(ARRAYS):
            if place == self.staged:
                # An odd number of words puts neighbouring walkers' words in different banks.
                size = staged = size | word if size else 0
            if place >= self.staged:
                size = rounded_up(size, 32)  # A sector of global memory.
            offsets[name] = size
            size += rounded_up(sizes[place], word)
        return {**offsets, "staged": staged, "row": rounded_up(size, 32)}


def variant_for(shape: Shape, algorithm: str, team: int) -> KernelVariant:
    """Return the variant that stages nothing yet."""
    rule, layout, usual = RULES[algorithm].code, shape.layout, _usual_length(shape)
    batch, watched = min(usual, _LONGEST_SHORT, team), shape.watched > 0
    if layout == "planes":
        words = max(-(-shape.capacity // (32 * team)), 1)
        if words > 12 or team < 4:  # Masks are read four words at a time, and must stay aligned.
            words = rounded_up(words, 4)
        planes = 2 if shape.longest <= 3 else 3
        field = next(bits for bits in (10, 16, 32) if shape.degree < 1 << bits - 1)
        return KernelVariant(
            rule, layout, team, 0, 1, False, 0, batch, watched, planes, words, field
        )
    if layout == "slack":
        return KernelVariant(rule, layout, team, 0, 1, False, 0, 1)
    bits = shape.shift
    if layout != "counts":
        bits += shape.variables.bit_length()
        # Scores cost nothing to look up, so only a clause that is hardly longer takes two batches.
        is_even = shape.longest <= 3 * power_of_two(usual)
        batch = min(power_of_two(max(usual if is_even else shape.longest, 4)), team)
    count_bytes = power_of_two(-(-bits // 8))
    return KernelVariant(
        rule, layout, team, 0, count_bytes, shape.ahead, neighbours_for(shape), batch, watched
    )


def neighbours_for(shape: Shape) -> int:
    suits = (
        shape.layout not in ("planes", "slack")
        and shape.variables <= _MOST_VARIABLES_FOR_NEIGHBOURS
    )
    usual = _usual_length(shape)
    return usual - 1 if suits and usual <= _LONGEST_SHORT else 0


def extra_walker_bytes(shape: Shape) -> int:
    """Bound what a walker takes on a card beyond `Shape.walker_bytes`."""
    truth_and_marks = shape.variables // 4 + shape.capacity if neighbours_for(shape) else 0
    return truth_and_marks + _PADDING_BYTES * (3 if shape.layout == "planes" else 1)


def extra_shared_bytes(shape: Shape, literals: int) -> int:
    """The same for `Shape.shared_bytes`: the neighbours, or the padding of the masks."""
    if shape.layout == "planes":
        return 2 * shape.variables * _PADDING_BYTES
    return 2 * power_of_two(neighbours_for(shape)) * (literals + 2 * shape.variables * GROUP)


def power_of_two(number: int) -> int:
    """Return the least that is no smaller, and 0 for 0."""
    return number and 1 << (number - 1).bit_length()


def _usual_length(shape: Shape) -> int:
    """A few long clauses, as in colouring, do not count."""
    return max(math.ceil(shape.mean_length - 0.1), 2)


def rounded_up(size: int, unit: int) -> int:
    return -(-size // unit) * unit
