"""Groups of soft literals of which at most one can hold, as RC2 finds them before its first core.

Two soft literals *clash* if the clauses of two literals lead from one to the other's negation.
"""

from typing import NamedTuple

import numpy as np

from gpuwalk.compiled import Array, I64Array, U32Array, entry, i64, inline
from gpuwalk.formula.cnf import Formula, select
from gpuwalk.formula.index import Index, build_index
from gpuwalk.simplify.relaxation import Relaxation

_STEPS_PER_LITERAL, _FEWEST_STEPS = 20, 20_000_000  # For following implications, in all.
_TAKEN = -1


class _Implications(NamedTuple):
    binary: Formula
    occurrences: Index
    ranks: I64Array  # By literal: its place among the soft ones, or _TAKEN.
    reached_from: I64Array  # By literal: the last soft literal that was found to imply it.
    implied: U32Array
    steps: int  # For each soft literal.


def at_most_one_groups(objective: Relaxation) -> Formula:
    """Return groups that share no literal, stored like clauses, each with the heaviest first."""
    hard, soft = objective.hard, objective.soft
    binary = select(hard, np.flatnonzero(hard.lengths == 2))
    ranks, reached_from = np.full((2, 2 * hard.variables), _TAKEN, np.int64)
    ranks[soft] = np.arange(len(soft))
    steps = max(_STEPS_PER_LITERAL * len(binary.literals), _FEWEST_STEPS) // max(len(soft), 1)
    implied = np.empty(2 * hard.variables, np.uint32)
    space = _Implications(binary, build_index(binary), ranks, reached_from, implied, steps)
    groups = Formula(hard.variables, np.zeros(len(soft) + 1, np.uint32), np.empty_like(soft))
    count = _find_groups(space, soft, np.empty_like(soft), groups)
    return Formula(
        hard.variables, groups.starts[: count + 1], groups.literals[: groups.starts[count]]
    )


@inline
def _follow(space: _Implications, literal: int) -> int:
    """List what a literal implies, as far as the steps go, and return how many literals that is."""
    starts, literals = space.occurrences.starts, space.binary.literals
    space.implied[0], space.reached_from[literal] = literal, literal
    size, done, steps = 1, 0, space.steps
    while done < size and steps > 0:
        false = i64(space.implied[done]) ^ 1
        for clause in space.occurrences.clauses[starts[false] : starts[false + 1]]:
            other = i64(literals[2 * clause] ^ literals[2 * clause + 1]) ^ false
            if space.reached_from[other] != literal:
                space.implied[size], space.reached_from[other] = other, literal
                size += 1
        steps -= starts[false + 1] - starts[false]
        done += 1
    return size


@inline
def _keep_clashing(space: _Implications, candidates: Array, count: int, member: int) -> int:
    _follow(space, member)
    kept = 0
    for candidate in candidates[:count]:
        candidates[kept] = candidate
        kept += candidate != member and space.reached_from[candidate ^ 1] == member
    return kept


@entry
def _find_groups(
    space: _Implications, soft: U32Array, candidates: U32Array, groups: Formula
) -> int:
    """Each group grows greedily, by the heaviest literal that clashes with all its members."""
    found = 0
    for first in soft:
        if space.ranks[first] == _TAKEN:
            continue
        space.ranks[first], count = _TAKEN, 0
        for literal in space.implied[: _follow(space, i64(first))]:
            candidates[count] = literal ^ 1
            count += space.ranks[literal ^ 1] != _TAKEN
        end = i64(groups.starts[found]) + 1
        groups.literals[end - 1] = first
        while count:
            rank = len(soft)
            for candidate in candidates[:count]:
                rank = min(rank, space.ranks[candidate])
            groups.literals[end], space.ranks[soft[rank]] = soft[rank], _TAKEN
            count, end = _keep_clashing(space, candidates, count, i64(soft[rank])), end + 1
        if end > groups.starts[found] + 1:
            found += 1
            groups.starts[found] = end
    return found
