"""MPI: every rank runs the ordinary search, and this passes clauses, bounds and the end along.

The ranks go through numbered rounds, on the thread that watches the search, so walkers never wait.
In a round a rank sends one bounded message, to a rank 2^k further on, and joins one reduction. A
clause is passed on for log2(ranks) rounds, which takes it everywhere.
"""

import contextlib
import os
import sys
import threading
import time
from typing import Any

import numpy as np

from gpuwalk.api.answer import Answer, last_answer
from gpuwalk.cluster.bounds import Agreement
from gpuwalk.cluster.place import place_in
from gpuwalk.cluster.relay import MESSAGE, Relay
from gpuwalk.errors import GpuwalkError, printable
from gpuwalk.result import Status
from gpuwalk.search.goal import Goal
from gpuwalk.search.monitor import COUNTERS, ENDED_ELSEWHERE, Monitor
from gpuwalk.search.session import Loader, Session
from gpuwalk.search.watcher import Tick

PATIENCE = 30.0  # Seconds without a finished round before a rank counts as dead.
_LITERALS_PER_PATIENCE = 1 << 26  # The broadcast of a formula gets that long again for so many.

_REASONS = ("", "timeout", "interrupted", "terminated", ENDED_ELSEWHERE)
# Each round takes the maximum of these over the ranks: the reason to stop, and whether a rank still
# searches, has read the formula, or has a better model or bound.
_STOP, _BUSY, _READ, _NEWS = range(4)
_NO_ASSIGNMENT = 1 << 40  # More falsified clauses than any assignment has.


class Cluster:
    """This rank's part in an MPI job."""

    def __init__(self) -> None:
        try:
            from mpi4py import MPI
            from mpi4py.util import pkl5
        except (ImportError, RuntimeError) as error:
            raise GpuwalkError(
                f"--mpi needs mpi4py and an MPI library ({printable(error, 100)}); install the "
                "[mpi] extra, and PyPI's mpich if the machine has no MPI"
            ) from None
        self._mpi, self._world = MPI, MPI.COMM_WORLD
        # This sends the arrays in a Python object without a copy, and past MPI's limit of 2 GB.
        self._broadcast_large = pkl5.Intracomm(self._world).bcast
        self.place = place_in(MPI)
        self._dimensions = max((self._world.size - 1).bit_length(), 1)
        self._relay = Relay(self._dimensions)
        self._round, self._requests = 0, list[Any]()
        self._sent, self._received = np.zeros((2, MESSAGE), np.uint32)
        self._own, self._all = np.zeros((2, 4), np.int64)
        self._goal: Any = None
        self._optimises = False  # All ranks learn it in the same round.
        self._shared, self._over = threading.Event(), threading.Event()
        self._ended = False
        self._heartbeat = time.monotonic()

    def from_first(self, value: Any) -> Any:
        """Return rank 0's value on every rank."""
        return self._world.bcast(value)

    def leave(self, code: int) -> int:
        """End MPI, and return rank 0's exit code."""
        if self._round and not self._over.is_set():
            self._world.Abort(1)  # After a crash, the other ranks are still waiting.
        code = self.from_first(code)
        self._mpi.Finalize()
        return code

    def loader(self, read: Loader) -> Loader:
        """Wrap a session's `load`, so that rank 0 alone reads."""

        def load(monitor: Monitor) -> Goal:
            if self.place.rank == 0:
                self._goal = read(monitor)
            while not self._shared.wait(0.01):
                monitor.check()
            assert self._goal is not None
            return self._goal

        return load

    def answer(self, session: Session, tick: Tick) -> Answer:
        """Search with the other ranks. Rank 0 gets the job's answer, or its first error."""
        session.context.place, session.context.rank_queues = self.place, self._relay.queues
        self._agreement = Agreement(session.board, self._world)
        self._optimises = session.context.optimises
        session.monitor.facts["ranks"] = self.place.ranks
        monitor, self._heartbeat = session.monitor, time.monotonic()
        threading.Thread(target=self._guard, daemon=True).start()

        def both() -> None:
            self._poll(monitor, busy=True)
            tick()

        end: Answer | GpuwalkError
        try:
            session.solve(both)
            end = last_answer(session)
        except GpuwalkError as error:
            end = error
        if isinstance(end, GpuwalkError) or end.stats["reason"] is None:
            monitor.stop(ENDED_ELSEWHERE)
        while not self._ended:
            self._poll(monitor, busy=False)
            tick()
            time.sleep(0.002)
        if self._optimises:
            self._agreement.reach()
            end = _with_the_jobs_bounds(end, session)
        end = self._merge(end, monitor)
        self._over.set()
        if isinstance(end, GpuwalkError):
            raise end
        return end

    def _poll(self, monitor: Monitor, busy: bool) -> None:
        """If the round is over, act on it and start the next. All ranks see the same results."""
        if self._ended or not self._mpi.Request.Testall(self._requests):
            return
        self._heartbeat = time.monotonic()
        if self._round:
            self._relay.unpack(self._received, self._round)
            if self._all[_STOP]:
                monitor.stop(_REASONS[self._all[_STOP]])
            self._ended = bool(self._all[_STOP] or not self._all[_BUSY])
            if self._ended:
                return
            if self._all[_READ] and not self._shared.is_set():
                literals = self.from_first(self._goal and self._goal.problem.literals)
                self._heartbeat += PATIENCE * literals / _LITERALS_PER_PATIENCE
                self._goal = self._broadcast_large(self._goal)
                self._heartbeat = time.monotonic()
                self._optimises = self._goal.objective is not None
                self._shared.set()
            if self._all[_NEWS]:
                self._agreement.reach()
        self._round += 1
        self._relay.pack(self._sent, self._round)
        stop = _REASONS.index(monitor.reason or "")
        has_news = self._optimises and self._agreement.has_news
        self._own[:] = stop, busy, self._goal is not None, has_news
        rank, ranks = self.place.rank, self.place.ranks
        gap = 1 << self._round % self._dimensions
        self._requests = [
            self._world.Irecv(self._received, (rank - gap) % ranks, tag=0),
            self._world.Isend(self._sent, (rank + gap) % ranks),
            self._world.Iallreduce(self._own, self._all, self._mpi.MAX),
        ]

    def _merge(self, end: Answer | GpuwalkError, monitor: Monitor) -> Answer | GpuwalkError:
        """Bring rank 0 an answer, else an error, else the best assignment, with summed counts."""
        counts = {} if isinstance(end, GpuwalkError) else end.stats
        names = (*COUNTERS, "threads", "cpu_threads")
        sums = np.array([counts.get(name, 0) for name in names], np.int64)
        self._world.Allreduce(self._mpi.IN_PLACE, sums)
        _, chosen = self._world.allreduce((_precedence(end), self.place.rank), self._mpi.MINLOC)
        if chosen and self.place.rank == chosen:
            self._world.send(end, 0)
        elif chosen and self.place.rank == 0:
            end = self._world.recv(source=chosen)
        for rank, warnings in enumerate(self._world.gather(monitor.warnings) or []):
            for warning in warnings if rank else []:
                monitor.warn(f"rank {rank}: {warning}")
        if isinstance(end, Answer):
            end.stats.update(zip(names, sums.tolist(), strict=True), warnings=monitor.warnings)
            if end.stats["reason"] is not None:
                end.stats["reason"] = monitor.reason or end.stats["reason"]
        return end

    def _guard(self) -> None:
        """Exit if the other ranks stay silent. The launcher then ends the whole job."""
        while not self._over.wait(0.5):
            if time.monotonic() > self._heartbeat + PATIENCE:
                with contextlib.suppress(OSError):
                    print(f"error: a rank has not answered for {PATIENCE:g} s", file=sys.__stderr__)
                os._exit(1)


def _precedence(end: Answer | GpuwalkError) -> int:
    """Rank the ways that a search can end. The job reports the lowest of all its ranks."""
    if isinstance(end, GpuwalkError):
        return 1
    if end.status is not Status.UNKNOWN:
        return 0
    return 2 + (end.stats["best_unsatisfied"] or _NO_ASSIGNMENT)


def _with_the_jobs_bounds(end: Answer | GpuwalkError, session: Session) -> Answer | GpuwalkError:
    """Return the answer with the agreed model and bound. With a model, an error is a warning."""
    if isinstance(end, GpuwalkError):
        if session.board.latest is None:
            return end
        session.monitor.warn(str(end))
    return last_answer(session)
