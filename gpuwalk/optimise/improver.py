"""Lowering the cost: one short search after another, each from the best assignment so far."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from gpuwalk.optimise.bounded import BoundedLearner, Move
from gpuwalk.optimise.moves import Moves
from gpuwalk.optimise.optimiser import Optimiser

_BEST_SHARE = 6.0  # Beyond the 1 that each kind of move has, for the one that gains fastest.
_MEMORY = 20_000_000  # Ticks, over which a gain fades.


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


class Improver(Optimiser):
    def steps(self) -> Iterator[None]:
        problem = self.problem
        self.learner = learner = BoundedLearner(problem.objective, self.seed)
        moves = Moves(problem.objective, self.seed)
        accounts, start = [_Account(kind) for kind in moves.kinds], None
        while self.cost > problem.offset and not learner.refuted:
            if start is not self.values:
                start = self.values
                moves.start_from(problem.with_selectors(start), self.cost - problem.offset)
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
    kept = 0.5 ** (ticks / _MEMORY)
    for each in accounts:
        each.gain, each.ticks = each.gain * kept, max(each.ticks * kept, 1)
    account.gain, account.ticks = account.gain + gain, account.ticks + ticks
    best = max(each.rate for each in accounts)
    account.turn += ticks / (1 + (_BEST_SHARE * account.rate / best if best else 0))
