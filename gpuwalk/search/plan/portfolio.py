"""Which strategies run, in which layout, and how much learning there is. It is all by features."""

from dataclasses import replace
from typing import Any, NamedTuple

from gpuwalk.errors import OptionError
from gpuwalk.learn.resolve import LONGEST
from gpuwalk.options import Options
from gpuwalk.search.features import Features, packs
from gpuwalk.walk.cuda.variant import neighbours_for
from gpuwalk.walk.rules import (
    ALL_RULES,
    CONSTRAINT_RULE,
    RULES,
    SOFT_RULE,
    WIDE_RULE,
    Strategy,
    Weighting,
    default_noise,
)
from gpuwalk.walk.state import PLANES_LONGEST, Shape

# Each strategy's share of the walkers' time, at the start.
_STRUCTURED_SHARES = {"transfer": 0.45, "novelty": 0.25, "greedy probsat": 0.2, "probsat": 0.1}
_RANDOM_3SAT_SHARES = {"probsat": 0.75, "transfer": 0.25}
_RANDOM_KSAT_SHARES = {"novelty": 0.6, "probsat": 0.4}
_STEADY_SHARE = 0.6  # With constraints, for those that never restart.
_STRUCTURED_NOVELTY_NOISE = 0.3  # Varying it during the run does no better.
_FIRST_RESTART, _FIRST_RESTART_PER_VARIABLE = 100_000, 50  # Steps: the greater of the two.
_DRAWN, _DRAWN_IF_RANDOM = 0.6, 0.85  # Shares of the falsified clauses, in a round.
_MOST_DONORS_ON_CARD = 400  # A step of transfer takes twenty times as long at 870 as at 130.
# After ten new clauses, probsat's usual parameter strays far from the last model of a large random
# formula. This multiple of it takes 4 to 11 times fewer steps on 3-SAT and 4-SAT, and 1.5 on 5-SAT.
REPAIR_GREED = 1.45

# MaxSAT's strategies are a noise and a weighting. They lie near the best of a small search, on the
# formulas of `python -m bench maxsat` and on generated ones of eight kinds.
WEIGHTINGS = (
    (0.5, Weighting(rise=1, most_multiplier=10_000, bump=0, careless=0.15)),
    (0.1, Weighting(rise=0.25, most_multiplier=10_000, bump=1, careless=0.05)),
)
_WEIGHTINGS_WITH_NO_HARD = (
    (0.3, Weighting(rise=0.005, most_multiplier=10, bump=1, careless=0.1)),
    (0.1, Weighting(rise=0.01, most_multiplier=60, bump=1, careless=0.02)),
)
# On a big formula, this takes the last one's place.
_WEIGHTING_WITH_NO_RISE = 0.03, Weighting(rise=0, most_multiplier=60, bump=1, careless=0.005)
_SOFT_FOR_FULL_RISE = 20_000  # A rise visits every soft clause, so with more it is slower.
_RISES = 1, 100  # With constraints. Facility location wants the first, and knapsacks the second.

# All that `auto` takes.
DEFAULT_RULES = "probsat", "novelty", "transfer", "weighting", "shortfall"


class Member(NamedTuple):
    strategy: Strategy
    share: float  # Of the walkers' time.


def portfolio(features: Features, options: Options, may_be_wide: bool = False) -> list[Member]:
    """Return the strategies, the most promising first."""

    def member(
        algorithm: str, share: float, noise: float | None = None, origin: str = ""
    ) -> Member:
        if noise is None:
            noise = default_noise(algorithm, features.mean_length, features.variables)
        if options.restart_interval or not origin:
            return Member(Strategy(algorithm, noise, options.p0, options.restart_interval), share)
        interval = max(_FIRST_RESTART, _FIRST_RESTART_PER_VARIABLE * features.variables)
        return Member(Strategy(algorithm, noise, 0, interval, origin, restarts_grow=True), share)

    if features.constraints and features.soft:
        return _portfolio_for_soft_clauses_and_constraints()
    if features.constraints:
        steady, share = member(CONSTRAINT_RULE, _STEADY_SHARE)
        restarting, rest = member(CONSTRAINT_RULE, 1 - share, origin="random")
        steady = steady._replace(restart_from=features.better_constant)
        return [Member(steady, share), Member(restarting._replace(swaps=True), rest)]
    if features.soft:
        return _portfolio_for_soft_clauses(features)
    is_wide = may_be_wide and features.suits_rounds_on_cores
    if options.algorithm == "survey":
        return [Member(wide_strategy(features, options), 1) if is_wide else member("probsat", 1)]
    if options.algorithm == WIDE_RULE:
        return [Member(wide_strategy(features, options), 1)]
    if options.algorithm != "auto":
        return [member(options.algorithm, 1, options.noise)]
    if not features.random:
        shares, greedy = _STRUCTURED_SHARES, greedy_noise(features)
        members = [
            member("transfer", shares["transfer"]),
            member("novelty", shares["novelty"], _STRUCTURED_NOVELTY_NOISE),
            member("probsat", shares["greedy probsat"], greedy, features.better_constant),
            member("probsat", shares["probsat"], origin="best"),
        ]
        if is_wide:
            members.insert(0, members.pop(2)._replace(strategy=wide_strategy(features, options)))
    elif features.large_random:
        members = [Member(wide_strategy(features, options), 1) if is_wide else member("probsat", 1)]
    else:
        shares = _RANDOM_3SAT_SHARES if features.k == 3 else _RANDOM_KSAT_SHARES
        members = [member(algorithm, share) for algorithm, share in shares.items()]
    members = [m for m in members if _is_possible(m.strategy.algorithm, features, options)]
    return [Member(strategy, share / sum(m.share for m in members)) for strategy, share in members]


def allows_rounds(options: Options) -> bool:
    """Say whether `auto` may take them. Options that count steps are for narrow walkers."""
    counts_steps = options.max_flips is not None or options.restart_interval
    is_plain = (options.learner, options.share) == ("propagate", "all")
    is_open = options.layout == options.team == "auto" and WIDE_RULE not in options.without
    return is_plain and is_open and not (counts_steps or options.learners == 0)


def wide_strategy(features: Features, options: Options) -> Strategy:
    noise, origin = default_noise(WIDE_RULE, features.mean_length, features.variables), "random"
    is_random = features.random or options.algorithm == "survey"  # So is what a guess leaves.
    if not is_random:
        noise, origin = greedy_noise(features), features.better_constant
    drawn = _DRAWN_IF_RANDOM if is_random else _DRAWN
    noise = noise if options.noise is None else options.noise
    return Strategy(WIDE_RULE, noise, 0, options.restart_interval, origin, drawn=drawn)


def greedy_noise(features: Features) -> float:
    """Return a parameter with which probsat seldom takes a worse flip."""
    return 10 if features.mean_length > 3 else 3.5  # Past three it is a base, and not an exponent.


def _portfolio_for_soft_clauses(features: Features) -> list[Member]:
    has_hard = features.soft < features.clauses
    table = WEIGHTINGS if has_hard else _WEIGHTINGS_WITH_NO_HARD
    if features.is_big_maxsat and not has_hard:
        table = table[0], _WEIGHTING_WITH_NO_RISE
    slowing = min(_SOFT_FOR_FULL_RISE / features.soft, 1)
    strategies = [
        Strategy(SOFT_RULE, noise, weighting=weighting._replace(rise=weighting.rise * slowing))
        for noise, weighting in table
    ]
    return [Member(strategy, 1 / len(strategies)) for strategy in strategies]


def _portfolio_for_soft_clauses_and_constraints() -> list[Member]:
    noise = ALL_RULES[CONSTRAINT_RULE].noise[0]
    strategies = [Strategy(CONSTRAINT_RULE, noise, rise=rise, swaps=True) for rise in _RISES]
    return [Member(strategy, 1 / len(strategies)) for strategy in strategies]


def options_for_constraints(options: Options) -> Options:
    """Only one rule sees them, in one layout. A run that was to repeat still does."""
    is_alone = options.algorithm not in ("auto", "survey") and not options.learn_interval
    walk: dict[str, Any] = dict.fromkeys(("algorithm", "layout", "team"), "auto")
    return replace(
        options, **walk, noise=None, p0=0.0, learners=0 if is_alone else options.learners
    )


def _is_possible(algorithm: str, features: Features, options: Options) -> bool:
    if algorithm == "transfer" and options.learner == "resolve":
        return False
    return bool(_layouts(algorithm, features, options)) or algorithm == "probsat"


def options_that_serve(features: Features, options: Options) -> Options:
    """Give up a layout, or even a rule, that the clauses added to a live search have outgrown."""
    for fallback in (options, replace(options, layout="auto")):
        algorithms = (member.strategy.algorithm for member in portfolio(features, fallback))
        if all(_layouts(algorithm, features, fallback) for algorithm in algorithms):
            return fallback
    return replace(options, layout="auto", algorithm="probsat", noise=None)


def learning_limits(features: Features, options: Options) -> tuple[int, int]:
    """Return how many learned clauses the walkers hold, and how long each may be."""
    if not options.learn_interval or 0 < features.soft == features.clauses:
        return 0, 0
    if features.soft:
        return min(max((features.clauses - features.soft) // 4, 256), 8000), min(
            features.longest, 4
        )
    if options.learner == "resolve":
        return 1000 if options.cut == "farthest" else 4000, LONGEST[options.cut]
    if features.random:
        return 128, min(features.k, PLANES_LONGEST)
    return min(max(features.clauses // 4, 256), 8000), 4


def shape_for(algorithm: str, features: Features, options: Options) -> Shape:
    """Choose the layout in which the rule flips fastest, as timed on random formulas."""
    possible = _layouts(algorithm, features, options)
    if not possible:
        raise OptionError(
            f"--algorithm {algorithm} cannot run with --layout {options.layout} here: planes take "
            f"shared clauses of up to {PLANES_LONGEST} literals, and cached and transfer need the "
            "number of variables times the longest clause to stay below 2^30"
        )
    if "planes" in possible and features.clauses <= 480 * features.mean_degree**0.7:
        layout = "planes"
    elif "cached" in possible and (features.mean_length >= 4 or algorithm == "novelty"):
        layout = "cached"
    else:
        layout = possible[0]
    budget, longest_learned = learning_limits(features, options)
    large = features.variables >= 3000 if features.random else features.clauses >= 1_000_000
    return Shape(
        layout,
        features.variables,
        capacity=features.clauses + budget,
        longest=max(features.longest, longest_learned),
        degree=features.highest_degree + budget,
        mean_length=features.mean_length,
        occurrences=round(features.mean_degree),
        ahead=(large or options.algorithm == "survey") and layout in ("counts", "cached"),
        ages=algorithm in ("novelty", "transfer", SOFT_RULE, CONSTRAINT_RULE),
    )


def transfer_suits_card(features: Features) -> bool:
    """Beside probsat's, its steps are dearer on a card than on a core.

    On a dense formula they are far dearer: the search for a donor reads the weight of every clause
    that shares a literal, from the card's slowest memory.
    """
    weights_read = features.mean_length * features.mean_degree
    return not features.random and weights_read <= _MOST_DONORS_ON_CARD


def shape_on_card(shape: Shape, algorithm: str, options: Options) -> Shape:
    """A walk is the same in the counts and cached layouts, and a card gains more from scores.

    It gains none where walkers draw ahead: there they would not stay in any cache.
    """
    cached = shape._replace(layout="cached")
    is_open = options.layout == "auto" and "cached" in RULES[algorithm].layouts
    gains = shape.layout == "counts" and not shape.ahead and neighbours_for(cached)
    return cached if is_open and gains and packs(shape.longest, shape.variables) else shape


def _layouts(algorithm: str, features: Features, options: Options) -> list[str]:
    budget, longest_learned = learning_limits(features, options)
    longest = max(features.longest, longest_learned)
    is_packed = packs(longest, features.variables)
    private = budget and options.share == "none"
    fits = {
        "counts": True,
        "cached": is_packed,
        "weighted": is_packed,
        "slack": True,
        "wide": True,
        "planes": longest <= PLANES_LONGEST and not private,
    }
    layouts = ALL_RULES[algorithm].layouts
    return [name for name in layouts if fits[name] and options.layout in ("auto", name)]
