"""The step of the rules that draw a falsified clause and flip one of its variables.

Such a rule's `pick` returns the literal to make true, or NONE to refuse the move, and whether the
clause forced the choice. It sees the walker only through a layout's `breaks` and `makes`.
"""

from typing import Any

from gpuwalk.compiled import Compiled, i64, inline, u64
from gpuwalk.walk.cpu.common import below, clause_span, note_use
from gpuwalk.walk.rules import Settings
from gpuwalk.walk.state import NONE, Tables, Walker

Pick = tuple[int, bool]
Span = tuple[int, int]

ANY = 1 << 62  # No bound on a break count.


@inline
def random_literal(tables: Tables, walker: Walker, span: Span) -> int:
    return i64(tables.literals[span[0] + below(walker, span[1] - span[0])])


@inline
def rise_of(layout: Any, tables: Tables, walker: Walker, literal: int) -> int:
    """Return by how many the falsified clauses would grow."""
    return layout.breaks(tables, walker, literal, ANY) - layout.makes(tables, walker, literal)


@inline
def note_flip(walker: Walker, literal: int, reason: int) -> None:
    variable = u64(literal >> 1)
    walker.values[variable] = ~literal & 1
    if len(walker.ages):
        walker.ages[variable] = walker.head.steps + u64(1)
    if len(walker.reasons):
        walker.reasons[u64(literal & ~1)] = reason
        walker.reasons[u64(literal | 1)] = walker.head.steps


def focused_step(pick: Compiled) -> Compiled:
    @inline
    def step(layout: Any, tables: Tables, settings: Settings, walker: Walker, number: int) -> bool:
        clause = layout.draw(tables, walker)
        if clause == NONE:
            return False
        note_use(tables, number, clause)
        literal, forced = pick(layout, tables, settings, walker, clause_span(tables, clause))
        if literal != NONE:
            layout.flip(tables, walker, literal)
            note_flip(walker, literal, clause if forced else NONE)
        return True

    return step
