"""What the lanes of the regions and of the sweeps have in common."""

import math
from abc import abstractmethod

import numpy as np

from gpuwalk.search.lane import Lane, Share, Technique, resized
from gpuwalk.search.scheduler import LONGEST_SLICE

FIRST_EFFORT = 300_000  # Variables that one compiled call sweeps.
SECONDS_PER_STEP = 1e-6  # Lock step reckons so for a walker that holds the whole formula.


def next_effort(effort: int, took: float, seconds: float) -> int:
    """Make one compiled call last a slice, because each takes the GIL again as it ends."""
    return resized(effort, took, LONGEST_SLICE if seconds == math.inf else seconds)


class AnnealingLane(Lane):
    """A lane whose walkers may take so many `steps` in all, and whose gains earn it its time."""

    def __init__(self, owner: Technique, share: Share, steps: int, number: int) -> None:
        super().__init__(share)
        self._board, self._monitor, self._steps_left = owner.board, owner.context.monitor, steps
        self._random = np.random.default_rng((*owner.context.seed, number))
        self.gained = self.batches = 0
        self.work_done = 0.0  # In about a core's seconds, but counted.
        self._effort = FIRST_EFFORT

    @property
    @abstractmethod
    def has_steps(self) -> bool: ...

    def is_ready(self, limit: int) -> bool:
        return self.has_steps and self.work_done <= self.share.size * limit * SECONDS_PER_STEP
