"""Every option's default, range and help, stated once for the command line and the API.

`--help` reads this, so it imports nothing heavy.
"""

import math
import numbers
import os
from collections.abc import Collection
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

from gpuwalk.errors import OptionError, printable

ALGORITHMS = (
    *("auto", "walksat", "greedy", "random", "probsat", "fms", "asat", "frrt"),
    *("uniform", "novelty", "transfer", "rounds", "survey"),
)
FORMATS = "cnf", "knf", "wcnf", "opb"
COMMON, WALK, LEARNING, FILES, EXPERT = "Options", "Walk", "Learning", "Files", "Expert"

_MOST_STEPS = 1 << 62
# The rules whose noise is no probability.
_NOISE_RANGES = {"probsat": (0.1, 100), "rounds": (0.1, 100), "frrt": (0, 1_000_000)}


class Spec(NamedTuple):
    """What values an option takes, and how `--help` shows it."""

    kind: type
    group: str  # Its section of the help.
    help: str
    allowed: tuple = ()  # The choices of a string, or the bounds of a number.


def _option(default: Any, kind: type, group: str, text: str, *allowed: Any) -> Any:
    return field(default=default, metadata={"spec": Spec(kind, group, text, allowed)})


@dataclass(frozen=True)
class Options:
    """The options of a search, checked. A new one also needs a line in cli/app.py."""

    timeout: float | None = _option(
        None, float, COMMON, "Give up after this many seconds of wall time.", 0, math.inf
    )
    seed: int | None = _option(
        None, int, COMMON, "Seed of all randomness; a fresh one if not given.", 0, (1 << 64) - 1
    )
    device: str = _option(
        "auto", str, COMMON, "auto takes a usable GPU, else the CPU.", "auto", "cuda", "cpu"
    )
    threads: int | None = _option(
        None,
        int,
        COMMON,
        "The most walkers on a device; exact with a named --algorithm or with --learners 0.",
        1,
        1 << 62,
    )
    cores: int | None = _option(
        None, int, COMMON, "Keep at most so many CPU cores busy; by default all.", 1, math.inf
    )
    algorithm: str = _option("auto", str, WALK, "The rule; auto is a portfolio.", *ALGORITHMS)
    noise: float | None = _option(
        None, float, WALK, "The rule's main parameter; each has a default.", 0, 1_000_000
    )
    p0: float = _option(
        0.0, float, WALK, "For walksat: the chance to pass over a flip that breaks nothing.", 0, 1
    )
    max_flips: int | None = _option(
        None, int, WALK, "Give up once every walker has taken this many steps.", 0, _MOST_STEPS
    )
    restart_interval: int = _option(
        0, int, WALK, "Steps of a walker between restarts; 0 means none.", 0, _MOST_STEPS
    )
    simplify: bool | None = _option(
        None, bool, WALK, "Simplify first. On by default with --algorithm auto only."
    )
    learn_interval: int = _option(
        1000,
        int,
        LEARNING,
        "Steps of a walker between peeks; 0 turns learning off.",
        0,
        _MOST_STEPS,
    )
    learners: int | None = _option(
        None, int, LEARNING, "Worker processes; 0 learns in lock step, repeatably.", 0, 256
    )
    learner: str = _option(
        "propagate", str, LEARNING, "How clauses are learned.", "propagate", "resolve"
    )
    cut: str = _option(
        "farthest", str, LEARNING, "Where --learner resolve cuts.", "farthest", "shortest"
    )
    share: str = _option(
        "all", str, LEARNING, "none keeps a clause to the walker that it came from.", "all", "none"
    )
    proof: str | os.PathLike[str] | None = _option(
        None, os.PathLike, FILES, "Write a DRAT proof here if the answer is UNSATISFIABLE."
    )
    format: str | None = _option(
        None, str, FILES, "The format of FILE, if it can be read in two ways.", *FORMATS
    )
    relaxed: bool = _option(False, bool, FILES, "Accept a file that holds too few clauses.")
    layout: str = _option(
        "auto", str, EXPERT, "How a walker keeps its counts.", "auto", "counts", "cached", "planes"
    )
    team: str = _option(
        "auto", str, EXPERT, "The GPU threads of one walker.", "auto", "thread", "warp"
    )
    without: tuple[str, ...] = _option(
        (), tuple, EXPERT, "Leave out these techniques, with commas between their names."
    )

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if value is not _DEFAULTS[name]:
                object.__setattr__(self, name, _checked(name, SPECS[name], value))
        if self.noise is not None:
            if self.algorithm in ("auto", "survey", "random", "uniform"):
                raise OptionError(f"--algorithm {self.algorithm} takes no --noise")
            low, high = _NOISE_RANGES.get(self.algorithm, (0, 1))
            if not low <= self.noise <= high:
                raise OptionError(f"--noise for {self.algorithm} must be from {low} to {high}")
        if self.p0 and self.algorithm != "walksat":
            raise OptionError("--p0 needs --algorithm walksat")
        resolves = self.learner == "resolve" and self.learn_interval
        if self.algorithm in ("transfer", "rounds") and resolves:
            cause = f"--learner resolve needs forced flips, and {self.algorithm} has none"
            raise OptionError(cause)
        is_private = self.share == "none" and self.learn_interval
        if self.algorithm == "rounds" and (self.layout != "auto" or is_private):
            raise OptionError("--algorithm rounds takes no --layout, and no --share none")

    @property
    def takes_constraints(self) -> bool:
        return self.learner == "propagate" or not self.learn_interval

    @classmethod
    def from_keywords(cls, keywords: dict[str, Any], known: Collection[str] = ()) -> "Options":
        """Check the keywords of a call. `known` names the options that it takes, if not all."""
        for name in keywords:
            if known and name in SPECS and name not in known:
                raise OptionError(f"the option {name} is for SAT only")
            if name not in SPECS:
                import difflib

                close = "".join(f"; try {x}" for x in difflib.get_close_matches(name, SPECS, 1))
                raise OptionError(f"there is no option {printable(name)}{close}")
        return cls(**keywords)


SPECS: dict[str, Spec] = {entry.name: entry.metadata["spec"] for entry in fields(Options)}
_DEFAULTS = {entry.name: entry.default for entry in fields(Options)}
# The options that MaxSAT takes, each with its help if that differs.
MAXSAT_OPTIONS: dict[str, str | None] = {
    "timeout": "Print the best assignment after this many seconds of wall time.",
    **dict.fromkeys(("seed", "device")),
    "threads": "The most walkers on a device; exact with --learners 0.",
    "cores": None,
    "max_flips": "Stop once every walker has taken this many steps.",
    "simplify": "Simplify first. On by default.",
    "learn_interval": "In lock step, the steps between the learners' turns; 0 turns learning off.",
    "learners": "Learners that improve on the best model; 0 works in lock step, repeatably.",
    **dict.fromkeys(("format", "relaxed", "team", "without")),
}


def flag_of(name: str) -> str:
    return "--" + name.replace("_", "-")


def _checked(name: str, spec: Spec, value: Any) -> Any:
    """Return an option's value in its own type, or raise OptionError."""
    if spec.kind is tuple:
        names = value.split(",") if isinstance(value, str) else value or ()
        good = isinstance(names, Collection) and all(isinstance(x, str) for x in names)
        wanted, value = "names of techniques", tuple(map(str.strip, names)) if good else value
    elif spec.kind is str:
        wanted, good = "one of " + ", ".join(spec.allowed), value in spec.allowed
    elif spec.kind is bool:
        wanted, good = "True or False", isinstance(value, bool)
    elif spec.kind is os.PathLike:
        wanted, good = "a path", isinstance(value, str | os.PathLike)
    else:
        low, high = spec.allowed
        wanted = "a whole number" if spec.kind is int else "a number"
        wanted += f" from {low}" + (" up" if high == math.inf else f" to {high}")
        kind = numbers.Integral if spec.kind is int else numbers.Real
        good = not isinstance(value, bool) and isinstance(value, kind) and low <= value <= high
        value = spec.kind(value) if good else value
    if not good:
        raise OptionError(f"{flag_of(name)} must be {wanted}, not {printable(repr(value), 60)}")
    return value
