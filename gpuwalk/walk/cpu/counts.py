"""The counts layout: an NT byte per clause, and break counts found when they are needed."""

from gpuwalk.compiled import inline, keep_rolled, u64
from gpuwalk.walk.cpu import lazy_list
from gpuwalk.walk.cpu.common import count_true, occurrence_span
from gpuwalk.walk.state import GROUP, Tables, Walker

draw = lazy_list.draw


@inline
def clear_variable(tables: Tables, walker: Walker, variable: int) -> None:
    """Nothing is kept by variable."""


@inline
def count_clause(tables: Tables, walker: Walker, number: int, clause: int) -> None:
    lazy_list.store_count(tables, walker, clause, count_true(tables, walker, number, clause)[0], 0)


@inline
def finish_count(tables: Tables, walker: Walker) -> None:
    lazy_list.reset_padding(tables, walker)


@inline
def _count_up_to(tables: Tables, walker: Walker, literal: int, count: int, bound: int) -> int:
    """Count the clauses of a literal that have at most `count` true literals."""
    at, end = occurrence_span(tables, literal)
    found = 0
    while at < end and found <= bound:
        for place in range(GROUP):
            found += walker.counts[tables.occurrences[at + place]] < 2 * count + 2
        keep_rolled()
        at += GROUP
    return found


@inline
def breaks(tables: Tables, walker: Walker, literal: int, bound: int) -> int:
    """Count the clauses that making `literal` true breaks; past `bound`, any count will do."""
    return _count_up_to(tables, walker, literal ^ 1, 1, bound)


@inline
def makes(tables: Tables, walker: Walker, literal: int) -> int:
    return _count_up_to(tables, walker, literal, 0, 1 << 62)


@inline
def satisfy(tables: Tables, walker: Walker, literal: int) -> None:
    at, end = occurrence_span(tables, literal)
    made = 0
    while at < end:
        for place in range(GROUP):
            clause = tables.occurrences[at + place]
            count = walker.counts[clause]
            walker.counts[clause] = count + 2
            made += count < 2
        keep_rolled()
        at += GROUP
    walker.head.falsified -= made


@inline
def unsatisfy(tables: Tables, walker: Walker, literal: int) -> None:
    lazy_list.make_room(tables, walker)
    at, end = occurrence_span(tables, literal)
    listed, broken = u64(walker.head.listed), 0
    while at < end:
        for place in range(GROUP):
            clause = tables.occurrences[at + place]
            count = u64(walker.counts[clause]) - u64(2)
            walker.counts[clause] = count + u64(count == u64(0))
            walker.falsified[listed] = clause
            listed += u64(count == u64(0))
            broken += count < u64(2)
        keep_rolled()
        at += GROUP
    walker.head.listed = listed
    walker.head.falsified += broken


@inline
def flip(tables: Tables, walker: Walker, literal: int) -> None:
    """Make a false literal true."""
    lazy_list.reset_padding(tables, walker)
    satisfy(tables, walker, literal)
    unsatisfy(tables, walker, literal ^ 1)
