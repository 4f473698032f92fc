"""Survey propagation's part in a search: it guesses most variables, and walkers do the rest.

Nothing is learned under a guess, so none can lead to a wrong refutation.
"""

import functools
from collections.abc import Callable
from concurrent.futures import Executor, ThreadPoolExecutor

import numpy as np

from gpuwalk.compiled import Array
from gpuwalk.formula.cnf import Formula
from gpuwalk.plan import tuning
from gpuwalk.search.goal import Outcome
from gpuwalk.search.hardware import Hardware
from gpuwalk.search.monitor import Monitor
from gpuwalk.search.setup import Setting
from gpuwalk.survey.cpu import CpuSurveyor
from gpuwalk.survey.cuda import CudaSurveyor
from gpuwalk.survey.decimate import Decimator, Surveyor
from gpuwalk.survey.edges import Graph


class _MovingSurveyor:
    """It starts on the cores, and moves to a GPU at the first round that has one."""

    def __init__(self, pool: Executor, hardware: Hardware, monitor: Monitor, graph: Graph) -> None:
        self._hardware, self._monitor = hardware, monitor
        self._surveyor: Surveyor = CpuSurveyor(graph, pool, hardware.machine.cores)

    def fix(self, values: Array, for_good: bool = False) -> None:
        self._hardware.look_for_gpu(self._monitor.search_seconds)
        gpu = self._hardware.machine.gpu
        if gpu is not None and isinstance(self._surveyor, CpuSurveyor):
            self._surveyor = CudaSurveyor(self._surveyor.graph, gpu)
            self._monitor.facts["device"] = "cuda"
        self._surveyor.fix(values, for_good)

    def sweep(self) -> float:
        return self._surveyor.sweep()

    def products(self) -> Array:
        return self._surveyor.products()


def try_guesses(
    formula: Formula, walk: Callable[[Formula, int], Outcome], setting: Setting, monitor: Monitor
) -> Outcome | None:
    """Return a model, or None. `walk` gets what a guess leaves, and a number of steps."""
    with ThreadPoolExecutor(setting.machine.cores, "gpuwalk") as pool:
        surveyor = functools.partial(_MovingSurveyor, pool, setting.hardware, monitor)
        decimator = Decimator(formula, surveyor, setting.seed, monitor.check)
        large = formula.variables >= tuning.PATIENT_SURVEY_VARIABLES
        monitor.phase = "surveying"
        for guess in decimator.guesses(patient=large or setting.options.algorithm == "survey"):
            monitor.note(f"survey fixed {decimator.fixed} of {formula.variables} variables")
            outcome = _walk_rest(guess.formula, walk)
            if outcome.model is not None:
                model = guess.extend(outcome.model)
                return outcome._replace(model=model, rule=f"survey, then {outcome.rule}")
            monitor.note("the rest is too hard; undoing the survey's guesses")
            monitor.phase, monitor.fewest = "surveying", None
    monitor.note(f"survey gave up after {decimator.sweeps} sweeps ({decimator.outcome})")
    return None


def _walk_rest(rest: Formula, walk: Callable[[Formula, int], Outcome]) -> Outcome:
    if not rest.clauses:
        return Outcome(np.zeros(rest.variables, np.uint8), None, "walker", 0, "no walk")
    return walk(rest, tuning.STEPS_AFTER_GUESS * max(rest.variables, 1000))
