"""MaxSAT formulas to test with, and independent judges."""

import random
from typing import NamedTuple

import numpy as np

from gpuwalk.formats.python.weighted import weighted_from
from gpuwalk.simplify.scaling import Scaling
from gpuwalk.simplify.weighted import WeightedReduction
from tests.helpers import falsified, uniform

HEAVIEST = 2**63 - 1


class Weighted(NamedTuple):
    hard: list
    soft: list
    weights: list

    @property
    def variables(self):
        return max((abs(x) for clause in self.hard + self.soft for x in clause), default=0)

    def cost(self, model):
        assert not falsified(self.hard, model)
        pairs, true = zip(self.soft, self.weights, strict=True), set(model)
        return sum(weight for clause, weight in pairs if true.isdisjoint(clause))


def weighted(variables, hard, soft, seed=0):
    rng = random.Random(seed)
    softs = uniform(variables, soft, 2, seed + 1)
    return Weighted(uniform(variables, hard, 3, seed), softs, [rng.randint(1, 99) for _ in softs])


def small(seed):
    """Anything goes: empty clauses, repeats, tautologies, weights of 0, and sums near 2^64."""
    rng = random.Random(seed)
    variables = rng.randint(1, 12)

    def clauses(most, lengths):
        sizes = [rng.choice(lengths) for _ in range(rng.randint(0, most))]
        return [[rng.choice((1, -1)) * rng.randint(1, variables) for _ in range(k)] for k in sizes]

    hard = clauses(3 * variables, rng.choice([(1, 2, 2, 2, 3, 3, 3, 4), (2, 3, 3), (3,)]))
    soft = clauses(5 * variables, rng.choice([(1,), (0, 1, 1, 2, 2, 3), (2,), (1, 2)]))
    share = min((2**64 - 1) // max(len(soft), 1), HEAVIEST)
    draw = rng.choice(
        [
            lambda: 1,
            lambda: rng.randint(0, 9),
            lambda: 1 << rng.randrange(40),
            lambda: share - rng.randrange(3),
        ]
    )
    weights = [draw() for _ in soft]
    if seed % 5 == 0 and sum(weights) < 1 << 50:
        weights[:2] = [HEAVIEST - sum(weights)] * len(weights[:2])
    return Weighted(hard, soft, weights)


def optimum(problem):
    """By brute force. None means that the hard clauses have no model."""
    rows = np.arange(1 << problem.variables)

    def holds(clause):
        truths = [(rows >> abs(x) - 1 & 1) == (x > 0) for x in clause]
        return np.any([np.zeros(len(rows), bool), *truths], axis=0)

    costs = np.zeros(len(rows), np.uint64)
    for clause, weight in zip(problem.soft, problem.weights, strict=True):
        costs[~holds(clause)] += np.uint64(weight)
    models = np.all([np.ones(len(rows), bool), *map(holds, problem.hard)], axis=0)
    return int(costs[models].min()) if models.any() else None


def wcnf(problem, top=None):
    """With a `top`, in the format that has a header."""
    rows = [[top or "h", *clause, 0] for clause in problem.hard]
    rows += [[w, *clause, 0] for w, clause in zip(problem.weights, problem.soft, strict=True)]
    header = f"p wcnf {problem.variables} {len(rows)} {top}\n" if top else ""
    return header + "".join(" ".join(map(str, row)) + "\n" for row in rows)


def saved_wcnf(folder, problem):
    (folder / "formula.wcnf").write_text(wcnf(problem))
    return folder / "formula.wcnf"


def checked_cost(problem, output):
    """Check the form of an answer that has a model, and return that model's cost."""
    lines = [line for line in output.splitlines() if line[0] != "c"]
    *improvements, status, values = lines
    costs = [int(line.removeprefix("o ")) for line in improvements]
    assert costs == sorted(set(costs), reverse=True) and status[:2] + values[:2] == "s v "
    assert len(values) == 2 + problem.variables and set(values[2:]) <= {"0", "1"}
    assert costs[-1] == problem.cost([v if x == "1" else -v for v, x in enumerate(values[2:], 1)])
    return costs[-1]


def local(variables, seed=0, hard=1.0):
    """Clauses of every length among near variables. All false holds the hard ones."""
    rng = random.Random(seed)

    def clause(length):
        first = rng.randrange(variables)
        near = rng.sample(range(first, first + 12), length)
        return [(v % variables + 1) * rng.choice((1, -1)) for v in near]

    hards = [clause(rng.choice((2, 2, 3, 5))) for _ in range(round(hard * variables))]
    softs = [[v * rng.choice((1, -1))] for v in range(1, variables + 1)]
    softs += [clause(rng.choice((2, 2, 2, 3, 4))) for _ in range(3 * variables)]
    hards = [[-abs(first), *rest] for first, *rest in hards]
    return Weighted(hards, softs, [rng.randint(1, 30) for _ in softs])


def unsimplified(given):
    """Return the problem as lanes see it, in the given variables."""
    return WeightedReduction(Scaling(weighted_from(*given)).problem, None, False)
