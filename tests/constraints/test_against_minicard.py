"""Random sequences of calls, on our Solver and on PySAT's MiniCard."""

import itertools
import random

import pytest

pytest.importorskip("pysat")

import pysat.solvers
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule

import gpuwalk
from gpuwalk.learn.propagate import tuning as learning
from gpuwalk.learn.propagate.learner import Propagator
from tests.constraints.problems import is_model
from tests.helpers import circuit, pigeons

VARIABLES = 12
literals = st.integers(1, VARIABLES).flatmap(lambda v: st.sampled_from((v, -v)))
assumptions = st.lists(literals, max_size=5)


def add_to_minicard(solver, terms, bound):
    """It takes no weights, so a term comes as often as it weighs. -w x is w (not x) - w."""
    repeated = [x if w > 0 else -x for x, w in terms for _ in range(abs(w))]
    bound -= sum(min(w, 0) for _, w in terms)
    if bound < 0:
        solver.add_clause([])
    elif bound < len(repeated):
        # Each term gets a copy of its own, so the judge sees no variable twice.
        copies = range(solver.nof_vars() + 1, solver.nof_vars() + 1 + len(repeated))
        for copy, literal in zip(copies, repeated, strict=True):
            solver.append_formula([[copy, -literal], [-copy, literal]])
        solver.add_atmost(list(copies), bound)


class Twins(RuleBasedStateMachine):
    @initialize(
        options=st.sampled_from([{}, {"simplify": True}, {"learners": 0, "simplify": True}])
    )
    def start(self, options):
        self.rows = [[VARIABLES, -VARIABLES]]
        self.ours = gpuwalk.Solver(self.rows, seed=1, **options)
        self.theirs = pysat.solvers.Solver("minicard", self.rows)

    @rule(clause=st.lists(literals, min_size=2, max_size=4))
    def add_clause(self, clause):
        self.rows.append(clause)
        for solver in (self.ours, self.theirs):
            solver.add_clause(clause)

    @rule(lits=st.lists(literals, min_size=2, max_size=8), spare=st.integers(1, 3))
    def add_count(self, lits, spare):
        bound = max(len(lits) - spare, 1)
        self.rows.append(gpuwalk.at_most(bound, lits))
        self.ours.add_atmost(lits, bound)
        add_to_minicard(self.theirs, [(x, 1) for x in lits], bound)

    @rule(
        terms=st.lists(st.tuples(literals, st.integers(-4, 5)), min_size=1, max_size=7),
        spare=st.integers(1, 6),
    )
    def add_weighted(self, terms, spare):
        (lits, weights), bound = zip(*terms, strict=True), sum(max(w, 0) for _, w in terms) - spare
        self.rows.append(gpuwalk.at_most(bound, lits, weights))
        self.ours.add_atmost(lits, bound, list(weights))
        add_to_minicard(self.theirs, terms, bound)

    @rule(assumed=assumptions)
    def solve(self, assumed):
        verdict = self.ours.solve(assumed)
        assert verdict == self.theirs.solve(assumed)
        if verdict:
            assert is_model([*self.rows, *([x] for x in assumed)], self.ours.get_model())
        else:
            core = self.ours.get_core()
            assert set(core) <= set(assumed) and not self.theirs.solve(core)

    @rule(assumed=assumptions)
    def propagate(self, assumed):
        is_consistent, implied = self.ours.propagate(assumed)
        assert is_consistent or not self.theirs.solve(assumed)
        assert not is_consistent or not any(self.theirs.solve([*assumed, -x]) for x in implied)

    def teardown(self):
        for name in ("ours", "theirs"):
            if hasattr(self, name):
                getattr(self, name).delete()


TestTwins = Twins.TestCase
TestTwins.settings = settings(max_examples=200, stateful_step_count=30)


def test_propagation_assigns_all_that_a_constraint_implies():
    with gpuwalk.Solver() as solver:
        assert solver.add_atmost([1, 2, 3, 4], 5, [3, 3, 2, 1], no_return=False)
        assert solver.propagate([1]) == (True, [1, -2])
        assert solver.propagate([1, 3]) == (True, [1, -2, 3, -4])
        assert solver.add_atmost([1, -1], 0, no_return=False) is False


def test_constraints_bring_back_what_the_search_and_its_learner_have_eliminated(monkeypatch):
    moves, move_to = [], Propagator.move_to
    monkeypatch.setattr(Propagator, "move_to", lambda *x: moves.append(x) or move_to(*x))
    monkeypatch.setattr(learning, "SIMPLIFYING_TICKS", 1000)
    monkeypatch.setattr(learning, "SIMPLIFYING_TICKS_PER_LITERAL", 0)
    rng, rows, switch = random.Random(1), circuit(16, 100, outputs=1), 200
    rows += [[-switch, *(x + 120 * (1 if x > 0 else -1) for x in row)] for row in pigeons(7)]
    with (
        gpuwalk.Solver(rows, seed=1, learners=0) as ours,
        pysat.solvers.Solver("mc", rows) as theirs,
    ):
        assert ours.solve([switch]) is False and moves
        while ours.solve():
            assert theirs.solve() and is_model(rows, ours.get_model())
            true = rng.sample(ours.get_model()[:116], 9)
            rows.append(gpuwalk.at_most(4, true))
            for solver in (ours, theirs):
                solver.add_atmost(true, 4)
        assert not theirs.solve() and ours.stats["constraints"] > 5


@pytest.mark.filterwarnings("ignore:Adding constraints to solver object")
def test_cpmpy_passes_its_counts_on_whole(monkeypatch):
    import cpmpy as cp  # It takes a second, which other tests need not spend.

    monkeypatch.setattr(pysat.solvers, "Solver", gpuwalk.Solver)
    cells = cp.boolvar(shape=(4, 4))
    model = cp.Model([cp.sum(line) == 2 for line in itertools.chain(cells, cells.T)])
    solver = cp.SolverLookup.get("pysat", model)
    assert (
        solver.solve() and (cells.value().sum(0) == 2).all() and (cells.value().sum(1) == 2).all()
    )
    stats = solver.native_model.stats
    assert (stats["variables"], stats["clauses"], stats["constraints"]) == (16, 0, 16)
    assert solver.solveAll() == 90
