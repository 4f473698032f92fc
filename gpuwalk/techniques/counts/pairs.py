"""The pairwise encoding of at-most-one: of some terms, every two are a clause."""

from gpuwalk.compiled import I64Array, entry, i64, inline, row_of
from gpuwalk.techniques.counts.claims import (
    NOTHING,
    Claims,
    add_term,
    claim,
    remaining,
    settle,
)

FEWEST_TERMS = 5
_FREE_STEPS, _STEPS_PER_CLAIM = 2_000_000, 20  # Visits to clauses. Only success earns more.


@inline
def _partner(claims: Claims, clause: int, literal: int) -> int:
    return remaining(claims, clause, literal, NOTHING) if claims.is_open[clause] else NOTHING


@inline
def _grow(claims: Claims, first: int, place: int, partners: I64Array, base: int) -> int:
    """Add each later partner of a literal that is one of all the terms so far. Count the steps.

    A literal that is paired with the first n terms gets `base + n` in `partners`.
    """
    later, steps = row_of(claims.occurrences, first)[place:], 0
    add_term(claims, first)
    for clause in later:
        other = _partner(claims, i64(clause), first)
        if other != NOTHING:
            partners[other] = base + 1
    for clause in later:
        term = _partner(claims, i64(clause), first)
        size = len(row_of(claims.terms, claims.head.counts))
        if term == NOTHING or partners[term] != base + size:
            continue
        add_term(claims, term)
        steps += len(row_of(claims.occurrences, term))
        for own in row_of(claims.occurrences, term):
            other = _partner(claims, i64(own), term)
            if other != NOTHING and partners[other] == base + size:
                partners[other] += 1
    return steps + len(later)


@inline
def _claim_pairs(claims: Claims, partners: I64Array) -> None:
    for term in row_of(claims.terms, claims.head.counts):
        partners[term] = NOTHING
    for term in row_of(claims.terms, claims.head.counts):
        for clause in row_of(claims.occurrences, term):
            other = _partner(claims, i64(clause), i64(term))
            if other != NOTHING and partners[other] == NOTHING:
                claim(claims, i64(clause), NOTHING)
    for term in row_of(claims.terms, claims.head.counts):
        partners[term] = 0


@entry
def read_groups(claims: Claims, partners: I64Array) -> None:
    """Cover clauses of two literals greedily. `partners` has a 0 for each literal."""
    claimed_before = claims.head.claimed
    steps = 1  # They also keep each group's marks above the last one's.
    for first in range(len(partners)):
        clauses = row_of(claims.occurrences, first)
        for place in range(len(clauses) - FEWEST_TERMS + 2):
            if steps > _FREE_STEPS + _STEPS_PER_CLAIM * (claims.head.claimed - claimed_before):
                return
            if _partner(claims, i64(clauses[place]), first) == NOTHING:
                continue
            steps += _grow(claims, first, place, partners, steps) + 1
            size = len(row_of(claims.terms, claims.head.counts))
            if size >= FEWEST_TERMS:
                _claim_pairs(claims, partners)
            settle(claims, size - 1 if size >= FEWEST_TERMS else 0)
