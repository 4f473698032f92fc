"""Balint and Schöning's rule. It picks a literal in one pass, by weighted reservoir sampling."""

from typing import Any

from gpuwalk.compiled import i64, inline, u64
from gpuwalk.walk import rules
from gpuwalk.walk.cpu.common import below
from gpuwalk.walk.cpu.focused import ANY, Pick, Span, focused_step
from gpuwalk.walk.rules import Settings
from gpuwalk.walk.state import Tables, Walker


@inline
def pick(layout: Any, tables: Tables, settings: Settings, walker: Walker, span: Span) -> Pick:
    choice = total = 0
    at = span[0]
    while at < span[1]:
        literal = i64(tables.literals[u64(at)])
        count = layout.breaks(tables, walker, literal, ANY)
        weight = i64(settings.table[u64(min(count, rules.TABLE - 1))])
        total += weight
        choice ^= (choice ^ literal) & (below(walker, total) - weight >> 63)
        at += 1
    return choice, True


step = focused_step(pick)
