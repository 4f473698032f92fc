"""Telling weighted MaxSAT (WCNF) from CNF, in a file that has no header.

Since 2022 WCNF has none. A hard clause starts with `h`, which gives it away, but a soft clause is a
weight and then literals, which is also a clause of CNF. Read as CNF, a file of soft clauses has the
model "all true", so refusing one in error costs little, and accepting one gives a wrong answer.
"""

import os
import re

import numpy as np

from gpuwalk.formula.cnf import Formula
from gpuwalk.formula.text import Source

REFUSAL = "weighted MaxSAT (WCNF) is not supported; gpuwalk reads plain CNF"

# With even signs, one CNF in 256 starts so many clauses with a positive literal.
_BEYOND_CHANCE = 8
_NAME = re.compile(r"\.wcnf(\.\w+)*$", re.IGNORECASE)
# A line that is not blank, a comment, the % trailer or a weight with literals.
_OTHER_LINE = re.compile(
    rb"^(?![^\S\n]*(?:[cC].*|[%\x1a0]?|\+?\d+(?:[^\S\n]+[-+]?0*[1-9]\d*)*"
    rb"(?:[^\S\n]+0)?(?:[^\S\n]+[cC].*)?)[^\S\n]*$)",
    re.MULTILINE,
)


def is_named(source: Source) -> bool:
    return _NAME.search(os.fsdecode(source)) is not None


def has_only_soft_clauses(text: bytes) -> bool:
    """Say whether each clause of some lines has a line to itself, and could start with a weight."""
    return _OTHER_LINE.search(text) is None


def starts_with_weights(formula: Formula) -> bool:
    """Say whether the first numbers of such lines, read as CNF, are weights rather than literals.

    A few short lines, such as `1 2 0`, can be either. With no sign of weights they count as CNF.
    """
    lengths = formula.lengths
    if not lengths.all():  # A weight of 0 has ended a clause.
        return len(formula.literals) > 0
    first = formula.literals[formula.starts[:-1]] >> 1
    is_later = np.ones(len(formula.literals), np.bool_)
    is_later[formula.starts[:-1]] = False
    later = formula.literals[is_later] >> 1
    repeated_in_its_clause = (later == np.repeat(first, lengths - 1)).any()
    if repeated_in_its_clause:
        return True
    if lengths.min() == 1:  # A unit clause is common, and a soft clause with no literal is not.
        return False
    return formula.clauses >= _BEYOND_CHANCE or bool(first.max() > later.max())
