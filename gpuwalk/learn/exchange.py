"""Where a lesson's clauses go: to the proof, then to other learners, other ranks and the walkers.

The proof gets a clause before any other learner does, so it stays in order with many workers.
"""

from collections import deque
from collections.abc import Callable, Iterable
from typing import NamedTuple

from gpuwalk.compiled import Array
from gpuwalk.formula.cnf import Formula, from_rows
from gpuwalk.learn.lesson import DELETED, SHARED_LENGTH, Lesson
from gpuwalk.walk.database import Database
from gpuwalk.walk.state import NONE

Clause = tuple[int, ...]
ProofSink = Callable[[Formula, Array | None], None]  # Clauses, and which of them are deletions.

_REMEMBERED = 100_000
_QUEUE = 20_000  # Clauses that wait for anyone; the oldest give way.


class Mail(NamedTuple):
    """Clauses on their way between this run and other ranks."""

    incoming: deque[Clause]
    outgoing: deque[Clause]


def new_mail() -> Mail:
    return Mail(deque(maxlen=_QUEUE), deque(maxlen=_QUEUE))


class Exchange:
    def __init__(
        self, database: Database, learners: int, proof: ProofSink | None, mail: Mail | None
    ) -> None:
        self._database, self._proof, self._mail = database, proof, mail
        self._news: list[deque[Clause]] = [deque(maxlen=_QUEUE) for _ in range(learners)]
        self._seen: set[Clause] = set()
        self._units: list[tuple[Clause, int]] = []
        self._pending: deque[tuple[Clause, int]] = deque(maxlen=_QUEUE)

    def take(self, lesson: Lesson, learner: int) -> None:
        if self._proof is not None and lesson.clauses.clauses:
            self._proof(lesson.clauses, lesson.glue == DELETED)
        self._spread(lesson.shared_rows(), learner)

    def take_mail(self) -> None:
        if self._mail is not None:
            incoming = self._mail.incoming
            self._spread([(incoming.popleft(), NONE) for _ in range(len(incoming))], None)

    def news_for(self, learner: int) -> Formula:
        news = from_rows(self._database.formula.variables, self._news[learner])
        self._news[learner].clear()
        return news

    @property
    def has_pending(self) -> bool:
        return bool(self._units or self._pending)

    def publish(self) -> None:
        """Give the walkers every unit, and the shortest and newest of the other clauses."""
        self._pending.reverse()
        shortest = sorted(self._pending, key=lambda pair: len(pair[0]))
        self._database.publish(self._units + shortest[: self._database.budget // 2])
        self._units.clear()
        self._pending.clear()

    def _spread(self, clauses: Iterable[tuple[Iterable[int], int]], learner: int | None) -> None:
        if len(self._seen) > _REMEMBERED:
            self._seen.clear()
        for literals, source in clauses:
            clause = tuple(sorted(literals))
            # The database drops its own duplicates, and may want back a clause that it evicted.
            if len(clause) <= self._database.longest_learned:
                (self._units if len(clause) < 2 else self._pending).append((clause, source))
            if clause in self._seen or len(clause) > SHARED_LENGTH:
                continue
            self._seen.add(clause)
            for other, news in enumerate(self._news):
                if other != learner:
                    news.append(clause)
            if self._mail is not None and learner is not None:
                self._mail.outgoing.append(clause)
