"""Which strategies run, in which layout, and how much learning there is. It is all by features."""

from dataclasses import replace
from typing import Any, NamedTuple

from gpuwalk.errors import OptionError
from gpuwalk.learn.resolve import LONGEST
from gpuwalk.options import Options
from gpuwalk.search.plan import tuning
from gpuwalk.search.plan.features import Features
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
from gpuwalk.walk.state import PLANES_LONGEST, Shape, count_bits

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
        interval = max(tuning.FIRST_RESTART, tuning.FIRST_RESTART_PER_VARIABLE * features.variables)
        return Member(Strategy(algorithm, noise, 0, interval, origin, restarts_grow=True), share)

    if features.constraints and features.soft:
        return _portfolio_for_soft_clauses_and_constraints()
    if features.constraints:
        steady, share = member(CONSTRAINT_RULE, tuning.STEADY_SHARE)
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
        shares, greedy = tuning.STRUCTURED_SHARES, greedy_noise(features)
        members = [
            member("transfer", shares["transfer"]),
            member("novelty", shares["novelty"], tuning.STRUCTURED_NOVELTY_NOISE),
            member("probsat", shares["greedy probsat"], greedy, features.better_constant),
            member("probsat", shares["probsat"], origin="best"),
        ]
        if is_wide:
            members.insert(0, members.pop(2)._replace(strategy=wide_strategy(features, options)))
    elif features.large_random:
        members = [Member(wide_strategy(features, options), 1) if is_wide else member("probsat", 1)]
    else:
        shares = tuning.RANDOM_3SAT_SHARES if features.k == 3 else tuning.RANDOM_KSAT_SHARES
        members = [member(algorithm, share) for algorithm, share in shares.items()]
    members = [m for m in members if _is_possible(m.strategy.algorithm, features, options)]
    return [Member(strategy, share / sum(m.share for m in members)) for strategy, share in members]


def allows_rounds(options: Options) -> bool:
    """Say whether `auto` may take them. Whoever counts steps means narrow walkers."""
    counts_steps = options.max_flips is not None or options.restart_interval
    is_plain = (options.learner, options.share) == ("propagate", "all")
    is_open = options.layout == options.team == "auto"
    return is_plain and is_open and not (counts_steps or options.learners == 0)


def wide_strategy(features: Features, options: Options) -> Strategy:
    noise, origin = default_noise(WIDE_RULE, features.mean_length, features.variables), "random"
    is_random = features.random or options.algorithm == "survey"  # So is what a guess leaves.
    if not is_random:
        noise, origin = greedy_noise(features), features.better_constant
    drawn = tuning.DRAWN_IF_RANDOM if is_random else tuning.DRAWN
    noise = noise if options.noise is None else options.noise
    return Strategy(WIDE_RULE, noise, 0, options.restart_interval, origin, drawn=drawn)


def greedy_noise(features: Features) -> float:
    """Return a parameter with which probsat seldom takes a worse flip."""
    return 10 if features.mean_length > 3 else 3.5  # Past three it is a base, and not an exponent.


def _portfolio_for_soft_clauses(features: Features) -> list[Member]:
    has_hard = features.soft < features.clauses
    table = tuning.WEIGHTINGS if has_hard else tuning.WEIGHTINGS_WITH_NO_HARD
    if features.suits_regions and not has_hard:
        table = table[0], tuning.WEIGHTING_WITH_NO_RISE
    slowing = min(tuning.SOFT_FOR_FULL_RISE / features.soft, 1)
    strategies = [
        Strategy(SOFT_RULE, noise, weighting=Weighting(rise * slowing, most, bump, careless))
        for noise, rise, most, bump, careless in table
    ]
    return [Member(strategy, 1 / len(strategies)) for strategy in strategies]


def _portfolio_for_soft_clauses_and_constraints() -> list[Member]:
    noise = ALL_RULES[CONSTRAINT_RULE].noise[0]
    strategies = [Strategy(CONSTRAINT_RULE, noise, rise=rise, swaps=True) for rise in tuning.RISES]
    return [Member(strategy, 1 / len(strategies)) for strategy in strategies]


def options_for_constraints(options: Options) -> Options:
    """Only one rule sees them, in one layout. A run that was to repeat still does."""
    is_alone = options.algorithm not in ("auto", "survey") and not options.learn_interval
    walk: dict[str, Any] = dict.fromkeys(("algorithm", "layout", "team"), "auto")
    return replace(
        options, **walk, noise=None, p0=0.0, learners=0 if is_alone else options.learners
    )


def can_walk_with_soft_clauses(features: Features) -> bool:
    return features.constraints > 0 or _packs(features.longest, features.variables)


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
    """The crossovers are those of `python -m bench layouts`."""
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
    return not features.random and weights_read <= tuning.MOST_DONORS_ON_CARD


def shape_on_card(shape: Shape, algorithm: str, options: Options) -> Shape:
    """A walk is the same in the counts and cached layouts, and a card gains more from scores.

    It gains none where walkers draw ahead: there they would not stay in any cache.
    """
    cached = shape._replace(layout="cached")
    is_open = options.layout == "auto" and "cached" in RULES[algorithm].layouts
    gains = shape.layout == "counts" and not shape.ahead and neighbours_for(cached)
    return cached if is_open and gains and _packs(shape.longest, shape.variables) else shape


def _packs(longest: int, variables: int) -> bool:
    """Say whether a count and a variable fit in one word."""
    return count_bits(longest) + variables.bit_length() <= 32


def _layouts(algorithm: str, features: Features, options: Options) -> list[str]:
    budget, longest_learned = learning_limits(features, options)
    longest = max(features.longest, longest_learned)
    packs = _packs(longest, features.variables)
    private = budget and options.share == "none"
    fits = {
        "counts": True,
        "cached": packs,
        "weighted": packs,
        "slack": True,
        "wide": True,
        "planes": longest <= PLANES_LONGEST and not private,
    }
    layouts = ALL_RULES[algorithm].layouts
    return [name for name in layouts if fits[name] and options.layout in ("auto", name)]
