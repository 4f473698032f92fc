"""Equivalent literals: the strongly connected components of the binary clauses (Tarjan)."""

import numpy as np

from gpuwalk.compiled import Rows, U32Array, entry, i64
from gpuwalk.formula.cnf import Formula, from_lengths, from_rows, join, normalise, select
from gpuwalk.formula.index import Index, build_index
from gpuwalk.simplify.reduction import Reduction

_DONE = 0xFFFFFFFF


def substitute_equivalents(reduction: Reduction, implied: Formula | None = None) -> None:
    """Replace equivalent literals by one. `implied` clauses may show more of them."""
    formula = reduction.formula
    known = formula if implied is None else join(formula, implied)
    binary = select(known, np.flatnonzero(known.lengths == 2))
    if binary.clauses < 2:
        return
    own = np.arange(2 * formula.variables, dtype=np.uint32)
    leaders = own.copy()
    _components(binary, build_index(binary), leaders, np.zeros((5, len(own)), np.uint32))
    clashing = np.flatnonzero(leaders[::2] == leaders[1::2])
    replaced = own[leaders != own]
    if len(clashing):
        reduction.lemmas.append(from_rows(formula.variables, [[2 * clashing[0]]]))
        reduction.refuted = True
    elif len(replaced):
        pairs = np.column_stack([replaced, leaders[replaced] ^ 1]).ravel()
        reduction.removed.append(from_lengths(formula.variables, [2] * len(replaced), pairs))
        substituted = formula._replace(literals=leaders[formula.literals])
        changed = np.logical_or.reduceat(
            substituted.literals != formula.literals, formula.starts[:-1]
        )
        reduction.lemmas.append(normalise(select(substituted, np.flatnonzero(changed))))
        reduction.formula = normalise(substituted)
        reduction.frozen = leaders[reduction.frozen]
        constraints = reduction.constraints
        reduction.take_constraints(constraints.over(leaders[constraints.terms.literals], 0))


@entry
def _components(binary: Formula, index: Index, leaders: U32Array, work: Rows[U32Array]) -> None:
    """Set each literal's leader to the lowest literal of its component."""
    entered, lowest, followed, path, waiting = work[0], work[1], work[2], work[3], work[4]
    clock = waiting_size = 0
    for root in range(len(leaders)):
        path[0], depth = root, i64(entered[root] == 0)
        while depth:
            literal = i64(path[depth - 1])
            if not entered[literal]:
                clock += 1
                entered[literal] = lowest[literal] = clock
                waiting[waiting_size] = literal
                waiting_size += 1
            place = index.starts[literal ^ 1] + followed[literal]
            if place < index.starts[(literal ^ 1) + 1]:
                at = 2 * index.clauses[place]
                implied = i64(binary.literals[at]) ^ i64(binary.literals[at + 1]) ^ literal ^ 1
                if entered[implied]:
                    lowest[literal] = min(lowest[literal], lowest[implied])
                    followed[literal] += 1
                else:
                    path[depth] = implied
                    depth += 1
                continue
            depth -= 1
            if lowest[literal] == entered[literal]:
                end, leader = waiting_size, literal
                while waiting_size == end or waiting[waiting_size] != literal:
                    waiting_size -= 1
                    leader = min(leader, i64(waiting[waiting_size]))
                for at in range(waiting_size, end):
                    leaders[waiting[at]], lowest[waiting[at]] = leader, _DONE
