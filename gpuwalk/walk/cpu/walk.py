"""The CPU kernel: prepare each walker, walk it, restart it. kernels/walk.cu is its twin.

`layout` and `rule` are modules, which Numba resolves as it compiles, so only the pair in use is
compiled and every call is inlined.
"""

from types import ModuleType
from typing import Any

from gpuwalk.compiled import Array, Rows, U8Array, U64Array, entry, i64, inline, routine, u64
from gpuwalk.formula.cnf import UNSET
from gpuwalk.walk import rules
from gpuwalk.walk.cpu.common import next_random, scramble
from gpuwalk.walk.rules import Settings
from gpuwalk.walk.state import KEEP, NONE, RESTART, START, Tables, Walker

_CHUNK = 512  # Steps between looks at whether another walker has finished.
_PREPARED_PER_STEP = 16
_FREE_SNAPSHOTS = 1 << 17  # In steps.


@inline
def _first_value(tables: Tables, settings: Settings, walker: Walker, variable: int) -> int:
    head = walker.head
    if tables.fixed[variable] != UNSET:
        return i64(tables.fixed[variable])
    if head.origin == KEEP:
        return i64(walker.values[variable])
    if head.origin == START and tables.hints[variable] != UNSET:
        return i64(tables.hints[variable])
    if settings.rule == rules.UNIFORM:
        return UNSET
    if settings.restart_from < rules.FROM_RANDOM:
        return i64(settings.restart_from)
    if head.origin == RESTART and settings.restart_from == rules.FROM_BEST:
        return i64(walker.snapshot[variable])
    return scramble(head.rng, variable) & 1


@routine
def _prepare(
    layout: Any, tables: Tables, settings: Settings, walker: Walker, number: int, until: int
) -> None:
    """Set the variables, then count the clauses, as far as item `until` of the two together."""
    head, variables = walker.head, i64(tables.variables)
    if head.prepared == 0:
        head.falsified = head.listed = head.queued = head.improving = head.broken = 0
        head.cost = 0
    for variable in range(i64(head.prepared), min(until, variables)):
        walker.values[variable] = _first_value(tables, settings, walker, variable)
        layout.clear_variable(tables, walker, variable)
        if head.origin != KEEP and len(walker.reasons):
            walker.reasons[2 * variable] = NONE
    for clause in range(max(head.prepared - variables, 0), until - variables):
        layout.count_clause(tables, walker, number, clause)
    head.prepared = until
    if until == variables + tables.clauses:
        layout.finish_count(tables, walker)
        if head.origin != KEEP:
            next_random(walker)
            longer = (head.steps >> u64(1)) * u64(settings.restarts_grow)
            head.next_restart = head.steps + settings.restart_interval + longer
        head.origin = KEEP
        _note_record(tables, walker)


@inline
def _note_record(tables: Tables, walker: Walker) -> None:
    """Take a snapshot of a new best, unless copying would cost more than the walk so far."""
    head = walker.head
    head.record = head.falsified
    if head.falsified < head.best and head.copied <= head.steps + u64(_FREE_SNAPSHOTS):
        head.best = head.falsified
        head.copied += u64(tables.variables >> 6)
        for variable in range(i64(tables.variables)):
            walker.snapshot[variable] = walker.values[variable]


@inline
def _steps(
    rule: Any,
    layout: Any,
    tables: Tables,
    settings: Settings,
    walker: Walker,
    number: int,
    to: int,
    stop: Array,
) -> None:
    head = walker.head
    while head.steps < u64(to) and head.falsified and not stop[0]:
        if not rule.step(layout, tables, settings, walker, number):
            head.prepared = 0
            return
        head.steps += u64(1)
        if head.falsified < head.record:
            _note_record(tables, walker)


@routine
def _walk(
    rule: Any,
    layout: Any,
    tables: Tables,
    settings: Settings,
    walker: Walker,
    number: int,
    to: int,
    stop: Array,
) -> None:
    # Each branch gets its own copy of the loop, and in the first LLVM unrolls over a clause.
    if tables.width == 3 and not len(walker.reasons):
        _steps(rule, layout, tables, settings, walker, number, to, stop)
    else:
        _steps(rule, layout, tables, settings, walker, number, to, stop)


@entry
def advance(
    rule: ModuleType,
    layout: ModuleType,
    tables: Tables,
    settings: Settings,
    swarm: Rows[Walker],
    finish: U64Array,
    stop: U8Array,
    effort: int,
) -> None:
    """Advance the walkers towards step `finish[0]`, which a walker with a model lowers.

    One step may visit much of the formula, so another thread can end the call by setting `stop[0]`.
    """
    items = i64(tables.variables) + i64(tables.clauses)
    for place in range(len(swarm.head)):
        number, watched = settings.first + place, place < len(swarm.reasons)
        walker = Walker(
            swarm.head[place],
            swarm.values[place],
            swarm.snapshot[place],
            swarm.counts[place],
            swarm.falsified[place],
            swarm.queue[place],
            swarm.scores[place],
            swarm.ages[place],
            swarm.planes[place],
            swarm.weights[place],
            swarm.changed[place],
            swarm.improving[place],
            swarm.flagged[place],
            swarm.slacks[place],
            swarm.gains[place],
            swarm.reasons[place * watched][: swarm.reasons.shape[1] * watched],
        )
        head = walker.head
        if head.version != tables.version:
            head.version, head.prepared = tables.version, 0
        left = effort
        while True:
            steps = i64(head.steps)
            if head.prepared == items and not head.falsified:
                finish[0] = min(finish[0], head.steps)
                break
            if left <= 0 or stop[0]:
                break
            if head.prepared < items:
                until = min(head.prepared + left * _PREPARED_PER_STEP, items)
                left -= (until - head.prepared) // _PREPARED_PER_STEP
                _prepare(layout, tables, settings, walker, number, until)
            elif steps >= i64(finish[0]):
                break
            elif settings.restart_interval and head.steps >= head.next_restart:
                head.origin, head.prepared = RESTART, 0
            else:
                to = min(steps + min(left, _CHUNK), i64(finish[0]))
                if settings.restart_interval:
                    to = min(to, i64(head.next_restart))
                _walk(rule, layout, tables, settings, walker, number, to, stop)
                left, head.extra_steps = left - (to - steps) - i64(head.extra_steps), 0
