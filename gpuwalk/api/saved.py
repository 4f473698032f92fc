"""A session between two calls, as plain data: its clauses, its last answer and its counts.

Users store this in the pickle of a Solver, so every later release must read it.
"""

from typing import Any

import numpy as np

from gpuwalk.compiled import Array
from gpuwalk.formula.cnf import Formula
from gpuwalk.formula.constraints import Constraints
from gpuwalk.search.goal import Outcome
from gpuwalk.search.session import Session

_WORD, _LONG = np.dtype("<u4"), np.dtype("<u8")
_NO_CONSTRAINTS = bytes(_WORD.itemsize), b"", b"", b""  # For a pickle of version 1.


def saved(session: Session) -> dict[str, Any]:
    (variables, starts, literals), monitor = session.given.formula, session.monitor
    model, core, found_by, steps, rule, _ = session.outcome
    terms, *numbers = session.constraints
    return {
        "constraints": (*map(_packed, terms[1:]), *(_packed(x, _LONG) for x in numbers)),
        "formula": (variables, _packed(starts), _packed(literals)),
        "model": None if model is None else model.tobytes(),
        "core": None if core is None else _packed(core),
        "found": (found_by, steps, rule),
        "reason": monitor.reason,
        "searched": monitor.search_seconds,
        "facts": monitor.facts.copy(),
        "counts": monitor.counts.copy(),
        "warnings": monitor.warnings.copy(),
    }


def restore(session: Session, state: dict[str, Any]) -> None:
    """Fill a new session."""
    (variables, starts, literals), monitor = state["formula"], session.monitor
    session.given.append(Formula(variables, _unpacked(starts), _unpacked(literals)))
    starts, literals, weights, bounds = state.get("constraints", _NO_CONSTRAINTS)
    terms = Formula(variables, _unpacked(starts), _unpacked(literals))
    session.add_constraints(Constraints(terms, _unpacked(weights, _LONG), _unpacked(bounds, _LONG)))
    model = None if state["model"] is None else np.frombuffer(state["model"], np.uint8).copy()
    core = None if state["core"] is None else _unpacked(state["core"])
    session.outcome, monitor.reason = Outcome(model, core, *state["found"]), state["reason"]
    monitor.searched = state["searched"]
    monitor.facts.update(state["facts"])
    monitor.counts |= state["counts"]
    monitor.warnings += state["warnings"]


def _packed(words: Array, kind: np.dtype = _WORD) -> bytes:
    return words.astype(kind).tobytes()


def _unpacked(data: bytes, kind: np.dtype = _WORD) -> Array:
    return np.frombuffer(data, kind).astype(kind.type)
