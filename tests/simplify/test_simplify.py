import random
from collections import Counter
from itertools import chain

import numpy as np
import pytest

pytest.importorskip("pysat")

from pysat.solvers import Solver

from gpuwalk.formula.cnf import decode, encode, signed_model
from gpuwalk.formula.growing import padded
from gpuwalk.simplify import simplify
from gpuwalk.simplify.eliminate import eliminate_variables
from gpuwalk.simplify.equivalence import substitute_equivalents
from gpuwalk.simplify.reduction import Reduction
from gpuwalk.simplify.subsume import subsume
from gpuwalk.simplify.units import fix_units
from tests.helpers import (
    all_implied,
    falsified,
    internal,
    is_satisfiable,
    mixed,
    parity,
    proof_is_valid,
    signed_rows,
    uniform,
)


def after(apply, clauses):
    reduction = Reduction(internal(clauses))
    apply(reduction)
    return sorted(sorted(clause) for clause in signed_rows(reduction.formula))


def test_units_and_pure_literals_go_to_the_end():
    core = [[-6, -5], [-6, 5], [-5, 6], [5, 6]]
    assert after(fix_units, [[1], [-1, 2], [3, 4], [-4, 5], [-2, 5, 6], *core[:3]]) == core


def test_equivalent_literals_become_one():
    cycle = [[-1, 2], [-2, -3], [3, 1]]
    assert after(substitute_equivalents, [*cycle, [2, 4, 5], [3, 4]]) == [[-1, 4], [1, 4, 5]]


def test_clauses_are_subsumed_and_strengthened():
    assert after(subsume, [[1, 2], [1, 2, 3], [-1, 2, 4, 5]]) == [[1, 2], [2, 4, 5]]


def test_a_variable_is_replaced_by_its_resolvents():
    assert after(eliminate_variables, [[1, 2], [-1, 3], [-1, 4]]) == [[2, 3], [2, 4]]


@pytest.mark.parametrize(
    "gate",
    [
        [[-1, 2], [-1, 3], [1, -2, -3]],
        parity([1, 2, 3], 0),
        [[-1, -2, 3], [-1, 2, 4], [1, -2, -3], [1, 2, -4]],
    ],
    ids=["and", "xor", "if-then-else"],
)
def test_only_a_gates_clauses_are_resolved_with_the_others(gate):
    def eliminate(reduction):
        eliminate_variables(reduction, growth=4)

    # These keep every other variable from being eliminated first.
    busy = [[x, y] for x in (2, -2, 3, -3, 4, -4, 5, -5, 6, -6) for y in range(7, 47)]
    rest = after(eliminate, [*gate, [1, 5], [-1, 6], *busy])
    assert not any(1 in map(abs, clause) for clause in rest) and [5, 6] not in rest
    assert all_implied(rest, [[5, 6]])
    assert [5, 6] in after(eliminate, [*gate[1:], [1, 5], [-1, 6], *busy])


def test_the_bound_on_new_clauses_holds():
    clauses = [[sign, x] for sign, others in ((1, (2, 3, 4)), (-1, (5, 6, 7))) for x in others]
    assert len(after(lambda reduction: eliminate_variables(reduction, 2), clauses)) == 6
    assert len(after(lambda reduction: eliminate_variables(reduction, 3), clauses)) == 9


def test_verdicts_models_and_proofs_survive():
    refuted = shrunk = 0
    for seed in range(2000):
        clauses = mixed(seed, 30)
        reduction = simplify(internal(clauses))
        lemmas = [row for part in reduction.lemmas for row in signed_rows(part)]
        if reduction.refuted:
            refuted += 1
            proof = "".join(" ".join(map(str, [*row, 0])) + "\n" for row in [*lemmas, []])
            assert proof_is_valid(clauses, proof), seed
            continue
        rest = signed_rows(reduction.formula)
        shrunk += 0 < len(rest) < len(clauses)
        assert all_implied(clauses, signed_rows(reduction.given_clauses(reduction.formula)))
        with Solver(bootstrap_with=rest) as solver:
            assert solver.solve() == is_satisfiable(clauses), seed
            if (model := solver.get_model()) is not None:
                values = reduction.extend((np.array(model) > 0).astype(np.uint8))
                assert not falsified(clauses, signed_model(values).tolist()), seed
    assert refuted > 100 and shrunk > 100


def test_later_clauses_and_assumptions_bring_back_what_they_need():
    seen = Counter()
    for seed in range(800):
        rng, clauses = random.Random(seed), mixed(seed, 30)
        reduction = simplify(internal(clauses))
        if reduction.refuted:
            continue
        rest, variables = signed_rows(reduction.formula), max(map(abs, chain(*clauses)))
        for _ in range(4):
            variables += rng.randint(0, 1)
            more = uniform(variables, rng.randint(0, 2), min(variables, 2), rng.random())
            (assumed,) = uniform(variables, 1, min(variables, 2), rng.random())
            given = internal(more)._replace(variables=variables)
            added, translated = reduction.admit(given, encode(np.array(assumed)))
            clauses, rest = clauses + more, rest + signed_rows(added)
            seen["restored"] += added.clauses > len(more)
            with Solver(bootstrap_with=rest) as solver:
                found = solver.solve(decode(translated).tolist())
                assert found == is_satisfiable(clauses + [[x] for x in assumed]), seed
                seen[found] += 1
                if found:
                    values = (np.array(solver.get_model()) > 0).astype(np.uint8)
                    model = signed_model(reduction.extend(padded(values, added.variables, 0)))
                    assert not falsified(clauses + [[x] for x in assumed], model.tolist()), seed
    assert min(seen[True], seen[False], seen["restored"]) > 150
