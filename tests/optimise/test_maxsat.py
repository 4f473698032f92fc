import itertools
import threading

import numpy as np
import pytest

import gpuwalk
from gpuwalk import InputError, OptionError, Status
from gpuwalk.formats.python.literals import decoded
from gpuwalk.learn.optimiser import Optimiser
from gpuwalk.search.features import Features
from gpuwalk.search.plan.portfolio import WEIGHTINGS
from gpuwalk.simplify.weighted import WeightedReduction
from gpuwalk.techniques.improve import moves
from gpuwalk.techniques.walkers.sharing import Sharing
from gpuwalk.walk.cuda.swarm import CardSwarm
from gpuwalk.walk.database import Database
from tests.helpers import colouring, is_satisfiable, pigeons, satisfiable_uniform, uniform, wait_for
from tests.optimise.problems import HEAVIEST, Weighted, optimum, saved_wcnf, small, weighted

ENDLESS = weighted(150, 300, 900)


def run(problem, **options):
    result = gpuwalk.maxsat(**problem._asdict(), **{"seed": 1, "device": "cpu", **options})
    assert result.model is None or problem.cost(result.model) == result.cost >= result.lower_bound
    return result


@pytest.mark.parametrize("options", [{}, {"learners": 0}, {"simplify": False}], ids=str)
def test_the_answer_is_that_of_brute_force(either_way, options):
    seen = set()
    for problem in map(small, range(200, 290)):
        result, best = run(problem, **options), optimum(problem)
        seen.add(result.status)
        assert (result.cost, result.stats["reason"]) == (best, None)
        assert best is None or (result.lower_bound, len(result.model)) == (best, problem.variables)
    assert seen == {Status.OPTIMUM_FOUND, Status.UNSATISFIABLE}


def test_the_largest_cost_is_exact(either_way):
    problem = Weighted([[-1], [-2], [-3]], [[1], [2], [3]], [HEAVIEST, HEAVIEST, 1])
    assert run(problem).cost == 2**64 - 1
    problem = Weighted([[-1, -2], [-1, -3]], [[1], [1], [2], [3]], [HEAVIEST, HEAVIEST - 1, 1, 1])
    assert run(problem).cost == 2


def test_walkers_alone_find_an_optimum_but_do_not_claim_it():
    problem = weighted(14, 25, 80)
    result = run(problem, learn_interval=0, max_flips=20_000, threads=2)
    assert (result.status, result.cost) == ("SATISFIABLE", optimum(problem))
    assert (result.stats["reason"], result.stats["flips"] >= 40_000) == ("max-flips", True)


def test_hard_clauses_that_are_hard_go_to_the_whole_solver(no_trial, monkeypatch):
    monkeypatch.setattr(moves, "FIRST_CONFLICTS", (1, 1))
    assert run(Weighted(pigeons(6), [[1]], [1])).status is Status.UNSATISFIABLE
    assert run(Weighted(colouring(100, 230, 3), [[1], [-1]], [2, 3])).cost == 2
    result = run(Weighted(pigeons(12), [[1]], [1]), max_flips=2000)
    assert (result.status, result.cost, result.model) == ("UNKNOWN", None, None)


class TestFirstWalk:
    @pytest.fixture(autouse=True)
    def every_formula_is_large(self, no_trial, monkeypatch):
        monkeypatch.setattr("gpuwalk.techniques.improve.first_model.FIRST_WALK_LITERALS", 0)

    def first(self, problem, **options):
        seen = []
        run(problem, simplify=False, on_improvement=seen.append, max_flips=0, **options)
        return seen[0]

    def test_the_answer_is_that_of_brute_force(self):
        for problem in map(small, range(300, 340)):
            assert run(problem).cost == optimum(problem)

    def test_a_walker_finds_the_first_model(self):
        assert self.first(ENDLESS).stats["found_by"] == "walker"

    def test_a_covering_is_left_to_the_learner(self):
        edges = [[abs(x) for x in clause] for clause in uniform(60, 200, 2)]
        cover = Weighted(edges, [[-v] for v in range(1, 61)], [1] * 60)
        assert self.first(cover).stats["found_by"] == "learner"

    def test_the_walk_starts_from_a_partial_init(self):
        pairs = [[v, v + 1] for v in range(1, 40, 2)]
        exactly_one = Weighted(pairs + [[-a, -b] for a, b in pairs], [[1, 3]], [1])
        for init in ([1, -2, -3, 4], [-1, 2, 3, -4]):
            assert self.first(exactly_one, init=init).model[:4] == init

    def test_a_walk_that_fails_is_followed_by_a_proof(self):
        assert run(Weighted(pigeons(5), [[1]], [1])).status is Status.UNSATISFIABLE


def test_soft_clauses_that_outweigh_a_model_turn_hard(monkeypatch):
    sizes = []

    def recorded(*arguments):
        reduced = WeightedReduction(*arguments)
        sizes.append(reduced.problem.objective.soft.clauses)
        return reduced

    monkeypatch.setattr("gpuwalk.simplify.weighted.WeightedReduction", recorded)
    monkeypatch.setattr("gpuwalk.search.simplified.HARDENING_SHARE", 0.2)
    hard, soft, weights = ENDLESS
    problem = Weighted([], hard + soft, [10**6] * len(hard) + weights)
    assert run(problem, learners=0, max_flips=5000).cost < 10**6
    assert sizes[0] == 1200 and sizes[-1] <= 900


def test_lock_step_repeats_on_any_device(gpu, monkeypatch):
    monkeypatch.setattr("gpuwalk.techniques.walkers.sharing.STALE_STEPS", 0)
    monkeypatch.setattr("gpuwalk.techniques.walkers.sharing.STALE_STEPS_PER_VARIABLE", 0)
    monkeypatch.setattr("gpuwalk.search.plan.portfolio.WEIGHTINGS", WEIGHTINGS[:1])
    options = {"learners": 0, "learn_interval": 50, "threads": 2, "max_flips": 400}
    runs = [run(ENDLESS, device=device, **options) for device in ("cpu", "cpu", "cuda")]
    assert runs[0].model == runs[1].model == runs[2].model
    assert runs[2].stats["device"] == "cuda" and runs[2].stats["learned"] > 0


def test_walkers_and_learners_hand_each_other_their_best(monkeypatch):
    monkeypatch.setattr("gpuwalk.techniques.walkers.sharing.STALE_STEPS", 0)
    suggested, briefed, suggest, brief = [], [], Database.suggest, Optimiser.take_turn

    def note_suggestion(database, hints):
        suggested.append(hints)
        suggest(database, hints)

    def note_briefing(optimiser, turn):
        if turn.cheaper is not None:
            assert optimiser.weighted.cost(turn.cheaper[0]) == turn.cheaper[1] < optimiser.cost
            briefed.append(turn.cheaper[1])
        return brief(optimiser, turn)

    monkeypatch.setattr(Database, "suggest", note_suggestion)
    monkeypatch.setattr(Optimiser, "take_turn", note_briefing)
    found, options = [], {"learners": 0, "threads": 2, "max_flips": 30_000, "simplify": False}
    result = run(ENDLESS, on_improvement=found.append, **options)
    assert any(each.stats["found_by"] == "walker" and each.cost in briefed for each in found)
    assert ENDLESS.cost(np.where(suggested[-1], 1, -1) * np.arange(1, 151)) >= result.cost


@pytest.mark.parametrize("fault", ["launch", "allocation"])
def test_under_auto_a_card_that_fails_is_given_up(card, fault):
    card.fault = fault
    result = run(ENDLESS, device="auto", learners=0, threads=2, max_flips=200)
    assert (
        result.stats["device"] == "cpu" and "going on with the CPU" in result.stats["warnings"][0]
    )


def test_a_card_walks_in_a_race(card, monkeypatch):
    card.multiprocessors = 2
    monkeypatch.setattr("gpuwalk.search.plan.plan._Planner._beside_card", lambda *_: [])
    result = run(ENDLESS, device="cuda", threads=2, max_flips=300, learn_interval=0)
    assert (result.stats["device"], result.stats["found_by"]) == ("cuda", "walker")
    assert result.stats["improvements"] > 1


def test_under_auto_a_card_joins_the_cores(card, monkeypatch):
    card.multiprocessors, heard, hear = 2, [], Sharing.trade_best_models
    monkeypatch.setattr("gpuwalk.search.hardware.CARD_DELAY", 0)

    def note_card(sharing, swarms):
        hear(sharing, swarms)
        heard.extend(swarm for swarm in swarms if swarm.device == "cuda" and swarm.steps)

    monkeypatch.setattr(Sharing, "trade_best_models", note_card)
    result = run(ENDLESS, device="auto", threads=2, progress=lambda x: heard or x.seconds > 900)
    assert (result.stats["device"], result.stats["warnings"]) == ("cuda", [])
    wait_for(lambda: not any("gpuwalk" in thread.name for thread in threading.enumerate()))


def test_a_card_whose_assignment_is_no_model_is_an_error(card, monkeypatch):
    monkeypatch.setattr(CardSwarm, "cheapest", lambda swarm, walker: np.zeros(150, np.uint8))
    with pytest.raises(gpuwalk.DeviceError, match="failed the check"):
        run(ENDLESS, device="cuda", threads=1, learners=0, max_flips=2000, simplify=False)


def test_the_callback_gets_each_improvement_on_the_callers_thread_and_can_stop_the_run():
    seen = []

    def note(result):
        assert threading.current_thread() is threading.main_thread()
        assert ENDLESS.cost(result.model) == result.cost and result.status == "SATISFIABLE"
        seen.append(result.cost)
        return len(seen) >= 2

    result = run(ENDLESS, on_improvement=note)
    assert all(a > b for a, b in itertools.pairwise(seen)) and seen[-1] == result.cost
    assert (result.stats["reason"], result.stats["improvements"]) == ("callback", len(seen))


def test_progress_has_both_bounds():
    result = run(ENDLESS, progress=lambda x: x.cost is not None and 0 < x.lower_bound < x.cost)
    assert result.stats["reason"] == "callback" and result.lower_bound > 0


def test_init_is_the_first_model_or_else_a_hint(either_way):
    good = run(ENDLESS, max_flips=5000, learn_interval=0)
    costs = []
    run(ENDLESS, init=good.model, max_flips=0, on_improvement=lambda x: costs.append(x.cost))
    assert costs[0] == good.cost
    assert run(Weighted([[1, 2], [-1, -2]], [[1]], [4]), init=[1, 2]).model == [1, -2]
    with pytest.raises(InputError, match="no variable 9"):
        run(Weighted([[1]], [], []), init=[9])


def test_without_room_for_walkers_the_learners_go_on(no_trial, monkeypatch):
    monkeypatch.setattr(Features, "suits_walkers", property(lambda features: not features.soft))
    problem = weighted(14, 25, 80)
    assert run(problem).cost == run(problem, learners=0).cost == optimum(problem)
    with pytest.raises(OptionError, match="no learner"):
        run(problem, learn_interval=0)


def test_every_form_of_formula_is_taken(tmp_path):
    problem = weighted(10, 20, 40)
    pysat = pytest.importorskip("pysat.formula")
    formula = pysat.WCNF()
    formula.extend(problem.hard)
    formula.extend(problem.soft, problem.weights)
    formula.nv = 12
    assert len(gpuwalk.maxsat(formula).model) == 12
    arrays = {"hard": np.array(problem.hard), "soft": iter(problem.soft)}
    results = [gpuwalk.maxsat(formula), gpuwalk.maxsat(saved_wcnf(tmp_path, problem))]
    results.append(gpuwalk.maxsat(**arrays, weights=np.array(problem.weights)))
    assert {result.cost for result in results} == {optimum(problem)}
    plain = uniform(8, 80)
    results = [gpuwalk.maxsat(x) for x in (plain, pysat.CNF(from_clauses=plain))]
    results.append(gpuwalk.maxsat(soft=plain))
    assert {result.cost for result in results} == {optimum(Weighted([], plain, [1] * 80))}


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({}, OptionError, "either a formula"),
        ({"formula_or_path": [[1]], "soft": [[1]]}, OptionError, "either a formula"),
        ({"soft": [[1]], "proof": "p"}, OptionError, "for SAT only"),
        ({"soft": [[1]], "timeot": 1}, OptionError, "try timeout"),
        ({"soft": [[1]], "weights": [1, 2]}, InputError, "1 soft clauses, but 2 weights"),
        ({"soft": [[1]], "weights": [-np.inf]}, InputError, "-inf is not a weight"),
        ({"soft": [[1]], "weights": [np.nan]}, InputError, "nan is not a weight"),
        ({"soft": [[1]], "weights": [2**63]}, InputError, "is past the limit"),
        ({"soft": [[1]] * 3, "weights": [HEAVIEST] * 3}, InputError, "does not fit in 64 bits"),
        ({"hard": [[1, 0]]}, InputError, "0 is not a literal"),
        ({"soft": [gpuwalk.at_most(1, [1, 2])]}, InputError, "constraint cannot be soft"),
        ({"formula_or_path": "no-such.wcnf"}, InputError, "cannot read"),
    ],
)
def test_bad_arguments_are_named(arguments, error, message):
    with pytest.raises(error, match=message):
        gpuwalk.maxsat(**arguments)


def published_beside(hard, seed, monkeypatch, device="cpu"):
    published, publish = [], Database.publish

    def recorded(database, clauses):
        published.extend(decoded(np.array(clause)) for clause, _ in clauses)
        publish(database, clauses)

    weights = [1 + v % (seed + 1) for v in range(70)]
    problem = Weighted(hard, [[v if v % 2 else -v] for v in range(1, 71)], weights)
    options = {"learners": 0, "learn_interval": 20, "threads": 2, "max_flips": 600}
    with monkeypatch.context() as patch:
        patch.setattr(Database, "publish", recorded)
        result = run(problem, device=device, simplify=False, **options)
    return published, result.stats["published"], result.model


def test_walkers_get_just_clauses_that_follow_from_the_hard_ones(monkeypatch):
    total = 0
    for seed in range(6):
        hard = satisfiable_uniform(70, 4.1 + seed / 100)
        published, count, _ = published_beside(hard, seed, monkeypatch)
        assert not any(is_satisfiable(hard + [[-x] for x in clause]) for clause in published)
        total += count
    assert total > 0


def test_a_cards_walkers_get_the_same_clauses(gpu, monkeypatch):
    cpu, card = (published_beside(uniform(70, 287), 0, monkeypatch, x) for x in ("cpu", "cuda"))
    assert cpu == card and card[1] > 0
