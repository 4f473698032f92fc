"""Encodings of "at most so many of these literals", with new variables from `top` + 1."""

import itertools

import pytest

pytest.importorskip("pysat")

from pysat.card import CardEnc, EncType, ITotalizer


def by_pysat(name):
    def encode(literals, most, top):
        return CardEnc.atmost(literals, most, top_id=top, encoding=getattr(EncType, name)).clauses

    return encode


def cut_totalizer(literals, most, top):
    """No node counts further than it must."""
    with ITotalizer(literals, most, top_id=top) as tree:
        return [*tree.cnf.clauses, [-tree.rhs[most]]]


def sinz(literals, most, top):
    """As in his paper, with a whole register after each literal but the last."""
    rows = [[top + 1 + i * most + j for j in range(most)] for i in range(len(literals) - 1)]
    clauses = [[-literals[0], rows[0][0]], *([-bit] for bit in rows[0][1:])]
    for x, (old, new) in zip(literals[1:], itertools.pairwise(rows), strict=False):
        clauses += [[-x, new[0]], [-x, -old[-1]], *([-a, b] for a, b in zip(old, new, strict=True))]
        clauses += [[-x, -a, b] for a, b in zip(old, new[1:], strict=False)]
    return [*clauses, [-literals[-1], -rows[-1][-1]]]


def overflowing(literals, most, top):
    """It counts to one more than it may, and a unit forbids that."""
    width = len(literals) - most
    grid = [[top + 1 + r * width + c for c in range(width)] for r in range(most + 1)]
    clauses = [[-grid[-1][-1]]]
    for r, c in itertools.product(range(most + 1), range(width)):
        clauses.append([-literals[r + c], grid[r][c], *([-grid[r - 1][c]] if r else [])])
        clauses += [[-grid[r][c - 1], grid[r][c]]] if c else []
    return clauses


COUNTERS = {
    "sequential": by_pysat("seqcounter"),
    "totalizer": by_pysat("totalizer"),
    "cut totalizer": cut_totalizer,
    "Sinz's own": sinz,
    "overflowing": overflowing,
}
OTHERS = {name: by_pysat(name) for name in ("pairwise", "cardnetwrk", "mtotalizer", "kmtotalizer")}
