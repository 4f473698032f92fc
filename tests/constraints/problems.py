"""Formulas with constraints, and judges that share no code with the product."""

import itertools
import operator
import random
from fractions import Fraction

from gpuwalk import at_least, at_most, exactly
from gpuwalk.formats.python.weighted import weighted_from
from gpuwalk.simplify.scaling import Scaling
from gpuwalk.simplify.weighted import WeightedReduction

_RELATIONS = {"<=": operator.le, ">=": operator.ge, "=": operator.eq}
_WEIGHTS = (
    lambda rng: 1,
    lambda rng: rng.randint(-4, 9),
    lambda rng: rng.choice((2, 4, 6)),
    lambda rng: rng.randint(-(2**58), 2**58),
    lambda rng: Fraction(rng.randint(-9, 9), rng.randint(1, 4)),
)


def random_constraint(rng, variables, longest=7):
    """Its terms may be negative, repeated or opposite. Its bound is near a sum that can be had."""
    literals = [
        rng.choice((1, -1)) * rng.randint(1, variables) for _ in range(rng.randint(0, longest))
    ]
    draw = rng.choice(_WEIGHTS)
    weights = [draw(rng) for _ in literals]
    kind, chance = rng.choice([(at_most, 0.7), (at_least, 0.3), (at_most, 0.6), (exactly, 0.5)])
    bound = sum(w for w in weights if (rng.random() < chance) == (w > 0))
    bound += rng.choice((0,) * 12 + (1, -1))
    return kind(bound, literals, None if draw is _WEIGHTS[0] else weights)


def random_rows(seed, most_variables=9):
    """Return the number of variables, and clauses and constraints that use the last of them."""
    rng = random.Random(seed)
    variables = rng.randint(1, most_variables)
    rows = [random_constraint(rng, variables) for _ in range(rng.randint(1, variables // 2 + 2))]
    for _ in range(rng.randint(0, variables)):
        length = rng.choice((1, 2, 2, 2, 3, 3, 3, 4))
        rows.append([rng.choice((1, -1)) * rng.randint(1, variables) for _ in range(length)])
    rows.append([variables, -variables])
    rng.shuffle(rows)
    return variables, rows


def holds(row, true):
    """`true` is a set of literals."""
    if isinstance(row, list):
        return not true.isdisjoint(row)
    terms = zip(row.literals, row.weights or itertools.repeat(1), strict=False)
    return _RELATIONS[row.relation](sum(w for x, w in terms if x in true), row.bound)


def is_model(rows, model):
    true = set(model)
    return all(holds(row, true) for row in rows)


def all_models(variables, rows):
    every = itertools.product(*([-v, v] for v in range(1, variables + 1)))
    return [list(model) for model in every if is_model(rows, model)]


def cost_of(soft, weights, model):
    true = set(model)
    return sum(w for clause, w in zip(soft, weights, strict=True) if not holds(clause, true))


def crowded(holes):
    """One pigeon too many. No walker ever ends, and from about 12 holes no learner does."""
    places = [[p * holes + h + 1 for h in range(holes)] for p in range(holes + 1)]
    return [*places, *(at_most(1, column) for column in zip(*places, strict=True))]


def planted(variables, count, seed=0, length=12):
    """Counts, knapsacks and clauses, which a hidden assignment holds with little to spare."""
    rng, rows = random.Random(seed), []
    true = {rng.choice((v, -v)) for v in range(1, variables + 1)}
    for number in range(count):
        literals = [rng.choice((v, -v)) for v in rng.sample(range(1, variables + 1), length)]
        weights = [rng.randint(1, (1, 1, 9, 2**40)[number % 4]) for _ in literals]
        total = sum(w for x, w in zip(literals, weights, strict=True) if x in true)
        rows.append((exactly, at_most, at_least, at_least)[number % 4](total, literals, weights))
        rows += [literals[:3]] * (not true.isdisjoint(literals[:3]))
    return rows


def stores(variables, seed=0):
    """MaxSAT's three parts: choose sites, within counts and budgets on those near each other."""
    rng, hard = random.Random(seed), []
    for first in range(1, variables - 10, 4):
        near = [first + gap for gap in rng.sample(range(11), 7)]
        sizes = [rng.randint(1, rng.choice((9, 10**7))) for _ in near]
        hard.append(at_most(3, near) if first % 8 == 1 else at_most(sum(sizes) // 2, near, sizes))
        hard += [[-x for x in near[:3]]] * (first % 5 == 0)
    soft = [[v] for v in range(1, variables + 1)] + [[v, v + 1] for v in range(1, variables, 3)]
    return hard, soft, [rng.randint(1, 20) for _ in soft]


def unsimplified(hard, soft, weights):
    return WeightedReduction(Scaling(weighted_from(hard, soft, weights)).problem, None, False)
