"""The first model of a large formula: a walker starts many times sooner than a learner does."""

from collections.abc import Callable

import numpy as np

from gpuwalk.compiled import Array
from gpuwalk.formula.cnf import UNSET, falsified_clauses
from gpuwalk.optimise.problem import Problem
from gpuwalk.plan import tuning
from gpuwalk.plan.features import features_of
from gpuwalk.plan.portfolio import greedy_noise
from gpuwalk.special.walk import LoneWalker
from gpuwalk.walk.rules import Strategy

_STEPS_BETWEEN_CHECKS = 20_000


def first_walk(
    problem: Problem, init: Array | None, seed: tuple[int, ...], check: Callable[[], None]
) -> Array | None:
    """Briefly mend the values that the user, or else the soft clauses, ask for."""
    hard, start = problem.formula.hard, problem.likelier_values()
    if not len(falsified_clauses(hard, start ^ 1)):
        return None  # A covering or a packing, where decimation starts at a far lower cost.
    if init is not None:
        given = problem.own_values(init)
        start = np.where(given == UNSET, start, given)
    features = features_of(hard)
    walker = LoneWalker(hard, features, Strategy("probsat", greedy_noise(features)), seed, start)
    while walker.steps < tuning.FIRST_WALK_STEPS * hard.variables:
        check()
        finding = walker.advance(_STEPS_BETWEEN_CHECKS, "walker")
        if finding is not None:
            return finding.model
    return None
