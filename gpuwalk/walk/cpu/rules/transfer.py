"""Clause-weight transfer: DDFW with the linear rule of Chowdhury, Codel and Heule, in fixed point.

A step flips the variable with the highest gain or, if none gains, moves weight to every falsified
clause. No weight falls below 0, so a variable that gains is in a falsified clause.
"""

from typing import Any

from gpuwalk.compiled import i64, inline, keep_rolled, u32, u64
from gpuwalk.walk.cpu.common import below, chance, clause_span, note_use, occurrence_span
from gpuwalk.walk.cpu.focused import note_flip
from gpuwalk.walk.cpu.lazy_list import is_falsified
from gpuwalk.walk.cpu.weighted import FIRST_WEIGHT, SUNK, add_gain, add_gains
from gpuwalk.walk.rules import Settings
from gpuwalk.walk.state import GROUP, NONE, Tables, Walker

_CANDIDATES = 512  # More only gain in the first descent of a large formula, which must stay linear.
_DONOR_TRIES = 64
_HEAVIEST = 1 << 24


@inline
def _best_variable(walker: Walker) -> int:
    """Return the variable with the highest positive gain, the oldest among equals, or NONE."""
    head, improving = walker.head, walker.improving
    first = kept = max(i64(head.improving) - _CANDIDATES, 0)
    best, best_key = NONE, NONE
    for place in range(first, i64(head.improving)):
        keep_rolled()
        variable = improving[u64(place)]
        gain = i64(walker.scores[variable])
        improving[u64(kept)] = variable
        walker.flagged[variable] = gain > 0
        kept += gain > 0
        key = gain << 32 | i64(u32(head.steps - walker.ages[variable]))
        best ^= (best ^ i64(variable)) & -i64(key > best_key)
        best_key = max(key, best_key)
    head.improving = kept
    return best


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
    if walker.weights[clause] + SUNK < _HEAVIEST:
        walker.weights[clause] += gift
        add_gains(tables, walker, clause, gift)


@inline
def step(layout: Any, tables: Tables, settings: Settings, walker: Walker, number: int) -> bool:
    head = walker.head
    variable = _best_variable(walker)
    if variable != NONE:
        literal = 2 * variable + walker.values[u64(variable)]
        layout.flip(tables, walker, literal)
        note_flip(walker, literal, NONE)
    elif not head.improving:
        kept = 0
        for place in range(head.listed):
            keep_rolled()
            clause = walker.falsified[place]
            stale = not is_falsified(tables, walker, clause)
            walker.counts[clause] ^= stale
            walker.falsified[u64(kept)] = clause
            kept += not stale
        head.listed = kept
        for place in range(kept):
            clause = i64(walker.falsified[place])
            note_use(tables, number, clause)
            _take_weight(tables, settings, walker, clause)
    return True
