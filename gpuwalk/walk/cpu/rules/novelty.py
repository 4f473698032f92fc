"""Novelty+: the best variable, oldest first, but at times the second if the best is newest."""

from typing import Any

from gpuwalk.compiled import i64, inline, u32
from gpuwalk.walk import rules
from gpuwalk.walk.cpu.common import chance
from gpuwalk.walk.cpu.focused import ANY, Pick, Span, focused_step, random_literal, rise_of
from gpuwalk.walk.rules import Settings
from gpuwalk.walk.state import NONE, Tables, Walker

_WALK = rules.CERTAIN // 100  # Hoos's random walk probability.


@inline
def pick(layout: Any, tables: Tables, settings: Settings, walker: Walker, span: Span) -> Pick:
    if chance(walker, _WALK):
        return random_literal(tables, walker, span), False
    best = second = NONE
    best_key = second_key = ANY
    youngest = ANY
    for at in range(span[0], span[1]):
        literal = i64(tables.literals[at])
        age = i64(u32(walker.head.steps - walker.ages[literal >> 1]))
        key = (rise_of(layout, tables, walker, literal) << 32) + (NONE - age)
        youngest = min(youngest, age)
        if key < best_key:
            second, second_key, best, best_key = best, best_key, literal, key
        elif key < second_key:
            second, second_key = literal, key
    newest = NONE - (best_key & NONE) == youngest
    return (second if chance(walker, settings.noise) and newest and second != NONE else best), True


step = focused_step(pick)
