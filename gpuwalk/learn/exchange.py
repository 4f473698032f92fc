"""Where a report's clauses go: to the proof, then to other learners, other ranks and the walkers.

The proof gets a clause before any other learner does, so it stays in order with many workers.
"""

from collections import deque
from collections.abc import Callable, Iterable

from gpuwalk.compiled import Array
from gpuwalk.formula.cnf import NO_CLAUSES, Formula, from_rows
from gpuwalk.learn.jobs import DELETED, SHARED_LENGTH, Report
from gpuwalk.walk.state import NONE
from gpuwalk.walk.swarm import Peek

Clause = tuple[int, ...]
ProofSink = Callable[[Formula, Array | None], None]  # Clauses, and which of them are deletions.

_REMEMBERED = 100_000
_QUEUE = 20_000  # Clauses that wait for anyone; the oldest give way.


class RankQueues:
    """Clauses on their way between this search and other ranks."""

    def __init__(self) -> None:
        self.incoming: deque[Clause] = deque(maxlen=_QUEUE)
        self.outgoing: deque[Clause] = deque(maxlen=_QUEUE)


class Exchange:
    def __init__(self, proof: ProofSink | None, ranks: RankQueues | None) -> None:
        self.longest_for_walkers, self._proof, self._ranks = SHARED_LENGTH, proof, ranks
        self.peeks: list[Peek] = []  # They wait for a learner.
        self.walkers_learned = NO_CLAUSES  # The reasons in those peeks may be among these.
        self._news: list[deque[Clause]] = []
        self._seen: set[Clause] = set()
        self._units: list[tuple[Clause, int]] = []
        self._pending: deque[tuple[Clause, int]] = deque(maxlen=_QUEUE)

    def add_learner(self) -> int:
        """Return its number."""
        self._news.append(deque(maxlen=_QUEUE))
        return len(self._news) - 1

    def take(self, report: Report, learner: int) -> None:
        if not report.clauses.clauses:
            return
        if self._proof is not None:
            self._proof(report.clauses, report.glue == DELETED)
        self._spread(report.shared_rows(), learner)

    def take_implied(self, clauses: Iterable[Iterable[int]], source: int) -> None:
        self._spread([(clause, source) for clause in clauses], None)

    def take_from_other_ranks(self) -> None:
        if self._ranks is not None:
            incoming = self._ranks.incoming
            self.take_implied([incoming.popleft() for _ in range(len(incoming))], NONE)

    def news_for(self, learner: int) -> Formula:
        """Return the clauses from elsewhere that a learner has not had yet."""
        if not self._news[learner]:
            return NO_CLAUSES
        news = from_rows(0, self._news[learner])
        self._news[learner].clear()
        return news

    @property
    def has_some_for_walkers(self) -> bool:
        return bool(self._units or self._pending)

    def for_walkers(self, most: int) -> list[tuple[Clause, int]]:
        """Hand over every unit, and the `most` shortest and newest others, with their sources."""
        self._pending.reverse()
        shortest = sorted(self._pending, key=lambda pair: len(pair[0]))
        clauses = self._units + shortest[:most]
        self._units.clear()
        self._pending.clear()
        return clauses

    def _spread(self, clauses: Iterable[tuple[Iterable[int], int]], learner: int | None) -> None:
        if len(self._seen) > _REMEMBERED:
            self._seen.clear()
        for literals, source in clauses:
            clause = tuple(sorted(literals))
            # The database drops its own duplicates, and may want back a clause that it evicted.
            if len(clause) <= self.longest_for_walkers:
                (self._units if len(clause) < 2 else self._pending).append((clause, source))
            if clause in self._seen or len(clause) > SHARED_LENGTH:
                continue
            self._seen.add(clause)
            for other, news in enumerate(self._news):
                if other != learner:
                    news.append(clause)
            if self._ranks is not None and learner is not None:
                self._ranks.outgoing.append(clause)
