"""Problems made of counts. A seed fixes each, and all but `hitting` have a model by design.

A problem is rows of a bound and literals: at least so many of the literals hold.
"""

import itertools
import random
from collections import defaultdict
from collections.abc import Callable, Iterable
from pathlib import Path

from bench.big import SEED
from bench.formulas import written

Rows = list[tuple[int, list[int]]]

_PATTERN = 0, 0, 1, 2, None, None, 0, 1, 1, 2, 2, None, None, None  # A fortnight's shifts.


def roster(rng: random.Random, staff: int = 150, days: int = 56) -> Rows:
    """Exact cover and workloads, rest after nights, at most five days in six, and days off."""
    shifts, starts, rows = range(3), [rng.randrange(14) for _ in range(staff)], Rows()

    def on(person: int, some_days: Iterable[int], some_shifts: Iterable[int] = shifts) -> list[int]:
        return [1 + (person * days + day) * 3 + x for day in some_days for x in some_shifts]

    def planned(person: int, day: int) -> int | None:
        return _PATTERN[(starts[person] + day) % 14]

    for day, shift in itertools.product(range(days), shifts):
        cover = sum(planned(person, day) == shift for person in range(staff))
        rows += _between(cover, cover, [on(person, [day])[shift] for person in range(staff)])
    for person in range(staff):
        rows += _between(days * 9 // 14, days * 9 // 14, on(person, range(days)))
        rows += _between(0, days * 3 // 14, on(person, range(days), [2]))
        for day in range(days):
            is_off = planned(person, day) is None and rng.random() < 0.3
            rows += _between(0, 0 if is_off else 1, on(person, [day]))
            rows += _between(0, 5, on(person, range(day, day + 6))) if day + 6 <= days else []
            today, tomorrow = on(person, [day]), on(person, [day + 1])
            if day + 1 < days:
                rows += [(1, [-today[x], -tomorrow[y]]) for x in shifts for y in range(x)]
    return rows


def tomography(rng: random.Random, side: int = 40) -> Rows:
    """A picture from its sums along rows, columns and one diagonal."""
    is_set, lines = [rng.random() < 0.4 for _ in range(side * side)], defaultdict(list)
    for x, y in itertools.product(range(side), range(side)):
        for line in ("row", x), ("column", y), ("diagonal", x + y):
            lines[line].append(1 + x * side + y)
    sums = [(sum(is_set[cell - 1] for cell in cells), cells) for cells in lines.values()]
    return [row for total, cells in sums for row in _between(total, total, cells)]


def reviews(rng: random.Random, papers: int = 600, readers: int = 150) -> Rows:
    """Four readers a paper and 16 papers a reader, with no two of a group on a paper."""
    offers = [(paper, (paper * 4 + x) % readers) for paper in range(papers) for x in range(4)]
    offers += [(paper, rng.randrange(readers)) for paper in range(papers) for _ in range(12)]

    def counted(low: int, high: int, key: Callable[[int, int], tuple[int, ...]]) -> Rows:
        groups = defaultdict(list)
        for variable, offer in enumerate(dict.fromkeys(offers), 1):
            groups[key(*offer)].append(variable)
        return [row for name in sorted(groups) for row in _between(low, high, groups[name])]

    rows = counted(4, 4, lambda paper, _: (paper,)) + counted(16, 16, lambda _, reader: (reader,))
    return rows + counted(0, 1, lambda paper, reader: (paper, reader % 15))


def committee(rng: random.Random, people: int = 1500, groups: int = 750) -> Rows:
    """Choose half of the people so that each of many groups is split evenly, within one."""
    everyone = range(1, people + 1)
    chosen = {person for person in everyone if rng.random() < 0.5}
    rows = _between(len(chosen), len(chosen), list(everyone))
    while len(rows) < 2 * groups:
        group = rng.sample(everyone, 30)
        rows += _between(14, 16, group) * (14 <= len(chosen.intersection(group)) <= 16)
    return rows


def hitting(rng: random.Random, items: int = 1000, sets: int = 5000, budget: int = 265) -> Rows:
    """Hit every set within a budget."""
    every = range(1, items + 1)
    return _between(0, budget, list(every)) + [(1, rng.sample(every, 8)) for _ in range(sets)]


def sudoku(rng: random.Random, box: int = 6) -> Rows:
    """A 36 by 36 Sudoku with 45% of its cells given."""
    side, every, rows = box * box, range(box * box), Rows()

    def mixed() -> list[int]:
        bands = rng.sample(range(box), box)
        return [band * box + x for band in bands for x in rng.sample(range(box), box)]

    def at(row: int, column: int, digit: int) -> int:
        return 1 + (row * side + column) * side + digit

    down, across, digits = mixed(), mixed(), rng.sample(every, side)
    for row, column in itertools.product(every, every):
        digit = digits[(box * (down[row] % box) + down[row] // box + across[column]) % side]
        rows += [(1, [at(row, column, digit)])] * (rng.random() < 0.45)
    for i, j in itertools.product(every, every):
        lines = [[at(i, j, k), at(i, k, j), at(k, i, j)] for k in every]
        block = [at(i // box * box + k // box, i % box * box + k % box, j) for k in every]
        for group in (*map(list, zip(*lines, strict=True)), block):
            rows += _between(1, 1, group)
    return rows


KINDS: dict[str, Callable[..., Rows]] = {
    kind.__name__: kind for kind in (roster, tomography, reviews, committee, hitting, sudoku)
}


def knf_file(folder: Path, kind: str, number: int = 0, **sizes: int) -> Path:
    """Return a problem's file. Each number gives another problem of the kind."""
    path = folder / ("-".join(map(str, [kind, number, *sizes.values()])) + ".knf")
    return written(path, lambda: [_knf(KINDS[kind](random.Random(SEED + number), **sizes))])


def encoded_file(folder: Path, kind: str, encoding: str) -> Path:
    """Return the first problem of a kind, as one of PySAT's encodings makes clauses of it."""
    path = folder / f"{kind}-{encoding}.cnf"
    return written(path, lambda: [_encoded(KINDS[kind](random.Random(SEED)), encoding)])


def _knf(rows: Rows) -> str:
    lines = (f"k {bound} " * (bound != 1) + " ".join(map(str, [*row, 0])) for bound, row in rows)
    return "\n".join([f"p knf {_variables(rows)} {len(rows)}", *lines, ""])


def _encoded(rows: Rows, encoding: str) -> str:
    from pysat.card import CardEnc, EncType  # A host that only measures a card lacks it.

    top, clauses = _variables(rows), Rows()
    for bound, row in rows:
        made = [row]
        if bound != 1:
            false, kind = [-x for x in row], getattr(EncType, encoding)
            made = CardEnc.atmost(false, len(row) - bound, top_id=top, encoding=kind).clauses
        top = max([top, *(abs(x) for clause in made for x in clause)])
        clauses += [(1, clause) for clause in made]
    return _knf(clauses).replace("p knf", "p cnf", 1)


def _variables(rows: Rows) -> int:
    return max(abs(x) for _, row in rows for x in row)


def _between(low: int, high: int, literals: list[int]) -> Rows:
    at_most = len(literals) - high, [-x for x in literals]
    return [(low, literals)] * (low > 0) + [at_most] * (high < len(literals))
