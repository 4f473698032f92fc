"""Simplification before the walk. Each pass counts its work, so the result is repeatable."""

from gpuwalk.formula.chunks import Check, never_stop
from gpuwalk.formula.cnf import Formula
from gpuwalk.simplify.eliminate import eliminate_variables
from gpuwalk.simplify.equivalence import substitute_equivalents
from gpuwalk.simplify.reduction import Reduction
from gpuwalk.simplify.subsume import subsume
from gpuwalk.simplify.units import fix_units

_MOST_ROUNDS = 8
_BUDGET = 10_000_000  # Literals, summed over the rounds.
_WORTH_A_ROUND = 0.01  # The share of literals that the last round must have removed.


def simplify(formula: Formula, check: Check = never_stop) -> Reduction:
    """Simplify a normalised formula. `check` runs often, and may raise."""
    return complete(Reduction(formula), check)


def complete(reduction: Reduction, check: Check) -> Reduction:
    """Simplify and renumber a reduction that is just begun, and return it."""
    formula = reduction.formula
    passes = substitute_equivalents, subsume, eliminate_variables
    check()
    fix_units(reduction)
    for _ in range(
        min(
            _MOST_ROUNDS,
            _BUDGET // (len(formula.literals) + len(reduction.constraints.weights) + 1),
        )
    ):
        before = len(reduction.formula.literals)
        for apply in passes:
            check()
            if reduction.formula.clauses and not reduction.refuted:
                apply(reduction)
                fix_units(reduction)
        if len(reduction.formula.literals) >= before * (1 - _WORTH_A_ROUND):
            break
    reduction.renumber()
    return reduction
