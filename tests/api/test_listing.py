import itertools
import json
import random

import numpy as np
import pytest

import gpuwalk
from gpuwalk.formats.python.clauses import formula_from
from gpuwalk.formula.check import RepeatedCheck
from gpuwalk.learn.worker import Worker
from tests.helpers import command, dimacs, falsified, mixed, models_in, pigeons

pytestmark = pytest.mark.usefixtures("either_way")

THREE_MODELS = [[1, 2]]


@pytest.mark.parametrize(
    ("clauses", "keywords", "count", "cause"),
    [
        (THREE_MODELS, {}, 3, None),
        (THREE_MODELS, {"limit": np.int64(4)}, 3, None),
        (THREE_MODELS, {"limit": np.uint8(2)}, 2, "limit"),
        (THREE_MODELS, {"limit": 3}, 3, "limit"),
        (THREE_MODELS, {"limit": 0}, 0, "limit"),
        ([[1], [-1]], {}, 0, None),
        (pigeons(12), {"max_flips": 10}, 0, "max-flips"),
        ([[1, 200]], {"timeout": 0.2}, None, "timeout"),
    ],
)
def test_a_listing_says_whether_it_is_complete(clauses, keywords, count, cause):
    listing = gpuwalk.models(clauses, **keywords)
    assert not listing.complete
    listed = sum(1 for _ in listing)
    assert listing.stats["models"] == listed and count in (None, listed)
    assert (listing.complete, listing.stats["cut_short_by"]) == (cause is None, cause)


def test_a_listing_is_still_a_generator():
    listing = gpuwalk.models(THREE_MODELS)
    assert iter(listing) is listing and next(listing) != listing.send(None)
    listing.close()
    assert not list(listing) and listing.stats["cut_short_by"] == "interrupted"


@pytest.mark.parametrize(("limit", "cause"), [(9, None), (2, "limit"), (1, None)])
def test_the_statistics_file_says_so_too(tmp_path, limit, cause):
    options = "--models", limit, "--quiet", "--stats", tmp_path / "s"
    assert not command("solve", "-", *options, text=dimacs(THREE_MODELS)).stderr
    stats = json.loads((tmp_path / "s").read_text())
    assert (stats["complete"], stats["cut_short_by"]) == ({9: True, 2: False}.get(limit), cause)


def test_a_quiet_listing_that_is_cut_short_gets_a_warning(tmp_path):
    """There is one model, and that there is no other is beyond any learner."""
    switch = 12 * 13 + 1
    clauses = [[*x, switch] for x in pigeons(12)] + [[-switch, -v] for v in range(1, switch)]
    options = "--models", 5, "--max-flips", 10**5, "--quiet", "--stats", tmp_path / "s"
    done = command("solve", "-", *options, text=dimacs(clauses))
    assert done.returncode == 10 and len(models_in(done.stdout)) == 1
    assert "cut short after 1 models (max-flips)" in done.stderr
    assert json.loads((tmp_path / "s").read_text())["complete"] is False


@pytest.mark.parametrize("before_cubes", [1, 5])
def test_cubes_hold_exactly_the_models_of_brute_force(monkeypatch, before_cubes):
    monkeypatch.setattr("gpuwalk.api.listing.MODELS_BEFORE_CUBES", before_cubes)
    for seed in range(60):
        clauses = [[9, -9], *mixed(seed, 9)[:7]]
        rows = itertools.product(*([v, -v] for v in range(1, 10)))
        every = [row for row in rows if not falsified([*clauses, [-3]], row)]
        for shown in (None, random.Random(seed).sample(range(1, 10), 5)):
            expected = {tuple(row[v - 1] for v in shown or range(1, 10)) for row in every}
            listing = gpuwalk.models(clauses, project=shown, assumptions=[-3], seed=seed)
            assert sorted(map(tuple, listing)) == sorted(expected) and listing.complete


def test_a_long_listing_of_a_loose_formula_takes_few_searches(monkeypatch):
    learn, jobs = Worker.learn, []
    monkeypatch.setattr(Worker, "learn", lambda *a: jobs.append(1) or learn(*a))
    found = set(map(tuple, gpuwalk.models([range(1, 41)], 30_000)))
    assert len(found) == 30_000 and all(max(model) > 0 for model in found) and len(jobs) < 1000


def test_the_repeated_check_agrees_with_a_recount():
    verdicts = set()
    for seed in range(30):
        rng, check, clauses = random.Random(seed), RepeatedCheck(), [[1, -1]]
        for variables in range(2, 90):
            clauses += [[rng.choice((1, -1)) * rng.randint(1, variables) for _ in range(6)]]
            formula = formula_from(clauses).formula._replace(variables=variables)
            for _ in range(3):
                values = np.array(rng.choices((0, 1, 2), (20, 20, 1), k=variables), np.uint8)
                true = [v if x else -v for v, x in enumerate(values.tolist(), 1) if x < 2]
                verdict = check.is_model(formula, np.zeros(1, np.uint32), values)
                assert verdict == (not falsified([*clauses, [1]], true))
                verdicts.add(verdict)
    assert verdicts == {True, False}
