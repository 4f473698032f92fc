"""Dana's Uniform: a walk on partial assignments. Here "falsified" means not yet satisfied."""

from typing import Any

from gpuwalk.compiled import i64, inline
from gpuwalk.formula.cnf import UNSET
from gpuwalk.walk.cpu import lazy_list
from gpuwalk.walk.cpu.common import below, clause_span, note_use
from gpuwalk.walk.cpu.focused import note_flip, random_literal
from gpuwalk.walk.rules import Settings
from gpuwalk.walk.state import NONE, Tables, Walker


@inline
def step(layout: Any, tables: Tables, settings: Settings, walker: Walker, number: int) -> bool:
    """Set a random unset literal of the clause; with none, unset a random one of its variables."""
    clause = layout.draw(tables, walker)
    if clause == NONE:
        return False
    note_use(tables, number, clause)
    span = clause_span(tables, clause)
    choice, unset = NONE, 0
    for at in range(span[0], span[1]):
        literal = i64(tables.literals[at])
        if walker.values[literal >> 1] == UNSET:
            unset += 1
            choice = literal if below(walker, unset) == 0 else choice
    lazy_list.reset_padding(tables, walker)
    if unset:
        layout.satisfy(tables, walker, choice)
        note_flip(walker, choice, clause if unset == 1 else NONE)
    else:
        choice = random_literal(tables, walker, span)
        layout.unsatisfy(tables, walker, choice ^ 1)
        walker.values[choice >> 1] = UNSET
    return True
