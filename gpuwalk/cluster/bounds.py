"""In MaxSAT, the ranks agree on the best model and the highest lower bound."""

from typing import Any, NamedTuple

from gpuwalk.formula.cnf import NO_LITERALS
from gpuwalk.search.board import Board
from gpuwalk.search.goal import Outcome

_TAG = 1  # The clauses' messages have 0.


class _Known(NamedTuple):
    """What a rank knows about the optimum."""

    cost: int | None = None
    lower: int = 0
    unsatisfiable: bool = False


class Agreement:
    def __init__(self, board: Board, world: Any) -> None:
        self._board, self._world, self._agreed = board, world, _Known()

    @property
    def has_news(self) -> bool:
        return self._known(self._board.outcome) != self._agreed

    def reach(self) -> None:
        """Exchange bounds and models. Every rank must call this.

        Each rank takes the cheapest model, and that of a neighbour. Its search merges them into its
        own, so all ranks' gains come together over a few rounds.
        """
        board, best = self._board, self._board.outcome
        ranks: list[_Known] = self._world.allgather(self._known(best))
        costs = [known.cost for known in ranks]
        cost = min((cost for cost in costs if cost is not None), default=None)
        if len(set(costs)) > 1:
            after, before = ((self._world.rank + gap) % self._world.size for gap in (1, -1))
            beside = self._world.sendrecv(best, after, _TAG, source=before, recvtag=_TAG)
            cheapest = self._world.bcast(best, root=costs.index(cost))
            if board.given.objective is not None:  # Else this rank is not yet under way.
                board.arrivals.extend(x for x in (cheapest, beside) if x.model is not None)
                board.offer(cheapest)
        lower = max(known.lower for known in ranks)
        self._agreed = _Known(cost, lower, any(known.unsatisfiable for known in ranks))
        board.post_bound(lower)
        if self._agreed.unsatisfiable:
            board.outcome = Outcome(core=NO_LITERALS)

    def _known(self, best: Outcome) -> _Known:
        cost = None if best.model is None else best.cost
        return _Known(cost, self._board.lower_bound, best.is_refutation)
