"""The compiled part of the DIMACS reader: literals, the ends of clauses, weights and bounds."""

from typing import Annotated, Any, NamedTuple

import numpy as np

from gpuwalk.compiled import (
    Array,
    I64Array,
    ReadOnly,
    Record,
    Rows,
    U8Array,
    U32Array,
    U64Array,
    entry,
    i64,
    inline,
    u64,
)
from gpuwalk.formats.linear import AT_LEAST, AT_MOST
from gpuwalk.formula.cnf import MAX_VARIABLES

HARD = np.uint64((1 << 64) - 1)  # In place of a weight.
UNREAD = np.uint64(1 << 63)  # Likewise, plus the place of a weight that is no plain number.

_COUNTERS = "at line in_comment literals ends weights counts highest open_lines open_since"
SCAN = np.dtype(
    [(name, np.int64) for name in _COUNTERS.split()]
    + [
        # The first and the last line on which a number follows the 0 that ends a clause,
        ("first_shared_line", np.int64),
        ("last_shared_line", np.int64),
        ("stray_zero_line", np.int64),  # and the first of these that has an empty clause.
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
    counts: Rows[I64Array]  # For a clause that is a count: its number, relation, bound and line.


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
def _starts_number(byte: int) -> bool:
    return 48 <= byte <= 57 or byte == 43 or byte == 45 or byte == 46


@inline
def _next_on_line(text: Array, at: int) -> int:
    while at < len(text) - 1 and (text[u64(at)] == 32 or text[u64(at)] == 9):
        at += 1
    return at


@inline
def _is_followed_by_number(text: Array, at: int) -> bool:
    """Say whether the next word is on this line, and starts as a number does."""
    return _starts_number(text[u64(_next_on_line(text, at))])


@inline
def _weight(text: Array, start: int, scan: Any) -> tuple[int, int]:
    """Return the weight at `start`, HARD or UNREAD, and its end; that is -1 for other words."""
    letter = text[u64(start)] | 32  # In lower case.
    if letter == 104:
        return u64(HARD), (start + 1 if _is_blank(text[u64(start + 1)]) else -1)
    if not (_starts_number(text[u64(start)]) or letter == 105):  # An i may start "inf".
        return u64(0), -1
    weight, at = u64(0), start
    while 48 <= text[u64(at)] <= 57 and at - start < 19:  # So many digits fit.
        weight = u64(10) * weight + u64(text[u64(at)]) - u64(48)
        at += 1
    if _is_blank(text[u64(at)]) and scan.has_top and weight >= scan.top:
        return u64(HARD), at
    if _is_blank(text[u64(at)]) and weight < u64(UNREAD):
        return weight, at
    while not _is_blank(text[u64(at)]):
        at += 1
    return u64(UNREAD) + u64(start), at


@inline
def _note_zero(text: Array, at: int, scan: Any) -> None:
    """Note a clause's 0 in the middle of a line, where it may have been meant as a variable."""
    if _is_followed_by_number(text, at):
        scan.last_shared_line = scan.line
        if not scan.first_shared_line:
            scan.first_shared_line = scan.line
    if scan.last_shared_line == scan.line and not scan.open_lines and not scan.stray_zero_line:
        scan.stray_zero_line = scan.line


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
            # The second 0 of "5 1 0 0" would be the weight of the next line's clause.
            follows_zero = not weight and scan.last_shared_line == scan.line
            if follows_zero and not _is_followed_by_number(text, end):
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
                _note_zero(text, at, scan)
                scan.open_lines = line_counted = False
                wants_weight = 1
    scan.at, scan.literals, scan.wants_weight = at, size, wants_weight
    return at == len(text)


@inline
def _take_bound(text: Array, scan: Any, found: Found) -> bool:
    """Take the `k 2` that starts a count in KNF, or the `<= 2` or `>= 2` that ends one in CNF+."""
    byte, follower = text[scan.at], text[scan.at + 1]
    starts_count = byte == 107 and _is_blank(follower) and not scan.open_lines
    ends_count = (byte == 60 or byte == 62) and follower == 61
    if not (starts_count or ends_count) or (scan.is_weighted and scan.wants_weight):
        return False
    start = _next_on_line(text, scan.at + 1 + ends_count)
    bound, end = _number(text, start)
    if bound < 0:
        return False
    if ends_count:
        last = _next_on_line(text, end)
        if text[last] == 48 and _is_blank(text[last + 1]):  # It is no empty clause.
            end = last + 1
        if _is_followed_by_number(text, end):
            return False
    count = found.counts[scan.counts]
    count[0], count[1] = scan.ends, AT_MOST if byte == 60 else AT_LEAST
    count[2], count[3] = -bound if text[start] == 45 else bound, scan.line
    scan.at, scan.counts = end, scan.counts + 1
    if ends_count:
        found.ends[scan.ends] = scan.literals
        scan.ends, scan.open_lines, scan.wants_weight = scan.ends + 1, 0, 1
    return True


@entry
def scan_block(
    text: ReadOnly[U8Array], scan: Annotated[Any, Record(SCAN)], found: Found, in_trailer: bool
) -> bool:
    """Scan to the end of the text and return True, or stop at a word that does not belong."""
    while True:
        if scan.is_weighted:  # Each branch gets its own copy of the loop, so CNF pays nothing.
            has_ended = _scan(text, scan, found, in_trailer, True)
        else:
            has_ended = _scan(text, scan, found, in_trailer, False)
        if has_ended or in_trailer or not _take_bound(text, scan, found):
            return has_ended
