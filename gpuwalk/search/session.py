"""Searches on a thread of their own, watched by the caller's.

Whatever a search is doing, be it reading a pipe or compiling, the caller stays free to keep the
time limit, to take Ctrl-C and to report progress.
"""

import os
import threading
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from gpuwalk.compiled import Array
from gpuwalk.compiled.clock import COMPILATION
from gpuwalk.errors import DeviceError, OptionError
from gpuwalk.formula.assignment import values_of
from gpuwalk.formula.cnf import Formula, encode, from_lengths, join, signed_model
from gpuwalk.learn.exchange import Mail
from gpuwalk.options import Options
from gpuwalk.output import OutputFile
from gpuwalk.result import Progress, Status
from gpuwalk.search.coordinator import Outcome
from gpuwalk.search.machine import Place
from gpuwalk.search.monitor import ENDED_ELSEWHERE, Monitor, StoppedError
from gpuwalk.search.run import Run

_TICK = 0.02
_GRACE = 0.4  # Seconds for a search to stop in good order, before it is left to end by itself.
_NOTABLE_COMPILING = 0.1  # As a share of a run's time.


class Problem(NamedTuple):
    formula: Formula
    assumptions: Array = np.zeros(0, np.int32)  # Signed literals, like `init`.
    init: Array | None = None
    init_name: str = "init"


class Answer(NamedTuple):
    status: Status
    model: Array | None  # Signed literals, like `best`.
    best: Array | None
    stats: dict[str, Any]


class Session:
    """Each call of `answer` looks for a model that differs from those before."""

    def __init__(
        self,
        load: Callable[[Monitor], Problem],
        options: Options,
        started: float,
        proof: OutputFile | None = None,
    ) -> None:
        """`load` runs on the searching thread. `started` is on the clock of `time.monotonic`."""
        self.monitor = Monitor()
        self.seed = _fresh_seed() if options.seed is None else options.seed
        self.place = Place()
        self.mail: Mail | None = None
        self.started = started
        self._load, self._options, self._proof = load, options, proof
        self._formula: Formula | None = None
        self._hints: Array | None = None
        self._models = 0
        self._said_compiling = False

    def answer(self, tick: Callable[[], None]) -> Answer:
        """Search, and meanwhile call `tick` many times a second."""
        monitor = self.monitor
        ends: list[Outcome | BaseException] = []

        def search() -> None:
            try:
                ends.append(self._search())
            except StoppedError:
                pass
            except MemoryError:
                ends.append(DeviceError("this machine is out of memory"))
            except BaseException as error:
                ends.append(error)

        thread = threading.Thread(target=search, name="gpuwalk search")
        thread.start()
        try:
            while not ends and monitor.reason is None:
                thread.join(_TICK)
                self._watch()
                tick()
        except BaseException:
            monitor.stop("interrupted")
            raise
        finally:
            thread.join(_GRACE)
        end = ends[0] if ends else Outcome()
        if isinstance(end, BaseException):
            raise end
        if end.values is None and not end.refuted and monitor.reason not in (None, ENDED_ELSEWHERE):
            self._explain_compiling()
        return self._answer(end)

    def progress(self) -> Progress:
        monitor = self.monitor
        flips, seconds = monitor.counts["flips"], time.monotonic() - self.started
        phase = "compiling" if COMPILATION.active else monitor.phase
        rate = flips / max(monitor.search_seconds, 1e-6)
        return Progress(phase, seconds, flips, rate, monitor.fewest, monitor.counts["learned"])

    def _watch(self) -> None:
        timeout = self._options.timeout
        if timeout is not None and time.monotonic() >= self.started + timeout:
            self.monitor.stop("timeout")
        if self.monitor.compiled and not self._said_compiling:
            self._said_compiling = True
            self.monitor.note("compiling for this machine, once; later runs skip this")

    def _explain_compiling(self) -> None:
        """The run was stopped with no answer. Say so if compiling had a part in that."""
        monitor, seconds = self.monitor, time.monotonic() - self.started
        if monitor.compiled:
            cure = "`gpuwalk doctor --compile` does that ahead of time"
        else:
            cure = "once a longer run has compiled the GPU's kernels, later runs skip that"
        if COMPILATION.active:
            monitor.warn(f"the run was stopped while compiling; {cure}")
        elif monitor.compiled and monitor.compile_seconds > _NOTABLE_COMPILING * seconds:
            spent = f"{monitor.compile_seconds:.0f} of its {seconds:.0f} s"
            monitor.warn(f"the run was stopped after {spent} went to compiling; {cure}")

    def _search(self) -> Outcome:
        monitor = self.monitor
        if self._formula is None:
            monitor.phase = "reading"
            self._take(self._load(monitor))
        assert self._formula is not None
        seed = self.seed, self.place.rank, self._models
        monitor.best = None
        outcome = Run(
            self._formula,
            self._options,
            monitor,
            seed,
            self._hints,
            self._proof,
            self.place,
            self.mail,
        ).solve()
        if outcome.refuted and self._proof is not None:
            self._proof.commit()
        return outcome

    def _take(self, problem: Problem) -> None:
        formula, units = problem.formula, problem.assumptions
        self.monitor.facts.update(variables=formula.variables, clauses=formula.clauses)
        self.monitor.note(f"{formula.variables} variables, {formula.clauses} clauses")
        if len(units) and self._proof is not None:
            raise OptionError("a proof cannot cover assumptions; add them as unit clauses")
        variables = int(np.abs(units).max(initial=0))
        self._formula = join(formula, from_lengths(variables, np.ones_like(units), encode(units)))
        if problem.init is not None:
            self._hints = values_of(problem.init, self._formula.variables, problem.init_name)

    def exclude(self, model: Array) -> None:
        """Rule a model out for the searches to come."""
        assert self._formula is not None
        self._formula = join(self._formula, from_lengths(0, [len(model)], encode(-model)))
        self._hints = None

    def _answer(self, outcome: Outcome) -> Answer:
        monitor, options = self.monitor, self._options
        status, model, best, fewest = Status.UNKNOWN, None, None, None
        if outcome.values is not None:
            status, model, fewest = Status.SATISFIABLE, signed_model(outcome.values), 0
            self._models += 1
        elif outcome.refuted:
            status = Status.UNSATISFIABLE
        elif monitor.best is not None:
            fewest, best = monitor.best[0], signed_model(monitor.best[1])
        stats = {
            "status": status.value,
            "reason": (monitor.reason or "max-flips") if status is Status.UNKNOWN else None,
            "found_by": outcome.found_by,
            "rule": outcome.rule,
            "device": "cuda" if options.device == "cuda" else "cpu",
            "threads": 0,
            "cpu_threads": 0,
            "ranks": self.place.ranks,
            "algorithm": options.algorithm,
            "seed": self.seed,
            "variables": None,
            "clauses": None,
            "models": self._models,
            "steps": outcome.steps,
            "best_unsatisfied": fewest,
            "seconds": time.monotonic() - self.started,
            "search_seconds": monitor.search_seconds,
            **monitor.counts,
            **monitor.facts,
            "warnings": list(monitor.warnings),
        }
        return Answer(status, model, best, stats)


def _fresh_seed() -> int:
    return int.from_bytes(os.urandom(4), "little") >> 1
