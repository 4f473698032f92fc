"""When a learner changes its mode, takes new phases, and reduces its clauses."""

from gpuwalk import tuning


class Pace:
    """Each `*_is_due` takes the work so far. If it says yes, it also sets the next time."""

    def __init__(self) -> None:
        self.reductions = self.rephasings = self._modes = 0
        self.next_rephasing = tuning.REPHASING_GAP
        self._next_mode = tuning.FIRST_MODE_TICKS

    def mode_is_due(self, ticks: int, stable: bool) -> bool:
        """Modes with quick and with rare restarts alternate, and lengthen."""
        if ticks < self._next_mode:
            return False
        self._modes += 1
        length = tuning.FIRST_MODE_TICKS * (1 + self._modes // 2)
        self._next_mode = ticks + int(length * (tuning.FOCUSED_SHARE if stable else 1))
        return True

    def rephasing_is_due(self, conflicts: int) -> bool:
        if conflicts < self.next_rephasing:
            return False
        self.rephasings += 1
        self.next_rephasing = conflicts + tuning.REPHASING_GAP * (1 + self.rephasings)
        return True

    def conflicts_to_next_reduction(self, literals: int) -> int:
        self.reductions += 1
        return int(tuning.REDUCTION_GAP * (1 + self.reductions**0.5) + literals / 500)
