"""Clause weighting for MaxSAT, after NuWLS (Chu, Cai, Luo) and SPB-MaxSAT (Zheng and others).

A step flips a variable that gains. At a local optimum it first raises weights, and then flips a
variable of a falsified clause, a hard one if there is any:

- each falsified hard clause gets one mean base weight more;
- unless the walker is already cheaper than its best, the *multiplier* of the objective rises. Every
  soft clause weighs its base weight once more for each unit of that;
- a soft clause that is drawn is *bumped* by a multiple of its base weight.

As weights grow, each rise counts for less, and the walk settles. Past a limit all are halved.
"""

from typing import Any

from gpuwalk.compiled import i64, inline, keep_rolled, u32, u64
from gpuwalk.walk.cpu.common import below, chance, clause_span
from gpuwalk.walk.cpu.focused import note_flip, random_literal
from gpuwalk.walk.cpu.weighted import (
    HEAVIEST,
    SUNK,
    add_gains,
    best_variable,
    drop_satisfied,
)
from gpuwalk.walk.rules import BASE_WEIGHT, MULTIPLIER_BITS, Settings
from gpuwalk.walk.state import NONE, Tables, Walker

_RISE, _MOST_MULTIPLIER, _BUMP, _CARELESS = range(4)  # The rule's table holds a `Weighting`.
_CANDIDATES = 64
_OWED_SHARE = 32  # A rise visits every soft clause, so it waits until it adds this part.


@inline
def _add_weight(tables: Tables, walker: Walker, clause: int, amount: int) -> None:
    weight, word = i64(walker.weights[clause]), i64(walker.counts[clause])
    if weight & (SUNK - 1) >= HEAVIEST:
        walker.head.halving = 1
        return
    walker.weights[clause] = weight + amount
    if weight < 0:
        add_gains(tables, walker, clause, amount)
    elif word & ((1 << tables.shift) - 2) == 2:
        walker.scores[u64(word >> tables.shift)] -= amount


@inline
def _raise_multiplier(tables: Tables, settings: Settings, walker: Walker) -> None:
    head = walker.head
    head.owed += settings.table[_RISE]
    due = i64(head.owed) >> MULTIPLIER_BITS
    if due > head.multiplier // _OWED_SHARE:
        for soft in range(len(tables.base_weights)):
            _add_weight(tables, walker, tables.first_soft + soft, due * tables.base_weights[soft])
        head.multiplier += due
        head.owed -= due << MULTIPLIER_BITS
        if head.multiplier > settings.table[_MOST_MULTIPLIER]:
            head.halving = 1


@inline
def _best_literal(tables: Tables, walker: Walker, start: int, end: int) -> int:
    """Return the literal that gains most, the oldest among equals."""
    best, best_key = NONE, 0
    for at in range(start, end):
        keep_rolled()
        literal = i64(tables.literals[u64(at)])
        age = i64(u32(walker.head.steps - walker.ages[literal >> 1]))
        key = i64(walker.scores[literal >> 1]) << 32 | age
        if best == NONE or key > best_key:
            best, best_key = literal, key
    return best


@inline
def _escape(layout: Any, tables: Tables, settings: Settings, walker: Walker) -> int:
    """Raise weights, and return a literal of a falsified clause."""
    head = walker.head
    drop_satisfied(tables, walker)
    for place in range(head.listed):
        _add_weight(tables, walker, i64(walker.falsified[place]), BASE_WEIGHT)
    if head.cost >= head.cheapest or not head.broken:
        _raise_multiplier(tables, settings, walker)
    if head.broken:
        clause = i64(walker.falsified[below(walker, head.listed)])
    else:
        clause = layout.draw_soft(tables, walker)
        base = i64(tables.base_weights[clause - tables.first_soft])
        _add_weight(tables, walker, clause, base * settings.table[_BUMP])
    start, end = clause_span(tables, clause)
    if chance(walker, settings.noise):
        return random_literal(tables, walker, (start, end))
    return _best_literal(tables, walker, start, end)


@inline
def _flip_keeping_record(layout: Any, tables: Tables, walker: Walker, literal: int) -> None:
    """Flip, and take a snapshot if that leaves a new best model. So a descent costs one copy."""
    head = walker.head
    cost, is_record = head.cost, not head.broken and head.cost < head.cheapest
    layout.flip(tables, walker, literal)
    if is_record and (head.broken or head.cost > cost):
        head.cheapest = cost
        for variable in range(i64(tables.variables)):
            walker.snapshot[variable] = walker.values[variable]
    note_flip(walker, literal, NONE)


@inline
def step(layout: Any, tables: Tables, settings: Settings, walker: Walker, number: int) -> bool:
    head = walker.head
    if head.halving:
        return False  # Counting again halves the weights.
    first = max(i64(head.improving) - _CANDIDATES, 0)
    variable = best_variable(walker, _CANDIDATES)
    if variable != NONE:
        if chance(walker, settings.table[_CARELESS]):
            variable = i64(walker.improving[first + below(walker, head.improving - first)])
        literal = 2 * variable + walker.values[u64(variable)]
    elif head.improving:
        return True
    else:
        literal = _escape(layout, tables, settings, walker)
    _flip_keeping_record(layout, tables, walker, literal)
    return True
