"""Whom the learners peek at. The swarms must be at rest."""

import numpy as np

from gpuwalk.plan import tuning
from gpuwalk.walk.swarm import Peek, Swarm


def peek_at_best(swarms: list[Swarm]) -> list[Peek]:
    """Peek at the walker that now has the fewest falsified clauses."""
    swarm = min(swarms, key=lambda swarm: swarm.heads["falsified"].min())
    return [swarm.peek(int(swarm.heads["falsified"].argmin()))]


def peek_at_watched(swarms: list[Swarm], turn: int) -> list[Peek]:
    """Peek at the walkers that record reasons. If there are too many, they take turns."""
    counts = [swarm.shape.watched for swarm in swarms]
    total, ends = sum(counts), np.cumsum(counts)
    first = turn * tuning.MOST_PEEKS if total > tuning.MOST_PEEKS else 0
    peeks = []
    for number in range(first, first + min(total, tuning.MOST_PEEKS)):
        walker = number % total
        place = int(np.searchsorted(ends, walker, "right"))
        peeks.append(swarms[place].peek(walker - ends[place] + counts[place]))
    return peeks
