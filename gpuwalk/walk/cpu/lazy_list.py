"""The falsified list of the counts and cached layouts.

A satisfied clause leaves the list only when it is drawn, and the lowest bit of its NT value says
that it is listed. So there is no array of positions, and appending needs no branch.
"""

from gpuwalk.compiled import i64, inline, keep_rolled, prefetch, u64
from gpuwalk.walk.cpu.common import below, clause_span, occurrence_span
from gpuwalk.walk.state import AHEAD, GROUP, NONE, Tables, Walker

_BEYOND_CACHE = 2_000_000  # Clauses. With fewer, prefetching counts costs more than it saves.


@inline
def is_falsified(tables: Tables, walker: Walker, clause: int) -> bool:
    return walker.counts[u64(clause)] & ((1 << tables.shift) - 2) == 0


@inline
def store_count(tables: Tables, walker: Walker, clause: int, count: int, above: int) -> None:
    """Set a clause's NT value, with `above` in its upper bits, and list it if it is falsified."""
    head = walker.head
    listed = (count == 0) & (head.listed < tables.room)
    walker.counts[u64(clause)] = above << tables.shift | count << 1 | listed
    walker.falsified[head.listed] = clause
    head.listed += listed
    head.falsified += count == 0


@inline
def reset_padding(tables: Tables, walker: Walker) -> None:
    """Give the clauses that pad the occurrence lists a count that one flip cannot bring to 1."""
    for place in range(GROUP):
        walker.counts[i64(tables.clauses) + place] = 16


@inline
def make_room(tables: Tables, walker: Walker) -> None:
    """Cut the list down to its room. `draw` has it built again when too much is missing."""
    head = walker.head
    while head.listed > tables.room:
        head.listed -= 1
        walker.counts[walker.falsified[head.listed]] ^= 1


@inline
def _draw_one(tables: Tables, walker: Walker) -> int:
    """Draw from the list, and return the clause if it is still falsified, else NONE."""
    head = walker.head
    place = below(walker, head.listed)
    clause = i64(walker.falsified[place])
    if is_falsified(tables, walker, clause):
        return clause
    head.listed -= 1
    walker.falsified[place] = walker.falsified[head.listed]
    walker.counts[clause] ^= 1
    return NONE


@inline
def _prefetch_counts(tables: Tables, walker: Walker, clause: int) -> None:
    """Start loading the counts that the breaks of a clause's literals will read first."""
    start, end = clause_span(tables, clause)
    for at in range(end - start):
        first, last = occurrence_span(tables, tables.literals[u64(start + at)] ^ 1)
        if first < last:
            for place in range(GROUP):
                prefetch(walker.counts, tables.occurrences[first + place])


@inline
def draw(tables: Tables, walker: Walker) -> int:
    """Return a uniform falsified clause, or NONE if the list must be built again."""
    head = walker.head
    while not tables.ahead:
        clause = _draw_one(tables, walker)
        if clause != NONE:
            return clause
    while True:
        while head.queued:
            head.queued -= 1
            clause = i64(walker.queue[head.queued])
            if is_falsified(tables, walker, clause):
                if head.queued and tables.clauses > _BEYOND_CACHE:
                    _prefetch_counts(tables, walker, i64(walker.queue[head.queued - 1]))
                return clause
        if 2 * head.listed < min(head.falsified, tables.room):
            return NONE
        _draw_ahead(tables, walker)


@inline
def _draw_ahead(tables: Tables, walker: Walker) -> None:
    """Queue several clauses, and load what their flips will read a stage at a time."""
    head, queue, falsified = walker.head, walker.queue, walker.falsified
    # A walker near a model draws few, so that it keeps up with what its flips break.
    listed = i64(head.listed)
    draws = min(1 + (listed >> 4), AHEAD)
    for place in range(draws):
        keep_rolled()
        queue[place] = below(walker, listed - place)
        prefetch(falsified, queue[place])
    queued = 0
    for place in range(draws):
        keep_rolled()
        # The list has lost at most `place` entries, so the drawn position is still in it.
        position = i64(queue[place])
        clause = i64(falsified[position])
        stale = i64(not is_falsified(tables, walker, clause))
        listed -= stale
        falsified[position] = falsified[u64(position + (listed - position) * stale)]
        walker.counts[clause] ^= stale
        queue[u64(queued)] = clause
        queued += 1 - stale
        prefetch(tables.literals, clause_span(tables, clause)[0])
    head.listed, head.queued = listed, queued

    for place in range(queued):
        keep_rolled()
        start, end = clause_span(tables, i64(queue[place]))
        for at in range(end - start):
            prefetch(tables.occurrence_starts, tables.literals[u64(start + at)])
    for place in range(queued):
        keep_rolled()
        start, end = clause_span(tables, i64(queue[place]))
        for at in range(end - start):
            # The lists of a variable's two literals lie side by side.
            first, middle = occurrence_span(tables, tables.literals[u64(start + at)] & ~1)
            prefetch(tables.occurrences, first)
            prefetch(tables.occurrences, middle)
            prefetch(tables.occurrences, middle + GROUP)
