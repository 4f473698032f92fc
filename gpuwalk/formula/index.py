"""Occurrence lists: for each literal, the clauses that hold it, in rising order."""

from typing import NamedTuple

import numpy as np

from gpuwalk.compiled import Array, U32Array, U64Array, entry, i64, keep_rolled, prefetch, u64
from gpuwalk.formula.cnf import Formula, degrees
from gpuwalk.formula.growing import clauses_from


class Index(NamedTuple):
    """Occurrence lists. That of a literal is `clauses[starts[literal]:starts[literal + 1]]`."""

    starts: U32Array
    clauses: U32Array


def aligned(length: int, dtype: type | np.dtype) -> Array:
    """Return a zeroed array that starts on a cache line or, if it is large, on a huge page.

    NumPy asks for huge pages from 4 MB up, and they spare random reads most of their TLB misses.
    """
    size = length * np.dtype(dtype).itemsize
    unit, spare = (2 << 20, 4096) if size >= 256 << 10 else (64, 0)
    block = np.zeros(-(-size // unit) * unit + unit + spare, np.uint8)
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


def term_index(rows: Formula, weights: Array) -> tuple[Array, Array, Array]:
    """Return the two arrays of an index, and for each occurrence the weight of its term."""
    starts = np.zeros(2 * rows.variables + 1, np.uint32)
    np.cumsum(degrees(rows), out=starts[1:])
    occurrences, own_weights = np.empty_like(rows.literals), np.empty_like(weights)
    _fill_with_weights(rows, weights, Index(starts[:-1].copy(), occurrences), own_weights)
    return starts, occurrences, own_weights


@entry
def _fill_with_weights(rows: Formula, weights: U64Array, out: Index, out_weights: U64Array) -> None:
    for row in range(len(rows.starts) - 1):
        for at in range(rows.starts[row], rows.starts[row + 1]):
            place = out.starts[rows.literals[at]]
            out.clauses[place], out_weights[place] = row, weights[at]
            out.starts[rows.literals[at]] += 1


def updated_index(older: Index, kept: int, formula: Formula, group: int, skip: Array) -> Index:
    """Index a formula, from the index of one that has the same `kept` first clauses.

    It reads and writes in order, and so is several times quicker on a large formula.
    """
    newer = build_index(clauses_from(formula, kept), skip=skip)
    room = len(older.clauses) + group * (len(newer.clauses) + 1)
    index = Index(aligned(len(older.starts), np.uint32), aligned(room, np.uint32))
    _merge(older, kept, newer, formula.clauses, group, index)
    return Index(index.starts, index.clauses[: index.starts[-1]])


@entry
def _merge(older: Index, kept: int, newer: Index, clauses: int, group: int, out: Index) -> None:
    """Join two indexes. `newer` numbers its clauses from `kept`. `group` is a power of two."""
    size = 0
    for literal in range(len(older.starts) - 1):
        first, old_start = size, i64(older.starts[literal])
        for at in range(old_start, i64(older.starts[literal + 1])):
            # Whatever is not kept, be it a clause or padding, becomes the new padding.
            clause, place = i64(older.clauses[u64(at)]), at - old_start
            out.clauses[u64(first + place)] = (
                clause if clause < kept else clauses + (at & group - 1)
            )
            size += clause < kept
        for at in range(i64(newer.starts[literal]), i64(newer.starts[literal + 1])):
            keep_rolled()
            out.clauses[u64(size)] = kept + newer.clauses[u64(at)]
            size += 1
        if newer.starts[literal] < newer.starts[literal + 1]:
            for at in range(size, (size + group - 1) & -group):
                keep_rolled()
                out.clauses[u64(at)] = clauses + (at & group - 1)
        size = out.starts[literal + 1] = (size + group - 1) & -group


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
