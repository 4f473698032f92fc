import numpy as np
import pytest

from gpuwalk.formula.cnf import from_rows
from gpuwalk.learn.jobs import Report, Work
from gpuwalk.search.plan import tuning
from gpuwalk.search.plan.features import features_of
from gpuwalk.system import machine
from gpuwalk.techniques.learners.balance import Balance
from gpuwalk.techniques.learners.technique import Learners
from tests.helpers import endless, internal, pigeons, run_until, uniform


def share_after(fewest, good, clauses=None):
    """Return the share after a second for each of the walkers' records, at some yield in 1,000."""
    balance = Balance()
    balance.begin(features_of(internal(clauses or pigeons(5))), has_assumptions=False)
    glue = np.full(good, 2, np.uint32)
    for second, record in enumerate(fewest, 1):
        balance.note(
            Report(from_rows(2, [[0, 2]] * good), glue, glue > 0, glue, Work(conflicts=1000))
        )
        balance.update(record, second)
    return balance.share


@pytest.mark.parametrize(
    ("fewest", "good", "share"),
    [
        ([400, 150, 60, 20], 10, tuning.SHARE_PAYING),
        ([40, 35, 30, 30], 10, tuning.SHARE_LEADING),
        ([40, 35, 30, 30], 0, tuning.SHARE_LEADING),
        ([20, 18, 15, 15], 10, tuning.SHARE_LEADING),
        ([20, 18, 15, 15], 0, tuning.SHARE_STALLED),
        ([6, 5, 5, 5], 10, tuning.SHARE_STALLED),
        ([40, 35, 30, 12], 10, tuning.SHARE_PAYING),
        ([9, 4, 2, 1], 10, tuning.SHARE_DOUBTFUL),
        ([2, 1, 1, 1], 10, tuning.SHARE_PAYING),
        ([2, 1, 1, 1], 100, tuning.SHARE_PAYING),
        ([9, 4, 2, 1], 100, tuning.SHARE_PAYING),
    ],
)
def test_time_goes_to_the_side_that_makes_progress(fewest, good, share):
    assert share_after(fewest, good) == share


def test_a_random_formula_stays_with_the_walkers():
    assert share_after([40, 35, 30, 30], 100, uniform(600, 2600)) == tuning.SHARE_RANDOM


@pytest.mark.parametrize(("variables", "clauses"), [(300, 1300), (600, 3000)])
def test_a_random_formula_that_is_small_or_must_be_planted_does_not(variables, clauses):
    assert share_after([9, 8, 7, 7], 0, uniform(variables, clauses)) == tuning.SHARE_STALLED


def test_on_a_large_formula_being_near_counts_for_nothing():
    assert share_after([2, 2, 2, 2], 10, [*pigeons(5), [1, 30_000]]) == tuning.SHARE_LEADING


def test_learners_that_lead_take_the_last_core_too(monkeypatch):
    most, tend = [0], Learners.tend

    def counted(learners, step):
        tend(learners, step)
        most[0] = max(most[0], sum(each.work is not None for each in learners.lanes))

    monkeypatch.setattr(machine, "usable_cores", lambda: 2)
    monkeypatch.setattr(Learners, "tend", counted)
    monkeypatch.setattr(Balance, "_deserved_share", lambda *_: tuning.SHARE_PAYING)
    run_until(endless(), lambda progress: progress.learned > 2000)
    assert most == [1]
    monkeypatch.setattr(Balance, "_deserved_share", lambda *_: tuning.SHARE_LEADING)
    run_until(endless(), lambda _: most == [2])
    assert most == [2]
