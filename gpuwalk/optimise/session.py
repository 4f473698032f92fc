"""A MaxSAT run, as the API, the command line and an MPI job see it."""

import dataclasses
from collections.abc import Callable, Iterator
from typing import NamedTuple

from gpuwalk.compiled import Array
from gpuwalk.errors import DeviceError
from gpuwalk.formula.assignment import GivenAssignment
from gpuwalk.formula.cnf import signed_model
from gpuwalk.formula.weighted import WeightedFormula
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
    formula: WeightedFormula
    init: GivenAssignment | None = None


class MaxsatSession(Run):
    def __init__(
        self, load: Callable[[Monitor], WeightedTask], options: Options, started: float
    ) -> None:
        super().__init__(options, started)
        self.bounds, self._load = Bounds(started), load
        self.monitor.facts.update(hard_clauses=None, soft_clauses=None)

    def answer(self, tick: Tick) -> Answer:
        self.watcher.watch(self._search, tick)
        return self.answer_with(self.bounds.best)

    def answer_with(self, best: Improvement | None) -> Answer:
        """Return the answer that the run would give with that as its best assignment."""
        status = self.bounds.status_with(best)
        stats = answer_of(Outcome(), self.monitor, self.watcher.seconds).stats
        stats.update(status=status.value, best_unsatisfied=None, lower_bound=self.bounds.lower)
        stats.update(cost=None, improvements=0, best_seconds=None)
        if status in (Status.OPTIMUM_FOUND, Status.UNSATISFIABLE):
            stats["reason"] = None
        if best is None:
            return Answer(status, None, None, stats)
        stats.update(cost=best.cost, improvements=best.number, best_seconds=best.seconds)
        stats.update(found_by=best.found_by, models=1)
        return Answer(status, signed_model(best.values), None, stats)

    def answer_so_far(self, best: Improvement) -> Answer:
        answer = self.answer_with(best)
        answer.stats["reason"] = self.monitor.reason
        return answer

    def improvements(self, until: Answer | None = None) -> Iterator[Improvement]:
        """Yield those that are new. A search that is slow to stop may go past its answer."""
        news, least = self.bounds.news, 0 if until is None else until.stats["cost"]
        while news and least is not None and news[0].cost >= least:
            yield news.popleft()

    def progress(self) -> Progress:
        bounds = self.bounds
        return dataclasses.replace(
            super().progress(), best_unsatisfied=None, cost=bounds.cost, lower_bound=bounds.lower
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
        self.bounds.given = formula
        return None if task.init is None else task.init.values(formula.variables)
