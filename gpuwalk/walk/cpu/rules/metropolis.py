"""FMS, ASAT and FRRT propose a random variable, and differ in which rises they accept."""

from typing import Any

from gpuwalk.compiled import i64, inline
from gpuwalk.walk import rules
from gpuwalk.walk.cpu.common import chance
from gpuwalk.walk.cpu.focused import Pick, Span, focused_step, random_literal, rise_of
from gpuwalk.walk.rules import Settings
from gpuwalk.walk.state import NONE, Tables, Walker


@inline
def pick(layout: Any, tables: Tables, settings: Settings, walker: Walker, span: Span) -> Pick:
    literal = random_literal(tables, walker, span)
    rise = rise_of(layout, tables, walker, literal)
    if settings.rule == rules.FRRT:
        accept = walker.head.falsified + rise <= i64(walker.head.record) + i64(settings.noise)
    elif settings.rule == rules.FMS:
        accept = chance(walker, settings.table[min(max(rise, 0), rules.TABLE - 1)])
    else:
        accept = chance(walker, settings.noise) | (rise <= 0)
    return (literal if accept else NONE), rise <= 0


step = focused_step(pick)
