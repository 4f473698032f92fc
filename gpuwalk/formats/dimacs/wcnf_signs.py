"""Telling weighted MaxSAT (WCNF) from CNF, in a file that has no header.

Since 2022 WCNF has none. A hard clause starts with `h`, which gives it away, but a soft clause is a
weight and then literals, which is also a clause of CNF. Read as CNF, a file of soft clauses has the
model "all true", so refusing one in error costs little, and accepting one tells the user nothing.
"""

import re

import numpy as np

from gpuwalk.compiled import Array
from gpuwalk.formula.cnf import Formula

REFUSAL = "weighted MaxSAT (WCNF) is for `gpuwalk maxsat`"

# With even signs, one CNF in 256 starts so many clauses with a positive literal.
_BEYOND_CHANCE = 8
_ZERO_WEIGHT = re.compile(rb"\n[ \t]*0[ \t]+[-+\d]")


def has_zero_weight(text: bytes) -> bool:
    """Say whether a line starts with 0 and goes on. Read as CNF, that 0 is an empty clause."""
    return _ZERO_WEIGHT.search(b"\n" + text) is not None


def could_have_weights(formula: Formula) -> bool:
    """Say whether each clause, as read from CNF, starts with a number that could be its weight."""
    is_empty = formula.lengths == 0
    follows_a_zero = np.concatenate([[False], is_empty[:-1]])
    first = formula.literals[formula.starts[:-1][~is_empty & ~follows_a_zero]]
    return not (first & 1).any()


def shows_weights(formula: Formula, zero_weight: bool) -> bool:
    """Say whether such first numbers are weights rather than literals.

    A few short lines, such as `1 2 0`, can be either. With no sign of weights they count as CNF.
    """
    lengths = formula.lengths
    if not lengths.all():
        return zero_weight
    first = formula.literals[formula.starts[:-1]] >> 1
    is_later = np.ones(len(formula.literals), np.bool_)
    is_later[formula.starts[:-1]] = False
    later = formula.literals[is_later] >> 1
    if _comes_again(first, later, lengths - 1):
        return True
    if lengths.min() == 1:  # A unit clause is common, and a soft clause with no literal is not.
        return False
    return formula.clauses >= _BEYOND_CHANCE or bool(first.max() > later.max())


def are_unlike_literals(sizes: Array, clauses: Formula) -> bool:
    """Say whether whole weights of both signs, with these sizes, are unlike literals."""
    first, later = sizes.astype(np.int64) - 1, clauses.literals >> 1
    if first.min() < 0 or _comes_again(first, later, clauses.lengths):
        return True
    return bool(clauses.lengths.all() and first.max() > later.max())


def _comes_again(first: Array, later: Array, counts: Array) -> bool:
    """Say whether a clause's first variable is among its `counts` later ones."""
    return bool((later == np.repeat(first, counts)).any())
