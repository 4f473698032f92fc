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
AMOUNT_BITS = 14  # See linear.py.

# The columns of `Batch.regions`. The cut fills in the first five. Constraints count as clauses.
FIRST_SLOT, SLOTS, FIRST_CLAUSE, CLAUSES, FIRST_CONSTRAINT = range(5)
SIZE, TEMPERATURE, COOLING, SWEEPS, MOST_FLIPS, SEED = range(5, 11)
COLUMNS = 11

GAIN, FLIPS = range(2)  # The columns of `Results.totals`.

# So many of a region's tries are merged, while they have changed no more than such a part of it.
# Further ones would mostly repeat those, and keep the host from cutting.
_MOST_MERGED, _LITTLE = 4, 10


class Batch(NamedTuple):
    regions: Rows[U32Array]
    variables: U32Array  # By slot: its number in the whole formula.
    fields: I32Array  # By slot: what units and pairs cost more if it is true; plus its value.
    pair_starts: U32Array  # By slot.
    # Two numbers for each pair: a partner, which does not come twice in one list, and the coupling.
    # The partner's field rises by that as this variable turns true.
    pairs: I32Array
    occurrence_starts: U32Array  # By twice the slot, plus the sign. They are of long clauses.
    occurrences: U32Array
    clause_starts: U32Array
    literals: U32Array
    weights: I32Array  # By clause.
    amounts: U32Array  # By literal. These three are empty if the formula has no constraints.
    occurrence_amounts: U32Array
    bounds: U32Array  # By clause.

    @property
    def largest(self) -> list[int]:
        """Return the most slots and the most clauses of any region."""
        return self.regions[:, [SLOTS, CLAUSES]].max(axis=0).tolist()

    @property
    def inner_degree(self) -> float:
        """Return the pairs and long clauses of a variable that are left after the cut."""
        return (len(self.pairs) // 2 + len(self.literals)) / len(self.fields)


class Results(NamedTuple):
    """Each region gets the same number of *tries*. Walker w makes try w % tries of w // tries."""

    tries: int
    totals: Rows[I64Array]  # By walker.
    kept: U32Array  # By group and then by try: a bit for each slot whose flip is kept.

    def equal(self, other: "Results") -> bool:
        return np.array_equal(self.totals, other.totals) and np.array_equal(self.kept, other.kept)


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
    size = changed = 0  # The second is within one region.
    for change in range(len(regions)):
        row, start = batch.regions[regions[change]], size
        changed *= change > 0 and regions[change] == regions[change - 1]
        slots, earlier = i64(row[SLOTS]) * (changed * _LITTLE <= row[SLOTS]), changed
        for slot in range(i64(row[FIRST_SLOT]), row[FIRST_SLOT] + slots):
            kept = results.kept[slot // GROUP * results.tries + tries[change]]
            is_kept = kept >> slot % GROUP & 1
            changes.literals[size] = 2 * batch.variables[slot] + (~batch.fields[slot] & 1 ^ is_kept)
            size += batch.variables[slot] != NO_VARIABLE
            changed += is_kept
        size = changes.starts[change + 1] = size if changed > earlier else start
