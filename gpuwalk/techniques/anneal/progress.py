"""The progress of the regions and of the sweeps: their part in the recent fall of the cost."""

SHORTEST_PERIOD, _PERIOD_SHARE = 0.05, 0.06  # Seconds, and a share of the time so far.
_FIRST_PART = 0.8
_PART_AT_REST = 0.7  # Of their mean part. They drift there while nobody gains.
_MEMORY = 0.6  # What is left of earlier gains after each period.
_STEP, _STEP_AT_REST = 0.4, 0.15
_NEXT_RUN_GAINS_LESS = 3  # So many times, than the last run of sweeps.


class RegionsProgress:
    """Regions gain all the time, so their part is taken over periods. The sweeps are left out."""

    def __init__(self, cost: int) -> None:
        self.part, self._cost, self._gained = _FIRST_PART, cost, 0
        self._recent_fall = self._recent_gain = self._due = 0.0
        self._parts = [self.part]  # After each period in which anyone has gained.

    def follow(self, seconds: float, cost: int, gained: int) -> None:
        """Take the time, the best cost, and all that the regions have gained so far."""
        if seconds < self._due:
            return
        self._due = seconds + max(seconds * _PERIOD_SHARE, SHORTEST_PERIOD)
        self._recent_fall = _MEMORY * self._recent_fall + (self._cost - cost)
        self._recent_gain = _MEMORY * self._recent_gain + (gained - self._gained)
        if cost < self._cost:
            self.part += _STEP * (self._recent_gain / self._recent_fall - self.part)
            self._parts.append(self.part)
        else:
            at_rest = _PART_AT_REST * sum(self._parts) / len(self._parts)
            self.part += _STEP_AT_REST * (at_rest - self.part)
        self._cost, self._gained = cost, gained


class SweepsProgress:
    """A run of sweeps is long, and gains only as it ends.

    So what the last two runs have gained is set against what others have since the last one ended.
    """

    def __init__(self, cost: int) -> None:
        self.part, self._cost = 1.0, cost
        self._gained = [0]  # In all, after each run.

    def follow(self, cost: int, gained: int, runs: int) -> None:
        if runs == len(self._gained):
            self._gained.append(gained)
            self._cost = cost
        if runs:
            own = gained - self._gained[max(runs - 2, 0)]
            self.part = own / (own + _NEXT_RUN_GAINS_LESS * (self._cost - cost) + 1)
