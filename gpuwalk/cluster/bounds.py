"""In MaxSAT, the ranks agree on the best assignment and the highest lower bound."""

from typing import Any, NamedTuple

from gpuwalk.optimise.bounds import Bounds


class _Known(NamedTuple):
    cost: int | None = None
    lower: int = 0
    unsatisfiable: bool = False


class Agreement:
    def __init__(self, bounds: Bounds, world: Any) -> None:
        self._bounds, self._world, self._agreed = bounds, world, _Known()

    @property
    def has_news(self) -> bool:
        bounds = self._bounds
        return _Known(bounds.cost, bounds.lower, bounds.unsatisfiable) != self._agreed

    def reach(self) -> None:
        """Every rank must call this. Each checks an assignment for itself."""
        bounds, best = self._bounds, self._bounds.best
        own = _Known(None if best is None else best.cost, bounds.lower, bounds.unsatisfiable)
        ranks: list[_Known] = self._world.allgather(own)
        costs = [known.cost for known in ranks]
        cost = min((cost for cost in costs if cost is not None), default=None)
        if len(set(costs)) > 1:
            best = self._world.bcast(best, root=costs.index(cost))
            assert best is not None
            bounds.offer(best.values, best.found_by)
        lower = max(known.lower for known in ranks)
        self._agreed = _Known(cost, lower, any(known.unsatisfiable for known in ranks))
        bounds.raise_lower(lower)
        bounds.unsatisfiable |= self._agreed.unsatisfiable
