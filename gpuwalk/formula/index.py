"""Occurrence lists: for each literal, the clauses that hold it, in rising order."""

from typing import NamedTuple

import numpy as np

from gpuwalk.compiled import Array, U32Array, entry, prefetch
from gpuwalk.formula.cnf import Formula, degrees


class Index(NamedTuple):
    """The list of a literal is `clauses[starts[literal]:starts[literal + 1]]`."""

    starts: U32Array
    clauses: U32Array


def aligned(length: int, dtype: type | np.dtype) -> Array:
    """Return a zeroed array that starts on a cache line or, if it is large, on a huge page.

    NumPy asks for huge pages from 4 MB up, and they spare random reads most of their TLB misses.
    """
    size = length * np.dtype(dtype).itemsize
    unit = 2 << 20 if size >= 256 << 10 else 64
    block = np.zeros(-(-size // unit) * unit + unit + 4096 * (unit > 64), np.uint8)
    skip = -block.ctypes.data % unit
    return block[skip : skip + size].view(dtype)


def build_index(formula: Formula, group: int = 1, skip: Array | None = None) -> Index:
    """Index a formula, leaving out the literals flagged in `skip`.

    Each list is padded to a multiple of `group` entries. The padding at position p of a group is
    the clause number `formula.clauses + p`.
    """
    counts = degrees(formula)
    if skip is not None:
        counts[skip] = 0
    starts = aligned(len(counts) + 1, np.uint32)
    np.cumsum(
        (counts + np.uint32(group - 1)) // np.uint32(group) * np.uint32(group), out=starts[1:]
    )
    total = int(starts[-1])
    # Skipped literals all write to one spare entry past the end.
    clauses = aligned(total + group, np.uint32)
    if group > 1:
        clauses.reshape(-1, group)[:] = formula.clauses + np.arange(group, dtype=np.uint32)
    _fill(formula, np.where(counts > 0, starts[:-1], np.uint32(total)), clauses, total)
    return Index(starts, clauses[:total])


@entry
def _fill(formula: Formula, cursors: U32Array, clauses: U32Array, spare: int) -> None:
    literals = formula.literals
    last = len(literals) - 1
    for clause in range(len(formula.starts) - 1):
        for at in range(formula.starts[clause], formula.starts[clause + 1]):
            prefetch(cursors, literals[min(at + 32, last)])
            prefetch(clauses, cursors[literals[min(at + 16, last)]])
            cursor = cursors[literals[at]]
            clauses[cursor] = clause
            cursors[literals[at]] = cursor + (cursor != spare)
