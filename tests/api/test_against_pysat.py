"""Random sequences of calls, each made on our Solver and on one of PySAT's."""

import itertools
import threading
from collections import Counter

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    rule,
    run_state_machine_as_test,
)

pytest.importorskip("pysat")

from pysat.solvers import Solver as Peer

import gpuwalk
from tests.helpers import colouring, falsified, uniform

# The first formulas have at most 30 variables, so some of these are new.
LITERALS = st.integers(1, 36).flatmap(lambda v: st.sampled_from([v, -v]))
ASSUMPTIONS = st.lists(LITERALS, max_size=8)
CLAUSES = st.lists(LITERALS, min_size=2, max_size=4) | st.lists(LITERALS, min_size=1, max_size=20)
FIRST_FORMULAS = st.one_of(
    st.builds(lambda seed: colouring(10, 16, 3, seed), st.integers(0, 99)),
    st.builds(lambda seed: uniform(30, 100, 3, seed), st.integers(0, 99)),
    st.builds(lambda seed: uniform(30, 40, 3, seed) + uniform(30, 15, 2, seed), st.integers(0, 99)),
    st.just([]),
)


class Twins(RuleBasedStateMachine):
    def __init__(self, options, seen):
        super().__init__()
        self.ours, self.peer = gpuwalk.Solver(seed=1, **options), Peer(name="minisat22")
        self.clauses, self.seen, self.highest = [], seen, 0

    def teardown(self):
        self.ours.delete()
        self.peer.delete()

    def mention(self, literals):
        self.highest = max([self.highest, *map(abs, literals)])

    def remember(self, clauses):
        self.clauses += clauses
        self.peer.append_formula(clauses)
        self.mention(itertools.chain(*clauses))

    def check(self, answer, assumptions):
        self.mention(assumptions)
        model, core = self.ours.get_model(), self.ours.get_core()
        assert answer is self.ours.get_status()
        assert (model is not None, core is not None) == (answer is True, answer is False)
        if answer:
            assert [abs(literal) for literal in model] == list(range(1, self.highest + 1))
            assert not falsified(self.clauses, model) and set(assumptions) <= set(model)
            self.seen[self.ours.stats["found_by"]] += 1
        elif answer is False:
            assert set(core) <= set(assumptions) and not self.peer.solve(core)
            self.seen["core"] += bool(core)

    @initialize(clauses=FIRST_FORMULAS)
    def begin(self, clauses):
        self.append_formula(clauses)

    @rule(clause=CLAUSES)
    def add_clause(self, clause):
        self.ours.add_clause(clause)
        self.remember([clause])

    @rule(clauses=st.lists(CLAUSES, max_size=5))
    def append_formula(self, clauses):
        self.ours.append_formula(clauses)
        self.remember(clauses)

    @rule(calls=st.lists(ASSUMPTIONS, min_size=1, max_size=3))
    def solve(self, calls):
        for assumptions in calls:
            answer = self.ours.solve(assumptions)
            assert answer == self.peer.solve(assumptions)
            self.check(answer, assumptions)

    @rule(assumptions=ASSUMPTIONS, budget=st.integers(1, 5))
    def solve_within_a_budget(self, assumptions, budget):
        self.ours.conf_budget(budget)
        self.check(self.ours.solve_limited(assumptions), assumptions)
        self.ours.conf_budget(-1)

    @rule(assumptions=ASSUMPTIONS, beforehand=st.booleans())
    def interrupt(self, assumptions, beforehand):
        thread = threading.Thread(target=self.ours.interrupt)
        thread.start()
        if beforehand:
            thread.join()
        answer = self.ours.solve_limited(assumptions, expect_interrupt=True)
        thread.join()
        self.ours.clear_interrupt()
        assert answer is None or not beforehand
        self.check(answer, assumptions)

    @rule(assumptions=ASSUMPTIONS, shown=st.sets(st.integers(1, 36), max_size=4))
    def enumerate(self, assumptions, shown):
        shown = [variable for variable in shown if variable <= self.highest]
        for model in itertools.islice(self.ours.enum_models(assumptions, shown), 4):
            self.check(True, assumptions)
            whole = self.ours.get_model()
            assert model == ([whole[variable - 1] for variable in shown] or whole)
            self.remember([[-literal for literal in model]])
        if not self.ours.get_status():
            self.check(False, assumptions)

    @rule(literals=ASSUMPTIONS)
    def set_phases(self, literals):
        self.ours.set_phases(literals)
        self.mention(literals)

    @rule(assumptions=ASSUMPTIONS)
    def propagate(self, assumptions):
        self.mention(assumptions)
        consistent, assigned = self.ours.propagate(assumptions)
        closure = unit_closure(self.clauses, assumptions)
        assert consistent == (closure is not None)
        assert not consistent or set(assigned) == closure - unit_closure(self.clauses, [])

    @invariant()
    def sizes_agree(self):
        assert (self.ours.nof_vars(), self.ours.nof_clauses()) == (self.highest, len(self.clauses))


def unit_closure(clauses, assumptions):
    """Return all that follows by unit propagation, or None after a conflict."""
    true = set(assumptions)
    while not any(-literal in true for literal in true):
        rests = [{x for x in clause if -x not in true} for clause in clauses]
        if set() in rests:
            return None
        units = {x for rest in rests if len(rest) == 1 for x in rest} - true
        if not units:
            return true
        true |= units
    return None


def drive(examples, **options):
    seen = Counter()
    limits = settings(max_examples=examples, stateful_step_count=25)
    run_state_machine_as_test(lambda: Twins(options, seen), settings=limits)
    assert seen["core"]
    return seen


@pytest.mark.parametrize("simplify", [None, True, False])
def test_the_default_solver_agrees_with_pysat(simplify):
    assert drive(100, simplify=simplify, device="cpu")["learner"]


def test_so_does_one_that_never_backtracks():
    assert drive(100, device="cpu", without="backtracking")["learner"]


@pytest.mark.parametrize(
    "options",
    [
        {"algorithm": "walksat", "simplify": True, "learn_interval": 20},
        {"algorithm": "transfer", "learn_interval": 20},
        {"algorithm": "novelty", "layout": "planes", "threads": 3},
        {"algorithm": "probsat", "share": "none", "learn_interval": 5, "threads": 2},
        {"learners": 0, "learn_interval": 10},
        {"learn_interval": 0},
        {"algorithm": "walksat", "learner": "resolve", "learn_interval": 2, "threads": 3},
    ],
    ids=str,
)
def test_walkers_agree_with_pysat(options):
    assert drive(25, device="cpu", **options)["walker"]


def test_worker_processes_agree_with_pysat():
    assert drive(8, device="cpu", learners=2, learn_interval=5)["walker"]


@pytest.mark.parametrize(("simplify", "learners"), [(True, None), (False, 0)])
def test_the_card_agrees_with_pysat(card, simplify, learners):
    options = {"algorithm": "walksat", "threads": 3, "team": "thread", "learn_interval": 20}
    seen = drive(15, device="cuda", simplify=simplify, learners=learners, **options)
    assert seen["walker"] and card.launches
