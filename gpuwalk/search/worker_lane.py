"""A lane whose work can move to a worker process, which may then die or hang."""

import time
from abc import abstractmethod
from collections.abc import Callable
from typing import Generic, TypeVar

from gpuwalk.search.lane import Lane, Share, Technique
from gpuwalk.system.process import can_start_python
from gpuwalk.system.worker import WorkerLostError, WorkerProcess

WORK_BEFORE_PROCESS = 1.0  # Seconds on a thread. Most searches end before a process would be up.
HUNG, HUNG_PER_LITERAL = 5.0, 1e-6  # Seconds without an answer.
HUNG_AT_FIRST = 120.0  # With no cache, a worker's first job has to compile.

_Worker = TypeVar("_Worker", bound=WorkerProcess)
_Report = TypeVar("_Report")


class WorkerLane(Lane, Generic[_Worker]):
    """Its slices return None if the process is lost."""

    worker: _Worker

    def __init__(self, owner: Technique, number: int, share: Share) -> None:
        super().__init__(share)
        self._board, self._context, self._number = owner.board, owner.context, number
        self.stays_here = False  # In this process.
        self._has_reported_from_outside, self._wanted = False, 0.0
        # A process that starts beside its lane's work would be one core too many.
        self._awaits_start = self._context.options.cores is not None

    def charge(self, seconds: float) -> None:
        super().charge(min(seconds, 4 * self._wanted) if self._is_excused() else seconds)

    def replace_worker_if_hung(self) -> None:
        if self.work is not None and self.worker.moved_out and not self.work.done():
            patience = HUNG if self._has_reported_from_outside else HUNG_AT_FIRST
            patience += self._board.goal.literals * HUNG_PER_LITERAL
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

    def _has_worked_enough(self, factor: float = 1) -> bool:
        return self.seconds > factor * WORK_BEFORE_PROCESS

    def _is_excused(self) -> bool:
        """Say whether a long slice is charged as a short one, as it is while a worker starts."""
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
