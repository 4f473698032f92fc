"""Clause-weight transfer: DDFW with the linear rule of Chowdhury, Codel and Heule, in fixed point.

A step flips the variable with the highest gain or, if none gains, moves weight to every falsified
clause. No weight falls below 0, so a variable that gains is in a falsified clause.
"""

from typing import Any

from gpuwalk.compiled import i64, inline, keep_rolled, u64
from gpuwalk.walk.cpu.common import below, chance, clause_span, note_use, occurrence_span
from gpuwalk.walk.cpu.focused import note_flip
from gpuwalk.walk.cpu.weighted import (
    FIRST_WEIGHT,
    HEAVIEST,
    SUNK,
    add_gain,
    add_gains,
    best_variable,
    drop_satisfied,
)
from gpuwalk.walk.rules import Settings
from gpuwalk.walk.state import GROUP, NONE, Tables, Walker

_CANDIDATES = 512  # More only gain in the first descent of a large formula, which must stay linear.
_DONOR_TRIES = 64


@inline
def _donor(tables: Tables, settings: Settings, walker: Walker, clause: int) -> int:
    if not chance(walker, settings.noise):
        heaviest = 0
        start, stop = clause_span(tables, clause)
        for literal_at in range(start, stop):
            at, end = occurrence_span(tables, tables.literals[u64(literal_at)])
            while at < end:
                for place in range(GROUP):
                    other = tables.occurrences[at + place]
                    heaviest = max(heaviest, i64(walker.weights[other]) << 32 | i64(other))
                keep_rolled()
                at += GROUP
        if heaviest > NONE:
            return heaviest & NONE
    for _ in range(_DONOR_TRIES):
        donor = below(walker, tables.clauses)
        if walker.weights[donor] >= FIRST_WEIGHT:
            return donor
    return NONE


@inline
def _take_weight(tables: Tables, settings: Settings, walker: Walker, clause: int) -> None:
    donor = _donor(tables, settings, walker, clause)
    gift = FIRST_WEIGHT  # With no donor in reach, new weight keeps the walker moving.
    if donor != NONE:
        weight, word = i64(walker.weights[donor]), i64(walker.counts[donor])
        if weight != FIRST_WEIGHT:
            gift = min((3 * weight + 7 * FIRST_WEIGHT) // 40, weight)
        walker.weights[donor] = weight - gift
        if word & ((1 << tables.shift) - 2) == 2:
            add_gain(walker, word >> tables.shift, gift)
    if walker.weights[clause] + SUNK < HEAVIEST:
        walker.weights[clause] += gift
        add_gains(tables, walker, clause, gift)


@inline
def step(layout: Any, tables: Tables, settings: Settings, walker: Walker, number: int) -> bool:
    head = walker.head
    variable = best_variable(walker, _CANDIDATES)
    if variable != NONE:
        literal = 2 * variable + walker.values[u64(variable)]
        layout.flip(tables, walker, literal)
        note_flip(walker, literal, NONE)
    elif not head.improving:
        drop_satisfied(tables, walker)
        for place in range(head.listed):
            clause = i64(walker.falsified[place])
            note_use(tables, number, clause)
            _take_weight(tables, settings, walker, clause)
    return True
