"""What every layout and rule uses: the generator, and reading a clause."""

from gpuwalk.compiled import i64, inline, u32, u64
from gpuwalk.walk.state import Tables, Walker


@inline
def next_random(walker: Walker) -> int:
    """Return 32 random bits: the upper half of Knuth's 64-bit linear congruential generator."""
    state = walker.head.rng * u64(6364136223846793005) + u64(1442695040888963407)
    walker.head.rng = state
    return i64(state >> u64(32))


@inline
def below(walker: Walker, bound: int) -> int:
    return i64(u64(next_random(walker)) * u64(bound) >> u64(32))


@inline
def chance(walker: Walker, threshold: int) -> bool:
    return next_random(walker) >> 1 < threshold


@inline
def scramble(salt: int, variable: int) -> int:
    """Hash a salt and a variable to 31 random bits, with SplitMix64's mixer."""
    mixed = u64(salt) + u64(variable + 1) * u64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ (mixed >> u64(30))) * u64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> u64(27))) * u64(0x94D049BB133111EB)
    return i64(mixed >> u64(33))


@inline
def clause_span(tables: Tables, clause: int) -> tuple[int, int]:
    if tables.width:
        start = i64(u32(clause * i64(tables.width)))
        return start, start + i64(tables.width)
    return i64(tables.starts[u64(clause)]), i64(tables.starts[u64(clause + 1)])


@inline
def occurrence_span(tables: Tables, literal: int) -> tuple[int, int]:
    return i64(tables.occurrence_starts[u64(literal)]), i64(
        tables.occurrence_starts[u64(literal + 1)]
    )


@inline
def count_true(tables: Tables, walker: Walker, number: int, clause: int) -> tuple[int, int]:
    """Return how many literals of a clause are true, and the XOR of their variables.

    Another walker's private clause counts two more, so it is never falsified or critical.
    """
    count = variables = 0
    start, end = clause_span(tables, clause)
    for at in range(start, end):
        literal = i64(tables.literals[u64(at)])
        true = i64(walker.values[literal >> 1] ^ (literal & 1) == 1)
        count += true
        variables ^= (literal >> 1) & -true
    if tables.private and clause >= tables.first_learned:
        count += 2 * (tables.sources[clause - tables.first_learned] != number)
    return count, variables


@inline
def note_use(tables: Tables, number: int, clause: int) -> None:
    if clause >= tables.first_learned:
        learned = u64(clause - tables.first_learned)
        tables.used[2 * i64(learned) + (tables.sources[learned] != number)] = 1
