"""Which specialists look at a formula."""

from gpuwalk.formula.cnf import Formula
from gpuwalk.techniques.specialists.circuit import try_every_input
from gpuwalk.techniques.specialists.finding import Attempt
from gpuwalk.techniques.specialists.parity import solve_parities
from gpuwalk.techniques.specialists.planted import planted_model
from gpuwalk.techniques.specialists.symmetry import symmetric_model
from gpuwalk.techniques.specialists.xors import walk_whole_xors


def attempts_on(formula: Formula, random: bool, seed: tuple[int, ...]) -> list[Attempt]:
    if not formula.clauses:
        return []
    if random:
        return [planted_model(formula, seed)]
    specialists = solve_parities, walk_whole_xors, symmetric_model, try_every_input
    return [each(formula, seed) for each in specialists]
