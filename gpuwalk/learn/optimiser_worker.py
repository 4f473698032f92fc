"""An optimiser that moves to a worker process, where its Python needs nobody else's GIL."""

from collections.abc import Callable

from gpuwalk.compiled.entries import load_entries_of
from gpuwalk.learn.optimiser import Gains, Optimiser, Turn
from gpuwalk.system.worker import WorkerProcess, serve_jobs

_MODULES_WITH_CODE = (
    "gpuwalk.formula.cnf",
    "gpuwalk.formula.constraints",
    "gpuwalk.formula.index",
    "gpuwalk.learn.propagate",
)


class OptimiserWorker(WorkerProcess):
    def __init__(self, optimiser: Optimiser, is_awaited: bool = False) -> None:
        super().__init__(serve, type(optimiser), is_awaited)
        self._optimiser: Optimiser | None = optimiser  # While it is here.

    def take_turn(self, turn: Turn, outside: bool) -> Gains:
        """Do a turn. A prepared optimiser moves `outside` as soon as its process is up."""
        here = self._optimiser
        if here is not None and not self._is_outside(outside and here.is_prepared, True):
            return here.take_turn(turn)
        self._optimiser = None
        return self._ask((here, turn))


def serve() -> None:
    serve_jobs(_prepare)


def _prepare(kind: type[Optimiser]) -> Callable[[tuple[Optimiser | None, Turn]], Gains]:
    """Load the code, and return the function for each turn. The first brings the optimiser."""
    own_package = kind.__module__.rpartition(".")[0]
    load_entries_of((*_MODULES_WITH_CODE, own_package))
    optimiser = None

    def answer(job: tuple[Optimiser | None, Turn]) -> Gains:
        nonlocal optimiser
        optimiser = job[0] or optimiser
        assert optimiser is not None
        return optimiser.take_turn(job[1])

    return answer
