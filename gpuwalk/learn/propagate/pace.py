"""When a learner changes its mode, takes new phases, and reduces its clauses."""

from gpuwalk.learn.propagate import tuning


class Pace:
    """A schedule whose gaps keep growing. Ticks and conflicts are counted from the start."""

    def __init__(self) -> None:
        self.reductions = self.rephasings = self._modes = 0
        self.next_mode = tuning.FIRST_MODE_TICKS
        self.next_rephasing = tuning.REPHASING_GAP

    def note_new_mode(self, ticks: int) -> None:
        self._modes += 1
        self.next_mode = ticks + tuning.FIRST_MODE_TICKS * (1 + self._modes // 2)

    def note_rephasing(self, conflicts: int) -> None:
        self.rephasings += 1
        self.next_rephasing = conflicts + tuning.REPHASING_GAP * (1 + self.rephasings)

    def note_reduction(self, conflicts: int, literals: int) -> int:
        """Return the conflicts at which the next is due. A large formula makes each dearer."""
        self.reductions += 1
        return conflicts + int(tuning.REDUCTION_GAP * (1 + self.reductions**0.5) + literals / 500)
