"""The publisher: when learned clauses reach the swarms.

Every walker counts its clauses again after a publishing, so that must not come too often.
"""

from gpuwalk.compiled.clock import COMPILATION
from gpuwalk.learn.exchange import Exchange
from gpuwalk.plan import tuning
from gpuwalk.search.goal import Outcome
from gpuwalk.search.walkers import Walkers


class Publisher:
    """A publishing ends the search if the walkers' units and assumptions then falsify a clause."""

    def __init__(self, exchange: Exchange, walkers: Walkers) -> None:
        self._exchange, self._database, self._plan = exchange, walkers.database, walkers.plan
        self._due = 0.0  # On the clock, or in steps.
        # A publishing's cost in recounts. Indexing costs as much as two. A card paces itself.
        self._recounts = 2 + walkers.plan.cpu_threads

    def publish_by_time(self) -> Outcome | None:
        """Publish if enough time has passed to pay for the last publishing."""
        now, literals = COMPILATION.clock(), len(self._database.clauses.literals)
        if self._publish(now):
            recounting = literals * tuning.RECOUNT_PER_LITERAL * self._recounts
            cost = COMPILATION.clock() - now + recounting
            self._due = now + cost / tuning.PUBLISHING_SHARE / min(self._plan.machine.cores, 4)
        return self._outcome()

    def publish_by_step(self, step: int) -> Outcome | None:
        """The same with no clock, so that it repeats."""
        if self._publish(step):
            paying = max(len(self._database.formula.literals) - tuning.FREE_LITERALS, 0)
            self._due = step + paying // tuning.LITERALS_PER_STEP
        return self._outcome()

    def _publish(self, now: float) -> bool:
        self._exchange.take_from_other_ranks()
        if now < self._due or not self._exchange.has_some_for_walkers:
            return False
        self._database.publish(self._exchange.for_walkers(self._database.budget // 2))
        return True

    def _outcome(self) -> Outcome | None:
        core = self._database.core
        return None if core is None else Outcome(core=core, found_by="learner")
