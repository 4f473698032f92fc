import math
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import gpuwalk
from gpuwalk.formats.generate import random_formula
from gpuwalk.formula.cnf import UNSET
from gpuwalk.search.hardware import Hardware
from gpuwalk.system import machine
from gpuwalk.techniques.survey.cpu import CpuSurveyor
from gpuwalk.techniques.survey.cuda import CardSurveyor
from gpuwalk.techniques.survey.decimate import Decimator
from gpuwalk.techniques.survey.edges import new_graph
from gpuwalk.techniques.survey.technique import Survey
from tests.helpers import falsified, internal, is_satisfiable, mixed, signed_rows, uniform, wait_for


def converged(surveyor, values):
    surveyor.fix(values)
    changes = [surveyor.iterate() for _ in range(300)]
    assert changes[-1] < 1e-3 * changes[0]
    return np.abs(surveyor.products())


def surveyor_on_cpu(graph):
    """It has two parts, which take turns, so that the result repeats."""
    return CpuSurveyor(graph, ThreadPoolExecutor(1), 2)


def test_the_messages_solve_the_survey_equations():
    formula = internal(uniform(1000, 4150) + uniform(1000, 200, 5))
    graph = new_graph(formula, np.random.default_rng(0))
    products = converged(surveyor_on_cpu(graph), np.full(1000, UNSET, np.uint8))
    assert products.mean() < 0.9
    for start, row in zip(formula.starts, formula.rows(), strict=False):
        messages, shares = graph.messages[start : start + len(row)], []
        for literal, message in zip(row, messages, strict=True):
            same, other = products[literal] / message, products[literal ^ 1]
            against, towards, free = (1 - other) * same, (1 - same) * other, same * other
            shares.append(against / (against + towards + free))
        surveys = [math.prod(shares[:at] + shares[at + 1 :]) for at in range(len(row))]
        assert np.allclose(1 - messages, surveys, atol=2e-3)


def test_the_card_agrees_with_the_cpu_when_some_variables_are_fixed(gpu):
    formula, values = random_formula(1500, 6300, seed=1), np.full(1500, UNSET, np.uint8)
    values[:6] = 0, 1, 1, 0, 1, 0
    graphs = [new_graph(formula, np.random.default_rng(seed)) for seed in (1, 2)]
    cpu = converged(surveyor_on_cpu(graphs[0]), values)
    assert np.abs(cpu - converged(CardSurveyor(graphs[1], gpu), values)).max() < 0.02
    assert cpu.mean() < 0.9


@pytest.fixture
def one_core(monkeypatch):
    """Cores share a survey with no locks, so only on one do its guesses repeat."""
    monkeypatch.setattr(machine, "usable_cores", lambda: 1)


@pytest.mark.parametrize(
    ("device", "algorithm", "variables", "ratio"),
    [
        ("cpu", "auto", 50_000, 4.15),
        ("cuda", "survey", 2500, 4.12),
        pytest.param("cuda", "auto", 4000, 4.15, marks=pytest.mark.slow),
    ],
)
def test_decimation_leads_to_a_checked_model(gpu, one_core, device, algorithm, variables, ratio):
    clauses = signed_rows(random_formula(variables, int(ratio * variables), seed=2))
    options = {"algorithm": algorithm, "threads": 2, "team": "thread", "seed": 1}
    result = gpuwalk.solve(clauses, device=device, **options)
    assert result.stats["rule"].startswith("survey") and result.stats["device"] == device
    assert not falsified(clauses, result.model)


def test_cores_that_iterate_at_once_find_the_surveys_of_one():
    formula, values = random_formula(20_000, 84_000, seed=1), np.full(20_000, UNSET, np.uint8)
    products = []
    for cores in (1, 2):
        graph = new_graph(formula, np.random.default_rng(1))
        surveyor = CpuSurveyor(graph, ThreadPoolExecutor(cores), cores)
        for _ in range(25):  # Each round brings nearer the recount that undoes any lost update.
            surveyor.fix(values)
            for _ in range(6):
                surveyor.iterate()
        products.append(np.abs(surveyor.products()))
    assert np.abs(products[0] - products[1]).mean() < 0.01 and products[0].mean() < 0.9


def test_longer_clauses_are_decimated_too():
    decimator = Decimator(random_formula(5000, 47_500, 4, seed=1), surveyor_on_cpu, (1,))
    assert next(decimator.guesses()).formula.variables < 4500


def test_failed_guesses_are_undone_and_end_in_plain_walking(monkeypatch):
    monkeypatch.setattr("gpuwalk.techniques.survey.technique.STEPS_AFTER_GUESS", 0)
    walk_rest, tried = Survey._walk_rest, []
    monkeypatch.setattr(Survey, "_walk_rest", lambda *a: tried.append(1) or walk_rest(*a))
    clauses = signed_rows(random_formula(5000, 20_500, seed=3))
    result = gpuwalk.solve(clauses, algorithm="survey", device="cpu", learn_interval=0, seed=1)
    assert len(tried) >= 2 and not result.stats["rule"].startswith("survey")
    assert not falsified(clauses, result.model)


def test_a_guess_never_changes_the_verdict():
    for seed in range(150):
        clauses = mixed(seed, 30)
        result = gpuwalk.solve(clauses, algorithm="survey", device="cpu", seed=seed)
        assert (result.status == "SATISFIABLE") == is_satisfiable(clauses), seed
        assert result.status != "UNKNOWN"


def test_a_clash_among_the_guesses_is_mended_without_starting_again(monkeypatch, one_core):
    formula, decimate, attempts = random_formula(50_000, 206_000, seed=2), Decimator._decimate, []

    def spoiled(self, values, pace):
        attempts.append(decimate(self, values, pace))
        first = formula.literals[:3]
        values[first >> 1] = first & 1
        return attempts[-1]

    monkeypatch.setattr(Decimator, "_decimate", spoiled)
    clauses = signed_rows(formula)
    result = gpuwalk.solve(clauses, device="cpu", seed=1)
    assert attempts == [True] and result.stats["rule"].startswith("survey")
    assert not falsified(clauses, result.model)


def test_a_card_that_opens_during_a_round_takes_its_next_iteration(card, monkeypatch, one_core):
    card.multiprocessors, iterations, iterate = 1, [], CpuSurveyor.iterate
    monkeypatch.setattr("gpuwalk.search.hardware.CARD_DELAY", 0)
    is_due, looks = threading.Event(), Hardware.look_for_card
    card.before_opening = is_due.wait

    def counted(surveyor):
        iterations.append(iterate(surveyor))
        if len(iterations) == 3:
            is_due.set()
        return iterations[-1]

    def patient(hardware):
        looks(hardware)
        if is_due.is_set():
            wait_for(lambda: looks(hardware) or hardware.machine.card)

    monkeypatch.setattr(CpuSurveyor, "iterate", counted)
    monkeypatch.setattr(Hardware, "look_for_card", patient)
    clauses = signed_rows(random_formula(2500, 10_300, seed=2))
    result = gpuwalk.solve(clauses, algorithm="survey", seed=1)
    assert len(iterations) == 3 and result.stats["rule"].startswith("survey")
