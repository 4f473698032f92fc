"""The weighted layout: the cached layout's NT words, a weight per clause, and a gain per variable.

A gain is the falsified weight that a flip would remove. Every variable with a positive gain is in
`improving`, which like the falsified list is cleaned only when it is read. The stored weight of a
falsified clause is lowered by SUNK, so the heaviest satisfied neighbour is a plain maximum.
"""

from gpuwalk.compiled import Compiled, i64, inline, keep_rolled, u32, u64
from gpuwalk.formula.cnf import UNSET
from gpuwalk.walk.cpu import cached, lazy_list
from gpuwalk.walk.cpu.common import clause_span, count_true
from gpuwalk.walk.state import GROUP, KEEP, NONE, Tables, Walker

FIRST_WEIGHT = 1 << 12
HEAVIEST = 1 << 24
SUNK = 1 << 30


@inline
def add_gain(walker: Walker, variable: int, amount: int) -> None:
    """Raise a gain. The caller need not know whether it becomes positive."""
    head, at = walker.head, u64(variable)
    walker.scores[at] += amount
    fresh = (walker.scores[at] > 0) & (walker.flagged[at] == 0)
    walker.improving[head.improving] = variable
    walker.flagged[at] |= fresh
    head.improving += fresh


@inline
def add_gains(tables: Tables, walker: Walker, clause: int, amount: int) -> None:
    at, end = clause_span(tables, clause)
    while at < end:
        keep_rolled()
        add_gain(walker, tables.literals[u64(at)] >> 1, amount)
        at += 1


@inline
def clear_variable(tables: Tables, walker: Walker, variable: int) -> None:
    walker.scores[variable] = 0
    # A flag that is never cleared keeps a fixed variable out of the list.
    walker.flagged[variable] = tables.fixed[variable] != UNSET


@inline
def count_clause(tables: Tables, walker: Walker, number: int, clause: int) -> None:
    count, variables = count_true(tables, walker, number, clause)
    lazy_list.store_count(tables, walker, clause, count, variables)
    # Learned clauses change their numbers, so only those of the formula keep their weights.
    kept = walker.head.origin == KEEP and walker.head.steps and clause < tables.first_learned
    weight = walker.weights[clause] & (SUNK - 1) if kept else FIRST_WEIGHT
    set_weight(tables, walker, clause, count, variables, weight)


@inline
def set_weight(
    tables: Tables, walker: Walker, clause: int, count: int, variables: int, weight: int
) -> None:
    """Give a weight to a clause that has just been counted."""
    walker.weights[clause] = weight - SUNK * (count == 0)
    if count == 0:
        add_gains(tables, walker, clause, weight)
    elif count == 1:
        walker.scores[variables] -= weight


@inline
def finish_count(tables: Tables, walker: Walker) -> None:
    lazy_list.reset_padding(tables, walker)
    for place in range(GROUP):
        walker.weights[i64(tables.clauses) + place] = -SUNK


@inline
def best_variable(walker: Walker, candidates: int) -> int:
    """Return the variable with the highest positive gain, the oldest among equals, or NONE.

    Only the last `candidates` variables that turned positive are looked at.
    """
    head, improving = walker.head, walker.improving
    first = kept = max(i64(head.improving) - candidates, 0)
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
def drop_satisfied(tables: Tables, walker: Walker) -> None:
    """Leave only falsified clauses in their list."""
    head = walker.head
    kept = 0
    for place in range(head.listed):
        keep_rolled()
        clause = walker.falsified[place]
        stale = not lazy_list.is_falsified(tables, walker, clause)
        walker.counts[clause] ^= stale
        walker.falsified[u64(kept)] = clause
        kept += not stale
    head.listed = kept


def weighted_flip(note_falsified: Compiled, note_satisfied: Compiled) -> Compiled:
    """Return a flip that calls these two with each clause that it falsifies or satisfies."""

    @inline
    def flip(tables: Tables, walker: Walker, literal: int) -> None:
        head, counts, weights, scores = walker.head, walker.counts, walker.weights, walker.scores
        variable, shift = literal >> 1, tables.shift
        gain = scores[u64(variable)]
        lazy_list.reset_padding(tables, walker)

        for place in range(cached.update(tables, walker, literal ^ 1, -1)):
            clause = walker.changed[place]
            word, weight = i64(counts[clause]), i64(weights[clause])
            if word & 2:
                scores[u64(word >> shift)] -= weight
            else:
                weights[clause] = weight - SUNK
                add_gains(tables, walker, clause, weight)
                counts[clause] = word | 1
                note_falsified(tables, walker, clause, ~word & 1)
                head.falsified += 1

        for place in range(cached.update(tables, walker, literal, 1)):
            clause = walker.changed[place]
            word, weight = i64(counts[clause]), i64(weights[clause])
            if word & 2:
                weights[clause] = weight + SUNK
                at, end = clause_span(tables, clause)
                while at < end:
                    keep_rolled()
                    scores[tables.literals[u64(at)] >> 1] -= weight + SUNK
                    at += 1
                note_satisfied(tables, walker, clause)
                head.falsified -= 1
            else:
                add_gain(walker, word >> shift ^ variable, weight)

        scores[u64(variable)] = -gain

    return flip


@inline
def list_clause(tables: Tables, walker: Walker, clause: int, unlisted: int) -> None:
    walker.falsified[walker.head.listed] = clause
    walker.head.listed += unlisted


@inline
def _leave_listed(tables: Tables, walker: Walker, clause: int) -> None:
    """Do nothing: a satisfied clause leaves the list only when the list is next read."""


flip = weighted_flip(list_clause, _leave_listed)
