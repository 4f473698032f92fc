"""Row weighting for constraints, after NuPBO (Chu and others) and ViolationLS (Davies and others).

A step flips the variable that gains most, of all or of a sample, unless it has just been flipped.
At a local optimum it may first try a *swap*: the best flip of a violated row, if a second flip then
wins back more than that has lost. Otherwise:

- each violated hard row gets its unit of weight more;
- unless the walker is already cheaper than its best, the multiplier of the soft clauses rises;
- the best false term of a violated row flips, of a hard one if there is any.

Past a limit all weights are halved.
"""

from typing import Any

from gpuwalk.compiled import i64, inline, keep_rolled, routine, u32, u64
from gpuwalk.walk.cpu import slack
from gpuwalk.walk.cpu.common import below, chance, note_use
from gpuwalk.walk.rules import Settings
from gpuwalk.walk.state import NONE, Tables, Walker

_RISE, _SWAPS = range(2)  # In the rule's table.
_SAMPLE = 32
_STRETCH = 128  # False terms of a global row.
_MOST_RAISED = 256  # Rows, in one step.
_HEAVIEST_BITS = 20  # Of a weight in units, and of the multiplier.
_OWED_SHARE = 32  # A rise visits every variable, so it waits until it adds this part.
_LEAST, _OLDER_THAN_ANY = -1 << 63, 1 << 32

Best = tuple[int, int, int]  # A variable or NONE, its gain, and its age.


@inline
def _better(walker: Walker, best: Best, variable: int, gain: int, tabu: int) -> Best:
    """Return the better of `best` and a variable that is not tabu. Ties go to the older one."""
    age = i64(u32(walker.head.steps - walker.ages[u64(variable)]))
    is_better = (age > tabu) & ((gain > best[1]) | ((gain == best[1]) & (age > best[2])))
    return (variable, gain, age) if is_better else best


@inline
def _best_listed(tables: Tables, walker: Walker, tabu: int) -> Best:
    """Return the best of a sample of `improving`. A short or mostly stale list is read whole."""
    head, best = walker.head, (i64(NONE), 0, _OLDER_THAN_ANY)
    if head.improving > _SAMPLE:
        gaining = i64(0)
        for _ in range(_SAMPLE):
            keep_rolled()
            variable = i64(walker.improving[u64(below(walker, head.improving))])
            gaining += walker.gains[u64(variable)] > 0
            best = _better(walker, best, variable, slack.whole_gain(tables, walker, variable), tabu)
        if 2 * gaining > _SAMPLE and (best[0] != NONE or tables.rows.global_rows):
            return best
    best, kept = (i64(NONE), 0, _OLDER_THAN_ANY), i64(0)
    for place in range(head.improving):
        keep_rolled()
        variable = i64(walker.improving[place])
        stays = walker.gains[u64(variable)] > 0
        walker.improving[u64(kept)], walker.flagged[u64(variable)] = variable, stays
        kept += stays
        best = _better(walker, best, variable, slack.whole_gain(tables, walker, variable), tabu)
    head.improving = kept
    return best


@inline
def _best_false_term(
    tables: Tables, walker: Walker, row: int, best: Best, heeds_gains: bool, tabu: int
) -> Best:
    """Return the better of `best` and the best false term of a row.

    Of a global row only a stretch is read, from a random place and in whole samples.
    """
    start, end = i64(tables.starts[row]), i64(tables.starts[row + 1])
    is_global, found = row < tables.rows.global_rows, 0
    at = start + below(walker, end - start) if is_global else start
    for seen in range(end - start):
        keep_rolled()
        if is_global and found >= _STRETCH and seen % _SAMPLE == 0:
            break
        literal, at = i64(tables.literals[u64(at)]), at + 1 if at + 1 < end else start
        if walker.values[u64(literal >> 1)] == literal & 1:
            gain, found = slack.whole_gain(tables, walker, literal >> 1) * heeds_gains, found + 1
            if gain >= best[1]:
                best = _better(walker, best, literal >> 1, gain, tabu)
    walker.head.extra_steps += (end - start >> slack.STEP_BITS) * (found < _STRETCH)
    return best


@inline
def _best_gaining(tables: Tables, walker: Walker, tabu: int) -> Best:
    """Return the best variable that gains, from `improving` or from one violated global row."""
    best, count = _best_listed(tables, walker, tabu), i64(tables.rows.global_rows)
    for turn in range(count):
        row = (i64(u32(walker.head.steps)) % count + turn) % count
        if walker.slacks[2 * row] < 0:
            return _best_false_term(tables, walker, row, best, True, tabu)
    return best


@inline
def _best_mending(
    tables: Tables, settings: Settings, walker: Walker, number: int, tabu: int
) -> Best:
    """Return the best false term of a random violated row, or in a noisy step the oldest."""
    head = walker.head
    first = 0 if head.broken else slack.first_soft_place(tables)
    row = i64(walker.falsified[first + below(walker, head.broken or head.falsified)])
    note_use(tables, number, row)
    heeds_gains = not chance(walker, settings.noise)
    return _best_false_term(tables, walker, row, (i64(NONE), _LEAST, 0), heeds_gains, tabu)


@inline
def _raise_weights(tables: Tables, settings: Settings, walker: Walker) -> None:
    head, broken = walker.head, i64(walker.head.broken)
    first = below(walker, broken - _MOST_RAISED + 1) if broken > _MOST_RAISED else 0
    for place in range(first, first + min(broken, _MOST_RAISED)):
        row = i64(walker.falsified[place])
        slack.raise_weight(tables, walker, row)
        head.halving |= walker.slacks[2 * row + 1] >> _HEAVIEST_BITS >= tables.rows.units[row]
    if len(tables.costs) and (head.cost >= head.cheapest or not broken):
        head.owed += settings.table[_RISE]
        if head.owed > head.multiplier // _OWED_SHARE:
            slack.raise_multiplier(tables, walker, i64(head.owed))
            head.owed = 0
            head.halving |= head.multiplier >> _HEAVIEST_BITS > 0


@routine
def _flip_keeping_record(tables: Tables, walker: Walker, variable: int) -> None:
    """Flip, and take a snapshot if that leaves a new best model. So a descent costs one copy."""
    head = walker.head
    cost, is_record = head.cost, not head.broken and head.cost < head.cheapest
    slack.flip(tables, walker, 2 * variable + walker.values[u64(variable)])
    if is_record and (head.broken or head.cost > cost):
        head.cheapest = cost
        for other in range(i64(tables.variables)):
            walker.snapshot[other] = walker.values[other]
        walker.snapshot[variable] ^= 1


@inline
def _swap(tables: Tables, settings: Settings, walker: Walker, number: int, tabu: int) -> int:
    """Make the first flip of a swap that pays, and return the second. Or else return NONE."""
    first = _best_mending(tables, settings, walker, number, tabu)[0]
    if first == NONE:
        return NONE
    gain, age = slack.whole_gain(tables, walker, first), walker.ages[first]
    _flip_keeping_record(tables, walker, first)
    walker.ages[first] = walker.head.steps
    second, its_gain, _ = _best_gaining(tables, walker, tabu)
    if second != NONE and gain + its_gain > 0:
        return second
    _flip_keeping_record(tables, walker, first)
    walker.ages[first] = age
    return NONE


@inline
def step(layout: Any, tables: Tables, settings: Settings, walker: Walker, number: int) -> bool:
    if walker.head.halving:
        return False  # Counting again halves the weights.
    tabu = 1 + below(walker, slack.LONGEST_TABU)
    variable = _best_gaining(tables, walker, tabu)[0]
    if variable == NONE and settings.table[_SWAPS]:
        variable = _swap(tables, settings, walker, number, tabu)
    if variable == NONE:
        _raise_weights(tables, settings, walker)
        variable = _best_mending(tables, settings, walker, number, tabu)[0]
    if variable != NONE:
        _flip_keeping_record(tables, walker, variable)
        walker.ages[u64(variable)] = walker.head.steps
    return True
