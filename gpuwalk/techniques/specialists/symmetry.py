"""Symmetric models: a formula with a symmetry often has a model with it too (Heule and Walsh).

The best known colourings without arithmetic progressions, for example, read the same backwards.
Giving one value to all literals that the formula cannot tell apart leaves a far smaller formula.
Any model of that is one of the whole, so the symmetry itself need not be found, or even be exact.
"""

import time
from collections.abc import Generator

import numpy as np

from gpuwalk.compiled import Array
from gpuwalk.formula.cnf import (
    NO_CLAUSES,
    Formula,
    degrees,
    normalise,
    select,
)
from gpuwalk.learn.jobs import Job
from gpuwalk.learn.propagate.learner import Propagator
from gpuwalk.search.features import features_of
from gpuwalk.search.lone_walker import LoneWalker
from gpuwalk.simplify import simplify
from gpuwalk.techniques.specialists.finding import Attempt, Finding, finding_after
from gpuwalk.techniques.specialists.hashing import mixed
from gpuwalk.walk.rules import Strategy, default_noise

_SYMMETRY_LEAVES = 0.75  # Of the variables, at most. Else merging them gains too little.
CONFLICTS_TO_REFUTE_SYMMETRY = 500
_SYMMETRY_STEPS = 200_000  # For each variable that is left.
_SYMMETRY_RULES = ("probsat", 1.3), ("transfer", 1)  # With the multiple of their usual parameter.

METHOD = "symmetry"
_MOST_ROUNDS = 8
_STEPS, _CONFLICTS = 1000, 100  # Between two yields.


def symmetric_model(formula: Formula, seed: tuple[int, ...]) -> Attempt:
    leaders = yield from _leaders(formula, np.zeros(2 * formula.variables, np.uint64))
    if leaders is not None and (leaders[::2] == leaders[1::2]).any():
        # No model gives one value to a literal and its negation, so tell those apart.
        leaders = yield from _leaders(
            formula, np.arange(len(leaders), dtype=np.uint64) & np.uint64(1)
        )
    if leaders is None:
        return
    merged = normalise(formula._replace(literals=leaders[formula.literals]))
    keys = np.add.reduceat(mixed(merged.literals), merged.starts[:-1])
    for finding in _walk(select(merged, np.unique(keys, return_index=True)[1]), seed):
        if finding is not None and finding.model is not None:
            model = finding.model[leaders[::2] >> 1] ^ (leaders[::2] & 1).astype(np.uint8)
            finding = finding._replace(model=model)
        yield finding


def _leaders(formula: Formula, colours: Array) -> Generator[None, None, Array | None]:
    """Refine the literals' colours by those of their clauses, until no class splits.

    Return for each literal one of its class, or None if too few variables would merge.
    """
    used = np.repeat(degrees(formula).reshape(-1, 2).any(axis=1), 2)
    classes, negations = 0, np.arange(len(colours)) ^ 1
    for _ in range(_MOST_ROUNDS):
        of_clauses = mixed(np.add.reduceat(colours[formula.literals], formula.starts[:-1]) + 1)
        # These sums are exact, as 53 bits hold them, and so do not depend on the order.
        weights = np.repeat(of_clauses >> np.uint64(40), formula.lengths)
        around = np.bincount(formula.literals, weights, len(colours)).astype(np.uint64)
        colours = mixed(mixed(colours + around) + colours[negations])
        earlier, classes = classes, len(np.unique(colours[used]))
        if classes > _SYMMETRY_LEAVES * np.count_nonzero(used):
            return None
        if classes == earlier:
            _, firsts, places = np.unique(colours, return_index=True, return_inverse=True)
            return firsts[places].astype(np.uint32)
        yield None
    return None


def _walk(formula: Formula, seed: tuple[int, ...]) -> Attempt:
    """Unless simplification or a few conflicts settle the formula, walkers take turns on it."""
    reduction = simplify(formula)
    rest = reduction.formula
    if reduction.refuted:
        return
    if not rest.clauses:
        yield Finding(METHOD, reduction.extend(np.zeros(rest.variables, np.uint8)))
        return
    learner = Propagator(rest, seed, proof=False)
    for _ in range(CONFLICTS_TO_REFUTE_SYMMETRY // _CONFLICTS):
        report = learner.learn(Job([], NO_CLAUSES, _CONFLICTS))
        if report.refuted:
            return
        yield None if report.model is None else Finding(METHOD, reduction.extend(report.model))
    features = features_of(rest)
    strategies = [
        Strategy(rule, greed * default_noise(rule, features.mean_length, features.variables))
        for rule, greed in _SYMMETRY_RULES
    ]
    walkers = [LoneWalker(rest, features, strategy, seed) for strategy in strategies]
    seconds = dict.fromkeys(walkers, 0.0)
    while sum(walker.steps for walker in walkers) < _SYMMETRY_STEPS * rest.variables:
        walker, start = min(walkers, key=seconds.__getitem__), time.perf_counter()
        finding = finding_after(walker, _STEPS, METHOD)
        seconds[walker] += time.perf_counter() - start
        if finding is not None and finding.model is not None:
            yield finding._replace(model=reduction.extend(finding.model))
            return
        yield None
