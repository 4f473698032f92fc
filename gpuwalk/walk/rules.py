"""The table of rules: their numbers, their defaults, and their parameters as integers."""

import math
from typing import NamedTuple

import numpy as np

from gpuwalk.compiled import Array, U32Array

# The same numbers stand in kernels/rules.cuh.
WALKSAT, GREEDY, RANDOM, PROBSAT, FMS, ASAT, FRRT, NOVELTY, UNIFORM, TRANSFER = range(10)
WEIGHTING, SHORTFALL = 10, 11

ORIGINS = "false", "true", "random", "best"
FROM_RANDOM, FROM_BEST = 2, 3

CERTAIN = 1 << 31  # Probability 1, as a threshold.
TABLE = 64  # Entries in a rule's table; the last serves all larger counts.


class Rule(NamedTuple):
    number: int
    code: str  # The file of walk/cpu/rules, and the function of kernels/rules.cuh.
    noise: tuple[float, ...]  # The default for clauses of 3, 4, 5, 6, and 7 or more literals.
    layouts: tuple[str, ...] = ("counts", "planes", "cached")


# The constants of probsat are those of Balint and Schöning.
RULES = {
    "walksat": Rule(WALKSAT, "walksat", (0.567, 0.39, 0.27, 0.2, 0.15)),
    "greedy": Rule(GREEDY, "greedy", (0.57, 0.47, 0.4, 0.35, 0.3)),
    "random": Rule(RANDOM, "random", (0,)),
    "probsat": Rule(PROBSAT, "probsat", (2.06, 2.85, 3.7, 5.1, 5.4)),
    "fms": Rule(FMS, "metropolis", (0.36, 0.29, 0.25, 0.23, 0.23)),
    "asat": Rule(ASAT, "metropolis", (0.21, 0.12, 0.075, 0.05, 0.04)),
    "frrt": Rule(FRRT, "metropolis", (3,)),
    "novelty": Rule(NOVELTY, "novelty", (0.55, 0.5, 0.42, 0.38, 0.35)),
    "uniform": Rule(UNIFORM, "uniform", (0,), ("counts",)),
    "transfer": Rule(TRANSFER, "transfer", (0.1,), ("weighted",)),
    "weighting": Rule(WEIGHTING, "weighting", (0.1,), ("weighted",)),
    "shortfall": Rule(SHORTFALL, "shortfall", (0.01,), ("slack",)),
}
SOFT_RULE = "weighting"  # The rule for formulas with soft clauses, and for no others.
CONSTRAINT_RULE = "shortfall"  # The rule for formulas with constraints, soft clauses or not.
SAT_RULES = tuple(name for name in RULES if name not in (SOFT_RULE, CONSTRAINT_RULE))
# Those flip one variable in a step. This one flips many, and has a walker and a kernel of its own.
WIDE_RULE = "rounds"
ALL_RULES = {**RULES, WIDE_RULE: Rule(PROBSAT, "rounds", (2.35, 3.5, 4.3, 5.6, 6), ("wide",))}
BASE_WEIGHT = 1 << 8  # The mean base weight of a soft clause.
MULTIPLIER_BITS = 16  # Fractional bits of `owed`, the rise of the multiplier that is pending.


class Weighting(NamedTuple):
    """The parameters of the rule `weighting` besides its noise. Its file explains them."""

    rise: float  # Of the multiplier, at a local optimum.
    most_multiplier: int
    bump: int
    careless: float  # The chance to flip any variable that gains, and not the best.


class Strategy(NamedTuple):
    """What all the walkers of one swarm do."""

    algorithm: str
    noise: float
    zero_noise: float = 0.0  # Liu's p0.
    restart_interval: int = 0
    restart_from: str = "random"  # One of ORIGINS. The first walk also obeys false and true.
    restarts_grow: bool = False  # Each interval is longer by half the steps so far.
    weighting: Weighting | None = None
    drawn: float = 0.0  # The share of the falsified clauses that a round draws.
    rise: int = 0  # See walk/cpu/rules/shortfall.py for these two.
    swaps: bool = False

    def __str__(self) -> str:
        text = self.algorithm
        if ALL_RULES[text].noise != (0,):
            text += f" {self.noise:.3g}"
        if self.weighting is not None:
            text += f", rise {self.weighting.rise:.2g}"
        text += f", rise {self.rise}" * (self.rise > 0) + ", swaps" * self.swaps
        if self.restart_interval:
            text += f", restarts from {self.restart_from} "
            text += "ever more rarely" if self.restarts_grow else f"every {self.restart_interval}"
        return text


class Settings(NamedTuple):
    """A strategy as the kernels take it: integers only, so that every device walks alike."""

    table: U32Array
    restart_interval: np.uint64
    rule: np.uint32
    noise: np.uint32
    zero_noise: np.uint32
    restart_from: np.uint32
    restarts_grow: np.uint32
    first: np.uint32  # The number of the swarm's first walker.
    drawn: np.uint32


def code_of_layout(algorithm: str, layout: str) -> str:
    """Return the file of walk/cpu, and the struct of the kernel."""
    return "soft" if algorithm == SOFT_RULE else layout


def default_noise(algorithm: str, clause_length: float, variables: int) -> float:
    defaults = ALL_RULES[algorithm].noise
    if algorithm == "frrt":
        # The best distance grows with the formula; at 100,000 variables this is Seitz's 9.
        return max(round(3 * math.log10(max(variables, 1)) - 6), defaults[0])
    if algorithm == "novelty" and clause_length < 3:
        # Mostly binary clauses, as in colouring, want far less.
        return float(np.interp(clause_length, (2.2, 3), (0.2, defaults[0])))
    if ALL_RULES[algorithm].number == PROBSAT and 3 < clause_length < 4:
        # Past three literals the constant is a base, not an exponent; this is CaDiCaL's for 3.
        defaults = (2.5, *defaults[1:])
    return float(np.interp(clause_length, range(3, 3 + len(defaults)), defaults))


def settings_for(strategy: Strategy, clause_length: float, longest: int, first: int) -> Settings:
    """Turn a strategy into integers. `longest` bounds the length of every clause to come."""
    rule, noise = ALL_RULES[strategy.algorithm].number, strategy.noise
    counts = np.arange(TABLE, dtype=np.float64)
    table = np.zeros(TABLE)
    if rule == PROBSAT:
        weights = (1 + counts / 0.9) ** -noise if clause_length <= 3 else noise**-counts
        # The weights of one clause must sum to less than 2^32, and none may be 0.
        table = np.maximum(weights / weights.max() * (CERTAIN // max(longest, 1)), 1)
    elif rule == FMS:
        table = noise**counts * CERTAIN
    elif rule == SHORTFALL:
        table[:2] = strategy.rise, strategy.swaps
    elif strategy.weighting is not None:
        rise, most_multiplier, bump, careless = strategy.weighting
        table[:4] = max(rise * (1 << MULTIPLIER_BITS), 1), most_multiplier, bump, careless * CERTAIN
    threshold = noise if rule == FRRT else min(noise, 1) * CERTAIN
    return Settings(
        table.astype(np.uint32),
        np.uint64(strategy.restart_interval),
        np.uint32(rule),
        np.uint32(threshold),
        np.uint32(strategy.zero_noise * CERTAIN),
        np.uint32(ORIGINS.index(strategy.restart_from)),
        np.uint32(strategy.restarts_grow),
        np.uint32(first),
        np.uint32(strategy.drawn * CERTAIN),
    )


def base_weights_for(costs: Array) -> Array:
    """Scale the weights of soft clauses to small numbers in about the same proportions."""
    if not len(costs):
        return np.zeros(0, np.uint32)
    return np.clip(np.rint(costs * (BASE_WEIGHT / costs.mean())), 1, BASE_WEIGHT << 7).astype(
        np.uint32
    )
