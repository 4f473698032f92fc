"""Sweeps on a core. kernels/sweeps.cu takes the same ones.

A sweep visits the classes in turn. Each variable draws a loss that it would accept, and flips if it
loses less. Within a class the flips do not affect each other, so their order makes no difference.
"""

import functools
from typing import NamedTuple

import numpy as np

from gpuwalk.compiled import (
    Array,
    I32Array,
    U32Array,
    entry,
    i32,
    i64,
    inline,
    keep_rolled,
    popcount,
    prefetch,
    u32,
    u64,
)
from gpuwalk.formula.neighbours import FEWEST_WORDS, LONG
from gpuwalk.techniques.anneal.regions.anneal import shuffled_quantiles
from gpuwalk.techniques.anneal.sweeps.classes import GROUP, Classes
from gpuwalk.walk.cpu.common import scramble

NOISE_BITS, FRACTION_BITS = 12, 7  # Of the table's length, and of its entries.

_AHEAD = 4  # Flips between starting a load and needing it.


class Schedule(NamedTuple):
    """Some sweeps in a row."""

    temperatures: I32Array
    salts: U32Array


@functools.cache
def noise() -> Array:
    """Return the exponential distribution, in random order. It gives Metropolis's rule."""
    quantiles = shuffled_quantiles((1 << NOISE_BITS) + GROUP)
    return np.rint(-np.log(quantiles) * (1 << FRACTION_BITS)).astype(np.int32)


@inline
def _tell(literals: Array, start: int, count: int, own: int, amount: int, fields: Array) -> None:
    """The `own` literal of a clause has flipped. That matters to one whose others are all false."""
    true = 0
    for at in range(count):
        other = literals[u64(start + at)]
        true += (fields[other >> 1] ^ other) & 1 & (other != own)
        if true > 1:
            return
    for at in range(count):
        other = i64(literals[u64(start + at)])
        field = fields[u64(other >> 1)]
        matters = (true == (field ^ other) & 1) & (other != own)
        fields[u64(other >> 1)] = field + matters * amount * (1 - 2 * (other & 1))


@inline
def _tell_two(first: int, second: int, amount: int, fields: Array) -> None:
    """Do the same for the two neighbours in a short clause, with no branch."""
    first_field, second_field = fields[u64(first >> 1)], fields[u64(second >> 1)]
    to_first = amount & ((second_field ^ second) & 1) - 1
    to_second = amount & ((first_field ^ first) & 1) - 1
    fields[u64(first >> 1)] = first_field + (to_first ^ -(first & 1)) + (first & 1)
    fields[u64(second >> 1)] = second_field + (to_second ^ -(second & 1)) + (second & 1)


@inline
def _flip(classes: Classes, variable: int, fields: Array) -> None:
    starts, occurrences, words = classes.neighbours
    middle, value = i64(starts[u64(2 * variable + 1)]), fields[u64(variable)] & 1
    for at in range(i64(starts[u64(2 * variable)]), i64(starts[u64(2 * variable + 2)])):
        keep_rolled()
        tag, is_negative = i64(occurrences[u64(words * at + words - 1)]), i64(at >= middle)
        sign = 1 - 2 * (is_negative ^ value)  # 1 if the literal turns true.
        if tag < LONG and words == FEWEST_WORDS:
            first, second = occurrences[u64(words * at)], occurrences[u64(words * at + 1)]
            _tell_two(i64(first), i64(second), sign * tag, fields)
        elif tag < LONG:
            _tell(occurrences, words * at, words - 1, -1, sign * tag, fields)
        else:
            clauses, amount = classes.clauses, sign * i64(classes.weights[tag - LONG])
            start, end = i64(clauses.starts[tag - LONG]), i64(clauses.starts[tag - LONG + 1])
            _tell(clauses.literals, start, end - start, 2 * variable + is_negative, amount, fields)
    fields[u64(variable)] ^= 1


@inline
def _choose(
    first: int, end: int, temperature: int, salt: int, noise: Array, fields: Array, chosen: Array
) -> int:
    count = u64(0)
    for group in range(first, end, GROUP):
        draws, accepted = scramble(salt, group) >> 31 - NOISE_BITS, u32(0)
        for place in range(GROUP):
            field = fields[u64(group + place)]
            bearable = i32(i32(temperature * noise[u64(draws + place)]) >> FRACTION_BITS)
            accepts = i32(field ^ -(field & 1)) < bearable
            accepted = u32(accepted | u32(u32(accepts) << u32(place)))
        while accepted:
            chosen[count] = group + popcount(u64(~accepted & accepted - 1))
            accepted, count = u32(accepted & accepted - 1), count + u64(1)
    return i64(count)


@inline
def _flip_all(classes: Classes, chosen: Array, fields: Array) -> None:
    starts, occurrences, words = classes.neighbours
    for place in range(len(chosen)):
        later = 2 * i64(chosen[min(place + _AHEAD, len(chosen) - 1)])
        prefetch(starts, 2 * i64(chosen[min(place + 2 * _AHEAD, len(chosen) - 1)]))
        for line in range(5):
            prefetch(occurrences, words * i64(starts[u64(later)]) + 16 * line)
        _flip(classes, i64(chosen[place]), fields)


@entry
def take_sweeps(
    classes: Classes, noise: I32Array, scratch: U32Array, fields: I32Array, schedule: Schedule
) -> int:
    """Return the flips."""
    flips = 0
    for sweep in range(len(schedule.salts)):
        temperature, salt = schedule.temperatures[sweep], schedule.salts[sweep]
        for number in range(len(classes.starts) - 1):
            first, end = i64(classes.starts[number]), i64(classes.starts[number + 1])
            chosen = scratch[: _choose(first, end, temperature, salt, noise, fields, scratch)]
            # Each branch gets its own copy of the loops, and in the first LLVM unrolls them.
            if classes.neighbours.words == FEWEST_WORDS:
                _flip_all(classes, chosen, fields)
            else:
                _flip_all(classes, chosen, fields)
            flips += len(chosen)
    return flips
