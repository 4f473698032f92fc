"""Sinz's sequential counter, in Knuth's form with no needless clause. It is PySAT's default.

Its bits are a grid. The bit in row r and column c, both from 0, says that more than r of the terms
up to number r + c are false. These clauses make it true:

    entry:  (term r + c) or not (the bit above) or (the bit)     in row 0 there is none above
    carry:  not (the bit to the left) or (the bit)

Below the last row, an entry has no bit to make true. So at least as many terms hold as there are
columns.
"""

from gpuwalk.compiled import I64Array, entry, i64, inline, row_of
from gpuwalk.techniques.counts.claims import (
    FREE,
    NOTHING,
    Claims,
    add_bit,
    add_term,
    claim,
    open_clause,
    remaining,
    settle,
    third_literal,
)


@inline
def _longest_open(claims: Claims, literal: int) -> int:
    longest = 0
    for clause in row_of(claims.occurrences, literal):
        longest = max(longest, len(row_of(claims.formula, clause)) * claims.is_open[clause])
    return longest


@inline
def _claim_carry(claims: Claims, bit: int) -> int:
    """Return the bit to the right, or NOTHING. In the last row a term can look much like it."""
    for place in range(2 if claims.open_counts[bit ^ 1] == 2 else 0):
        carry = open_clause(claims, bit ^ 1, place)
        right = remaining(claims, carry, bit ^ 1, NOTHING)
        if right == NOTHING or claims.roles[right >> 1] != FREE:
            continue
        is_sparse = claims.open_counts[right] == 2 and 1 <= claims.open_counts[right ^ 1] <= 2
        if is_sparse and _longest_open(claims, right ^ 1) <= _longest_open(claims, bit ^ 1):
            claim(claims, carry, right)
            return right
    return NOTHING


@inline
def _claim_entry(claims: Claims, number: int, above: int, bit: int) -> bool:
    """Say whether there is one with the term of this number. `above` is negated, as it is there."""
    known, also_known = (above, NOTHING) if bit == NOTHING else (bit, above)
    clause = open_clause(claims, known, 0)
    term = remaining(claims, clause, known, also_known)
    if term == NOTHING:
        return False
    claim(claims, clause, bit)
    if number == len(row_of(claims.terms, claims.head.counts)):
        add_term(claims, term)
    return row_of(claims.terms, claims.head.counts)[number] == term


@inline
def _read_row(claims: Claims, number: int, first: int, row: I64Array, columns: int) -> int:
    """Put its negated bits in place of those of the row above. Count them, or return 0."""
    bit, column = first, 0
    while bit != NOTHING:
        if (number and column == columns) or not add_bit(claims, bit):
            return 0
        if not _claim_entry(claims, number + column, row[column] if number else NOTHING, bit):
            return 0
        row[column], column = bit ^ 1, column + 1
        bit = _claim_carry(claims, bit)
    return column


@inline
def _read_grid(claims: Claims, corner: int, row: I64Array) -> int:
    """Return the bound, or 0."""
    rows, columns = 1, _read_row(claims, 0, corner, row, 0)
    if columns < 2:
        return 0
    while True:
        term = i64(row_of(claims.terms, claims.head.counts)[rows])
        first = third_literal(claims, row[0], term)
        if first == NOTHING:
            break
        if _read_row(claims, rows, first, row, columns) != columns:
            return 0
        rows += 1
    for column in range(columns):
        if not _claim_entry(claims, rows + column, row[column], NOTHING):
            return 0
    return columns


@entry
def read_sequential_counters(claims: Claims, row: I64Array) -> None:
    """`row` has room for every variable."""
    for corner in range(len(claims.open_counts)):
        is_corner = claims.open_counts[corner] == 1 and claims.open_counts[corner ^ 1] == 2
        if is_corner and claims.head.patience > 0:
            settle(claims, _read_grid(claims, corner, row))
