"""What the lanes with a worker process share: when it is started, and that it may die or hang."""

import time
from abc import abstractmethod
from collections.abc import Callable
from typing import Generic, TypeVar

from gpuwalk.search.lane import Lane, Technique
from gpuwalk.search.plan import tuning
from gpuwalk.system.process import can_start_python
from gpuwalk.system.worker import WorkerLostError, WorkerProcess

_Worker = TypeVar("_Worker", bound=WorkerProcess)
_Report = TypeVar("_Report")


class WorkerLane(Lane, Generic[_Worker]):
    """Its slices return None if the process is lost."""

    worker: _Worker

    def __init__(self, owner: Technique, number: int, share: float = 1, delay: float = 0) -> None:
        super().__init__(share, delay)
        self._board, self._context, self._number = owner.board, owner.context, number
        self.stays_here = False  # In this process.
        self._has_reported_from_outside, self._wanted = False, 0.0
        # A process that starts beside its lane's work would be one core too many.
        self._awaits_start = self._context.options.cores is not None

    def charge(self, seconds: float) -> None:
        super().charge(min(seconds, 4 * self._wanted) if self._is_excused() else seconds)

    def replace_worker_if_hung(self) -> None:
        if self.work is not None and self.worker.moved_out and not self.work.done():
            patience = tuning.HUNG if self._has_reported_from_outside else tuning.HUNG_AT_FIRST
            patience += self._board.goal.literals * tuning.HUNG_PER_LITERAL
            if time.perf_counter() > self.started + patience:
                self._replace_worker("stopped answering")

    def _slice(self, do: Callable[[bool], _Report], seconds: float) -> Callable[[], _Report | None]:
        """`do` is told whether the work belongs in the process."""
        self._wanted = seconds
        outside = not self.stays_here and self._goes_outside() and can_start_python()

        def work() -> _Report | None:
            try:
                return do(outside)
            except WorkerLostError:
                return None

        return work

    def _is_excused(self) -> bool:
        """Say whether a slice that took long costs no more for that. A worker's start does not."""
        return self.worker.moved_out and not self._has_reported_from_outside

    def _count_process(self) -> None:
        """Call this for each report."""
        if self.worker.moved_out and not self._has_reported_from_outside:
            self._context.monitor.counts["worker_processes"] += 1
            self._has_reported_from_outside = True

    def _replace_worker(self, fate: str) -> None:
        warning = f"worker process {self._number + 1} {fate}; a thread takes over its work"
        self._context.monitor.warn(warning)
        self.worker.close()
        self.worker, self.work, self.stays_here = self._new_worker(), None, True

    @abstractmethod
    def _goes_outside(self) -> bool:
        """Say whether the work belongs in a process by now."""

    @abstractmethod
    def _new_worker(self) -> _Worker: ...
