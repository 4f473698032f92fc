"""What walkers give the board and take from it: peeks, learned clauses, and the best model."""

import numpy as np

from gpuwalk.compiled import Array
from gpuwalk.compiled.clock import COMPILATION
from gpuwalk.errors import failed_check
from gpuwalk.search.board import Board
from gpuwalk.search.plan.plan import Plan
from gpuwalk.search.scheduler import SLICE_SHARE
from gpuwalk.search.table import Needs
from gpuwalk.techniques.walkers.lanes import PUBLISHING_SHARE, WalkLane
from gpuwalk.walk.database import Database
from gpuwalk.walk.state import NO_COST
from gpuwalk.walk.swarm import Peek, Swarm

_MOST_PEEKS = 64  # For one job of the `resolve` learner.
RECOUNT_PER_LITERAL = 6e-9  # Seconds of a core.
_SOFT_GAP = 0.5  # The least seconds between two publishings in MaxSAT, once the search has lasted.
# In lock step, literals past the first put off a publishing by a step for so many.
_FREE_LITERALS, _LITERALS_PER_STEP = 50_000, 4
_LITERALS_PER_STEP_MERGED = 2  # So a walker merges its records for a few hundredths of its time.
STALE_STEPS, STALE_STEPS_PER_VARIABLE = 300_000, 20  # With no record, before a walker moves.
_STALE_GROWTH = 1.5  # After each move. Without it, a walker that needs long to settle never does.


class Sharing:
    """It lasts for one goal. The swarms that it is given must be at rest."""

    def __init__(self, board: Board, database: Database, plan: Plan) -> None:
        self._board, self._exchange = board, board.exchange
        self._database, self._plan = database, plan
        self._due = 0.0  # The next publishing: on the clock, or in lock step a step.
        self._began = COMPILATION.clock()
        self._is_linked = Needs.PEEKS in plan.needs
        self._has_learners = self._is_linked and Needs.LEARNERS in plan.needs
        self._peek_turn = 0
        self._records: dict[Swarm, _Records] = {}
        self._exchange.peeks = []

    def publish(self, step: int | None) -> None:
        """Give the walkers the new learned clauses, if that is due.

        Every walker then counts its clauses again, so it must not come too often.
        """
        exchange, database = self._exchange, self._database
        exchange.take_from_other_ranks()
        now = COMPILATION.clock() if step is None else step
        if now < self._due or not exchange.has_some_for_walkers or not self._is_linked:
            return
        database.publish(exchange.for_walkers(database.budget // 2))
        if step is None:
            # Indexing costs as much as two recounts. A card paces itself.
            literals = len(database.clauses.literals) + len(self._board.goal.constraints.weights)
            recounted = literals * (2 + self._plan.cpu_threads)
            cost = COMPILATION.clock() - now + recounted * RECOUNT_PER_LITERAL
            gap = cost / PUBLISHING_SHARE / min(self._plan.machine.cores, 4)
            if self._plan.features.soft:  # Its walkers may have few slices, and all would index.
                gap = max(gap, min((now - self._began) * SLICE_SHARE, _SOFT_GAP))
            self._due = now + gap
        else:
            paying = max(self._board.goal.literals - _FREE_LITERALS, 0)
            self._due = step + paying // _LITERALS_PER_STEP
        if database.core is not None:  # The units and the assumptions falsify a clause.
            self._board.post_core(database.core, "learner")

    def post_peeks(self, lanes: list[WalkLane]) -> int:
        """Peek at swarms that are due, unless a peek still waits. Return how many were taken."""
        exchange, options = self._exchange, self._plan.options
        due = [x for x in lanes if x.swarm.steps >= x.peeked_at + options.learn_interval]
        if exchange.peeks or not due or not self._has_learners:
            return 0
        swarms = [lane.swarm for lane in due]
        if options.learner == "resolve":
            self._peek_turn += 1
            exchange.peeks = _peek_at_watched(swarms, self._peek_turn)
            exchange.walkers_learned = self._database.learned
        else:
            swarm = min(swarms, key=lambda swarm: swarm.heads["falsified"].min())
            exchange.peeks = [swarm.peek(int(swarm.heads["falsified"].argmin()))]
        for lane in due:
            lane.peeked_at = lane.swarm.steps
        return len(exchange.peeks)

    def trade_best_models(self, swarms: list[Swarm]) -> None:
        """Merge a record, and send the walkers that no longer improve to the best model."""
        board = self._board
        for swarm in swarms:
            if swarm not in self._records:
                self._records[swarm] = _Records(swarm)
        self._merge_a_record([self._records[swarm] for swarm in swarms])
        for swarm in swarms:
            stale = self._records[swarm].stale_walkers()
            if stale.any() and board.best.model is not None:
                self._database.suggest(board.best.model)
                swarm.restart_at_hints(stale)

    def _merge_a_record(self, records: list["_Records"]) -> None:
        """Take the cheapest that is new. If the best model is cheaper still, that can wait."""
        board, first = self._board, min(records, key=lambda x: int(x.new_costs().min()))
        new_costs = first.new_costs()
        walker, own_cost = int(new_costs.argmin()), int(new_costs.min())
        cost, steps = own_cost + board.simplified.sure_cost, sum(x.steps_unmerged for x in records)
        is_due = steps * _LITERALS_PER_STEP_MERGED >= board.goal.literals
        if own_cost != NO_COST and (is_due or cost < board.best.cost):
            values, weighted = first.swarm.cheapest(walker), board.simplified.weighted
            if (
                first.swarm.device != "cpu"
                and weighted.problem.cost(values) != weighted.offset + own_cost
            ):
                raise failed_check(first.swarm.device)  # A merge would hide that.
            board.merge_model(values, "walker")
            first.merged[walker] = own_cost
            for each in records:
                each.merged_at = each.swarm.flips


class _Records:
    """Each walker's lowest cost: whether it has been merged, and the steps since it last fell."""

    def __init__(self, swarm: Swarm) -> None:
        self.swarm, self._costs = swarm, swarm.lowest_costs()
        self.merged, self.merged_at = np.full(len(self._costs), NO_COST, np.uint64), 0
        patience = STALE_STEPS + STALE_STEPS_PER_VARIABLE * swarm.shape.variables
        self._patience = np.full(len(self._costs), float(patience))
        self._since = np.zeros(len(self._costs))

    @property
    def steps_unmerged(self) -> int:
        return self.swarm.flips - self.merged_at

    def new_costs(self) -> Array:
        costs = self.swarm.lowest_costs()
        return np.where(costs < self.merged, costs, NO_COST)

    def stale_walkers(self) -> Array:
        """Flag the walkers whose patience is over, and give them more for the next time."""
        steps, costs = self.swarm.steps, self.swarm.lowest_costs()
        self._since[costs < self._costs] = steps
        self._costs = np.minimum(costs, self._costs)
        stale = steps > self._since + self._patience
        self._since[stale] = steps
        self._patience[stale] *= _STALE_GROWTH
        return stale


def _peek_at_watched(swarms: list[Swarm], turn: int) -> list[Peek]:
    """Peek at the walkers that record reasons. If there are too many, they take turns."""
    counts = [swarm.shape.watched for swarm in swarms]
    total, ends = sum(counts), np.cumsum(counts)
    first = turn * _MOST_PEEKS if total > _MOST_PEEKS else 0
    peeks = []
    for number in range(first, first + min(total, _MOST_PEEKS)):
        walker = number % total
        place = int(np.searchsorted(ends, walker, "right"))
        peeks.append(swarms[place].peek(walker - ends[place] + counts[place]))
    return peeks
