"""What programs that were written for PySAT expect of a Solver, beyond solving."""

import os
import re
from collections.abc import Callable
from typing import Any, NoReturn

NO_PROOF = "a Solver writes no proof; gpuwalk.solve(..., proof=PATH) does"

# Programs pass these to PySAT's constructor. None of them changes an answer.
IGNORED_KEYWORDS = "use_timer", "incr", "warm_start", "native_card", "sync_with"

# The names of PySAT's solvers. Those of the first kind keep to their phases.
_FIRM = r"cdl?(103|153?|195?|300?)?|cadical\d*|lgl|lingeling|mgh|m(ini)?sat-gh"
_OTHERS = (
    r"cms5?|crypto(minisat)?\d*|ergo|gc?(30?|4|41|42|421)|(gluecard|glucose|kissat|mergesat)\d*"
    r"|ks4?|mcb|chrono(bt)?|mcm|mpl|maple(chrono|cm|sat)?|mgs?3|mc|m(ini)?card"
    r"|m(sat)?22|minisat\d*|mep|m(ini)?sat-?ep"
)


def is_solver_name(value: object) -> bool:
    """Say whether it names a solver of PySAT's, and not a file. A program is no such file."""
    if not isinstance(value, str) or not re.fullmatch(f"{_FIRM}|{_OTHERS}", value, re.I):
        return False
    return not os.path.isfile(value) or (os.name == "posix" and os.access(value, os.X_OK))


def has_firm_phases(name: object) -> bool:
    return isinstance(name, str) and re.fullmatch(_FIRM, name, re.I) is not None


def _not_offered(cause: str) -> Callable[..., NoReturn]:
    def method(self: object, *arguments: Any, **keywords: Any) -> NoReturn:
        raise NotImplementedError(cause)

    method.__doc__ = f"Raise NotImplementedError: {cause}."
    return method


class PysatExtras:
    """The methods that only some of PySAT's solvers have. These do nothing, or raise."""

    def configure(self, parameters: dict[str, Any]) -> None:
        """Do nothing: the parameters are another solver's."""

    def start_mode(self, warm: bool = False) -> None:
        """Do nothing: each call goes on from the last."""

    def activate_atmost(self) -> None:
        """Do nothing: constraints are always taken."""

    get_proof = _not_offered(NO_PROOF)
    add_xor_clause = _not_offered("gpuwalk takes no XOR clauses; encode them as clauses")
    get_activities = set_activities = apply_jw = _not_offered(
        "gpuwalk's searches share no activities of variables"
    )
    attach_vpool = sync_vars = sync_vpool = _not_offered(
        "gpuwalk adds no variables of its own, so it has no pool to keep in step"
    )
    flip_bits = _not_offered("for local search alone, use gpuwalk.solve with init= and max_flips=")
    connect_propagator = disconnect_propagator = _not_offered("gpuwalk takes no propagator")
    enable_propagator = disable_propagator = propagator_active = connect_propagator
    observe = ignore = reset_observed = is_decision = connect_propagator
