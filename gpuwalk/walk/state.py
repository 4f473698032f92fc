"""What a walker owns and what a swarm shares, laid out once for every device.

kernels/state.cuh mirrors HEAD and Tables, field for field. A walker on a card has nearly the same
arrays; walk/cuda/variant.py has the differences.
"""

from typing import Annotated, Any, NamedTuple

import numpy as np

from gpuwalk.compiled import (
    Array,
    Elements,
    I32Array,
    I64Array,
    Record,
    U8Array,
    U32Array,
    U64Array,
)
from gpuwalk.formula.index import aligned
from gpuwalk.formula.neighbours import words_for
from gpuwalk.formula.seeds import random_words
from gpuwalk.walk.rows import RowTables

NONE = 0xFFFFFFFF  # No clause, literal or walker.
NO_COST = np.uint64((1 << 64) - 1)
GROUP = 8  # Occurrence lists are padded to whole groups, so that loops over them are predictable.
AHEAD = 32  # The most clauses that a walker draws ahead.
BLOCK = 256  # Bit planes are padded to whole blocks of this many clauses.
PLANES_LONGEST = 7  # Three planes count to seven.

# Where a walker takes its next assignment from.
START, RESTART, KEEP = range(3)

# A walker's *head* holds its scalar state.
HEAD = np.dtype(
    [
        ("rng", np.uint64),
        ("steps", np.uint64),
        ("next_restart", np.uint64),
        ("copied", np.uint64),  # The cost of the snapshots so far, in steps.
        ("zero_breaks", np.uint64),  # Walksat's flips that broke nothing.
        ("cost", np.uint64),  # Of the falsified soft clauses.
        ("cheapest", np.uint64),  # With soft clauses: the snapshot's cost, or NO_COST.
        ("prepared", np.uint32),  # Variables set plus clauses counted since the last change.
        ("origin", np.uint32),
        ("version", np.uint32),  # Of the database that was counted.
        ("falsified", np.uint32),
        ("record", np.uint32),  # The fewest falsified clauses since the last count.
        ("best", np.uint32),  # Falsified clauses of the snapshot.
        ("listed", np.uint32),
        ("queued", np.uint32),
        ("improving", np.uint32),
        ("broken", np.uint32),  # With soft clauses: the falsified hard ones.
        ("multiplier", np.uint32),  # See cpu/rules/weighting.py for these three.
        ("owed", np.uint32),
        ("halving", np.uint32),
        ("stage", np.uint32),  # A card may pause in a long step: see kernels/passes.cuh.
        ("place", np.uint32),
        ("kept", np.uint32),
        ("extra_steps", np.uint32),  # On a core: uncharged work on long rows, in steps.
        ("unused", np.uint32),  # Padding, so that no two heads share a pair of cache lines.
    ]
)

# A clause's *NT value* holds its number of true literals. By layout: the types that it can have.
# A walker takes the first that is wide enough.
COUNT_TYPES: dict[str, tuple[type, ...]] = {
    "counts": (np.uint8, np.uint32),
    "planes": (np.uint8,),
    "cached": (np.uint32,),
    "weighted": (np.uint32,),
    "slack": (np.uint8,),  # It has none.
}
Counts = Annotated[Array, Elements(np.uint8, np.uint32)]


class Walker(NamedTuple):
    """One walker's arrays, or a swarm's with a row per walker. A layout leaves some empty."""

    head: Annotated[Any, Record(HEAD)]
    values: U8Array
    snapshot: U8Array  # The best assignment so far.
    counts: Counts  # NT: twice the number of true literals, plus 1 if the clause is listed.
    falsified: U32Array
    queue: U32Array  # Clauses drawn ahead.
    scores: I32Array  # By variable: its break count, or with weights its gain.
    ages: U32Array  # By variable: the step of its last flip.
    planes: U64Array
    weights: I32Array  # By clause.
    changed: U32Array  # Within a flip: the clauses whose critical variable changes.
    improving: U32Array  # Variables that may have a positive gain.
    flagged: U8Array  # By variable: whether it is in `improving`.
    slacks: I64Array  # See cpu/slack.py for these two.
    gains: I64Array
    reasons: U32Array  # By variable: the clause that forced it, and the step. Watched walkers only.


class Tables(NamedTuple):
    """The clause database as walkers read it."""

    starts: U32Array
    literals: U32Array
    occurrence_starts: U32Array
    occurrences: U32Array
    masks: U64Array  # By literal: its clauses as bits.
    fixed: U8Array  # By variable: the value that it may not leave, or UNSET.
    hints: U8Array  # By variable: its value at the start, or UNSET.
    sources: U32Array  # By learned clause: the walker that it came from.
    used: U8Array  # By learned clause: drawn by its source, drawn by another walker.
    costs: U64Array  # By soft clause: its weight in the formula.
    base_weights: U32Array  # The same, scaled for the walk.
    version: np.uint32
    variables: np.uint32
    clauses: np.uint32
    first_soft: np.uint32  # The clauses are the hard ones, the soft ones, and the learned ones.
    first_learned: np.uint32
    private: np.uint32  # Whether a learned clause counts for its source alone.
    width: np.uint32  # The length of every clause, or 0.
    words: np.uint32  # 64-bit words in a mask. In the wide layout, 32-bit ones in an occurrence.
    planes: np.uint32
    room: np.uint32  # The longest falsified list that any flip may start with.
    ahead: np.uint32
    shift: np.uint32  # Where the XOR of the true variables starts in an NT word.
    rows: RowTables  # In the slack layout. There the constraints count as the first clauses.


class Shape(NamedTuple):
    """The sizes that stay fixed while clauses come and go."""

    layout: str  # counts, planes, cached, weighted, slack or wide
    variables: int
    capacity: int  # Clauses, learned ones included.
    longest: int  # Literals in a clause.
    degree: int  # Clauses of one literal.
    mean_length: float  # Of a clause, when the strategy was chosen.
    occurrences: int  # The mean number for a literal, at that time too.
    ahead: bool = False  # Draw ahead, and bound the falsified list.
    ages: bool = False
    watched: int = 0  # This many walkers, from the first on, record the reasons of their flips.

    @property
    def shift(self) -> int:
        return count_bits(self.longest)

    @property
    def room(self) -> int:
        return self.capacity // 12 + 1 if self.ahead else self.capacity

    def rows(self) -> dict[str, tuple[type, int]]:
        """Return the type and length of each of a walker's arrays, but its head and reasons."""
        variables, clauses = self.variables, self.capacity + GROUP
        weighted, planes = self.layout == "weighted", self.layout == "planes"
        scored = weighted or self.layout == "cached"
        count_type = COUNT_TYPES[self.layout][0 if self.shift <= 8 else -1]
        words = mask_words(self.capacity)
        scratch = self.degree + GROUP
        rows = {
            "values": (np.uint8, variables),
            "snapshot": (np.uint8, variables),
            "counts": (count_type, 0 if planes else clauses),
            "falsified": (np.uint32, words // 4 + 8 if planes else self.room + scratch),
            "queue": (np.uint32, AHEAD if self.ahead else 0),
            "scores": (np.int32, variables if scored else 0),
            "ages": (np.uint32, variables if self.ages else 0),
            "planes": (np.uint64, 5 * words if planes else 0),
            "weights": (np.int32, clauses if weighted else 0),
            "changed": (np.uint32, scratch if scored else 0),
            "improving": (np.uint32, variables + 1 if weighted else 0),
            "flagged": (np.uint8, variables if weighted else 0),
            "slacks": (np.int64, 0),
            "gains": (np.int64, 0),
        }
        if self.layout == "slack":
            lengths = {"counts": 0, "falsified": 2 * clauses, "slacks": 2 * clauses}
            lengths |= {"gains": 2 * variables, "improving": variables, "flagged": variables}
            rows |= {name: (rows[name][0], length) for name, length in lengths.items()}
        return rows

    def walker_bytes(self) -> int:
        if self.layout == "wide":  # The falsified list, and two assignments as bits.
            return HEAD.itemsize + 4 * self.capacity + self.variables // 4
        rows = self.rows().values()
        return HEAD.itemsize + sum(-(-np.dtype(t).itemsize * n // 64) * 64 for t, n in rows)

    def shared_bytes(self, literals: int) -> int:
        """Bound the memory that does not grow with the number of walkers."""
        if self.layout == "wide":  # The clauses, their neighbours, and a round's picks.
            words = 2 * (self.capacity + self.variables) + literals
            return 4 * (words + literals * words_for(self.mean_length))
        if self.layout == "slack":  # The clauses, the rows with their index, and their amounts.
            return 41 * self.capacity + 28 * literals + 10 * self.variables
        masks = 16 * self.variables * mask_words(self.capacity) if self.layout == "planes" else 0
        index = 8 * literals + 8 * self.variables * GROUP
        return 4 * self.capacity + index + masks + self.variables * (2 + 8 * self.watched)


def count_bits(longest: int) -> int:
    """Bits for an NT value: the count, 2 more for another walker's clause, and the listed bit."""
    return max((longest + 2).bit_length() + 1, 5)


def mask_words(clauses: int) -> int:
    return max(-(-clauses // BLOCK), 1) * (BLOCK // 64)


def new_heads(walkers: range, seed: tuple[int, ...]) -> Array:
    """Return fresh heads. A walker's random numbers depend only on the seed and its number."""
    heads = aligned(len(walkers), HEAD)
    heads["rng"] = random_words(seed, walkers.stop)[walkers.start :]
    heads["best"], heads["cheapest"] = NONE, NO_COST
    return heads
