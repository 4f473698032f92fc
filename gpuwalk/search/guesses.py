"""Survey propagation's part in a search: it guesses most variables, and walkers do the rest.

Nothing is learned under a guess, so none can lead to a wrong refutation.
"""

import functools
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from gpuwalk import tuning
from gpuwalk.formula.cnf import Formula
from gpuwalk.search.goal import Outcome
from gpuwalk.search.monitor import Monitor
from gpuwalk.search.setup import Setting
from gpuwalk.survey.cpu import CpuSurveyor
from gpuwalk.survey.cuda import CudaSurveyor
from gpuwalk.survey.decimate import Decimator


def try_guesses(
    formula: Formula, walk: Callable[[Formula, int], Outcome], setting: Setting, monitor: Monitor
) -> Outcome | None:
    """Return a model, or None. `walk` gets what a guess leaves, and a number of steps."""
    machine = setting.machine
    with ThreadPoolExecutor(machine.cores, "gpuwalk") as pool:
        surveyor = (
            functools.partial(CpuSurveyor, pool=pool, cores=machine.cores)
            if machine.gpu is None
            else functools.partial(CudaSurveyor, gpu=machine.gpu)
        )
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
