"""The planes layout, for small dense formulas: NT as bit planes over the clauses.

A break count is a popcount of (the literal's mask AND the critical clauses), and a flip is a ripple
add and subtract. `walker.planes` holds five rows: the critical clauses, the falsified clauses, and
the bits of NT. `walker.falsified` holds the running number of falsified clauses by block.
"""

from gpuwalk.compiled import Array, i64, inline, keep_rolled, popcount, u64, vector
from gpuwalk.walk.cpu.common import below, count_true
from gpuwalk.walk.state import Tables, Walker

CRITICAL, FALSIFIED, ONES, TWOS, FOURS = range(5)


@inline
def clear_variable(tables: Tables, walker: Walker, variable: int) -> None:
    """Nothing is kept by variable."""


@inline
def _set_count(tables: Tables, walker: Walker, clause: int, count: int) -> None:
    place = u64(clause & 63)
    for row, bit in enumerate((i64(count == 1), i64(count == 0), count, count >> 1, count >> 2)):
        at = row * i64(tables.words) + (clause >> 6)
        earlier = walker.planes[at] & ((u64(1) << place) - u64(1))
        walker.planes[at] = earlier | u64(bit & 1) << place


@inline
def count_clause(tables: Tables, walker: Walker, number: int, clause: int) -> None:
    _set_count(tables, walker, clause, count_true(tables, walker, number, clause)[0])


@inline
def finish_count(tables: Tables, walker: Walker) -> None:
    for clause in range(i64(tables.clauses), 64 * i64(tables.words)):
        _set_count(tables, walker, clause, 2)
    _tally(tables, walker)


@inline
def _tally(tables: Tables, walker: Walker) -> None:
    words = i64(tables.words)
    total = block = 0
    while block < words >> 2:
        walker.falsified[u64(block)] = total
        total += _block_count(walker.planes, FALSIFIED * words + 4 * block)
        keep_rolled()
        block += 1
    walker.head.falsified = total


@inline
def _block_count(planes: Array, at: int) -> int:
    return (
        popcount(planes[u64(at)])
        + popcount(planes[u64(at + 1)])
        + popcount(planes[u64(at + 2)])
        + popcount(planes[u64(at + 3)])
    )


@inline
def draw(tables: Tables, walker: Walker) -> int:
    """Return the falsified clause of a random rank."""
    rank = below(walker, walker.head.falsified)
    words = i64(tables.words)
    block = 0
    for later in range(1, words >> 2):
        keep_rolled()
        block += walker.falsified[u64(later)] <= rank
    rank -= walker.falsified[u64(block)]
    at = words + 4 * block
    first = popcount(walker.planes[u64(at)])
    second = first + popcount(walker.planes[u64(at + 1)])
    third = second + popcount(walker.planes[u64(at + 2)])
    at += (rank >= first) + (rank >= second) + (rank >= third)
    rank -= max(first * (rank >= first), second * (rank >= second), third * (rank >= third))
    bits = walker.planes[u64(at)]
    bits &= bits - u64(rank > 0)
    bits &= bits - u64(rank > 1)
    while rank > 2:
        bits &= bits - u64(1)
        rank -= 1
    return (at - words) * 64 + popcount(~bits & (bits - u64(1)))


@inline
def _count_common(tables: Tables, walker: Walker, literal: int, row: int) -> int:
    """Count the clauses of a literal in a row of the planes.

    They are few, so they rarely share a bit position: fold the blocks onto one another and count
    once. Only if two did collide are the blocks counted one by one.
    """
    words = i64(tables.words)
    mask, plane = literal * words, row * words
    folded = collided = vector.zeros()
    at = 0
    while at < words:
        common = vector.load(tables.masks, mask + at) & vector.load(walker.planes, plane + at)
        collided = collided | (folded & common)
        folded = folded | common
        keep_rolled()
        at += 4
    count = 0
    if vector.any_bit(collided):
        for at in range(words):
            count += popcount(tables.masks[u64(mask + at)] & walker.planes[u64(plane + at)])
    else:
        for place in range(4):
            count += popcount(vector.word(folded, place))
    return count


@inline
def breaks(tables: Tables, walker: Walker, literal: int, bound: int) -> int:
    return _count_common(tables, walker, literal ^ 1, CRITICAL)


@inline
def makes(tables: Tables, walker: Walker, literal: int) -> int:
    return _count_common(tables, walker, literal, FALSIFIED)


@inline
def _ripple(tables: Tables, walker: Walker, literal: int, three: bool) -> None:
    planes, words = walker.planes, i64(tables.words)
    at = 0
    while at < words:
        lost = vector.load(tables.masks, (literal ^ 1) * words + at)
        carry = vector.load(tables.masks, literal * words + at) | lost
        ones = vector.load(planes, ONES * words + at) ^ carry
        # An addition carries where the new bit is 0, a subtraction borrows where it is 1.
        carry = carry & ~(ones ^ lost)
        several = twos = vector.load(planes, TWOS * words + at) ^ carry
        vector.store(planes, ONES * words + at, ones)
        vector.store(planes, TWOS * words + at, twos)
        if three:
            fours = vector.load(planes, FOURS * words + at) ^ (carry & ~(twos ^ lost))
            vector.store(planes, FOURS * words + at, fours)
            several = twos | fours
        vector.store(planes, CRITICAL * words + at, ones & ~several)
        vector.store(planes, FALSIFIED * words + at, ~(ones | several))
        keep_rolled()
        at += 4


@inline
def flip(tables: Tables, walker: Walker, literal: int) -> None:
    if tables.planes == 2:
        _ripple(tables, walker, literal, False)
    else:
        _ripple(tables, walker, literal, True)
    _tally(tables, walker)
