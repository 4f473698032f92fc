"""A batch: some regions, each cut out as a small formula of its own, and what their walkers found.

A region numbers its variables and its clauses from 0. The arrays of a batch hold those of one
region after another: a variable has a *slot* there, and each region starts a new *group* of slots.
kernels/regions.cu has the same structs.
"""

from typing import NamedTuple

import numpy as np

from gpuwalk.compiled import Array, I32Array, I64Array, Rows, U32Array, entry, i64
from gpuwalk.formula.cnf import Formula

GROUP = 32  # Slots. A warp takes them at once, and so do a core's vectors.
NO_VARIABLE = 0xFFFFFFFF  # In the slots that fill up a region's last group.
COOLING_BITS = 12

# The columns of `Batch.regions`. The cut fills in the first four.
FIRST_SLOT, SLOTS, FIRST_CLAUSE, CLAUSES = range(4)
SIZE, TEMPERATURE, COOLING, SWEEPS, MOST_FLIPS, SEED = range(4, 10)
COLUMNS = 10

GAIN, FLIPS = range(2)  # The columns of `Results.totals`.

_MOST_MERGED = 3  # Of one region's tries. More of them would mostly repeat each other.


class Batch(NamedTuple):
    regions: Rows[U32Array]
    variables: U32Array  # By slot: its number in the whole formula.
    fields: I32Array  # By slot: what units and pairs cost more if it is true; plus its value.
    pair_starts: U32Array  # By slot.
    partners: U32Array  # No variable comes twice in one list.
    couplings: I32Array  # What the partner's field gains as this variable turns true.
    occurrence_starts: U32Array  # By twice the slot, plus the sign. They are of long clauses.
    occurrences: U32Array
    clause_starts: U32Array
    literals: U32Array
    weights: I32Array  # By clause.


class Results(NamedTuple):
    """Each region gets the same number of *tries*. Walker w makes try w % tries of w // tries."""

    tries: int
    totals: Rows[I64Array]  # By walker.
    kept: U32Array  # By group and then by try: a bit for each slot whose flip is kept.


def empty_results(batch: Batch, tries: int) -> Results:
    totals = np.empty((len(batch.regions) * tries, 2), np.int64)
    return Results(tries, totals, np.empty(len(batch.fields) // GROUP * tries, np.uint32))


def changes_of(batch: Batch, results: Results) -> tuple[Formula, Array]:
    """Return the changes that are worth merging, and the region of each.

    Those are the tries that gain most. If none does, the first may still have crossed a plateau.
    """
    gains = results.totals[:, GAIN].reshape(-1, results.tries)
    tries = np.argsort(-gains, axis=1, kind="stable")[:, :_MOST_MERGED]
    is_worth = np.take_along_axis(gains, tries, axis=1) > 0
    is_worth[:, 0] = True
    regions, tries = is_worth.nonzero()[0], tries[is_worth]
    room = int(batch.regions[regions, SLOTS].sum())
    changes = Formula(0, np.zeros(len(regions) + 1, np.uint32), np.empty(room, np.uint32))
    _list_changes(batch, results, regions.copy(), tries, changes)
    return changes._replace(literals=changes.literals[: changes.starts[-1]]), regions


@entry
def _list_changes(
    batch: Batch, results: Results, regions: I64Array, tries: I64Array, changes: Formula
) -> None:
    """A change names the whole region, so it is also weighed against what was merged meanwhile."""
    size = 0
    for change in range(len(regions)):
        first, slots = (
            batch.regions[regions[change], FIRST_SLOT],
            batch.regions[regions[change], SLOTS],
        )
        start, any_kept = size, 0
        for slot in range(i64(first), i64(first + slots)):
            kept = i64(results.kept[slot // GROUP * results.tries + tries[change]])
            value = (batch.fields[slot] ^ kept >> slot % GROUP) & 1
            changes.literals[size] = 2 * batch.variables[slot] + 1 - value
            size += batch.variables[slot] != NO_VARIABLE
            any_kept |= kept
        size = changes.starts[change + 1] = size if any_kept else start
