"""The cached layout: every break count is kept up to date, which pays when clauses are long.

The upper bits of a clause's NT word hold the XOR of its true variables. When one literal is true,
that names the variable whose flip would break the clause.
"""

from gpuwalk.compiled import i64, inline, keep_rolled, prefetch, u64
from gpuwalk.walk.cpu import lazy_list
from gpuwalk.walk.cpu.common import clause_span, count_true, occurrence_span
from gpuwalk.walk.state import GROUP, Tables, Walker

_OCCURRENCES_PER_LISTED = 4  # Take about as long to read.

draw = lazy_list.draw


@inline
def clear_variable(tables: Tables, walker: Walker, variable: int) -> None:
    walker.scores[variable] = 0


@inline
def count_clause(tables: Tables, walker: Walker, number: int, clause: int) -> None:
    count, variables = count_true(tables, walker, number, clause)
    lazy_list.store_count(tables, walker, clause, count, variables)
    walker.scores[variables if count == 1 else 0] += count == 1


@inline
def finish_count(tables: Tables, walker: Walker) -> None:
    lazy_list.reset_padding(tables, walker)


@inline
def breaks(tables: Tables, walker: Walker, literal: int, bound: int) -> int:
    return i64(walker.scores[u64(literal >> 1)])


@inline
def makes(tables: Tables, walker: Walker, literal: int) -> int:
    """Read the literal's clauses or the falsified ones, whichever is quicker."""
    start, end = occurrence_span(tables, literal)
    made = 0
    if tables.ahead or end - start < _OCCURRENCES_PER_LISTED * walker.head.listed:
        for at in range(start, end):
            made += lazy_list.is_falsified(tables, walker, tables.occurrences[u64(at)])
        return made
    for place in range(walker.head.listed):
        keep_rolled()
        clause = i64(walker.falsified[place])
        if lazy_list.is_falsified(tables, walker, clause):
            at, stop = clause_span(tables, clause)
            while at < stop:
                keep_rolled()
                made += tables.literals[u64(at)] == literal
                at += 1
    return made


@inline
def update(tables: Tables, walker: Walker, literal: int, change: int) -> int:
    """Add `change` to the count of each clause of a literal.

    Few of them pass between 0 and 1 or between 1 and 2 true literals. Those are gathered in
    `changed` without a branch, and their number is returned.
    """
    at, end = occurrence_span(tables, literal)
    mark, field = (literal >> 1) << tables.shift, (1 << tables.shift) - 4
    gathered = u64(0)
    while at < end:
        for place in range(GROUP):
            clause = tables.occurrences[at + place]
            before = i64(walker.counts[clause])
            after = (before + 2 * change) ^ mark
            walker.counts[clause] = after
            walker.changed[gathered] = clause
            gathered += u64((before if change > 0 else after) & field == 0)
        keep_rolled()
        at += GROUP
    return i64(gathered)


@inline
def flip(tables: Tables, walker: Walker, literal: int) -> None:
    head, counts, scores = walker.head, walker.counts, walker.scores
    variable, shift = literal >> 1, tables.shift
    start, end = occurrence_span(tables, literal & ~1)
    for line in range(0, 2 * (end - start), 16):
        prefetch(tables.occurrences, start + line)
    lazy_list.reset_padding(tables, walker)
    lazy_list.make_room(tables, walker)

    made = 0
    for place in range(update(tables, walker, literal, 1)):
        keep_rolled()
        word = i64(counts[walker.changed[place]])
        alone = word >> 1 & 1
        made += alone
        scores[u64((word >> shift ^ variable) & (alone - 1))] -= 1 - alone

    listed, broken = i64(head.listed), 0
    for place in range(update(tables, walker, literal ^ 1, -1)):
        keep_rolled()
        clause = walker.changed[place]
        word = i64(counts[clause])
        alone = word >> 1 & 1
        broken += 1 - alone
        scores[u64(word >> shift)] += alone
        unlisted = i64(word & 3 == 0)
        counts[clause] = word | unlisted
        walker.falsified[u64(listed)] = clause
        listed += unlisted

    scores[u64(variable)] += made - broken
    head.listed = listed
    head.falsified += broken - made
