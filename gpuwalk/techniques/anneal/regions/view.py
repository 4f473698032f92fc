"""One region of a batch, as its walkers read it."""

from typing import Any, NamedTuple

from gpuwalk.compiled import Array, i64, inline, u32, u64
from gpuwalk.techniques.anneal.regions.batch import CLAUSES, FIRST_CLAUSE, FIRST_SLOT, SLOTS, Batch


class Region(NamedTuple):
    """The arrays by slot and by clause are its own stretches of the batch's."""

    row: Array
    fields: Array
    pair_starts: Array
    pairs: Array
    occurrence_starts: Array
    occurrences: Array
    clause_starts: Array
    literals: Array
    weights: Array
    amounts: Array
    occurrence_amounts: Array
    bounds: Array


@inline
def region_of(batch: Batch, number: int) -> Region:
    row = batch.regions[number]
    slot, clause = i64(row[FIRST_SLOT]), i64(row[FIRST_CLAUSE])
    return Region(
        row,
        batch.fields[slot : slot + row[SLOTS]],
        batch.pair_starts[slot:],
        batch.pairs,
        batch.occurrence_starts[2 * slot :],
        batch.occurrences,
        batch.clause_starts[clause:],
        batch.literals,
        batch.weights[clause : clause + row[CLAUSES]],
        batch.amounts,
        batch.occurrence_amounts,
        batch.bounds[clause:],
    )


@inline
def pair_at(region: Region, place: int) -> tuple[int, Any]:
    """Return a partner and a coupling."""
    return u32(region.pairs[u64(2 * place)]), region.pairs[u64(2 * place + 1)]
