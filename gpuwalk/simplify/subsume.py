"""Subsumption, and strengthening by self-subsuming resolution."""

import numpy as np

from gpuwalk.compiled import U8Array, U32Array, U64Array, entry, i64, inline, u64
from gpuwalk.formula.cnf import Formula, slices
from gpuwalk.formula.index import Index, build_index
from gpuwalk.simplify.reduction import Reduction

_WORK_PER_LITERAL = 20
_FREE_WORK = 2_000_000


def subsume(reduction: Reduction) -> None:
    formula = reduction.formula._replace(literals=reduction.formula.literals.copy())
    lengths, literals = formula.lengths, formula.literals
    signatures = np.bitwise_or.reduceat(u64(1) << u64(literals >> 1 & 63), formula.starts[:-1])
    log = Formula(formula.variables, np.zeros(len(literals) + 1, np.uint32), literals.copy())
    marks = np.zeros(2 * formula.variables, np.uint8)
    work = _FREE_WORK + _WORK_PER_LITERAL * len(literals)
    logged = _subsume(formula, build_index(formula), lengths, signatures, marks, log, work)
    starts = log.starts[: logged + 1].copy()
    reduction.lemmas.append(Formula(log.variables, starts, log.literals[: starts[-1]].copy()))
    kept = np.flatnonzero(lengths)
    reduction.formula = slices(formula.variables, literals, formula.starts[kept], lengths[kept])


@inline
def _degree(index: Index, literal: int) -> int:
    return i64(index.starts[(literal | 1) + 1]) - i64(index.starts[literal & ~1])


@entry
def _subsume(
    formula: Formula,
    index: Index,
    lengths: U32Array,
    signatures: U64Array,
    marks: U8Array,
    log: Formula,
    work: int,
) -> int:
    """Shorten clauses in place, logging each, and give subsumed ones length 0. Count the log."""
    literals, logged = formula.literals, 0
    for clause in range(len(lengths)):
        start, size = i64(formula.starts[clause]), i64(lengths[clause])
        if size < 2 or work < 0:
            continue
        rarest = i64(literals[start])
        for at in range(start, start + size):
            marks[literals[at]] = 1
            if _degree(index, i64(literals[at])) < _degree(index, rarest):
                rarest = i64(literals[at])
        work -= _degree(index, rarest)
        for place in range(index.starts[rarest & ~1], index.starts[(rarest | 1) + 1]):
            other = index.clauses[place]
            if signatures[clause] & ~signatures[other] or other == clause or lengths[other] < size:
                continue
            first, length = i64(formula.starts[other]), i64(lengths[other])
            same, opposite, clash = 0, 0, 0
            work -= length
            for at in range(first, first + length):
                same += marks[literals[at]]
                if marks[literals[at] ^ 1]:
                    opposite, clash = opposite + 1, at
            end = i64(log.starts[logged])
            if same == size:
                lengths[other] = 0
            elif same == size - 1 and opposite and end + length <= len(log.literals):
                literals[clash] = literals[first + length - 1]
                lengths[other] = length - 1
                for at in range(length - 1):
                    log.literals[end + at] = literals[first + at]
                logged += 1
                log.starts[logged] = end + length - 1
        for at in range(start, start + size):
            marks[literals[at]] = 0
    return logged
