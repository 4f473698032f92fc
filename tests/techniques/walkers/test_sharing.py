from types import SimpleNamespace

import pytest

from gpuwalk.formula.problem import Problem
from gpuwalk.learn.exchange import Exchange
from gpuwalk.options import Options
from gpuwalk.search.features import features_of
from gpuwalk.search.goal import Goal
from gpuwalk.search.plan.plan import make_plan
from gpuwalk.system.machine import Machine, Place
from gpuwalk.techniques import TABLE
from gpuwalk.techniques.walkers import sharing
from gpuwalk.techniques.walkers.lanes import PUBLISHING_SHARE
from gpuwalk.techniques.walkers.sharing import RECOUNT_PER_LITERAL
from gpuwalk.walk.database import Database
from tests.helpers import internal, uniform

FORMULA = internal([[*row, 401] for row in uniform(400, 500, 5)])
TURNS = 200


def publishings(monkeypatch, length, **options):
    """Offer a new clause in each turn. A turn lasts longer than the gap between publishings."""
    plan = make_plan(features_of(FORMULA), Options(**options), Machine(1, 1 << 32), Place(), TABLE)
    board = SimpleNamespace(exchange=Exchange(None, None), goal=Goal(Problem(FORMULA)))
    database, clock = Database(FORMULA, 1000, 4), SimpleNamespace(now=0.0)
    monkeypatch.setattr(sharing.COMPILATION, "clock", lambda: clock.now)
    sharer, versions = sharing.Sharing(board, database, plan), set()
    cost = (len(FORMULA.literals) + 2 * TURNS) * (2 + plan.cpu_threads) * RECOUNT_PER_LITERAL
    for turn in range(TURNS):
        clock.now += cost / PUBLISHING_SHARE
        board.exchange.take_implied([[2 * turn, 2 * (turn + TURNS)][:length]], 0)
        sharer.publish(None)
        versions.add(database.version)
    return len(versions)


@pytest.mark.parametrize("options", [{}, {"algorithm": "probsat"}, {"learner": "resolve"}])
def test_walkers_get_all_clauses_in_time(monkeypatch, options):
    assert publishings(monkeypatch, 2, **options) == TURNS


def test_units_do_not_wait(monkeypatch):
    assert publishings(monkeypatch, 1) == TURNS
