import itertools
import random
from collections import Counter

import pytest

import gpuwalk
from gpuwalk.formula.cnf import signed_model
from gpuwalk.techniques.learners.technique import LearnLane
from gpuwalk.techniques.specialists.choice import attempts_on
from gpuwalk.techniques.specialists.circuit import try_every_input
from gpuwalk.techniques.specialists.parity import solve_parities
from gpuwalk.techniques.specialists.planted import planted_model
from gpuwalk.techniques.specialists.symmetry import symmetric_model
from gpuwalk.techniques.specialists.technique import SpecialLane
from tests.helpers import (
    circuit,
    colouring,
    falsified,
    internal,
    is_satisfiable,
    mixed,
    parity,
    pigeons,
    proof_is_valid,
    shuffled,
    uniform,
)


def finding_of(specialist, clauses, seed=0):
    """Return what a specialist finds, after checking any model."""
    finding = next(filter(None, specialist(internal(clauses), (seed,))), None)
    if finding is not None and finding.model is not None:
        assert not falsified(clauses, signed_model(finding.model).tolist())
    return finding


def equations(variables, count, seed):
    rng = random.Random(seed)
    return [x for row in uniform(variables, count, 3, seed) for x in parity(row, rng.randint(0, 1))]


def tseitin(vertices):
    """Unsatisfiable: the edges at each vertex sum to 0, but at one vertex to 1."""
    ends = random.Random(0).sample([*range(1, 2 * vertices + 1)] * 2, 4 * vertices)
    return [x for at in range(vertices) for x in parity(ends[4 * at : 4 * at + 4], at == 0)]


def misleading(variables, seed=0):
    """Under the hidden model, a clause almost never has just two true literals."""
    rng, clauses = random.Random(seed), []
    while len(clauses) < 4.4 * variables:
        (clause,) = uniform(variables, 1, 3, rng.random())
        if rng.random() < (0, 0.41, 0.03, 0.5)[sum(literal > 0 for literal in clause)]:
            clauses.append(clause)
    return shuffled(clauses, seed)


def progressions(numbers, long):
    """No 3 true, and no `long` false, numbers may be evenly spaced."""
    return [
        [sign * (first + place * step) for place in range(length)]
        for sign, length in ((-1, 3), (1, long))
        for step in range(1, numbers)
        for first in range(1, numbers - (length - 1) * step + 1)
    ]


def test_elimination_agrees_with_pysat():
    seen = Counter()
    for seed in range(150):
        clauses = equations(30, 24 + seed % 8, seed) + uniform(30, seed % 3 * 10, 3, seed)
        finding = finding_of(solve_parities, clauses)
        assert (finding.model is not None) == is_satisfiable(clauses), seed
        seen[finding.model is None] += 1
    assert min(seen[True], seen[False]) > 30


def test_elimination_solves_what_resolution_cannot():
    assert finding_of(solve_parities, tseitin(150)).model is None
    assert finding_of(solve_parities, equations(900, 800, 1)).model is not None


def test_an_and_gate_in_place_of_a_variable_does_not_hide_a_parity():
    def disguised(clause):
        """Variable x of the first 80 stands for (x and x + 300)."""
        parts = [[x, x + 300] if 0 < x <= 80 else [x] for x in clause]
        more = [x - 300 for x in clause if -80 <= x < 0]
        return [[*choice, *more] for choice in itertools.product(*parts)]

    def in_full(clause, names):
        missing = sorted(names - set(map(abs, clause)))
        return [[*clause, *more] for more in itertools.product(*((x, -x) for x in missing))]

    rng, hidden, clauses = random.Random(0), random.Random(1).choices((0, 1), k=301), []
    for _ in range(330):
        row = rng.sample(range(1, 301), 3)
        names = {*row, *(x + 300 for x in row if x <= 80)}
        for clause in parity(row, sum(hidden[x] for x in row) % 2):
            clauses += [x for part in disguised(clause) for x in in_full(part, names)]
    assert finding_of(solve_parities, shuffled(clauses)).model is not None


@pytest.mark.parametrize("seed", range(3))
def test_beliefs_find_a_model_that_misleads_walkers(seed):
    assert finding_of(planted_model, misleading(500, seed)).model is not None


def test_beliefs_give_up_on_a_formula_with_no_model():
    assert finding_of(planted_model, uniform(100, 700)) is None


def test_a_symmetric_formula_gets_a_symmetric_model():
    clauses = progressions(93, 10)
    model = finding_of(symmetric_model, clauses).model.tolist()
    assert model == model[::-1]
    assert finding_of(symmetric_model, shuffled(clauses)).model is not None


def test_walkers_take_over_a_symmetric_formula_from_the_learner(monkeypatch):
    monkeypatch.setattr("gpuwalk.techniques.specialists.symmetry.CONFLICTS_TO_REFUTE_SYMMETRY", 0)
    assert finding_of(symmetric_model, progressions(93, 10)).steps > 0


def test_a_symmetry_that_no_model_has_is_no_refutation():
    assert finding_of(symmetric_model, colouring(40, 80, 3)) is None


@pytest.mark.parametrize("inputs", [5, 12, 20])
def test_every_input_of_a_circuit_is_tried(inputs):
    for seed in range(5):
        clauses = shuffled(circuit(inputs, 300, seed, outputs=inputs), seed)
        assert finding_of(try_every_input, clauses, seed).model is not None


def test_a_circuit_with_many_inputs_is_left_alone():
    assert finding_of(try_every_input, circuit(200, 2000, outputs=30)) is None


def test_no_specialist_is_wrong_on_odd_formulas(monkeypatch):
    monkeypatch.setattr("gpuwalk.techniques.specialists.parity.FEWEST_EQUATIONS", 1)
    seen = Counter()
    for seed in range(600):
        clauses = mixed(seed) if seed % 2 else circuit(5, 20, seed, 2) + uniform(25, 9, 2, seed)
        for attempt in attempts_on(internal(clauses), False, (seed,)).values():
            if finding := next(filter(None, attempt), None):
                seen[finding.method] += 1
                assert (finding.model is not None) == is_satisfiable(clauses), seed
                if finding.model is not None:
                    assert not falsified(clauses, signed_model(finding.model).tolist()), seed
    assert len(seen) == 3 and min(seen.values()) > 10, seen


def test_a_search_takes_a_specialists_answer():
    alone = {"timeout": 60, "without": "first,walkers,learners,counts"}
    result = gpuwalk.solve(misleading(500), seed=0, **alone)
    assert result.stats["found_by"] == "walker"
    assert result.stats["rule"].startswith("belief propagation, then probsat")
    clauses = circuit(20, 600, outputs=20)
    assert not falsified(clauses, gpuwalk.solve(clauses, **alone).model)
    assert gpuwalk.solve(tseitin(150), **alone).status == "UNSATISFIABLE"


def test_a_refutation_by_elimination_is_not_used_when_a_proof_is_wanted(
    no_trial, tmp_path, monkeypatch
):
    findings, work_for, ready = [], SpecialLane._work_for, LearnLane.is_ready

    def recorded(lane, seconds):
        findings.append(work_for(lane, seconds))
        return findings[-1]

    monkeypatch.setattr(SpecialLane, "_work_for", recorded)
    monkeypatch.setattr(LearnLane, "is_ready", lambda *given: any(findings) and ready(*given))
    monkeypatch.setattr("gpuwalk.techniques.specialists.parity.FEWEST_EQUATIONS", 1)
    clauses = tseitin(12)
    result = gpuwalk.solve(clauses, proof=tmp_path / "proof", timeout=60)
    assert result.status == "UNSATISFIABLE" and any(findings)
    assert proof_is_valid(clauses, (tmp_path / "proof").read_text())


def test_a_formula_of_no_special_kind_ends_every_attempt():
    for clauses in (pigeons(12), colouring(300, 700, 3)):
        assert not any(itertools.chain(*attempts_on(internal(clauses), False, (0,)).values()))
