"""Vivification: falsify a clause's literals one by one, and keep just those that a conflict needs.

Probing is the same for the clause (not x or x): if x leads to a conflict, the unit (not x) is left.
"""

import numpy as np

from gpuwalk.compiled import Array, U32Array, entry, i64, inline
from gpuwalk.formula.cnf import UNSET, Formula, degrees, from_lengths, select, slices
from gpuwalk.learn.propagate.assume import see_clause, trace_decisions
from gpuwalk.learn.propagate.state import NO_REASON, State
from gpuwalk.learn.propagate.trail import assign, backtrack, open_level, propagate


def vivify(state: State, clauses: Formula, ticks: int) -> tuple[Array, Formula]:
    """Try clauses that the state implies, from level 0, for about so many ticks.

    Return the numbers of those that were tried, and what is left of each.
    """
    clauses = _commonest_first(clauses)
    starts = clauses.starts[:-1]
    order = np.lexsort((clauses.literals[starts + 1], clauses.literals[starts]))
    left = _shortened(state, select(clauses, order), ticks)
    return order[: left.clauses], left


def failed_literals(state: State, formula: Formula, ticks: int) -> Formula:
    """Probe the literals that imply others but are implied by none. Return the units found."""
    in_binary = degrees(select(formula, np.flatnonzero(formula.lengths == 2))) > 0
    literals = np.arange(len(in_binary), dtype=np.uint32)
    roots = literals[in_binary[literals ^ 1] & ~in_binary]
    pairs = np.column_stack([roots ^ 1, roots]).ravel()
    left = _shortened(state, from_lengths(formula.variables, [2] * len(roots), pairs), ticks)
    return select(left, np.flatnonzero(left.lengths == 1))


def _shortened(state: State, clauses: Formula, ticks: int) -> Formula:
    """Return what is left of as many clauses as the ticks allow. The phases stay as they were."""
    lengths, phases = clauses.lengths, state.phases.copy()
    tried = _vivify(state, clauses, lengths, ticks)
    state.phases[:] = phases
    return slices(clauses.variables, clauses.literals, clauses.starts[:tried], lengths[:tried])


def _commonest_first(clauses: Formula) -> Formula:
    """Sort each clause, so that neighbours start with the same decisions and can share them."""
    ranks = np.argsort(np.argsort(-degrees(clauses).astype(np.int64), kind="stable"))
    owners = np.repeat(np.arange(clauses.clauses), clauses.lengths)
    order = np.argsort(owners << 32 | ranks[clauses.literals])
    return clauses._replace(literals=clauses.literals[order])


@inline
def _shared_levels(state: State, literals: Array) -> int:
    """Count the first decisions of the trail that this clause would make too."""
    level = 0
    for literal in literals:
        if level == state.head.level:
            break
        if state.trail[state.level_starts[level + 1]] == literal ^ 1:
            level += 1
        elif state.truth[literal] != 0 or state.levels[literal >> 1] > level:
            break
    return level


@inline
def _needed_literals(state: State, literals: Array) -> int:
    """Put in `cut` the negations of the literals that suffice. Count them, or return 0 for all."""
    backtrack(state, _shared_levels(state, literals))
    for literal in literals:
        if state.truth[literal] == 1:
            if not state.levels[literal >> 1] or state.reasons[literal >> 1] == NO_REASON:
                return 0
            state.cut[0], state.seen[literal >> 1] = literal ^ 1, 1
            return trace_decisions(state, 1)
        if state.truth[literal] == UNSET:
            open_level(state)
            assign(state, i64(literal ^ 1), NO_REASON)
            conflict = propagate(state)
            if conflict >= 0:
                see_clause(state, conflict)
                size = trace_decisions(state, 0)
                backtrack(state, state.head.level - 1)
                return size
    return 0


@entry
def _vivify(state: State, clauses: Formula, lengths: U32Array, ticks: int) -> int:
    """Shorten clauses in place, and count those that were tried."""
    head, tried = state.head, 0
    last_tick = head.ticks + ticks
    if propagate(state) >= 0:
        head.refuted = True
    while tried < len(lengths) and head.ticks < last_tick and not head.refuted:
        literals = clauses.literals[clauses.starts[tried] : clauses.starts[tried + 1]]
        size = _needed_literals(state, literals)
        if 0 < size < len(literals):
            lengths[tried] = size
            for place in range(size):
                literals[place] = state.cut[place] ^ 1
        tried += 1
    backtrack(state, 0)
    return tried
