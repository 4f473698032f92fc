"""Selman, Kautz and Cohen's rule, with Liu's p0.

As in Liu's separating-non-caching, the test for a zero break is separate from the counting. The
coin is tossed first: a noisy step only asks whether a break is zero, and a greedy step stops each
count once it passes the lowest so far.
"""

from typing import Any

from gpuwalk.compiled import i64, inline, u64
from gpuwalk.walk.cpu.common import below, next_random
from gpuwalk.walk.cpu.focused import ANY, Pick, Span, focused_step, random_literal
from gpuwalk.walk.rules import Settings
from gpuwalk.walk.state import NONE, Tables, Walker


@inline
def pick(layout: Any, tables: Tables, settings: Settings, walker: Walker, span: Span) -> Pick:
    coin = next_random(walker) >> 1
    noisy, noisy_at_zero = coin < settings.noise, coin < settings.zero_noise
    if not (noisy and noisy_at_zero):
        choice, lowest, ties = NONE, 0 if noisy else ANY, 0
        for at in range(span[0], span[1]):
            literal = i64(tables.literals[at])
            count = layout.breaks(tables, walker, literal, lowest)
            ties = ties * (count >= lowest) + (count <= lowest)
            choice = literal if (below(walker, ties) == 0) & (count <= lowest) else choice
            lowest = min(lowest, count)
        if choice != NONE and not (noisy_at_zero and lowest == 0):
            walker.head.zero_breaks += u64(lowest == 0)
            return choice, True
    return random_literal(tables, walker, span), False


step = focused_step(pick)
