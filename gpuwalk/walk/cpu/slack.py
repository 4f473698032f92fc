"""The layout for constraints. Each row has a *slack*: by how much its true terms pass its bound.

A violated row costs its weight times its shortfall, and a variable's gain is what its flip would
save. A soft clause weighs its unit times the walker's multiplier.

`slacks` has the slack and the weight of each row. `gains` has each variable's gain without the
global rows, and then what its soft clauses add to that for each unit of the multiplier. `falsified`
lists the violated hard rows, and from `first_soft_place` the soft ones; then each row's place.
"""

from gpuwalk.compiled import i64, inline, keep_rolled, u32, u64
from gpuwalk.walk.cpu.common import occurrence_span
from gpuwalk.walk.state import KEEP, Tables, Walker

LONGEST_TABU = 4  # Steps.

STEP_BITS = 8  # Going over 2^8 terms takes about as long as a quick step.


@inline
def is_soft(tables: Tables, row: int) -> bool:
    return u64(i64(row) - i64(tables.first_soft)) < u64(len(tables.costs))


@inline
def first_soft_place(tables: Tables) -> int:
    return i64(tables.clauses) - len(tables.costs)


@inline
def _note_violated(tables: Tables, walker: Walker, row: int) -> None:
    head = walker.head
    if is_soft(tables, row):
        place = first_soft_place(tables) + i64(head.falsified) - i64(head.broken)
        head.cost += tables.costs[u64(row - tables.first_soft)]
    else:
        place = i64(head.broken)
        head.broken += 1
    head.falsified += 1
    walker.falsified[u64(place)], walker.falsified[u64(tables.clauses + row)] = row, place


@inline
def _note_satisfied(tables: Tables, walker: Walker, row: int) -> None:
    head = walker.head
    head.falsified -= 1
    if is_soft(tables, row):
        end = first_soft_place(tables) + i64(head.falsified) - i64(head.broken)
        head.cost -= tables.costs[u64(row - tables.first_soft)]
    else:
        head.broken -= 1
        end = i64(head.broken)
    last, place = walker.falsified[u64(end)], walker.falsified[u64(tables.clauses + row)]
    walker.falsified[place], walker.falsified[u64(i64(tables.clauses) + last)] = last, place


@inline
def _saving(is_true: int, amount: int, slack: int, shift: int) -> int:
    """Return by how much the flip of a term would lessen the shortfall, in its row's scale."""
    size = amount - min(max(slack, 0), amount) if is_true else min(max(-slack, 0), amount)
    return -size >> shift if is_true else -(-size >> shift)


@inline
def _is_true(walker: Walker, literal: int) -> int:
    return (i64(walker.values[u64(literal >> 1)]) ^ literal) & 1


@inline
def whole_gain(tables: Tables, walker: Walker, variable: int) -> int:
    gain, rows = i64(walker.gains[u64(variable)]), tables.rows
    for literal in range(2 * variable, 2 * variable + 2 * (rows.global_rows > 0)):
        keep_rolled()
        at, end = occurrence_span(tables, literal)
        while at < end and tables.occurrences[u64(at)] < rows.global_rows:
            row, amount = tables.occurrences[u64(at)], rows.occurrence_amounts[u64(at)]
            slack, weight = walker.slacks[2 * row], walker.slacks[2 * row + 1]
            gain += weight * _saving(
                _is_true(walker, literal), amount, slack, i64(rows.shifts[row])
            )
            at += 1
    return gain


@inline
def add_gain(walker: Walker, variable: int, amount: int) -> None:
    """Change a gain. `improving` lists every variable that gains, and some that no longer do."""
    gain = walker.gains[u64(variable)] = walker.gains[u64(variable)] + amount
    if (gain > 0) & (walker.flagged[u64(variable)] == 0):
        walker.improving[walker.head.improving], walker.flagged[u64(variable)] = variable, 1
        walker.head.improving += 1


@inline
def _tell_count(tables: Tables, walker: Walker, row: int, truth: int, amount: int) -> None:
    """Add to the gains of the true terms, or the false ones, of a row whose amounts are all 1."""
    literals, gains = tables.literals, walker.gains
    start, end = tables.starts[u64(row)], tables.starts[u64(row + 1)]
    if amount <= 0:
        for at in range(start, end):
            gains[literals[at] >> 1] += amount & (_is_true(walker, i64(literals[at])) ^ truth) - 1
        return
    for at in range(start, end):
        variable = u64(literals[at] >> 1)
        old = gains[variable]
        gains[variable] = new = old + (amount & (_is_true(walker, i64(literals[at])) ^ truth) - 1)
        if old - 1 & -new < 0:  # It has just turned positive. One branch is quicker than two.
            add_gain(walker, i64(variable), 0)


@inline
def _tell_terms(tables: Tables, walker: Walker, row: int, old: int, new: int) -> None:
    """Update the gains of a row's terms after its slack has changed from `old` to `new`.

    Terms that are lighter than both slacks gain as before.
    """
    weight, least = walker.slacks[u64(2 * row + 1)], max(min(old, new), -max(old, new))
    start, end = tables.starts[u64(row)], tables.starts[u64(row + 1)]
    walker.head.extra_steps += end - start >> STEP_BITS
    moved = i64(min(old, new) >= 0)  # The truth of the terms that a count's change is for.
    step = weight if (old < new) == moved else -weight
    if is_soft(tables, row):
        for at in range(start, end if end - start > 1 else start):
            keep_rolled()
            literal = i64(tables.literals[at])
            amount = step * (_is_true(walker, literal) == moved)
            walker.gains[u64(tables.variables + (literal >> 1))] += amount
            add_gain(walker, literal >> 1, amount * i64(walker.head.multiplier))
    elif tables.rows.heaviest[u64(row)] == 1:
        _tell_count(tables, walker, row, moved, step)
    else:
        shift = i64(tables.rows.shifts[u64(row)])
        for at in range(start, end):
            literal, amount = i64(tables.literals[at]), tables.rows.amounts[at]
            if amount <= least:
                break
            truth = _is_true(walker, literal)
            change = _saving(truth, amount, new, shift) - _saving(truth, amount, old, shift)
            add_gain(walker, literal >> 1, weight * change)


@inline
def flip(tables: Tables, walker: Walker, literal: int) -> None:
    """Make a literal true."""
    variable, soft = u64(literal >> 1), u64(tables.variables + (literal >> 1))
    gain, soft_gain = walker.gains[variable], walker.gains[soft] if len(tables.costs) else 0
    walker.values[variable] ^= 1
    first, middle = occurrence_span(tables, literal & -2)
    for at in range(first, i64(tables.occurrence_starts[u64((literal | 1) + 1)])):
        keep_rolled()
        row, amount = i64(tables.occurrences[u64(at)]), tables.rows.occurrence_amounts[u64(at)]
        old = walker.slacks[u64(2 * row)]
        new = old + (amount if (at >= middle) == literal & 1 else -amount)
        walker.slacks[u64(2 * row)] = new
        if max(min(old, new), -max(old, new)) < tables.rows.heaviest[u64(row)]:
            if row >= tables.rows.global_rows:
                _tell_terms(tables, walker, row, old, new)
            if new < 0 <= old:
                _note_violated(tables, walker, row)
            elif old < 0 <= new:
                _note_satisfied(tables, walker, row)
    walker.gains[variable] = 0
    add_gain(walker, literal >> 1, -gain)
    if len(tables.costs):
        walker.gains[soft] = -soft_gain


@inline
def raise_weight(tables: Tables, walker: Walker, row: int) -> None:
    """Add one unit to the weight of a violated hard row, and update its terms' gains."""
    slack, unit = walker.slacks[u64(2 * row)], tables.rows.units[u64(row)]
    walker.slacks[u64(2 * row + 1)] += unit
    if row < tables.rows.global_rows:
        return
    is_count, shift = tables.rows.heaviest[u64(row)] == 1, i64(tables.rows.shifts[u64(row)])
    for at in range(tables.starts[u64(row)], tables.starts[u64(row + 1)]):
        keep_rolled()
        literal = i64(tables.literals[at])
        truth = _is_true(walker, literal)
        saving = (
            1 - 2 * truth if is_count else _saving(truth, tables.rows.amounts[at], slack, shift)
        )
        add_gain(walker, literal >> 1, unit * saving)


@inline
def raise_multiplier(tables: Tables, walker: Walker, rise: int) -> None:
    """Raise the multiplier of the soft clauses, and list all variables that then gain."""
    walker.head.multiplier += rise
    for variable in range(i64(tables.variables)):
        soft_gain = walker.gains[u64(tables.variables + variable)] if rise else 0
        add_gain(walker, variable, rise * soft_gain)


@inline
def clear_variable(tables: Tables, walker: Walker, variable: int) -> None:
    walker.gains[variable] = walker.flagged[variable] = 0
    if len(tables.costs):
        walker.gains[tables.variables + variable] = 0
    if walker.head.origin != KEEP:
        walker.ages[variable] = u32(walker.head.steps - u64(LONGEST_TABU + 1))


@inline
def count_clause(tables: Tables, walker: Walker, number: int, row: int) -> None:
    head, rows = walker.head, tables.rows
    start, end, slack = tables.starts[row], tables.starts[row + 1], -rows.bounds[row]
    for at in range(start, end):
        slack += rows.amounts[at] * _is_true(walker, i64(tables.literals[at]))
    if tables.private and row >= tables.first_learned:
        slack += 2 * (tables.sources[row - tables.first_learned] != number)
    weight, first_gain = rows.units[row], i64(tables.variables) * is_soft(tables, row)
    if head.origin == KEEP and row < tables.first_learned and not is_soft(tables, row):
        weight = max(walker.slacks[2 * row + 1] >> i64(head.halving), weight)
    walker.slacks[2 * row], walker.slacks[2 * row + 1] = slack, weight
    has_gains = slack < rows.heaviest[row] and row >= rows.global_rows
    for at in range(start, end if has_gains else start):
        literal = i64(tables.literals[at])
        saving = _saving(_is_true(walker, literal), rows.amounts[at], slack, i64(rows.shifts[row]))
        walker.gains[first_gain + (literal >> 1)] += weight * saving
    if slack < 0:
        _note_violated(tables, walker, row)


@inline
def finish_count(tables: Tables, walker: Walker) -> None:
    head = walker.head
    multiplier = i64(head.multiplier) >> i64(head.halving) if head.origin == KEEP else 0
    head.multiplier = head.owed = head.halving = 0
    raise_multiplier(tables, walker, multiplier)
    if len(tables.costs):
        head.best = 0  # So the walk takes no snapshots. The rule does, by cost.
