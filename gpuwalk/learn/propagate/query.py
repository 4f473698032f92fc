"""Taking up a new query: its variables, its clauses, its constraints and its assumptions."""

from gpuwalk.compiled import U32Array, entry, i64, inline
from gpuwalk.formula.cnf import Formula
from gpuwalk.learn.propagate import order
from gpuwalk.learn.propagate.clauses import take_clause
from gpuwalk.learn.propagate.reasons import begin_explaining, may_explain, reason_of
from gpuwalk.learn.propagate.state import LITERALS, NO_REASON, USED, State
from gpuwalk.learn.propagate.trail import assign_heavy_terms, backtrack, propagate


@inline
def _follows_from_seen(state: State, variable: int) -> bool:
    clause = reason_of(state, variable) if may_explain(state) else NO_REASON
    if clause == NO_REASON:
        return False
    for at in range(clause + LITERALS, clause + LITERALS + state.arena[clause]):
        other = state.arena[at] >> 1
        if state.levels[other] and not state.seen[other]:
            return False
    return True


@inline
def _strengthen(state: State, formula: Formula, clause: int) -> int:
    """If the trail falsifies a clause, copy to `stack` the literals that no others imply there.

    Return their number, or else -1. Of a clause that blocks a whole model, the decisions are left.
    """
    literals = formula.literals[formula.starts[clause] : formula.starts[clause + 1]]
    for literal in literals:
        if state.truth[literal] != 0:
            return -1
    for literal in literals:
        state.seen[literal >> 1] = 1
    size = 0
    begin_explaining(state)
    for literal in literals:
        if state.levels[literal >> 1] and not _follows_from_seen(state, i64(literal >> 1)):
            state.stack[size] = literal
            size += 1
    for literal in literals:
        state.seen[literal >> 1] = 0
    return size


@entry
def begin_query(state: State, formula: Formula, first_new: int, assumptions: U32Array) -> bool:
    """Say whether all new clauses found room. If not, the state must be rebuilt."""
    head, clauses = state.head, len(formula.starts) - 1
    strengthened = _strengthen(state, formula, first_new) if first_new < clauses else -1
    backtrack(state, 0)
    head.target_size = head.best_size = head.since_restart = 0
    for variable in range(head.variables, formula.variables):
        state.places[variable] = -1
        order.insert(state, variable)
    head.variables, head.assumptions = formula.variables, len(assumptions)
    for place in range(len(assumptions)):
        state.assumptions[place] = assumptions[place]
    if strengthened >= 0:
        # As a learned clause, it stands in for the new one until a rebuild brings that.
        if not take_clause(state, state.stack, 0, strengthened, 1, USED, True):
            return False
        first_new += 1
    for clause in range(first_new, clauses):
        start, end = i64(formula.starts[clause]), i64(formula.starts[clause + 1])
        if not take_clause(state, formula.literals, start, end, 0, 0, True):
            return False
    return True


@inline
def _list_occurrence(state: State, literal: int, number: int, weight: int, used: int) -> int:
    """Add a term to a list, moving a full one to the `used` end. Return that end, or -1."""
    slacks = state.slacks
    own = slacks.lists[literal]
    if own.end == own.limit:
        size = i64(own.end) - i64(own.start)
        if used + 2 * size + 1 > len(slacks.occurrences):
            return -1
        for at in range(size):
            slacks.occurrences[used + at] = slacks.occurrences[own.start + at]
            slacks.occurrence_weights[used + at] = slacks.occurrence_weights[own.start + at]
        own.start, own.end, own.limit = used, used + size, used + 2 * size + 1
        used = i64(own.limit)
    slacks.occurrences[own.end], slacks.occurrence_weights[own.end] = number, weight
    own.end += 1
    return used


@entry
def take_constraints(state: State, first_new: int) -> bool:
    """Take up the rows that `with_more_rows` has added, at level 0.

    Say whether they found room. If not, the slacks must be made anew.
    """
    head, slacks = state.head, state.slacks
    if propagate(state) >= 0:  # From here on, the older rows have seen all of the trail.
        head.refuted = True
    for number in range(first_new, len(slacks.rows)):
        row = slacks.rows[number]
        for at in range(row.first, row.end):
            literal, weight = i64(slacks.literals[at]), slacks.weights[at]
            head.occurrences = _list_occurrence(state, literal, number, weight, head.occurrences)
            if head.occurrences < 0:
                return False
            if state.truth[literal] == 0:
                head.refuted |= weight > row.slack
                row.slack -= weight
    for number in range(first_new, len(slacks.rows)):
        assign_heavy_terms(state, slacks.rows[number], NO_REASON)
    return True
