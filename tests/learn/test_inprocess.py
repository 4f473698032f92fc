"""The learner's own simplification, against PySAT. Here it is due after almost no search."""

import pickle
import random
from collections import Counter

import numpy as np
import pytest

from gpuwalk.formats.write import clause_lines
from gpuwalk.formula.cnf import decode, encode, from_rows, signed_model
from gpuwalk.learn.jobs import DELETED, Job, Query
from gpuwalk.learn.propagate import reduce, tuning
from gpuwalk.learn.propagate.inprocess import Inprocessor
from gpuwalk.learn.propagate.learner import Propagator
from gpuwalk.learn.propagate.vivify import vivify
from gpuwalk.walk.swarm import Peek
from tests.helpers import (
    all_implied,
    circuit,
    falsified,
    internal,
    is_satisfiable,
    pigeons,
    proof_is_valid,
    signed_rows,
    uniform,
)

NO_NEWS = from_rows(0, [])


@pytest.fixture
def seen(monkeypatch):
    """Make everything due soon, and count what each simplification achieves."""
    counts, probe, move_to = Counter(), Propagator.probe, Propagator.move_to
    hasty = {
        "SIMPLIFYING_TICKS": 500,
        "SIMPLIFYING_TICKS_PER_LITERAL": 0,
        "PROBING_SHARE": 100,
        "VIVIFYING_SHARE": 100,
        "REDUCTION_GAP": 5,
        "REPHASING_GAP": 5,
        "FIRST_MODE_TICKS": 2000,
    }
    for name, value in hasty.items():
        monkeypatch.setattr(tuning, name, value)

    def counted_probe(learner, ticks):
        units = probe(learner, ticks)
        counts["failed literals"] += len(units) - learner._state.head["assigned"]
        return units

    def counted_move(learner, reduction):
        counts["later rounds"] += hasattr(learner, "has_moved")
        counts["removed variables"] += learner.formula.variables - reduction.formula.variables
        learner.has_moved = True
        return move_to(learner, reduction)

    def counted_vivify(state, clauses, ticks):
        tried, left = vivify(state, clauses, ticks)
        counts["vivified"] += np.count_nonzero(left.lengths < clauses.lengths[tried])
        return tried, left

    monkeypatch.setattr(Propagator, "probe", counted_probe)
    monkeypatch.setattr(Propagator, "move_to", counted_move)
    monkeypatch.setattr(reduce, "vivify", counted_vivify)
    return counts


def constrained_circuit(seed):
    return circuit(14, 130, seed, outputs=seed % 8) + uniform(144, 40 + seed % 30, 3, seed)


def answer(learner, formula, rng, query=None):
    """Return the reports up to an answer. Peeks come all the time, and some jobs end at once."""
    reports = []
    while not reports or (reports[-1].model is None and reports[-1].core is None):
        peek = Peek(0, np.array(rng.choices((0, 1), k=formula.variables), np.uint8))
        reports.append(learner.learn(Job([peek], NO_NEWS, 3, rng.choice((0, 60)), query)))
        query = None
    return reports


def proof_of(reports):
    lines = (line for x in reports for line in clause_lines(x.clauses, x.glue == DELETED))
    return b"".join(lines).decode() + "0\n"


def test_verdicts_models_and_proofs_agree_with_pysat(seen):
    for seed in range(50):
        clauses = constrained_circuit(seed)
        formula = internal(clauses)
        reports = answer(Inprocessor(formula, (seed,), proof=True), formula, random.Random(seed))
        assert reports[-1].refuted != is_satisfiable(clauses), seed
        seen["refuted" if reports[-1].refuted else "models"] += 1
        if reports[-1].refuted:
            assert proof_is_valid(clauses, proof_of(reports)), seed
        else:
            assert not falsified(clauses, signed_model(reports[-1].model).tolist()), seed
            assert all_implied(clauses, [row for x in reports for row in signed_rows(x.clauses)])
    assert len(seen) == 6 and min(seen.values()) > 10, seen


def test_later_clauses_and_assumptions_agree_with_pysat(seen):
    for seed in range(40):
        rng, clauses = random.Random(seed), circuit(16, 150, seed, outputs=3)
        learner = Inprocessor(internal(clauses), (seed,), proof=False)
        for variables in range(166, 178):
            clauses = [
                *clauses,
                [variables, -rng.randint(1, 165)],
                *uniform(166, 2, 3, rng.random()),
            ]
            (assumed,) = uniform(variables, 1, rng.randint(0, 12), rng.random())
            formula, units = internal(clauses), [[x] for x in assumed]
            reports = answer(learner, formula, rng, Query(formula, encode(np.array(assumed))))
            assert all_implied(clauses, [row for x in reports for row in signed_rows(x.clauses)])
            *_, core, model = reports[-1]
            seen["cores" if model is None else "models"] += 1
            if model is None:
                core = decode(core).tolist()
                assert set(core) <= set(assumed) and all_implied(clauses, [[-x for x in core]])
            else:
                assert not falsified(clauses + units, signed_model(model).tolist()), seed
    assert len(seen) == 6 and min(seen.values()) > 10, seen


def test_two_learners_that_simplify_apart_write_one_proof(seen):
    clauses = pigeons(6)
    learners = [Inprocessor(internal(clauses), (0, number), proof=True) for number in (0, 1)]
    reports = [learners[0].learn(Job([], NO_NEWS, 5))]
    while not reports[-1].refuted:
        news = from_rows(0, [row for row, _ in reports[-1].shared_rows()])
        reports.append(learners[len(reports) % 2].learn(Job([], news, 5 + len(reports) % 2)))
    assert seen["removed variables"] and proof_is_valid(clauses, proof_of(reports))


def test_a_learner_can_be_sent_to_another_process_between_any_two_jobs(seen):
    clauses, reports = pigeons(6), []
    learner = Inprocessor(internal(clauses), (0,), proof=True)
    while not reports or not reports[-1].refuted:
        reports.append(learner.learn(Job([], NO_NEWS, 10, 0)))
        learner = pickle.loads(pickle.dumps(learner, pickle.HIGHEST_PROTOCOL))
    assert seen["removed variables"] and proof_is_valid(clauses, proof_of(reports))


def test_vivification_keeps_the_literals_that_a_conflict_needs():
    learner = Propagator(internal([[1, 5], [2, -5, 6], [2, -5, -6], [3, 4, 7]]), (0,), False)
    tried, left = vivify(learner._state, internal([[1, 2, 3, 4], [3, 4, 7]]), 10**6)
    rows = dict(zip(tried.tolist(), map(sorted, signed_rows(left)), strict=True))
    assert rows == {0: [1, 2], 1: [3, 4, 7]}


def test_probing_finds_a_failed_literal():
    learner = Propagator(internal([[-1, 2], [-1, 3], [-2, -3, 4], [-2, -3, -4]]), (0,), False)
    assert decode(learner.probe(10**6)).tolist() == [-1]
