"""CP-SAT on a file with constraints: `python -m bench.cpsat FILE SEED SECONDS WORKERS`.

It prints the seconds of its search, which leave out reading, and any model as `v` lines.
"""

import sys
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from gpuwalk.formats.dimacs.reader import read_dimacs
from gpuwalk.formats.write import value_lines
from gpuwalk.formula.cnf import Formula, signed_model
from gpuwalk.formula.constraints import Constraints


def _model_of(clauses: Formula, constraints: Constraints) -> cp_model.CpModel:
    """The two halves of an equality, or of a range, become one row again."""
    model = cp_model.CpModel()
    for _ in range(clauses.variables):
        model.new_bool_var("")
    for row in clauses.rows():
        model.proto.constraints.add().bool_or.literals.extend(
            [~(x >> 1) if x & 1 else x >> 1 for x in row]
        )
    starts, mirror, shift = constraints.terms.starts, None, 0
    for number, row in enumerate(constraints.terms.rows()):
        weights = constraints.weights[starts[number] : starts[number + 1]].tolist()
        bound = int(constraints.bounds[number])
        if mirror == (row, weights):
            last = model.proto.constraints[len(model.proto.constraints) - 1]
            last.linear.domain[1], mirror = sum(weights) - bound - shift, None
        else:
            linear, mirror = model.proto.constraints.add().linear, ([x ^ 1 for x in row], weights)
            shift = _fill(linear, row, weights)
            linear.domain.extend([bound - shift, max(sum(weights), bound) - shift])
    return model


def _fill(linear: Any, literals: list[int], weights: list[int]) -> int:
    """Write weighted literals as weighted variables, and return the constant that is left over."""
    terms = list(zip(literals, weights, strict=True))
    linear.vars.extend([x >> 1 for x in literals])
    linear.coeffs.extend([-w if x & 1 else w for x, w in terms])
    return sum(w for x, w in terms if x & 1)


def main(path: str, seed: int, seconds: float, workers: int) -> None:
    problem = read_dimacs(path, takes_objective=True)
    model = _model_of(problem.formula, problem.constraints)
    if objective := problem.objective:
        weights = objective.weights.numerators.tolist()
        _fill(model.proto.objective, (objective.soft.literals ^ 1).tolist(), weights)
    solver = cp_model.CpSolver()
    solver.parameters.random_seed, solver.parameters.num_workers = seed, workers
    solver.parameters.max_time_in_seconds = seconds
    status = solver.solve(model)
    print(f"c seconds {solver.wall_time}", flush=True)
    if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        values = np.array(list(solver.response_proto.solution), np.uint8)
        sys.stdout.buffer.writelines(value_lines(signed_model(values)))


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]), float(sys.argv[3]), int(sys.argv[4]))
