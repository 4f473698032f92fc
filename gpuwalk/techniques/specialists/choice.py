"""Which specialists look at a formula."""

from gpuwalk.formula.cnf import Formula
from gpuwalk.techniques.specialists.circuit import try_every_input
from gpuwalk.techniques.specialists.finding import Attempt
from gpuwalk.techniques.specialists.parity import solve_parities
from gpuwalk.techniques.specialists.planted import planted_model
from gpuwalk.techniques.specialists.symmetry import symmetric_model
from gpuwalk.techniques.specialists.xors import walk_whole_xors

_FOR_RANDOM = {"planted": planted_model}
_FOR_STRUCTURED = {
    "parity": solve_parities,
    "xors": walk_whole_xors,
    "symmetry": symmetric_model,
    "circuits": try_every_input,
}


def attempts_on(formula: Formula, random: bool, seed: tuple[int, ...]) -> dict[str, Attempt]:
    specialists = _FOR_RANDOM if random else _FOR_STRUCTURED
    return {name: each(formula, seed) for name, each in specialists.items() if formula.clauses}
