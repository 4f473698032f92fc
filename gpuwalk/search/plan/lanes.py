"""Which techniques take part. Each name is that of a file in gpuwalk/lanes."""

from gpuwalk.formula.cnf import Formula
from gpuwalk.options import Options
from gpuwalk.search.plan import tuning
from gpuwalk.search.plan.features import Features
from gpuwalk.search.plan.portfolio import can_walk_with_soft_clauses

BEFORE_TRIAL = "backtracking"  # It has a try before the clauses are even normalised.
FIRST_MODEL = "first_model"  # In MaxSAT it has a try before the plan is made.


def lanes_for(features: Features, options: Options, learners: int, refuter_fits: bool) -> list[str]:
    """They begin in this order, and post in it in lock step."""
    if features.soft:
        wanted = {
            "regions": features.suits_regions,
            "walkers": can_walk_with_soft_clauses(features),
            "improvers": learners > 1,
            "cores": learners > 1,
        }
    else:
        may_hide_counts = not (features.random or features.constraints)
        wanted = {
            "refuter": refuter_fits and not (learners and options.learner == "propagate"),
            "survey": _wants_survey(features, options),
            "walkers": True,
            "learners": learners > 0,
            "recovered": may_hide_counts and _wants_recovery(features.literals, options),
            "specialists": _wants_specialists(options) and not features.constraints,
        }
    return [name for name, is_wanted in wanted.items() if is_wanted]


def head_start_lane(options: Options, is_maxsat: bool, incremental: bool) -> str | None:
    """Return the technique that tries a goal alone at first, if the options leave that to us."""
    left_to_us = options.algorithm == "auto" and options.learners is None
    learns = options.learn_interval > 0 and options.learner == "propagate"
    if not (left_to_us and learns) or (options.device == "cuda" and not incremental):
        return None
    return "improvers" if is_maxsat else "learners"


def first_tries(formula: Formula, options: Options) -> list[str]:
    """Return the techniques that try a formula alone before it is simplified.

    One with no short clause has no gates and no counters.
    """
    literals = len(formula.literals)
    if not _wants_recovery(literals, options) or formula.lengths.min(initial=3) > 2:
        return []
    wanted = {
        "lucky": options.device != "cuda" and literals <= tuning.LUCKY_LITERALS,
        "recovered": literals >= tuning.LITERALS_TO_RECOVER_FIRST,
    }
    return [name for name, is_wanted in wanted.items() if is_wanted]


def _wants_recovery(literals: int, options: Options) -> bool:
    """Whoever limits the steps, or says how walkers are to learn, means those on the clauses."""
    is_plain = options.max_flips is None and options.learner == "propagate"
    return is_plain and _wants_specialists(options) and literals <= tuning.MOST_RECOVERED_LITERALS


def _wants_specialists(options: Options) -> bool:
    """Whoever names a rule, or turns learning or simplification off, wants the plain search."""
    left_to_us = options.algorithm == "auto" and options.simplify is not False
    return left_to_us and options.learn_interval > 0 and options.learners != 0


def _wants_survey(features: Features, options: Options) -> bool:
    if options.algorithm != "auto":
        return options.algorithm == "survey"
    large = features.random and features.variables >= 4000
    return large and features.k <= 4 and 0.95 <= features.tightness <= 1.002
