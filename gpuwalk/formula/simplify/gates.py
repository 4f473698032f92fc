"""Gates: clauses that define a variable by a few others, be it as an AND, an XOR or anything else.

The inputs have the 64 rows of a truth table. Clauses define the variable if each row falsifies the
rest of one of them.
"""

from gpuwalk.compiled import Array, i64, inline, routine, u64
from gpuwalk.formula.cnf import Formula

_MOST_INPUTS = 6
_MOST_SEEDS = 4  # Clauses whose variables are tried as the first inputs.
_ALL_ROWS = 0xFFFFFFFFFFFFFFFF


@inline
def _length(formula: Formula, clause: int) -> int:
    return i64(formula.starts[clause + 1]) - i64(formula.starts[clause])


@inline
def _rows_where_true(column: int) -> int:
    return u64(_ALL_ROWS) // ((u64(1) << u64(1 << column)) + u64(1))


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
            true = _rows_where_true(i64(columns[literal >> 1]) - 1)
            rows &= true if literal & 1 else ~true
    return rows


@routine
def find_gate(formula: Formula, clauses: Array, output: int, columns: Array, gate: Array) -> bool:
    """Say whether some of a variable's clauses define it, and flag them by their place in `gate`.

    `columns` has a byte for each variable. It is all zero before and after.
    """
    seeds, covered = 0, u64(0)
    for seed in clauses:
        if not 3 <= _length(formula, seed) <= _MOST_INPUTS + 1:
            continue
        inputs = _take_inputs(formula, seed, output, columns, 0, _MOST_INPUTS)
        # The second try is for gates such as if-then-else, of which no clause has all inputs.
        for most_new in range(2):
            covered = u64(0)
            for place in range(len(clauses)):
                clause = clauses[place]
                if _length(formula, clause) > 2:
                    inputs = _take_inputs(formula, clause, output, columns, inputs, most_new)
                rows = _forcing_rows(formula, clause, output, columns)
                gate[place] = rows != u64(0)
                covered |= rows
            if covered == u64(_ALL_ROWS):
                break
        for clause in clauses:
            for literal in formula.literals[formula.starts[clause] : formula.starts[clause + 1]]:
                columns[literal >> 1] = 0
        seeds += 1
        if covered == u64(_ALL_ROWS) or seeds == _MOST_SEEDS:
            break
    return covered == u64(_ALL_ROWS)
