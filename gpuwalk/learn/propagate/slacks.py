"""The learner's constraints, as arrays. trail.py keeps them up to date, and reasons.py reads them.

A constraint's *slack* is the weight that may still turn false. Its terms that have turned false
above level 0 are its *failures*, on a stack of its own in the order of the trail.
"""

from typing import Annotated, Any, NamedTuple

import numpy as np

from gpuwalk.compiled import Record, Rows, U32Array, U64Array
from gpuwalk.formula.constraints import NO_CONSTRAINTS, Constraints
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
_SPARE, _SPARE_PER_TERM = 1 << 17, 8  # The second is for each term of the longest constraint.


class Slacks(NamedTuple):
    rows: Rows[Annotated[Any, Record(_ROW)]]
    literals: U32Array
    weights: U64Array
    occurrence_starts: U32Array  # By literal. Later variables are in no constraint.
    occurrences: U32Array
    occurrence_weights: U64Array
    failures: Rows[Annotated[Any, Record(_FAILURE)]]
    due: U32Array  # While propagating: constraints that may imply something.
    spare: int  # Words at the start of the arena, for explanations.


def slacks_for(constraints: Constraints) -> Slacks:
    """Nothing is assigned yet. Each constraint has its heaviest terms first."""
    terms, rows = constraints.terms, np.zeros(constraints.size, _ROW)
    rows["slack"] = rows["room"] = constraints.rooms
    rows["heavy"] = rows["first"] = rows["top"] = terms.starts[:-1]
    rows["end"] = terms.starts[1:]
    failures, due = np.empty(len(terms.literals), _FAILURE), np.empty_like(terms.literals)
    spare = _SPARE + _SPARE_PER_TERM * int(terms.lengths.max())
    index = term_index(terms, constraints.weights)
    return Slacks(rows, terms.literals, constraints.weights, *index, failures, due, spare)


_NO_WORDS, _NO_WEIGHTS = NO_CONSTRAINTS.terms.literals, NO_CONSTRAINTS.weights
NO_SLACKS = Slacks(
    rows=np.zeros(0, _ROW),
    literals=_NO_WORDS,
    weights=_NO_WEIGHTS,
    occurrence_starts=_NO_WORDS,
    occurrences=_NO_WORDS,
    occurrence_weights=_NO_WEIGHTS,
    failures=np.zeros(0, _FAILURE),
    due=_NO_WORDS,
    spare=0,
)
