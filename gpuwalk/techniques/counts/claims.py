"""The bookkeeping while an encoding is read: which clauses and variables it has claimed.

An encoding says that at least so many of its *terms* are true. Its own variables are *bits*, each
of which turns true once enough terms are false. A reader claims the clauses that it expects, and
then calls `settle`, which keeps the claims only if no other clause has one of the bits.
"""

from typing import Annotated, Any, NamedTuple

import numpy as np

from gpuwalk.compiled import (
    BoolArray,
    I64Array,
    Record,
    U8Array,
    U32Array,
    i64,
    inline,
    routine,
    row_of,
)
from gpuwalk.formula.cnf import Formula, degrees
from gpuwalk.formula.constraints import Constraints
from gpuwalk.formula.index import Index, build_index

NOTHING = -1  # In place of a clause or a literal.
FREE, BIT, TERM = range(3)  # A variable's role.

_COUNTERS = "claimed settled_claimed bits settled_bits counts patience"
_HEAD = np.dtype([(name, np.int64) for name in _COUNTERS.split()])


class Claims(NamedTuple):
    head: Annotated[Any, Record(_HEAD)]  # How long each list is, and how much of it is settled.
    formula: Formula  # It is normalised.
    occurrences: Index
    is_open: BoolArray  # By clause: nobody has claimed it.
    open_counts: U32Array  # By literal: its open clauses.
    roles: U8Array
    claimed: U32Array  # Clauses. A bit's come after those of the bits that make it true.
    outputs: I64Array  # By place in `claimed`: the bit that the clause makes true, or NOTHING.
    bits: U32Array
    terms: Formula  # Those of each count, and then those of the encoding at hand.
    bounds: U32Array


def no_claims(formula: Formula, beside: Constraints) -> Claims:
    """No variable of the constraints may be a bit. Pages that are never written cost nothing."""
    head, clauses, variables = np.zeros(1, _HEAD)[0], formula.clauses, formula.variables
    head["patience"] = 4 * clauses  # Claims that may be given back: reading must stay linear.
    terms = np.empty(len(formula.literals) + 1, np.uint32)
    roles = np.full(variables, FREE, np.uint8)
    roles[beside.terms.literals >> 1] = TERM
    return Claims(
        head=head,
        formula=formula,
        occurrences=build_index(formula),
        is_open=np.ones(clauses, np.bool_),
        open_counts=degrees(formula),
        roles=roles,
        claimed=np.empty(clauses, np.uint32),
        outputs=np.empty(clauses, np.int64),
        bits=np.empty(variables, np.uint32),
        terms=Formula(variables, np.zeros(clauses + 2, np.uint32), terms),
        bounds=np.empty(clauses, np.uint32),
    )


@routine
def open_clause(claims: Claims, literal: int, place: int) -> int:
    """Return the first open clause of a literal if `place` is 0, and so on, or NOTHING."""
    for clause in row_of(claims.occurrences, literal):
        if claims.is_open[clause]:
            if not place:
                return i64(clause)
            place -= 1
    return NOTHING


@routine
def remaining(claims: Claims, clause: int, known: int, also_known: int) -> int:
    """Return the one literal of a clause beside two known ones, or beside one and NOTHING.

    Return NOTHING if the clause is of another form, or is itself NOTHING.
    """
    if clause == NOTHING or len(row_of(claims.formula, clause)) != 2 + (also_known != NOTHING):
        return NOTHING
    found, others = NOTHING, 0
    for literal in row_of(claims.formula, clause):
        if literal != known and literal != also_known:
            found, others = i64(literal), others + 1
    return found if others == 1 else NOTHING


@routine
def third_literal(claims: Claims, first: int, second: int) -> int:
    """Return what completes an open clause of three literals, or NOTHING."""
    rarer = (
        first
        if len(row_of(claims.occurrences, first)) < len(row_of(claims.occurrences, second))
        else second
    )
    for clause in row_of(claims.occurrences, rarer):
        third = remaining(claims, i64(clause), first, second)
        if claims.is_open[clause] and third != NOTHING:
            return third
    return NOTHING


@routine
def claim(claims: Claims, clause: int, output: int) -> None:
    head = claims.head
    claims.is_open[clause] = False
    claims.claimed[head.claimed], claims.outputs[head.claimed] = clause, output
    head.claimed += 1
    for literal in row_of(claims.formula, clause):
        claims.open_counts[literal] -= 1


@inline
def add_bit(claims: Claims, bit: int) -> bool:
    """Say whether its variable was free."""
    if claims.roles[bit >> 1] != FREE:
        return False
    claims.roles[bit >> 1], claims.bits[claims.head.bits] = BIT, bit
    claims.head.bits += 1
    return True


@inline
def add_term(claims: Claims, term: int) -> None:
    claims.terms.literals[claims.terms.starts[claims.head.counts + 1]] = term
    claims.terms.starts[claims.head.counts + 1] += 1


@inline
def _is_closed(claims: Claims) -> bool:
    """Say whether the new bits are in no other clause, and are not terms."""
    is_closed = True
    for bit in claims.bits[claims.head.settled_bits : claims.head.bits]:
        is_closed &= claims.open_counts[bit] + claims.open_counts[bit ^ 1] == 0
    for term in row_of(claims.terms, claims.head.counts):
        is_closed &= claims.roles[term >> 1] != BIT
    return is_closed


@inline
def _give_back(claims: Claims) -> None:
    head = claims.head
    for clause in claims.claimed[head.settled_claimed : head.claimed]:
        claims.is_open[clause] = True
        for literal in row_of(claims.formula, clause):
            claims.open_counts[literal] += 1
    for bit in claims.bits[head.settled_bits : head.bits]:
        claims.roles[bit >> 1] = FREE
    head.patience -= head.claimed - head.settled_claimed + head.bits - head.settled_bits
    head.claimed, head.bits = head.settled_claimed, head.settled_bits
    claims.terms.starts[head.counts + 1] = claims.terms.starts[head.counts]


@routine
def settle(claims: Claims, bound: int) -> None:
    """End the reading of one encoding. A bound of 0 means that it has failed."""
    head = claims.head
    if bound <= 0 or not _is_closed(claims):
        _give_back(claims)
        return
    for term in row_of(claims.terms, claims.head.counts):
        claims.roles[term >> 1] = TERM
    claims.bounds[head.counts] = bound
    head.counts += 1
    claims.terms.starts[head.counts + 1] = claims.terms.starts[head.counts]
    head.settled_claimed, head.settled_bits = head.claimed, head.bits
