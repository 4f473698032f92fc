"""The learners' progress, by which they get their share of the time."""

import numpy as np

from gpuwalk.learn.jobs import Report
from gpuwalk.search.features import Features

_GOOD_YIELD = 0.03
_YIELD_WINDOW = 5000  # The conflicts that count as recent.
_IN_DOUBT = 0.4  # The progress of learners that yield little, just as the walkers come near.
_PATIENCE = 0.6  # Seconds of the learner's work, in which it rises to 1 again.


class LearnersProgress:
    """It is full, except on a random formula, or for a while once the walkers are near a model.

    Their *yield* is the share of their recent clauses that have a glue of 2 or less.
    """

    def __init__(self) -> None:
        self._yield, self._conflicts = 1.0, 0  # The yield is the mean over so many conflicts.

    def begin(self, features: Features, is_needed: bool) -> None:
        """If they are needed, as they are to find a core, they work on any formula."""
        self.is_hopeless = features.is_beyond_learners and not is_needed
        self._features = features
        self._near_since: float | None = None

    def note(self, report: Report) -> None:
        if report.learned:
            self._conflicts = min(self._conflicts + report.learned, _YIELD_WINDOW)
            good = min(np.count_nonzero(report.shared & (report.glue <= 2)) / report.learned, 1)
            self._yield += (good - self._yield) * min(report.learned / self._conflicts, 1)

    def at(self, fewest: int | None, seconds: float, can_answer: bool = True) -> float:
        """Take the walkers' fewest falsified clauses, and how long the first learner has worked.

        Learners that cannot answer by themselves are always judged by their yield.
        """
        if self.is_hopeless:
            return 0
        if fewest is None or (can_answer and not self._features.is_near_model(fewest)):
            return 1
        self._near_since = seconds if self._near_since is None else self._near_since
        if self._yield >= _GOOD_YIELD:
            return 1
        waited = (seconds - self._near_since) / _PATIENCE if can_answer else 0
        return min(_IN_DOUBT + (1 - _IN_DOUBT) * waited, 1)
