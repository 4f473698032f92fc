"""RandomWalkSAT: any variable of the clause."""

from typing import Any

from gpuwalk.compiled import inline
from gpuwalk.walk.cpu.focused import Pick, Span, focused_step, random_literal
from gpuwalk.walk.rules import Settings
from gpuwalk.walk.state import Tables, Walker


@inline
def pick(layout: Any, tables: Tables, settings: Settings, walker: Walker, span: Span) -> Pick:
    return random_literal(tables, walker, span), False


step = focused_step(pick)
