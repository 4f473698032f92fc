"""The rule `rounds` on a core. kernels/rounds.cu takes exactly the same steps.

A round draws a share of the falsified clauses. Each picks a literal by probsat's rule, from the
assignment at the round's start, and the picks turn true together. The random numbers are hashes of
the round and the clause, so the order of the work makes no difference to the walk.

The clauses of a round do not wait for each other, so each loop loads ahead for later ones.
"""

from typing import Annotated, Any, NamedTuple

from gpuwalk.compiled import Record, U32Array, entry, i64, inline, keep_rolled, prefetch, u32, u64
from gpuwalk.formula.neighbours import FEWEST_WORDS, LONG, toggle, truth
from gpuwalk.walk.cpu.common import clause_span, note_use, occurrence_span, scramble
from gpuwalk.walk.rules import TABLE, Settings
from gpuwalk.walk.state import HEAD, Tables

LEG = 512  # The rounds between two snapshots. A card takes this many in one launch.

_STAGE = 6  # Clauses between starting a load and needing it.
_LINE = 16  # Words of a cache line.


class WideWalker(NamedTuple):
    head: Annotated[Any, Record(HEAD)]
    bits: U32Array  # The assignment.
    falsified: U32Array  # Exactly those clauses, in any order.


@inline
def _salt_of_round(walker: WideWalker) -> int:
    return walker.head.rng + walker.head.steps * u64(6364136223846793005)


@inline
def _true_literals(tables: Tables, walker: WideWalker, clause: int) -> int:
    start, end = clause_span(tables, clause)
    count = 0
    for at in range(end - start):
        count += truth(walker.bits, tables.literals[u64(start + at)]) & 1
    return count


@inline
def _has_true_neighbour(
    tables: Tables, walker: WideWalker, literal: int, occurrence: int
) -> tuple[int, int]:
    """Return 1 if another literal satisfies the clause and else 0, and the clause."""
    at, words, truths = i64(tables.words) * occurrence, i64(tables.words), u32(0)
    for word in range(words - 1):
        if words > FEWEST_WORDS:
            keep_rolled()
        truths |= truth(walker.bits, tables.occurrences[u64(at + word)])
    found, clause = i64(truths & u32(1)), i64(tables.occurrences[u64(at + words - 1)])
    if tables.width != words and clause >= LONG:
        clause -= LONG
        start, end = (0, 0) if found else clause_span(tables, clause)
        while start < end and not found:
            other = tables.literals[u64(start)]
            found = i64(truth(walker.bits, other) & u32(other != literal))
            start += 1
    return found, clause


@inline
def _load_span(tables: Tables, literal: int) -> None:
    prefetch(tables.occurrence_starts, literal)


@inline
def _load_list(tables: Tables, literal: int) -> None:
    start, end = occurrence_span(tables, literal)
    start, end = i64(tables.words) * start, i64(tables.words) * end
    prefetch(tables.occurrences, start)
    prefetch(tables.occurrences, min(start + _LINE, end - 1))
    prefetch(tables.occurrences, end - 1)


@inline
def _load_clause(tables: Tables, clause: int) -> None:
    if tables.width:
        prefetch(tables.literals, clause * i64(tables.width) + 1)
    else:
        prefetch(tables.starts, clause)


@inline
def _draw(tables: Tables, settings: Settings, walker: WideWalker, drawn: U32Array) -> int:
    """Move the drawn clauses out of the list, since their picks will satisfy them."""
    salt, count, waiting = _salt_of_round(walker), u64(0), u64(0)
    for place in range(i64(walker.head.falsified)):
        clause = walker.falsified[place]
        is_drawn = u64(scramble(salt, clause) < settings.drawn)
        drawn[count] = walker.falsified[waiting] = clause
        count += is_drawn
        waiting += u64(1) - is_drawn
    walker.head.falsified = waiting
    return i64(count)


@inline
def _pick(tables: Tables, settings: Settings, walker: WideWalker, clause: int) -> int:
    """Pick a literal of a clause by probsat's rule, in one pass by weighted reservoir sampling."""
    start, end = clause_span(tables, clause)
    salt, choice, total = ~_salt_of_round(walker), 0, 0
    for at in range(end - start):
        literal = i64(tables.literals[u64(start + at)])
        first, last = occurrence_span(tables, literal ^ 1)
        breaks = last - first
        for occurrence in range(first, last):
            keep_rolled()
            breaks -= _has_true_neighbour(tables, walker, literal ^ 1, occurrence)[0]
        weight = i64(settings.table[u64(min(breaks, TABLE - 1))])
        total += weight
        choice ^= (choice ^ literal) & ((scramble(salt, start + at) * total >> 31) - weight >> 63)
    return choice


@inline
def _pick_all(
    tables: Tables, settings: Settings, walker: WideWalker, number: int, drawn: U32Array
) -> None:
    """Replace each drawn clause by the literal that it picks."""
    for place in range(-2 * _STAGE, len(drawn)):
        if place + 3 * _STAGE < len(drawn):
            _load_clause(tables, i64(drawn[u64(place + 3 * _STAGE)]))
        if place + 2 * _STAGE < len(drawn):
            start, end = clause_span(tables, i64(drawn[u64(place + 2 * _STAGE)]))
            for at in range(end - start):
                _load_span(tables, tables.literals[u64(start + at)])
        if 0 <= place + _STAGE < len(drawn):
            start, end = clause_span(tables, i64(drawn[u64(place + _STAGE)]))
            for at in range(end - start):
                _load_list(tables, tables.literals[u64(start + at)] ^ 1)
        if place >= 0:
            note_use(tables, number, i64(drawn[place]))
            drawn[place] = _pick(tables, settings, walker, i64(drawn[place]))


@inline
def _flip_all(tables: Tables, walker: WideWalker, picks: U32Array) -> int:
    """Make the picks true, list the clauses that they break, and return the number of flips.

    No variable flips twice, so no clause is listed twice.
    """
    flips, listed = 0, u64(walker.head.falsified)
    for place in range(len(picks)):
        if place + 2 * _STAGE < len(picks):
            _load_span(tables, picks[u64(place + 2 * _STAGE)])
            _load_list(tables, picks[u64(place + _STAGE)] ^ 1)
        literal = i64(picks[place])
        if truth(walker.bits, literal) & 1:  # Another clause has picked it too.
            continue
        toggle(walker.bits, literal)
        flips += 1
        first, last = occurrence_span(tables, literal ^ 1)
        for occurrence in range(first, last):
            keep_rolled()
            is_satisfied, clause = _has_true_neighbour(tables, walker, literal ^ 1, occurrence)
            walker.falsified[listed] = clause
            listed += u64(1 - is_satisfied)
    walker.head.falsified = listed
    return flips


@inline
def _drop_satisfied(tables: Tables, walker: WideWalker) -> None:
    listed, kept = i64(walker.head.falsified), u64(0)
    for place in range(-4 * _STAGE, listed):
        if place + 4 * _STAGE < listed:
            _load_clause(tables, i64(walker.falsified[u64(place + 4 * _STAGE)]))
        if not tables.width and 0 <= place + 2 * _STAGE < listed:
            prefetch(tables.literals, tables.starts[walker.falsified[u64(place + 2 * _STAGE)]])
        if place >= 0:
            clause = walker.falsified[kept] = walker.falsified[place]
            kept += u64(_true_literals(tables, walker, i64(clause)) == 0)
    walker.head.falsified = kept


@inline
def _round(
    tables: Tables, settings: Settings, walker: WideWalker, number: int, scratch: U32Array
) -> int:
    drawn = scratch[: _draw(tables, settings, walker, scratch)]
    _pick_all(tables, settings, walker, number, drawn)
    flips = _flip_all(tables, walker, drawn)
    _drop_satisfied(tables, walker)
    return flips


@entry
def list_falsified(tables: Tables, walker: WideWalker) -> None:
    listed = u64(0)
    for clause in range(i64(tables.clauses)):
        walker.falsified[listed] = clause
        listed += u64(_true_literals(tables, walker, clause) == 0)
    walker.head.falsified = listed


@entry
def take_rounds(
    tables: Tables,
    settings: Settings,
    scratch: U32Array,
    walker: WideWalker,
    number: int,
    last_step: int,
    effort: int,
) -> int:
    """Go on to a model, to the last step, or to about `effort` flips. Return the flips."""
    head, flips = walker.head, 0
    while head.falsified and i64(head.steps) < last_step and flips < effort:
        # Each branch gets its own copy of the round, and in the later ones LLVM unrolls more.
        if tables.words != FEWEST_WORDS:  # noqa: SIM114
            flips += _round(tables, settings, walker, number, scratch)
        elif tables.width != FEWEST_WORDS:
            flips += _round(tables, settings, walker, number, scratch)
        else:
            flips += _round(tables, settings, walker, number, scratch)
        head.steps += u64(1)
    return flips
