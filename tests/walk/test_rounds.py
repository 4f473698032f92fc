"""Wide walkers: what a round does, and that no device, slice or hand-over changes it."""

import numpy as np
import pytest

import gpuwalk
from gpuwalk.formula.cnf import NO_LITERALS, UNSET, falsified_clauses
from gpuwalk.options import Options
from gpuwalk.search.features import features_of
from gpuwalk.search.plan.portfolio import shape_for, wide_strategy
from gpuwalk.system.grid import Grid
from gpuwalk.walk.cpu.rounds import LEG
from gpuwalk.walk.cuda import rounds
from gpuwalk.walk.database import Database
from gpuwalk.walk.wide import WideSwarm
from tests.helpers import colouring, falsified, internal, is_satisfiable, mixed, uniform

FORMULAS = {
    "triples": uniform(200, 1100),
    "pairs and long clauses": colouring(60, 420, 5, hidden=False),
    "five literals": uniform(60, 1700, 5),
    "every length": [x for k in range(1, 11) for x in uniform(80, 8 * k * min(k, 3), k, k)][4:],
}
LEARNED = [([0], 0), ([2, 5], 0), ([7, 8, 11], 1), ([12, 14], 1), ([13, 17], 0), ([15, 16], 0)]


def wide(clauses, walkers=1, drawn=None, hints=None, seed=1, **options):
    formula, options = internal(clauses), Options(algorithm="rounds", **options)
    features = features_of(formula)
    strategy = wide_strategy(features, options)
    strategy = strategy._replace(drawn=drawn or strategy.drawn)
    database, shape = Database(formula, 8, 3, hints=hints), shape_for("rounds", features, options)
    return WideSwarm(database, shape, strategy, range(walkers), (seed,))


def walk_to(swarm, limit, effort=1 << 30):
    swarm.refresh()
    swarm.advance(limit, effort)
    while not swarm.settled:
        swarm.advance(limit, effort)
    return swarm


def state(swarm):
    values = [swarm.peek(walker).values.tolist() for walker in swarm.walkers]
    return swarm.heads.tolist(), swarm.flips, values, swarm.best()[0], swarm.best()[1].tolist()


def same(first, second):
    return repr(state(first)) == repr(state(second))


@pytest.mark.parametrize("drawn", [0.3, 1])
@pytest.mark.parametrize("name", FORMULAS)
def test_a_round_flips_only_variables_of_falsified_clauses_and_counts_rightly(name, drawn):
    swarm = walk_to(wide(FORMULAS[name], drawn=drawn), 0)
    formula = swarm.database.clauses
    rows = formula.rows()
    for step in range(1, 60):
        before, flips = swarm.peek(0).values, swarm.flips
        after = walk_to(swarm, step).peek(0).values
        was, now = (set(falsified_clauses(formula, x).tolist()) for x in (before, after))
        flipped = set(np.flatnonzero(before != after).tolist())
        assert flipped <= {literal >> 1 for clause in was for literal in rows[clause]}
        assert (swarm.flips - flips, swarm.heads["falsified"][0]) == (len(flipped), len(now))
        assert drawn < 1 or not was & now
    assert swarm.flips > 59 * drawn


def test_a_round_draws_its_share_and_picks_by_the_breaks_at_its_start():
    """In each of many separate clauses, the literals break 0, 1 and 2 others."""
    clauses, copies = [], 4000
    for a, b, c, *spare in np.arange(1, 6 * copies + 1).reshape(-1, 6).tolist():
        clauses += [a, b, c], [-b, spare[0]], [-c, spare[1]], [-c, spare[2]]
    swarm = wide(clauses, drawn=0.5, hints=np.zeros(6 * copies, np.uint8), noise=2)
    shares = walk_to(swarm, 1).peek(0).values.reshape(-1, 6).mean(axis=0)
    weights = (0.9 + np.arange(3)) ** -2
    assert np.allclose(shares, [*(0.5 * weights / weights.sum()), 0, 0, 0], atol=0.02)


@pytest.mark.parametrize("name", FORMULAS)
def test_the_card_takes_the_cpus_rounds_and_its_learned_clauses(gpu, name):
    swarms = [wide(FORMULAS[name], 2, restart_interval=90) for _ in range(2)]
    swarms[1].card_rounds = rounds.CardRounds(gpu, Grid(1))
    for swarm in swarms:
        walk_to(swarm, 31).database.publish(LEARNED)
        walk_to(swarm, 120).report_use()
    assert same(*swarms) and swarms[1].device == "cuda"
    assert swarms[0].database.counts == swarms[1].database.counts
    assert swarms[1].database.counts["used_by_others"] and swarms[1].peek(1).values[0] == 1


def test_neither_slices_nor_changes_of_device_change_the_walk(gpu, monkeypatch):
    monkeypatch.setattr(rounds, "_LAST_STAMP", 100)
    whole, cut = wide(FORMULAS["triples"]), wide(FORMULAS["triples"])
    card = rounds.CardRounds(gpu, Grid(1))
    for limit, cut.card in ((7, None), (150, card), (151, None), (LEG + 30, card), (1100, None)):
        walk_to(cut, limit, effort=50)
    assert same(walk_to(whole, 1100), cut)


def test_the_card_stops_at_the_round_that_has_a_model(gpu):
    swarms = [wide(uniform(300, 900)) for _ in range(2)]
    swarms[1].card_rounds = rounds.CardRounds(gpu, Grid(1))
    assert same(*(walk_to(swarm, LEG) for swarm in swarms))
    assert swarms[1].winner == 0 and 0 < swarms[1].steps < LEG


def test_the_best_assignment_is_as_good_as_it_is_said_to_be():
    swarm, bests = wide(FORMULAS["triples"]), []
    for limit in range(0, 6 * LEG, 100):
        best, values = walk_to(swarm, limit).best()
        assert best == len(falsified_clauses(swarm.database.clauses, values))
        bests.append(best - int(swarm.heads["falsified"][0]))
    assert max(bests) == 0 > min(bests)


def test_a_new_goal_keeps_to_its_assumptions_and_starts_from_its_hints():
    swarm = walk_to(wide(FORMULAS["triples"], 2), 20)
    kept, hints = swarm.peek(1).values, np.ones(200, np.uint8)
    swarm.database.pose(swarm.database.formula, NO_LITERALS, hints)
    swarm.resume(np.array([True, False]))
    assert walk_to(swarm, 0).peek(0).values.all() and (swarm.peek(1).values == kept).all()
    hints[:] = UNSET
    swarm.database.pose(swarm.database.formula, np.array([1, 2], np.uint32), hints)
    swarm.resume(np.array([False, False]))
    assert all(walk_to(swarm, limit).peek(0).values[:2].tolist() == [0, 1] for limit in range(50))


def test_the_verdict_is_that_of_another_solver():
    for seed in range(120):
        clauses = mixed(seed, 30)
        result = gpuwalk.solve(clauses, algorithm="rounds", device="cpu", seed=seed)
        assert result.status == ("SATISFIABLE" if is_satisfiable(clauses) else "UNSATISFIABLE")


def test_steps_count_rounds_and_lock_step_repeats_on_either_device(gpu):
    clauses, options = uniform(3000, 11_000), {"threads": 1, "learn_interval": 0, "seed": 1}
    cpu, card = (
        gpuwalk.solve(clauses, algorithm="rounds", device=device, **options)
        for device in ("cpu", "cuda")
    )
    assert cpu.model == card.model and not falsified(clauses, cpu.model)
    assert 3 * cpu.stats["steps"] == 3 * card.stats["steps"] < cpu.stats["flips"]


@pytest.mark.parametrize(
    "option", [{"layout": "counts"}, {"share": "none"}, {"learner": "resolve"}]
)
def test_options_that_rounds_cannot_serve_are_refused(option):
    with pytest.raises(gpuwalk.OptionError, match="rounds"):
        gpuwalk.solve([[1]], algorithm="rounds", **option)
