"""gpuwalk: a SAT and MaxSAT solver whose local-search walkers share learned clauses.

The names here are the whole public API. Every submodule is private.
"""

import importlib
from typing import TYPE_CHECKING, Any

from gpuwalk.api.counts import at_least, at_most, exactly
from gpuwalk.api.functions import maxsat, models, solve
from gpuwalk.errors import DeviceError, GpuwalkError, InputError, OptionError, OutputError
from gpuwalk.result import MaxsatResult, Progress, Result, Status

if TYPE_CHECKING:
    from gpuwalk.api.maxsat_solver import MaxsatSolver
    from gpuwalk.api.solver import Solver

__version__ = "1.1.0"

__all__ = [
    "DeviceError",
    "GpuwalkError",
    "InputError",
    "MaxsatResult",
    "MaxsatSolver",
    "OptionError",
    "OutputError",
    "Progress",
    "Result",
    "Solver",
    "Status",
    "at_least",
    "at_most",
    "exactly",
    "maxsat",
    "models",
    "solve",
]

_LATE = {"Solver": "gpuwalk.api.solver", "MaxsatSolver": "gpuwalk.api.maxsat_solver"}


def __getattr__(name: str) -> Any:
    """Import a solver when it is first asked for, because that imports NumPy."""
    if name not in _LATE:
        raise AttributeError(f"module 'gpuwalk' has no attribute {name!r}")
    return globals().setdefault(name, getattr(importlib.import_module(_LATE[name]), name))


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


def _empty_solver() -> "Solver":
    """Return a Solver for a pickle to fill. Stored pickles name this function, so it must stay."""
    return object.__new__(__getattr__("Solver"))
