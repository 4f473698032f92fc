"""Gates: clauses that define a variable by a few others, be it as an AND, an XOR or anything else.

The inputs have the 64 rows of a truth table. Clauses define the variable if each row falsifies the
rest of one of them.
"""

from gpuwalk.compiled import Array, i64, inline, routine, u64
from gpuwalk.formula.cnf import Formula

_MOST_INPUTS = 6
_MOST_SEEDS = 4  # Clauses whose variables are tried as the first inputs.
_ALL_ROWS = 0xFFFFFFFFFFFFFFFF
_ROWS_WHERE_TRUE = tuple(_ALL_ROWS // (2**2**column + 1) for column in range(_MOST_INPUTS))


@inline
def _length(formula: Formula, clause: int) -> int:
    return i64(formula.starts[clause + 1]) - i64(formula.starts[clause])


@inline
def _take_inputs(
    formula: Formula, clause: int, output: int, columns: Array, inputs: int, most_new: int
) -> int:
    """Give a column to each variable of a clause, if few enough lack one. Count the inputs."""
    literals, new = formula.literals[formula.starts[clause] : formula.starts[clause + 1]], 0
    for literal in literals:
        new += literal >> 1 != output and not columns[literal >> 1]
    if new <= most_new and inputs + new <= _MOST_INPUTS:
        for literal in literals:
            if literal >> 1 != output and not columns[literal >> 1]:
                inputs += 1
                columns[literal >> 1] = inputs
    return inputs


@inline
def _forcing_rows(formula: Formula, clause: int, output: int, columns: Array) -> int:
    """Return the rows in which a clause forces the output; none if it has other variables."""
    rows = u64(_ALL_ROWS)
    for literal in formula.literals[formula.starts[clause] : formula.starts[clause + 1]]:
        if literal >> 1 != output:
            if not columns[literal >> 1]:
                return u64(0)
            true = u64(_ROWS_WHERE_TRUE[columns[literal >> 1] - 1])
            rows &= true if literal & 1 else ~true
    return rows


@inline
def _covers(
    formula: Formula, clauses: Array, seed: int, output: int, columns: Array, gate: Array
) -> bool:
    """Take a clause's variables as the first inputs, and say whether every row is forced."""
    inputs, covered = _take_inputs(formula, seed, output, columns, 0, _MOST_INPUTS), u64(0)
    # The second try is for gates such as if-then-else, of which no clause has all inputs.
    for most_new in range(2):
        covered = u64(0)
        for place in range(len(clauses)):
            if most_new and _length(formula, clauses[place]) > 2:
                inputs = _take_inputs(formula, clauses[place], output, columns, inputs, most_new)
            rows = _forcing_rows(formula, clauses[place], output, columns)
            gate[place] = rows != u64(0)
            covered |= rows
        if covered == u64(_ALL_ROWS):
            break
    for clause in clauses:
        for literal in formula.literals[formula.starts[clause] : formula.starts[clause + 1]]:
            columns[literal >> 1] = 0
    return covered == u64(_ALL_ROWS)


@routine
def find_gate(formula: Formula, clauses: Array, output: int, columns: Array, gate: Array) -> bool:
    """Say whether some of a variable's clauses define it, and flag them by their place in `gate`.

    `columns` has a byte for each variable. It is all zero before and after.
    """
    seeds = 0
    # A binary clause is the last resort: it can only be half of an equivalence.
    for shortest, longest in ((3, _MOST_INPUTS + 1), (2, 2)):
        for seed in clauses:
            if seeds < _MOST_SEEDS and shortest <= _length(formula, seed) <= longest:
                seeds += 1
                if _covers(formula, clauses, seed, output, columns, gate):
                    return True
    return False
