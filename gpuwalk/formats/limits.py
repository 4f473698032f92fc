"""The readers' limits. They stop a compressed file that expands without end, long before it fills
the memory."""

from gpuwalk.formula.cnf import MAX_CLAUSES, MAX_VARIABLES

MAX_CLAUSE_LENGTH = 20_000_000
MAX_UNDECLARED_CLAUSES = 10_000_000
MAX_UNDECLARED_LITERALS = 50_000_000
MAX_FILLER = 1 << 27  # Bytes of text beyond 64 for each number.


def refusal_of_sizes(variables: int, rows: int, kind: str) -> str | None:
    """Return the cause, if a header declares too many variables, or clauses or constraints."""
    if variables > MAX_VARIABLES:
        return f"{variables:,} variables declared; the limit is {MAX_VARIABLES:,}"
    return f"{rows:,} {kind} declared; the limit is {MAX_CLAUSES:,}" if rows > MAX_CLAUSES else None


def refusal_of_filler(size: int, numbers: int) -> str | None:
    is_past = size > MAX_FILLER + 64 * numbers
    return f"past the limit of {MAX_FILLER >> 20} MB of comments and blanks" if is_past else None


def has_too_many(rows: int, literals: int, declared: int) -> bool:
    if rows - declared > MAX_UNDECLARED_CLAUSES:
        return True
    return rows > declared and literals > MAX_UNDECLARED_LITERALS + 64 * declared


def refusal_of_undeclared(kind: str, header: str, rows: int, declared: int) -> str:
    return (
        f"past the limit for {kind} that no {header} declares ({declared:,} declared, "
        f"{rows:,} so far); --relaxed reads them all"
    )
