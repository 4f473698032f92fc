"""The balance between walkers and learners: time goes to the side that makes progress."""

import numpy as np

from gpuwalk.learn.jobs import Report
from gpuwalk.search.plan import tuning
from gpuwalk.search.plan.features import Features


class Balance:
    """`share` is the time of all learners together, against 1 for all walkers."""

    def __init__(self, may_lead: bool = True) -> None:
        """Learners that can only serve the walkers may not lead."""
        self._may_lead = may_lead
        self._yield = 1.0  # The share of recent clauses that have a glue of 2 or less.
        self._conflicts = 0  # That the yield is the mean of.
        self.share = tuning.SHARE_PAYING

    def begin(self, features: Features, has_assumptions: bool) -> None:
        # Only a learner can find a core, and it soon settles a tiny formula of any kind.
        is_needed = has_assumptions or features.literals <= tuning.TRIAL_LITERALS
        self.delay = tuning.LATER_START if features.random and not is_needed else 0
        self.is_random = features.is_beyond_learners and not is_needed
        self._is_large = features.variables > tuning.NEAR_VARIABLES
        self._record: int | None = None  # The walkers' fewest falsified clauses when last halved,
        self._halved_at = 0.0  # and the learner's seconds then.
        self.update(None, 0)

    def note(self, report: Report) -> None:
        if report.learned:
            self._conflicts = min(self._conflicts + report.learned, tuning.YIELD_WINDOW)
            good = min(np.count_nonzero(report.shared & (report.glue <= 2)) / report.learned, 1)
            self._yield += (good - self._yield) * min(report.learned / self._conflicts, 1)

    def update(self, fewest: int | None, seconds: float) -> None:
        """Take the walkers' fewest falsified clauses, and how long the first learner has worked."""
        if fewest is not None and (self._record is None or 2 * fewest <= self._record):
            self._record, self._halved_at = fewest, seconds
        self.share = self._deserved_share(fewest, seconds)

    def _deserved_share(self, fewest: int | None, seconds: float) -> float:
        if self.is_random:
            return tuning.SHARE_RANDOM
        if fewest is None:
            return tuning.SHARE_PAYING
        stalled_for = seconds - self._halved_at
        if not self._may_lead or (fewest <= tuning.NEAR and not self._is_large):
            if self._yield >= tuning.GOOD_YIELD_WHEN_NEAR:
                return tuning.SHARE_PAYING
            doubt = stalled_for / tuning.PATIENCE_WHEN_NEAR if self._may_lead else 0
            return min(tuning.SHARE_DOUBTFUL + doubt, tuning.SHARE_PAYING)
        if seconds < tuning.TRIAL or stalled_for < tuning.STALLED * seconds:
            return tuning.SHARE_PAYING
        is_far = fewest > tuning.FAR or self._is_large
        leads = fewest > tuning.HOPELESS or (is_far and self._yield >= tuning.GOOD_YIELD)
        return tuning.SHARE_LEADING if leads else tuning.SHARE_STALLED
