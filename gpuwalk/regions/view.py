"""One region of a batch, as its walkers read it."""

from typing import NamedTuple

from gpuwalk.compiled import Array, i64, inline
from gpuwalk.regions.batch import CLAUSES, FIRST_CLAUSE, FIRST_SLOT, SLOTS, Batch


class Region(NamedTuple):
    """The arrays by slot and by clause are its own stretches of the batch's."""

    row: Array
    fields: Array
    pair_starts: Array
    partners: Array
    couplings: Array
    occurrence_starts: Array
    occurrences: Array
    clause_starts: Array
    literals: Array
    weights: Array


@inline
def region_of(batch: Batch, number: int) -> Region:
    row = batch.regions[number]
    slot, clause = i64(row[FIRST_SLOT]), i64(row[FIRST_CLAUSE])
    return Region(
        row,
        batch.fields[slot : slot + row[SLOTS]],
        batch.pair_starts[slot:],
        batch.partners,
        batch.couplings,
        batch.occurrence_starts[2 * slot :],
        batch.occurrences,
        batch.clause_starts[clause:],
        batch.literals,
        batch.weights[clause : clause + row[CLAUSES]],
    )
