"""The walkers' progress, by which they get their share of the time and divide it."""

from gpuwalk.search.features import Features
from gpuwalk.walk.state import NONE

TRIAL = 0.3  # Seconds of walking, before they are judged.
_STALLED = 0.6  # They are stalled if their record has not halved in this share of their time.
_HOPELESS = 20  # Falsified clauses. With fewer, stalled walkers still win now and then.
_BEST_WHEN_STALLED = 0.85
_WEIGHT_WHEN_BEHIND, _LEAST_WEIGHT = 0.7, 0.04


class WalkersProgress:
    """It is full until they stall, and then the lower, the further they are from a model."""

    def __init__(self, features: Features) -> None:
        self._features = features
        self._record, self._halved_at = 2 * NONE, 0.0  # Falsified clauses when last halved.

    def at(self, fewest: int, seconds: float) -> float:
        """Take their fewest falsified clauses, and how long they have walked."""
        if 2 * fewest <= self._record:
            self._record, self._halved_at = fewest, seconds
        is_stalled = seconds >= TRIAL and seconds - self._halved_at >= _STALLED * seconds
        if not is_stalled or self._features.is_near_model(fewest):
            return 1
        if not self._features.is_near_model(0):
            return 0  # On so large a formula, the count says little.
        return _BEST_WHEN_STALLED * max(1 - fewest / _HOPELESS, 0)


def weight_of_strategy(own_fewest: int, fewest: int) -> float:
    """Return the factor for a strategy's time. One that has not yet walked is not behind."""
    if own_fewest in (fewest, NONE):
        return 1
    return max(_WEIGHT_WHEN_BEHIND * ((fewest + 1) / (own_fewest + 1)) ** 2, _LEAST_WEIGHT)
