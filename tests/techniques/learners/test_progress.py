"""How the time is shared between walkers and learners, by the progress that each side reports."""

import numpy as np
import pytest

from gpuwalk.formula.cnf import from_rows
from gpuwalk.learn.jobs import Report, Work
from gpuwalk.search.features import features_of
from gpuwalk.system import machine
from gpuwalk.techniques.learners.progress import LearnersProgress
from gpuwalk.techniques.learners.technique import Learners
from gpuwalk.techniques.walkers.progress import WalkersProgress
from tests.helpers import endless, internal, pigeons, run_until, uniform


def progress_after(fewest, good, clauses=None):
    """Return both sides' after a second for each of the walkers' records, at a yield in 1,000."""
    features, glue = features_of(internal(clauses or pigeons(5))), np.full(good, 2, np.uint32)
    report = Report(from_rows(2, [[0, 2]] * good), glue, glue > 0, glue, Work(conflicts=1000))
    walkers, learners = WalkersProgress(features), LearnersProgress()
    learners.begin(features, is_needed=False)
    for second, record in enumerate(fewest, 1):
        learners.note(report)
        both = walkers.at(record, second), learners.at(record, second)
    return pytest.approx(both, abs=0.01)


@pytest.mark.parametrize(
    ("fewest", "good", "walkers", "learners"),
    [
        ([400, 150, 60, 20], 10, 1, 1),
        ([40, 35, 30, 30], 10, 0, 1),
        ([40, 35, 30, 30], 0, 0, 1),
        ([20, 18, 15, 15], 10, 0.21, 1),
        ([20, 18, 15, 15], 0, 0.21, 1),
        ([6, 5, 5, 5], 10, 0.64, 1),
        ([40, 35, 30, 12], 10, 1, 1),
        ([9, 4, 3, 1], 10, 1, 0.4),
        ([2, 1, 1, 1], 10, 1, 1),
        ([2, 1, 1, 1], 100, 1, 1),
        ([9, 4, 3, 1], 100, 1, 1),
    ],
)
def test_time_goes_to_the_side_that_makes_progress(fewest, good, walkers, learners):
    assert progress_after(fewest, good) == (walkers, learners)


def test_a_random_formula_stays_with_the_walkers():
    assert progress_after([400, 150, 60, 20], 100, uniform(600, 2600)) == (1, 0)


@pytest.mark.parametrize(("variables", "clauses"), [(300, 1300), (600, 3000)])
def test_a_random_formula_that_is_small_or_must_be_planted_does_not(variables, clauses):
    assert progress_after([9, 8, 7, 7], 0, uniform(variables, clauses)) == (0.55, 1)


def test_on_a_large_formula_being_near_counts_for_nothing():
    assert progress_after([2, 2, 2, 2], 10, [*pigeons(5), [1, 30_000]]) == (0, 1)


def test_learners_that_lead_take_the_last_core_too(monkeypatch):
    most, tend = [0], Learners.tend

    def counted(learners, step):
        tend(learners, step)
        most[0] = max(most[0], sum(each.work is not None for each in learners.lanes))

    monkeypatch.setattr(machine, "usable_cores", lambda: 2)
    monkeypatch.setattr(Learners, "tend", counted)
    monkeypatch.setattr(LearnersProgress, "at", lambda *_, **__: 1)
    monkeypatch.setattr(WalkersProgress, "at", lambda *_: 1)
    run_until(endless(), lambda progress: progress.learned > 2000)
    assert most == [1]
    monkeypatch.setattr(WalkersProgress, "at", lambda *_: 0)
    run_until(endless(), lambda _: most == [2])
    assert most == [2]
