"""The learner's constraints, as arrays. trail.py keeps them up to date, and reasons.py reads them.

A constraint's *slack* is the weight that may still turn false. Its terms that have turned false
above level 0 are its *failures*, on a stack of its own in the order of the trail.
"""

from typing import Annotated, Any, NamedTuple

import numpy as np

from gpuwalk.compiled import Array, Record, Rows, U32Array, U64Array
from gpuwalk.formula.constraints import NO_CONSTRAINTS, Constraints
from gpuwalk.formula.growing import padded, with_room
from gpuwalk.formula.index import term_index

_ROW = np.dtype(
    [
        ("slack", np.uint64),
        ("heavy", np.uint32),  # The terms before this one outweigh the slack, and are all assigned.
        ("end", np.uint32),  # Of its terms.
        ("first", np.uint32),  # Of its terms, and of its failures.
        ("top", np.uint32),  # Where its next failure goes.
        ("room", np.uint64),  # The slack with nothing assigned.
    ]
)
_FAILURE = np.dtype(
    [
        ("weight", np.uint64),
        ("excess", np.uint64),  # What it implies would still follow with so much less weight lost.
        ("explained", np.int64),  # Where its clause is, in all that the spare arena has ever held.
        ("literal", np.uint32),
        ("heavy", np.uint32),  # The constraint's, before it.
        ("first", np.uint32),
        ("unused", np.uint32),
    ]
)
_LIST = np.dtype([(name, np.uint32) for name in ("start", "end", "limit")])  # Of occurrences.
_SPARE, _SPARE_PER_TERM = 1 << 17, 6  # The second is for each term of the longest constraint.
_MOST_EXPLAINED = 1 << 22  # They take about 10 ms.


class Slacks(NamedTuple):
    rows: Rows[Annotated[Any, Record(_ROW)]]
    literals: U32Array
    weights: U64Array
    lists: Rows[Annotated[Any, Record(_LIST)]]  # By literal. Later variables are in no constraint.
    occurrences: U32Array
    occurrence_weights: U64Array
    failures: Rows[Annotated[Any, Record(_FAILURE)]]
    due: U32Array  # While propagating: constraints that may imply something.
    spare: int  # Words at the start of the arena, for explanations.
    most_explained: int  # Their literals, in one analysis.


def slacks_for(constraints: Constraints, expects_more: bool = False) -> Slacks:
    """Return the slacks with nothing assigned. Each constraint has its heaviest terms first."""
    terms = constraints.terms
    starts, occurrences, weights = term_index(terms, constraints.weights)
    lists = np.empty(len(starts) - 1, _LIST)
    lists["start"], lists["end"], lists["limit"] = starts[:-1], starts[1:], starts[1:]
    if expects_more:  # Each list may move once, and as many terms again may come.
        occurrences, weights = (padded(x, 4 * len(x) + 64, 0) for x in (occurrences, weights))
    failures, due = np.empty(len(terms.literals), _FAILURE), np.empty_like(terms.literals)
    rows, spare = _rows_of(constraints, 0), _spare_for(constraints)
    index = lists, occurrences, weights
    return Slacks(
        rows, terms.literals, constraints.weights, *index, failures, due, spare, _MOST_EXPLAINED
    )


def with_more_rows(slacks: Slacks, constraints: Constraints) -> Slacks | None:
    """Give rows to the constraints that have none, at a cost that does not depend on the others.

    Return None if their reasons would need more of the arena.
    """
    terms, known = constraints.terms, len(slacks.rows)
    added = constraints.from_number(known)
    if _spare_for(added) > slacks.spare:
        return None
    rows = with_room(
        slacks.rows if slacks.rows.base is None else slacks.rows.base, constraints.size
    )
    rows[known : constraints.size] = _rows_of(added, terms.starts[known])
    return slacks._replace(
        rows=rows[: constraints.size],
        literals=terms.literals,
        weights=constraints.weights,
        lists=with_room(slacks.lists, 2 * terms.variables),
        failures=with_room(slacks.failures, len(terms.literals)),
        due=with_room(slacks.due, len(terms.literals)),
    )


def _rows_of(constraints: Constraints, first_term: int) -> Array:
    rows, starts = np.zeros(constraints.size, _ROW), constraints.terms.starts + first_term
    rows["slack"] = rows["room"] = constraints.rooms
    rows["heavy"] = rows["first"] = rows["top"] = starts[:-1]
    rows["end"] = starts[1:]
    return rows


def _spare_for(constraints: Constraints) -> int:
    """Return the words for explanations. Powers of two make a new arena seldom needed."""
    return _SPARE + (_SPARE_PER_TERM << int(constraints.terms.lengths.max()).bit_length())


_NO_WORDS, _NO_WEIGHTS = NO_CONSTRAINTS.terms.literals, NO_CONSTRAINTS.weights
NO_SLACKS = Slacks(
    rows=np.zeros(0, _ROW),
    literals=_NO_WORDS,
    weights=_NO_WEIGHTS,
    lists=np.zeros(0, _LIST),
    occurrences=_NO_WORDS,
    occurrence_weights=_NO_WEIGHTS,
    failures=np.zeros(0, _FAILURE),
    due=_NO_WORDS,
    spare=0,
    most_explained=_MOST_EXPLAINED,
)
