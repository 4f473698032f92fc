"""Listing models: a search for each, or one for a whole *cube* of them.

A cube is a model with some variables that are free to take any values. One short clause blocks it
all, so a long listing of a loose formula needs few searches, and keeps few clauses.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from gpuwalk.compiled import Array
from gpuwalk.errors import failed_check
from gpuwalk.search.goal import OPEN
from gpuwalk.search.session import Session
from gpuwalk.search.watcher import Tick

MODELS_BEFORE_CUBES = 100  # The models of one cube are too much alike for a short listing.


def listed_models(session: Session, tick: Tick) -> Iterator[Array]:
    """Yield the model of the session's last call, and then the others. Each lasts until the next.

    At the end, the session's outcome says whether there are no more.
    """
    projection = session.problem.projection
    while (model := session.outcome.model) is not None:
        yield model
        blocked = projection
        if session.monitor.facts["models"] >= MODELS_BEFORE_CUBES:
            shown = np.arange(len(model), dtype=np.uint32) if blocked is None else blocked
            check = session.board.repeated_check
            is_free = check.free_variables(session.given.formula, model)
            is_free[session.constraints.terms.literals >> 1] = False
            is_free = is_free[shown]
            yield from _rest_of_cube(session, model, shown[is_free].tolist(), tick)
            blocked = shown[~is_free]
        if session.outcome.model is not None:
            session.block(blocked)
            session.solve(tick)


def _rest_of_cube(session: Session, model: Array, free: list[int], tick: Tick) -> Iterator[Array]:
    """Go through the values of the free variables in a Gray code, a flip at a time."""
    if not free:
        return
    values, monitor = model.copy(), session.monitor
    is_model = session.board.repeated_check.bound_to(session.given.formula, values)
    for number in itertools.count(1):
        place = (number & -number).bit_length() - 1
        if place == len(free):
            return
        session.watcher.look(tick)
        if monitor.reason is not None:
            session.outcome = OPEN
            return
        values[free[place]] ^= 1
        if not is_model() or len(session.constraints.violated(values)):
            raise failed_check()
        monitor.facts["models"] += 1
        yield values
