"""The ways from a literal to its clauses: occurrence lists, masks for planes, and neighbours."""

import numpy as np

from gpuwalk.compiled import Array, U64Array, entry, u64
from gpuwalk.formula.cnf import NO_LITERALS, UNSET, Formula
from gpuwalk.formula.constraints import NO_CONSTRAINTS, Constraints
from gpuwalk.formula.index import Index, aligned, build_index, updated_index
from gpuwalk.formula.neighbours import Neighbours, list_neighbours
from gpuwalk.walk.rows import RowTables, rows_of
from gpuwalk.walk.state import GROUP, mask_words


class Lookups:
    """A cache of the lookups. Each is built on demand, once for a version of the database."""

    def __init__(self) -> None:
        self._masks_version = self._index_version = self._neighbours_version = self._lasting = 0
        self._fixed, self._clauses_in_rows = np.zeros(0, np.uint8), NO_LITERALS
        self._constraints = NO_CONSTRAINTS

    def masks(self, version: int, clauses: Formula) -> Array:
        if version != self._masks_version:
            words = mask_words(clauses.clauses)
            self._masks = aligned(2 * clauses.variables * words, np.uint64)
            _set_masks(clauses, self._masks, words)
            self._masks_version = version
        return self._masks

    def index(self, version: int, clauses: Formula, lasting: int, fixed: Array) -> Index:
        """Return the occurrence lists. The first `lasting` clauses change only with `fixed`."""
        if version != self._index_version:
            skip = np.repeat(fixed != UNSET, 2)
            if self._lasting and np.array_equal(fixed, self._fixed):
                self._index: Index = updated_index(self._index, self._lasting, clauses, GROUP, skip)
            else:
                self._index = build_index(clauses, GROUP, skip)
            self._index_version, self._lasting, self._fixed = version, lasting, fixed
        return self._index

    def neighbours(self, version: int, clauses: Formula, words: int) -> Neighbours:
        if version != self._neighbours_version:
            numbers = np.arange(clauses.clauses, dtype=np.uint32)
            self._neighbours = list_neighbours(clauses, numbers, words)
            self._neighbours_version = version
        return self._neighbours

    def rows(
        self,
        constraints: Constraints,
        global_rows: int,
        clauses: Formula,
        first_soft: int,
        costs: Array,
    ) -> tuple[Formula, Index, RowTables]:
        """Return the rows of the slack layout. A version that only moves the hints keeps them."""
        if clauses.starts is not self._clauses_in_rows or constraints is not self._constraints:
            self._rows = rows_of(constraints, global_rows, clauses, first_soft, costs)
            self._clauses_in_rows, self._constraints = clauses.starts, constraints
        return self._rows


@entry
def _set_masks(formula: Formula, masks: U64Array, words: int) -> None:
    for clause in range(len(formula.starts) - 1):
        for at in range(formula.starts[clause], formula.starts[clause + 1]):
            masks[formula.literals[at] * words + (clause >> 6)] |= u64(1) << u64(clause & 63)
