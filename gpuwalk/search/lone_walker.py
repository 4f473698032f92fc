"""One walker on one core, with no plan or learning: for specialists, and a first MaxSAT model."""

from gpuwalk.compiled import Array
from gpuwalk.formula.cnf import Formula
from gpuwalk.options import Options
from gpuwalk.search.plan.features import Features
from gpuwalk.search.plan.portfolio import shape_for
from gpuwalk.techniques.specialists.finding import Finding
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
        shape = shape_for(strategy.algorithm, features, _WALKING_ONLY)
        database = Database(formula, hints=start)
        self._swarm = CpuSwarm(database, shape, strategy, range(1), seed, stop)
        self._swarm.refresh()

    @property
    def steps(self) -> int:
        return self._swarm.steps

    def advance(self, steps: int, method: str) -> Finding | None:
        swarm = self._swarm
        swarm.advance(FOREVER, steps)
        if swarm.winner is None:
            return None
        return Finding(method, swarm.peek(0).values, str(swarm.strategy), swarm.steps)
