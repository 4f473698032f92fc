import random

import numpy as np

from gpuwalk.formula.cnf import UNSET, decode, encode, join
from gpuwalk.formula.index import build_index
from gpuwalk.walk.database import Database
from gpuwalk.walk.state import GROUP
from tests.helpers import internal, signed_rows, uniform
from tests.walk.swarms import swarm_of, walk_to


def test_duplicates_and_long_clauses_are_dropped():
    database = Database(internal(uniform(9, 9)), 10, 2)
    database.publish([([0, 2], 0), ([2, 0], 1), ([0, 2, 4], 0)])
    version = database.version
    database.publish([([0, 2], 2)])
    assert (signed_rows(database.learned), database.version) == ([[1, 2]], version)


def test_the_clause_that_no_walker_uses_is_evicted():
    database = Database(internal(uniform(9, 9)), 2, 2)
    database.publish([([0, 2], 0), ([0, 4], 0)])
    database.publish([([0, 6], 0)])
    kept = signed_rows(database.learned)
    database.note_use(database.entries(), np.array([0, 1, 0, 0], np.uint8))
    database.publish([([0, 8], 0)])
    assert signed_rows(database.learned) == [kept[0], [1, 5]]
    assert (database.counts["evicted"], database.counts["used_by_others"]) == (2, 1)


def test_units_that_falsify_a_clause_refute_the_formula():
    database = Database(internal([[1, 2], [2, 3]]), 2, 2)
    database.publish([([1], 0)])
    assert database.core is None
    database.publish([([3], 0)])
    assert database.core.tolist() == []


def test_only_a_shared_clause_is_used_by_other_walkers():
    for private in (False, True):
        swarm = swarm_of(uniform(12, 120), "random", "counts", private=private)
        swarm.database.publish([([0, 2], 0), ([1, 3], 1)])
        walk_to(swarm, 2000).report_use()
        assert swarm.database.counts["used_by_others"] == (0 if private else 2)


def posed(database, assumptions, more=()):
    formula = join(database.formula, internal(more))
    database.pose(formula, encode(np.array(assumptions, np.int32)), None)
    return None if database.core is None else sorted(decode(database.core).tolist())


def test_assumptions_that_falsify_a_clause_or_a_unit_are_the_core_until_the_next_pose():
    database = Database(internal([[1, 2], [2, 3, 4], [5, 6]]), 2, 2)
    assert posed(database, [5, -1, -2]) == [-2, -1]
    assert posed(database, [5, 3, -3]) == [-3, 3]
    assert posed(database, [-2, 5]) is None and signed_rows(database.clauses) == [[1], [3, 4], [5]]
    database.publish([([1], 0)])
    assert decode(database.core).tolist() == [-2]
    assert posed(database, [6, 1]) == [1]
    assert posed(database, []) is None and signed_rows(database.clauses) == [[2], [2, 3, 4], [5, 6]]


def test_a_clause_that_is_published_under_assumptions_stays_whole():
    database = Database(internal(uniform(9, 9)), 4, 3)
    posed(database, [-1])
    database.publish([([0, 2, 4], 0)])
    assert signed_rows(database.clauses)[-1] == [2, 3]
    posed(database, [], [[1, 10]])
    assert signed_rows(database.clauses)[-2:] == [[1, 10], [1, 2, 3]]


def test_an_updated_index_equals_a_new_one():
    rng = random.Random(1)
    database = Database(internal(uniform(30, 200)), 20, 3)
    shape = swarm_of(uniform(30, 200), "probsat", "counts").shape
    for turn in range(200):
        if turn % 5:
            rows = uniform(30, rng.randint(1, 9), 1 if turn % 67 == 1 else 3, turn)[: 1 + turn % 67]
            database.publish((row, 0) for row in internal(rows).rows())
        else:
            posed(database, [[], [], [7]][turn % 3], uniform(30, rng.randint(0, 12), 3, turn))
        tables = database.tables(shape)
        new = build_index(database.clauses, GROUP, np.repeat(database.fixed != UNSET, 2))
        assert np.array_equal(tables.occurrence_starts, new.starts)
        assert np.array_equal(tables.occurrences, new.clauses)
