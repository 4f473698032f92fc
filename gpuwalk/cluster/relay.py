"""The clauses that one rank passes on to the next, in messages of a bounded size."""

from collections import deque

from gpuwalk.compiled import Array
from gpuwalk.learn.exchange import Clause, RankQueues

MESSAGE = 4096  # Numbers: each clause after its length, and then a length of 0.

_WAITING = 2000  # Clauses.
_REMEMBERED = 100_000


class Relay:
    """A queue that sends each new clause, learned here or received, for `rounds` rounds."""

    def __init__(self, rounds: int) -> None:
        self.queues = RankQueues()
        self._rounds = rounds
        self._waiting: deque[tuple[Clause, int]] = deque(maxlen=_WAITING)  # With their last round.
        self._seen: set[Clause] = set()

    def pack(self, message: Array, this_round: int) -> None:
        """Write the shortest of the waiting clauses."""
        for _ in range(len(self.queues.outgoing)):
            self._pass_on(self.queues.outgoing.popleft(), this_round)
        while self._waiting and self._waiting[0][1] < this_round:
            self._waiting.popleft()
        numbers: list[int] = []
        for clause in sorted((clause for clause, _ in self._waiting if clause), key=len):
            if len(numbers) + len(clause) + 1 < MESSAGE:
                numbers += len(clause), *clause
        message[: len(numbers) + 1] = [*numbers, 0]

    def unpack(self, message: Array, this_round: int) -> None:
        numbers, at = message.tolist(), 0
        while numbers[at]:
            clause = tuple(numbers[at + 1 : at + 1 + numbers[at]])
            if self._pass_on(clause, this_round):
                self.queues.incoming.append(clause)
            at += 1 + len(clause)

    def _pass_on(self, clause: Clause, this_round: int) -> bool:
        """Queue a clause if it is new here, and say whether it was."""
        if clause in self._seen:
            return False
        if len(self._seen) > _REMEMBERED:
            self._seen.clear()
        self._seen.add(clause)
        self._waiting.append((clause, this_round + self._rounds))
        return True
