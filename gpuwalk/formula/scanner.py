"""The compiled part of the DIMACS reader: literals, the ends of clauses, and weights."""

from typing import Annotated, Any, NamedTuple

import numpy as np

from gpuwalk.compiled import (
    Array,
    ReadOnly,
    Record,
    U8Array,
    U32Array,
    U64Array,
    entry,
    i64,
    inline,
    u64,
)
from gpuwalk.formula.cnf import MAX_VARIABLES

MAX_WEIGHT = (1 << 63) - 1
HARD = np.uint64((1 << 64) - 1)  # In place of a weight.

_COUNTERS = "at line in_comment literals ends weights highest open_lines open_since"
SCAN = np.dtype(
    [(name, np.int64) for name in _COUNTERS.split()]
    + [
        ("top", np.uint64),  # A clause of this weight or more is hard.
        ("has_top", np.int64),
        ("is_weighted", np.int64),
        ("wants_weight", np.int64),  # With weights: the next word starts a clause.
    ]
)


class Found(NamedTuple):
    """What one block holds. The scan counts how much of each is filled."""

    literals: U32Array
    ends: U32Array
    weights: U64Array


@inline
def _is_blank(byte: int) -> bool:
    # 26 is the end-of-file mark of old DOS editors.
    return byte == 32 or 9 <= byte <= 13 or byte == 26


@inline
def _number(text: Array, at: int) -> tuple[int, int]:
    """Return the size of the whole number at `at` and its end; the size is -1 for other words."""
    first = at = at + (text[u64(at)] == 45 or text[u64(at)] == 43)
    size = 0
    while 48 <= text[u64(at)] <= 57 and size <= MAX_VARIABLES:
        size = 10 * size + i64(text[u64(at)]) - 48
        at += 1
    good = at > first and size <= MAX_VARIABLES and _is_blank(text[u64(at)])
    return (size if good else -1), at


@inline
def _weight(text: Array, at: int, scan: Any) -> tuple[int, int]:
    """Return the weight at `at`, or HARD, and its end; the end is -1 for other words."""
    if text[u64(at)] == 104 or text[u64(at)] == 72:
        return u64(HARD), (at + 1 if _is_blank(text[u64(at + 1)]) else -1)
    first = at = at + (text[u64(at)] == 43)
    weight = u64(0)
    while 48 <= text[u64(at)] <= 57:
        digit = u64(text[u64(at)]) - u64(48)
        if weight > (HARD - digit) // u64(10):
            return weight, -1
        weight = u64(10) * weight + digit
        at += 1
    if at == first or not _is_blank(text[u64(at)]):
        return weight, -1
    if scan.has_top and weight >= scan.top:
        return u64(HARD), at
    return weight, (at if weight <= u64(MAX_WEIGHT) else -1)


@inline
def _scan(text: Array, scan: Any, found: Found, in_trailer: bool, is_weighted: bool) -> bool:
    at, size, wants_weight = scan.at, scan.literals, scan.wants_weight
    line_counted = False
    while at < len(text):
        byte = text[u64(at)]
        if byte == 10:
            scan.line += 1
            scan.in_comment = line_counted = False
            at += 1
        elif scan.in_comment or _is_blank(byte):
            at += 1
        elif byte == 99 or byte == 67:
            scan.in_comment = True
        elif is_weighted and wants_weight and not in_trailer:
            weight, end = _weight(text, at, scan)
            if end < 0:
                break
            found.weights[scan.weights] = weight
            scan.weights += 1
            at, wants_weight = end, 0
        else:
            variable, end = _number(text, at)
            # "-0" is more likely a damaged literal than the end of a clause.
            if variable < 0 or (in_trailer and variable) or (byte == 45 and not variable):
                break
            at = end
            if variable:
                found.literals[u64(size)] = 2 * variable - 2 + (byte == 45)
                size += 1
                scan.highest = max(scan.highest, variable)
                if not scan.open_lines:
                    scan.open_since = scan.line
                scan.open_lines += not line_counted
                line_counted = True
            elif not in_trailer:
                found.ends[scan.ends] = size
                scan.ends += 1
                scan.open_lines = line_counted = False
                wants_weight = 1
    scan.at, scan.literals, scan.wants_weight = at, size, wants_weight
    return at == len(text)


@entry
def scan_block(
    text: ReadOnly[U8Array], scan: Annotated[Any, Record(SCAN)], found: Found, in_trailer: bool
) -> bool:
    """Scan to the end of the text and return True, or stop at a word that does not belong."""
    if scan.is_weighted:  # Each branch gets its own copy of the loop, so CNF pays nothing.
        return _scan(text, scan, found, in_trailer, True)
    return _scan(text, scan, found, in_trailer, False)
