"""A nested search: walkers on a formula that a technique has made from the board's.

It has a board, a simplification and a plan of its own, and shares only the machine and the monitor.
The technique takes its models back to the outer board, which checks them. So nothing that it
assumes can lead to a wrong answer.
"""

from gpuwalk.options import Options
from gpuwalk.search.board import Board
from gpuwalk.search.context import Context
from gpuwalk.search.goal import Goal
from gpuwalk.search.plan.plan import Plan
from gpuwalk.search.search import Search
from gpuwalk.system.machine import Machine
from gpuwalk.walk.swarm import FOREVER


def nested_search(
    outer: Context,
    goal: Goal,
    options: Options,
    memory_share: float = 1.0,
    flips_per_walker: int = FOREVER,
) -> Search:
    """Return a search that has begun. Its `finish` solves, and its `driver` lends out its lanes.

    With the option `device="cpu"` it leaves any card alone.
    """
    context = _NestedContext(outer, options, memory_share, flips_per_walker)
    board = Board(context)
    board.pose(goal)
    search = Search(board, context)
    search.begin()
    return search


class _NestedContext(Context):
    def __init__(self, outer: Context, options: Options, memory_share: float, flips: int) -> None:
        super().__init__(
            options, outer.monitor, outer.table, place=outer.place, flips_per_walker=flips
        )
        self.techniques = [entry for entry in outer.table if entry.walks_for_others]
        self.hardware, self._outer, self._memory_share = outer.hardware, outer, memory_share

    @property
    def machine(self) -> Machine:
        whole, share = self.hardware.machine, self._memory_share
        if self.options.device == "cpu":
            whole = Machine(whole.cores, whole.memory)
        return whole._replace(
            memory=int(share * whole.memory), card_memory=int(share * whole.card_memory)
        )

    def announce(self, plan: Plan, earlier: Plan | None = None) -> None:
        """The statistics tell of these walkers only until the outer search has a plan."""
        if not self._outer.has_plan:
            self.monitor.facts.update(plan.statistics())
        for line in plan.walker_lines():
            if earlier is None or line not in earlier.walker_lines():
                self.monitor.note(line)

    def count_seconds(self, name: str, seconds: float) -> None:
        """The time is that of the technique that has made this search, and is counted there."""
