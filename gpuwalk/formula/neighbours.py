"""Occurrence lists that carry the other literals of each clause, and an assignment as bits.

With these, a walker needs no count for a clause: it reads one list, and looks the neighbours up in
an assignment that is small enough to stay in a cache.
"""

import math
from typing import NamedTuple

import numpy as np

from gpuwalk.compiled import Array, U32Array, entry, i64, inline, keep_rolled, prefetch, u32, u64
from gpuwalk.formula.cnf import Formula, degrees
from gpuwalk.formula.index import aligned

LONG = 1 << 31  # In place of a tag: this bit and the number of a clause that has more literals.
FEWEST_WORDS, _MOST_WORDS = 3, 7


class Neighbours(NamedTuple):
    """Occurrence lists. Those of a literal go from `starts[literal]` to the next start.

    An occurrence is some neighbours and then its clause's tag. A clause that has too few neighbours
    fills up with a literal that is always false.
    """

    starts: U32Array
    occurrences: U32Array
    words: int  # Of an occurrence.


def words_for(mean_length: float) -> int:
    """Return the words of an occurrence. A few long clauses, as in colouring, do not count."""
    return min(max(math.ceil(mean_length - 0.1), FEWEST_WORDS), _MOST_WORDS)


def list_neighbours(formula: Formula, tags: Array, words: int) -> Neighbours:
    """Build the lists. `tags` has a number below LONG for each clause."""
    starts = aligned(2 * formula.variables + 1, np.uint32)
    np.cumsum(degrees(formula), out=starts[1:])
    neighbours = Neighbours(starts, aligned(words * len(formula.literals), np.uint32), words)
    _fill(formula, tags, starts[:-1].copy(), neighbours)
    return neighbours


def packed(values: Array) -> Array:
    """Return a bit for each variable, and one more, which is 0, for the false literal."""
    bits = np.zeros(len(values) // 32 + 1, np.uint32)
    bits.view(np.uint8)[: -(-len(values) // 8)] = np.packbits(values, bitorder="little")
    return bits


def unpacked(bits: Array, variables: int) -> Array:
    return np.unpackbits(bits.view(np.uint8), count=variables, bitorder="little")


@inline
def truth(bits: Array, literal: int) -> int:
    """Return a word whose lowest bit says whether a literal is true."""
    literal = u64(literal)
    return u32(u32(bits[literal >> u64(6)] >> u32(literal >> u64(1) & u64(31))) ^ u32(literal))


@inline
def toggle(bits: Array, literal: int) -> None:
    bits[u64(literal >> 6)] ^= 1 << (literal >> 1 & 31)


@inline
def _list_clause(formula: Formula, clause: int, tag: int, cursors: Array, out: Neighbours) -> None:
    literals, last = formula.literals, len(formula.literals) - 1
    start, end = i64(formula.starts[clause]), i64(formula.starts[clause + 1])
    for own in range(start, end):
        keep_rolled()
        prefetch(cursors, literals[u64(min(own + 48, last))])
        prefetch(out.occurrences, out.words * i64(cursors[literals[u64(min(own + 24, last))]]))
        place, at = out.words * i64(cursors[literals[u64(own)]]), own
        cursors[literals[u64(own)]] += 1
        for word in range(out.words - 1):
            at = at + 1 if at + 1 < end else start
            other = literals[u64(at)] if word + 1 < end - start else 2 * formula.variables
            out.occurrences[u64(place + word)] = other
        out.occurrences[u64(place + out.words - 1)] = tag


@entry
def _fill(formula: Formula, tags: U32Array, cursors: U32Array, out: Neighbours) -> None:
    for clause in range(len(formula.starts) - 1):
        length = formula.starts[clause + 1] - formula.starts[clause]
        tag = LONG | clause if length > out.words else i64(tags[clause])
        # Each branch gets its own copy of the loops, and in the first LLVM unrolls the inner one.
        if out.words == FEWEST_WORDS:
            _list_clause(formula, clause, tag, cursors, out)
        else:
            _list_clause(formula, clause, tag, cursors, out)
