"""Rephasing: where a learner's phases and order come from when it goes back to level 0."""

import numpy as np

from gpuwalk.compiled import Array
from gpuwalk.formula.cnf import NO_LITERALS, Formula, falsified_clauses, select
from gpuwalk.formula.constraints import Constraints
from gpuwalk.formula.seeds import random_words
from gpuwalk.learn.propagate import tuning
from gpuwalk.learn.propagate.search import start_over
from gpuwalk.learn.propagate.state import State, set_activities


def first_activities(formula: Formula, constraints: Constraints, seed: tuple[int, ...]) -> Array:
    """Rank first the variables of many short clauses. One bump outweighs any of these."""
    lengths, variables = formula.lengths, formula.variables
    weights = np.bincount(formula.literals >> 1, np.repeat(0.5**lengths, lengths), variables)
    if constraints.size:
        weights = weights + np.bincount(
            constraints.terms.literals >> 1, constraints.forces, variables
        )
    varied = weights * (1 + random_words(seed, variables) / 2.0**66)  # By up to a quarter.
    return varied / (2 * varied.max(initial=1))


def vary(state: State, seed: tuple[int, ...]) -> None:
    """Make a few phases true. All false is a good start, but each seed should get its own model."""
    used = np.flatnonzero(state.activity)
    draws = random_words((*seed, 0), min((len(used) + 1) // 2, tuning.TRUE_AT_FIRST))
    if len(draws):
        true = used[(draws % np.uint64(len(used)))[draws >> np.uint64(62) > 0]]
        state.phases[true] = state.target[true] = 1


def take_best(state: State) -> None:
    """Go back to the longest trail since the last time."""
    start_over(state, NO_LITERALS)
    _set_phases(state, state.best)
    state.head["best_size"] = 0


def take_constant(state: State, value: int) -> None:
    """Give all variables one phase."""
    start_over(state, NO_LITERALS)
    _set_phases(state, np.full_like(state.phases, value))


def start_afresh(
    state: State, formula: Formula, constraints: Constraints, seed: tuple[int, ...]
) -> None:
    """Forget phases and activities, but no clause: a cold restart (Zhang, Chen and Cai)."""
    take_constant(state, 0)
    state.head["best_size"] = 0
    set_activities(state, first_activities(formula, constraints, seed))


def follow(state: State, formula: Formula, constraints: Constraints, values: Array) -> bool:
    """Start from the clauses that a walker falsifies, and if they are very few, from its values.

    Say whether they are.
    """
    falsified = falsified_clauses(formula, values)
    count = len(falsified) + len(constraints.violated(values))
    if count <= tuning.MOST_FALSIFIED_TO_BUMP:
        start_over(state, select(formula, falsified).literals >> 1)
    if count > tuning.MOST_FALSIFIED_TO_FOLLOW:
        return False
    _set_phases(state, values)
    return True


def _set_phases(state: State, values: Array) -> None:
    state.phases[: len(values)] = state.target[: len(values)] = values
    state.head["target_size"] = 0
