"""One walker on one core, with no plan or learning, for a technique that needs a short walk."""

from gpuwalk.compiled import Array
from gpuwalk.formula.cnf import Formula
from gpuwalk.options import Options
from gpuwalk.search.features import Features
from gpuwalk.search.plan.portfolio import shape_for
from gpuwalk.walk.cpu.swarm import NEVER_STOP, CpuSwarm
from gpuwalk.walk.database import Database
from gpuwalk.walk.rules import Strategy
from gpuwalk.walk.swarm import FOREVER

_WALKING_ONLY = Options(learn_interval=0)


class LoneWalker:
    def __init__(
        self,
        formula: Formula,
        features: Features,
        strategy: Strategy,
        seed: tuple[int, ...],
        start: Array | None = None,
        stop: Array = NEVER_STOP,
    ) -> None:
        self.strategy, shape = strategy, shape_for(strategy.algorithm, features, _WALKING_ONLY)
        database = Database(formula, hints=start)
        self._swarm = CpuSwarm(database, shape, strategy, range(1), seed, stop)
        self._swarm.refresh()

    @property
    def steps(self) -> int:
        return self._swarm.steps

    def advance(self, steps: int) -> Array | None:
        """Walk on for at most so many steps, and return a model if it has come to one."""
        self._swarm.advance(FOREVER, steps)
        return None if self._swarm.winner is None else self._swarm.peek(0).values
