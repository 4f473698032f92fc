"""A MaxSAT run, as the API, the command line and an MPI job see it."""

import dataclasses
from collections.abc import Callable, Iterator
from typing import NamedTuple

from gpuwalk.compiled import Array
from gpuwalk.errors import DeviceError
from gpuwalk.formula.assignment import Start
from gpuwalk.formula.cnf import signed_model
from gpuwalk.formula.exact import nearest_plain
from gpuwalk.formula.scaled import Scaled
from gpuwalk.formula.weighted import Wcnf
from gpuwalk.optimise.bounds import Bounds, Improvement
from gpuwalk.optimise.search import Optimiser
from gpuwalk.options import Options
from gpuwalk.result import Progress, Status
from gpuwalk.search.answer import Answer, answer_of
from gpuwalk.search.goal import Outcome
from gpuwalk.search.monitor import Monitor, StoppedError
from gpuwalk.search.run import Run
from gpuwalk.search.watcher import Tick


class WeightedTask(NamedTuple):
    formula: Wcnf
    init: Start | None = None


class MaxsatSession(Run):
    def __init__(
        self, load: Callable[[Monitor], WeightedTask], options: Options, started: float
    ) -> None:
        super().__init__(options, started)
        self.bounds, self._load = Bounds(started), load
        self.monitor.facts.update(hard_clauses=None, soft_clauses=None)

    def answer(self, tick: Tick) -> Answer:
        self.watcher.watch(self._search, tick)
        return self.answer_with(self.bounds.latest)

    def answer_with(self, best: Improvement | None) -> Answer:
        """Return the answer that the run would give with that as its best assignment."""
        bounds = self.bounds
        status, lower = bounds.status_with(best), bounds.given_lower
        stats = answer_of(Outcome(), self.monitor, self.watcher.seconds).stats
        stats.update(status=status.value, best_unsatisfied=None, lower_bound=nearest_plain(lower))
        stats.update(cost=None, improvements=0, best_seconds=None, falsified=None)
        if status in (Status.OPTIMUM_FOUND, Status.UNSATISFIABLE):
            stats["reason"] = None
        elif bounds.have_met and bounds.scaled is not None and bounds.scaled.is_rounded:
            stats["reason"] = "rounded-weights"
        if best is None or bounds.scaled is None:
            return Answer(status, None, None, stats, None, lower)
        stats.update(cost=nearest_plain(best.cost), improvements=best.number)
        stats.update(best_seconds=best.seconds, found_by=best.found_by, models=1)
        stats.update(falsified=bounds.scaled.given.falsified(best.values).tolist())
        return Answer(status, signed_model(best.values), None, stats, best.cost, lower)

    def answer_so_far(self, best: Improvement) -> Answer:
        answer = self.answer_with(best)
        answer.stats["reason"] = self.monitor.reason
        return answer

    def improvements(self, until: Answer | None = None) -> Iterator[Improvement]:
        """Yield those that are new. A search that is slow to stop may go past its answer."""
        news = self.bounds.news
        while news and (until is None or (until.cost is not None and news[0].cost >= until.cost)):
            yield news.popleft()

    def progress(self) -> Progress:
        latest, lower = self.bounds.latest, nearest_plain(self.bounds.given_lower)
        cost = None if latest is None else nearest_plain(latest.cost)
        return dataclasses.replace(
            super().progress(), best_unsatisfied=None, cost=cost, lower_bound=lower
        )

    def _search(self) -> Outcome:
        monitor = self.monitor
        try:
            monitor.phase = "reading"
            init = self._take(self._load(monitor))
            monitor.start_clock()
            Optimiser(self.bounds, self.setting(), monitor).run(init)
        except StoppedError:
            pass
        except MemoryError:
            if self.bounds.best is None:
                raise DeviceError("this machine is out of memory") from None
            monitor.warn("this machine is out of memory; the search ends here")
            monitor.stop("interrupted")
        finally:
            monitor.stop_clock()
        return Outcome(None if self.bounds.best is None else self.bounds.best.values)

    def _take(self, task: WeightedTask) -> Array | None:
        formula, monitor = task.formula, self.monitor
        hard, soft = formula.hard.clauses, formula.soft.clauses
        monitor.facts.update(variables=formula.variables, clauses=hard + soft)
        monitor.facts.update(hard_clauses=hard, soft_clauses=soft)
        monitor.note(f"{formula.variables} variables, {hard} hard and {soft} soft clauses")
        self.bounds.scaled = scaled = Scaled(formula)
        if scaled.is_rounded:
            monitor.warn(
                "the weights have no common denominator that fits 64 bits, so the search rounds "
                "them; costs are still exact, but no optimum can be proved"
            )
        return None if task.init is None else scaled.own_values(task.init.values(formula.variables))
