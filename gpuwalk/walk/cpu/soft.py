"""The weighted layout for a formula with soft clauses. It also keeps the walker's exact cost.

Falsified soft clauses are many, and the rule draws from them but never loops over them. So they
have a lazy list of their own, which lies behind that of the hard ones and has `queued` entries.
"""

from gpuwalk.compiled import i64, inline, u64
from gpuwalk.walk.cpu import lazy_list, weighted
from gpuwalk.walk.cpu.common import below, count_true
from gpuwalk.walk.cpu.weighted import SUNK
from gpuwalk.walk.rules import BASE_WEIGHT
from gpuwalk.walk.state import KEEP, Tables, Walker

clear_variable = weighted.clear_variable


@inline
def _is_soft(tables: Tables, clause: int) -> bool:
    return u64(i64(clause) - i64(tables.first_soft)) < u64(len(tables.costs))


@inline
def _soft_list(tables: Tables) -> int:
    return i64(tables.clauses) - len(tables.costs) + 1


@inline
def _note_falsified(tables: Tables, walker: Walker, clause: int, unlisted: int) -> None:
    head = walker.head
    if not _is_soft(tables, clause):
        weighted.list_clause(tables, walker, clause, unlisted)
        head.broken += 1
    else:
        walker.falsified[_soft_list(tables) + i64(head.queued)] = clause
        head.queued += unlisted
        head.cost += tables.costs[u64(clause - tables.first_soft)]


@inline
def _note_satisfied(tables: Tables, walker: Walker, clause: int) -> None:
    if not _is_soft(tables, clause):
        walker.head.broken -= 1
    else:
        walker.head.cost -= tables.costs[u64(clause - tables.first_soft)]


flip = weighted.weighted_flip(_note_falsified, _note_satisfied)


@inline
def count_clause(tables: Tables, walker: Walker, number: int, clause: int) -> None:
    head = walker.head
    count, variables = count_true(tables, walker, number, clause)
    walker.counts[u64(clause)] = variables << tables.shift | count << 1 | (count == 0)
    if count == 0:
        _note_falsified(tables, walker, clause, 1)
        head.falsified += 1
    weight = BASE_WEIGHT
    if _is_soft(tables, clause):
        weight = i64(tables.base_weights[clause - tables.first_soft])
    if head.origin == KEEP and clause < tables.first_learned:
        weight = max(i64(walker.weights[clause] & (SUNK - 1)) >> i64(head.halving), weight)
    weighted.set_weight(tables, walker, clause, count, variables, weight)


@inline
def finish_count(tables: Tables, walker: Walker) -> None:
    head = walker.head
    weighted.finish_count(tables, walker)
    head.multiplier = head.multiplier >> head.halving if head.origin == KEEP else 0
    head.owed = head.halving = 0
    head.best = 0  # So the walk takes no snapshots. The rule does, by cost.


@inline
def draw_soft(tables: Tables, walker: Walker) -> int:
    """Return a uniform falsified soft clause. There must be one."""
    head, first = walker.head, _soft_list(tables)
    while True:
        place = first + below(walker, head.queued)
        clause = i64(walker.falsified[place])
        if lazy_list.is_falsified(tables, walker, clause):
            return clause
        head.queued -= 1
        walker.falsified[place] = walker.falsified[first + i64(head.queued)]
        walker.counts[clause] ^= 1
