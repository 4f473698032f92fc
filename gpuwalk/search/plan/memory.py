"""How many learners and walkers the memory allows."""

import math
from dataclasses import replace

from gpuwalk.options import Options
from gpuwalk.search.features import Features
from gpuwalk.search.plan.portfolio import allows_rounds, learning_limits, shape_for
from gpuwalk.system.machine import Machine
from gpuwalk.walk.cuda.rounds import card_bytes
from gpuwalk.walk.cuda.variant import extra_shared_bytes, extra_walker_bytes
from gpuwalk.walk.rules import WIDE_RULE
from gpuwalk.walk.state import Shape

USABLE = 0.85  # Of free memory.

_REASON_BYTES = 64 << 20  # For all watched walkers together.
_WORKER_BYTES = 150 << 20  # An interpreter with NumPy and LLVM.
_LEARNER_BYTES_PER_LITERAL = 30
_LEARNER_BYTES_PER_VARIABLE = 150
_PROBLEM_BYTES_PER_LITERAL = 16
_FIRST_MODEL_ITEMS = 1 << 26  # Variables and clauses, over all walkers. They take about a gigabyte.
_LARGEST_LEARNING = 200_000_000  # Literals; the learner's offsets have 32 bits.


def learner_bytes(features: Features, options: Options) -> int:
    size = _LEARNER_BYTES_PER_LITERAL * features.literals
    size += _LEARNER_BYTES_PER_VARIABLE * features.variables
    return size + _WORKER_BYTES if options.learners and not features.soft else size


def learners_that_fit(features: Features, options: Options, free: float) -> int:
    """Learners may take half of the memory."""
    if features.literals > _LARGEST_LEARNING:
        return 0
    return int(free / 2 // max(learner_bytes(features, options), 1))


def optimiser_processes_that_fit(features: Features, machine: Machine) -> int:
    """Each has a copy of the problem. They get what the plan leaves over, and the rest threads."""
    each = _WORKER_BYTES + _PROBLEM_BYTES_PER_LITERAL * features.literals
    return int(machine.memory * (1 - USABLE) // each)


def options_for_first_model(features: Features, options: Options) -> Options:
    """MaxSAT takes any number of threads, but those that seek a model hold all the hard clauses."""
    most = _FIRST_MODEL_ITEMS // (features.variables + features.clauses + 1) + 1
    return replace(options, threads=min(options.threads, most)) if options.threads else options


def watched_walkers(features: Features, options: Options) -> int:
    """Return how many walkers, from the first, record reasons."""
    if options.learner != "resolve" or not options.learn_interval:
        return 0
    return max(_REASON_BYTES // max(8 * features.variables, 1), 1)


def walkers_that_fit(
    shapes: list[Shape], features: Features, options: Options, free: float, on_card: bool
) -> int:
    """On a card each swarm has its own copy of the clause database."""
    learned_literals = math.prod(learning_limits(features, options))
    literals = features.literals + learned_literals
    tables = max(shape.shared_bytes(literals) for shape in shapes)
    each, reasons = max(shape.walker_bytes() for shape in shapes), 8 * features.variables
    copies = 2 if learned_literals else 1  # At a publishing, the old tables and the new both exist.
    if on_card:
        copies += len(shapes) - 1
        tables += max(extra_shared_bytes(shape, literals) for shape in shapes)
        each += max(map(extra_walker_bytes, shapes))
    free -= copies * tables
    if_all_are_watched = free // (each + reasons)
    if_some_are_watched = (free - reasons * watched_walkers(features, options)) // each
    return min(int(max(if_all_are_watched, if_some_are_watched, 0)), 1 << 31)


def may_walk_wide(features: Features, options: Options, machine: Machine) -> bool:
    """Say whether rounds suit and fit. Their tables are large, and learners may take a half."""
    if not (features.suits_rounds_on_card and allows_rounds(options)):
        return False
    shapes, free = [shape_for(WIDE_RULE, features, options)], machine.memory * USABLE / 2
    fit = walkers_that_fit(shapes, features, options, free, on_card=False)
    return fit >= min(machine.cores, options.threads or machine.cores)


def wide_walkers_that_fit(
    shape: Shape, features: Features, options: Options, free_on_card: float, free_on_host: float
) -> int:
    """The card holds one at a time."""
    literals = features.literals + math.prod(learning_limits(features, options))
    if card_bytes(shape, literals) > free_on_card:
        return 0
    return walkers_that_fit([shape], features, options, free_on_host * USABLE, on_card=False)
