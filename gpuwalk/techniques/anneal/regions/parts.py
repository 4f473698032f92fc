"""At its end a walker splits its change into parts, and gives back only those that seem to pay.

This is optimise/crossover.py within a region, by the walker's small weights. It spares the exact
merge nearly all its work, and so lets one core keep up with a card. The walker's arrays are used
up: `fields` gets marks, `tallies` flags the clauses that connect, and `weights` has their losses.
"""

from typing import Any

from gpuwalk.compiled import i64, inline, u64
from gpuwalk.techniques.anneal.regions.batch import FIRST_CONSTRAINT, FIRST_SLOT, GROUP, Results
from gpuwalk.techniques.anneal.regions.energy import HARD, PINNED
from gpuwalk.techniques.anneal.regions.linear import slacks_of
from gpuwalk.techniques.anneal.regions.view import Region, pair_at

_UNCHANGED, _CHANGED, _TAKEN, _KEPT = range(4)


@inline
def keep_parts(region: Region, walker: Any, results: Results, attempt: int) -> int:
    """Fill in `results.kept`, and return the gain. Only a first try keeps parts that gain 0."""
    marks, gain = walker.fields, 0
    for variable in range(len(region.fields)):
        marks[variable] = (marks[variable] ^ region.fields[variable]) & _CHANGED
    _note_clauses(region, walker)
    for variable in range(len(region.fields)):
        if marks[variable] == _CHANGED:
            size, loss = _gather_part(region, walker, variable)
            if loss < 0 or (loss == 0 and attempt == 0):
                gain -= loss
                for member in walker.part[:size]:
                    marks[member] = _KEPT
    for group in range(len(region.fields) // GROUP):
        kept = 0
        for place in range(GROUP):
            kept |= (marks[group * GROUP + place] == _KEPT) << place
        results.kept[(region.row[FIRST_SLOT] // GROUP + group) * results.tries + attempt] = kept
    return gain


@inline
def _note_clauses(region: Region, walker: Any) -> None:
    for row in range(region.row[FIRST_CONSTRAINT], len(region.weights)):
        _, slack, staying = slacks_of(region, row, walker.fields)
        walker.tallies[row], walker.weights[row] = staying < 0, PINNED * (slack < 0)
    for clause in range(region.row[FIRST_CONSTRAINT]):
        stays = before = after = 0
        for at in range(region.clause_starts[clause], region.clause_starts[clause + 1]):
            literal = i64(region.literals[at])
            was_true = (region.fields[u64(literal >> 1)] ^ literal) & 1
            has_changed = i64(walker.fields[u64(literal >> 1)])
            stays |= was_true & ~has_changed
            before |= was_true
            after |= was_true ^ has_changed
        weight = PINNED if region.weights[clause] == HARD else region.weights[clause]
        walker.tallies[clause], walker.weights[clause] = not stays, weight * (before - after)


@inline
def _take(walker: Any, size: int, variable: int) -> int:
    if walker.fields[variable] != _CHANGED:
        return size
    walker.fields[variable], walker.part[u64(size)] = _TAKEN, variable
    return size + 1


@inline
def _direction(region: Region, variable: int) -> int:
    return 1 - 2 * i64(region.fields[variable] & 1)


@inline
def _gather_part(region: Region, walker: Any, first: int) -> tuple[int, int]:
    """Put a changed variable's part in `walker.part`. Return its size and its loss."""
    size, done, loss = _take(walker, 0, first), 0, 0
    while done < size:
        variable = i64(walker.part[u64(done)])
        field, done = i64(region.fields[variable] & -2), done + 1
        for at in range(region.pair_starts[variable], region.pair_starts[variable + 1]):
            partner, coupling = pair_at(region, at)
            if walker.fields[partner] != _UNCHANGED:  # Each of the two counts half.
                field += _direction(region, partner) * (coupling >> 1)
                size = _take(walker, size, partner)
        loss += _direction(region, variable) * field
        starts = region.occurrence_starts
        for clause in region.occurrences[starts[2 * variable] : starts[2 * variable + 2]]:
            if walker.tallies[clause]:
                walker.tallies[clause] = 0
                loss += walker.weights[clause]
                for at in range(region.clause_starts[clause], region.clause_starts[clause + 1]):
                    size = _take(walker, size, region.literals[at] >> 1)
    return size, loss
