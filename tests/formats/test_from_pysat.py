import itertools
import random

import pytest

pytest.importorskip("pysat")

from pysat.formula import (
    CNF,
    ITE,
    PYSAT_FALSE,
    PYSAT_TRUE,
    WCNF,
    And,
    Atom,
    CNFPlus,
    Equals,
    Formula,
    Implies,
    Neg,
    Or,
    WCNFPlus,
    XOr,
)

import gpuwalk
from gpuwalk.formats.python.clauses import formula_from
from gpuwalk.formats.python.from_pysat import _number_inputs, _parts
from tests.helpers import falsified, is_satisfiable, signed_rows

# By operator: the fewest and the most operands, and its truth value.
OPERATORS = {
    Neg: (1, 1, lambda x: not x[0]),
    And: (1, 3, all),
    Or: (1, 3, any),
    Implies: (2, 2, lambda x: not x[0] or x[1]),
    ITE: (3, 3, lambda x: x[1] if x[0] else x[2]),
    Equals: (2, 3, lambda x: len(set(x)) == 1),
    XOr: (2, 3, lambda x: sum(x) % 2 == 1),
}


@pytest.fixture(autouse=True)
def fresh_variables():
    Formula.cleanup()


def random_tree(rng, depth, variables):
    """Return a formula, and a function that says whether a set of true literals satisfies it."""
    if depth:
        operator, (fewest, most, truth) = rng.choice(list(OPERATORS.items()))
        count = rng.randint(fewest, most)
        parts = [random_tree(rng, rng.randrange(depth), variables) for _ in range(count)]
        formula = operator(*(part for part, _ in parts))
        return formula, lambda true: truth([holds(true) for _, holds in parts])
    kind, variable = rng.randrange(8), rng.randint(1, variables)
    if kind < 2:
        return (PYSAT_FALSE, PYSAT_TRUE)[kind], lambda true: bool(kind)
    if kind == 2:
        clauses = [[variable, -rng.randint(1, variables)], [-variable], []]
        clauses = rng.sample(clauses, rng.randrange(3))
        return CNF(from_clauses=clauses), lambda true: not falsified(clauses, true)
    return Atom(variable), lambda true: variable in true


def test_a_contradiction_of_atoms_has_no_model():
    assert gpuwalk.solve(Atom(1) & ~Atom(1)).status == "UNSATISFIABLE"
    assert gpuwalk.solve(PYSAT_FALSE).status == "UNSATISFIABLE"
    assert gpuwalk.solve(PYSAT_TRUE).model == []


def test_random_formulas_keep_their_truth_tables_whatever_was_encoded_before():
    for seed in range(150):
        Formula.cleanup()
        rng = random.Random(seed)
        # Later formulas bring atoms whose numbers the gates of earlier ones have taken.
        for variables in (2, 2, 3, 4):
            formula, holds = random_tree(rng, rng.randint(0, 3), variables)
            clauses = signed_rows(formula_from(formula).formula)
            rows = itertools.product(*([v, -v] for v in range(1, variables + 1)))
            used = _number_inputs(_parts(formula))
            for row in rows:
                units = [[literal] for literal in row if abs(literal) in used]
                assert is_satisfiable(clauses + units) == holds(set(row)), (seed, formula)


def test_a_model_is_in_the_numbers_that_pysat_knows():
    x, y, z = map(Atom, "xyz")
    formula = (x | (y & z)) & ~x
    model = gpuwalk.solve(formula).model
    assert set(Formula.formulas(model)) == {~x, y, z} and not falsified(list(formula), model)
    (gate,) = Formula.literals([y & z])
    assert gpuwalk.solve(formula, assumptions=[-gate]).status == "UNSATISFIABLE"


def test_a_new_atom_is_not_confused_with_the_gate_that_had_its_number():
    either = Atom(1) | Atom(2)
    gpuwalk.solve(either & Atom(1))
    assert either.name == 3
    assert gpuwalk.solve(either & ~Atom(1) & ~Atom(3)).model[:3] == [-1, 2, -3]


def test_a_nested_cnf_counts_as_it_is_now():
    inner = CNF(from_clauses=[[1, 2]])
    formula = Or(inner, PYSAT_FALSE)
    assert gpuwalk.solve(formula).status == "SATISFIABLE"
    inner.extend([[-1], [-2]])
    assert gpuwalk.solve(formula).status == "UNSATISFIABLE"


def test_atoms_that_share_a_number_are_refused():
    gpuwalk.solve(Atom("x"))
    with pytest.raises(gpuwalk.InputError, match=r"both Atom.* variable 1"):
        gpuwalk.solve(Atom("x") & ~Atom(1))


@pytest.mark.parametrize("kind", [WCNF, WCNFPlus])
def test_a_weighted_formula_is_solved_only_if_every_clause_is_hard(kind):
    formula = kind()
    formula.extend([[1, 2], [-1]])
    assert gpuwalk.solve(formula).model == [-1, 2]
    formula.append([-2], weight=3)
    with pytest.raises(gpuwalk.InputError, match="soft clauses"):
        gpuwalk.solve(formula)


@pytest.mark.parametrize("kind", [CNFPlus, WCNFPlus])
def test_cardinality_constraints_are_never_dropped(kind):
    formula = kind()
    formula.append([[1, 2], 0], is_atmost=True)
    assert list(gpuwalk.models(formula)) == [[-1, -2]] == [gpuwalk.maxsat(formula).model]


def test_a_formula_is_no_clause_and_cardinality_constraints_cannot_be_nested():
    nested = CNFPlus()
    nested.append([[1, 2], 0], is_atmost=True)
    for source in ([PYSAT_TRUE], [CNF()], [[Atom(1)]], Or(nested, Atom(1)), And(nested, Atom(1))):
        with pytest.raises(gpuwalk.InputError):
            gpuwalk.solve(source)


def test_a_soft_formula_costs_its_weight_once():
    a, b, c = map(Atom, "abc")
    formula, all_false = (a | b) & (b | c) & (a | c), ~a & ~b & ~c
    for soft, weights, cost in ((formula, None, 1), (formula, [7], 7), ([formula, a], [7, 2], 9)):
        result = gpuwalk.maxsat(hard=all_false, soft=soft, weights=weights)
        assert (result.status, result.cost) == ("OPTIMUM FOUND", cost)
        assert set(Formula.formulas(result.model)) == {~a, ~b, ~c}
    assert gpuwalk.maxsat(a & ~a & b & ~b).cost == 1


def test_soft_formulas_of_any_kind_and_weight_agree_with_their_truth_tables():
    for seed in range(100):
        Formula.cleanup()
        rng = random.Random(seed)
        (hard, holds), *soft = (random_tree(rng, rng.randint(1, 3), 4) for _ in range(5))
        weights = [rng.choice((1, 5, -2, 0.25)) for _ in range(5)]
        entries = [*(formula for formula, _ in soft), [5]]  # PySAT would give 5 to a gate.
        tests = [*(test for _, test in soft), lambda true: 5 in true]
        rows = [set(row) for row in itertools.product(*([v, -v] for v in range(1, 6)))]
        costs = [
            sum(w for w, test in zip(weights, tests, strict=True) if not test(row))
            for row in filter(holds, rows)
        ]
        result = gpuwalk.maxsat(hard=[hard] if seed % 2 else hard, soft=entries, weights=weights)
        assert result.cost == min(costs, default=None), seed
        if costs:
            true = set(result.model)
            assert result.falsified == [n for n, test in enumerate(tests) if not test(true)]
