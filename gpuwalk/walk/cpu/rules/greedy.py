"""A random variable of the clause, or else the one with the best make minus break."""

from typing import Any

from gpuwalk.compiled import i64, inline
from gpuwalk.walk.cpu.common import below, chance
from gpuwalk.walk.cpu.focused import ANY, Pick, Span, focused_step, random_literal, rise_of
from gpuwalk.walk.rules import Settings
from gpuwalk.walk.state import NONE, Tables, Walker


@inline
def pick(layout: Any, tables: Tables, settings: Settings, walker: Walker, span: Span) -> Pick:
    if chance(walker, settings.noise):
        return random_literal(tables, walker, span), False
    choice, lowest, ties = NONE, ANY, 0
    for at in range(span[0], span[1]):
        literal = i64(tables.literals[at])
        rise = rise_of(layout, tables, walker, literal)
        ties = ties * (rise >= lowest) + (rise <= lowest)
        choice = literal if (below(walker, ties) == 0) & (rise <= lowest) else choice
        lowest = min(lowest, rise)
    return choice, True


step = focused_step(pick)
