"""Lowering the cost: one short search after another, each from the best assignment so far."""

from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass

import numpy as np

from gpuwalk.compiled import Array
from gpuwalk.formula.cnf import degrees
from gpuwalk.formula.seeds import random_words
from gpuwalk.optimise.bounded import NO_BOUND, BoundedLearner, Ending, Move
from gpuwalk.optimise.moves import Moves
from gpuwalk.optimise.problem import Objective, Problem
from gpuwalk.optimise.tactic import Tactic
from gpuwalk.plan import tuning
from gpuwalk.search.monitor import Monitor


@dataclass
class _Account:
    """What a kind of move has lately cost and gained."""

    make: Callable[[], Move]
    turn: float = 0  # Ticks, divided by its share. The lowest goes next.
    ticks: float = 1
    gain: float = 0

    @property
    def rate(self) -> float:
        return self.gain / self.ticks


class Improver(Tactic):
    def steps(self) -> Iterator[None]:
        problem = self.problem
        self.learner = learner = BoundedLearner(problem.objective, self.seed)
        moves = Moves(problem.objective, self.seed)
        accounts, start = [_Account(kind) for kind in moves.kinds], None
        while self.cost > problem.offset and not learner.refuted:
            if start is not self.values:
                start = self.values
                moves.start_from(problem.with_wishes(start), self.cost - problem.offset)
            account, cost = min(accounts, key=lambda account: account.turn), self.cost
            before = learner.ticks
            ending = yield from learner.make(account.make())
            moves.note(account.make, ending)
            gain = 0 if ending.model is None else cost - self.offer(ending.model)
            _charge(account, learner.ticks - before, gain, accounts)
            yield
        # Each bound was at least the present cost less one.
        self.lower_bound = self.cost


def _charge(account: _Account, ticks: int, gain: int, accounts: list[_Account]) -> None:
    kept = 0.5 ** (ticks / tuning.MOVE_MEMORY)
    for each in accounts:
        each.gain, each.ticks = each.gain * kept, max(each.ticks * kept, 1)
    account.gain, account.ticks = account.gain + gain, account.ticks + ticks
    best = max(each.rate for each in accounts)
    account.turn += ticks / (1 + (tuning.BEST_MOVE_SHARE * account.rate / best if best else 0))


def first_descent(
    problem: Problem, preferred: Array, seed: tuple[int, ...], monitor: Monitor
) -> Array | None:
    """Look briefly for a model of the hard clauses near some values, of which any may be UNSET.

    The first try grants wishes for as long as propagation allows: a decimation, as in NuWLS.
    """
    objective, guide = problem.objective, preferred & 1
    learner = BoundedLearner(objective, seed)
    wishes = objective.wishes[_by_worth(objective, seed)]
    wishes = wishes[guide[wishes >> 1] != wishes & 1]
    for move in (
        Move(NO_BOUND, guide, tuning.GREEDY_DESCENT_CONFLICTS, wishes),
        Move(NO_BOUND, guide, tuning.FIRST_DESCENT_CONFLICTS),
    ):
        model = _finished(learner.make(move), monitor.check).model
        if model is not None:
            break
    monitor.count(learner.work)
    return model


def _by_worth(objective: Objective, seed: tuple[int, ...]) -> Array:
    """Order the wishes by their weight for each hard clause that they make harder.

    Ties stay in the order of the formula, which is often a good one, but from a random place on.
    """
    hindered = degrees(objective.hard)[objective.wishes ^ 1]
    turned = np.roll(np.arange(len(hindered)), int(random_words(seed, 1)[0] >> np.uint64(32)))
    return turned[np.argsort((objective.weights / -(1.0 + hindered))[turned], kind="stable")]


def _finished(search: Generator[None, None, Ending], check: Callable[[], None]) -> Ending:
    try:
        while True:
            check()
            next(search)
    except StopIteration as end:
        return end.value
