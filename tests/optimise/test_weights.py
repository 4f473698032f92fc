"""Any weights, and groups of clauses, against brute force in exact arithmetic."""

import copy
import itertools
import json
import math
import random
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

pytest.importorskip("pysat")

from pysat.formula import CNF, WCNF

import gpuwalk
from gpuwalk.formula.exact import parsed, written
from tests.helpers import command, falsified

pytestmark = pytest.mark.usefixtures("either_way")

ONE_OF_TWO = {"hard": [[-1, -2]], "soft": [[1], [2]]}
DRAWS = {
    "negative": lambda rng: rng.randint(-9, 9),
    "huge": lambda rng: rng.choice((1, -1)) * (2**60 - rng.randrange(3)),
    "fractions": lambda rng: Fraction(rng.randint(-20, 40), rng.randint(1, 12)),
    "with hard": lambda rng: rng.choice((math.inf, 0, 1, Fraction(1, 2), -3, 7)),
    "rounded": lambda rng: rng.choice((1, -1, 1)) * Fraction(rng.random()) ** 9 * 10**6,
}


def broken(groups, model):
    return [number for number, group in enumerate(groups) if falsified(group, model)]


@pytest.mark.parametrize("kind", DRAWS)
def test_the_answer_is_that_of_brute_force(kind):
    for seed in range(60):
        rng = random.Random(seed)

        def clauses(count, lengths, rng=rng):
            sizes = rng.choices(lengths, k=count)
            return [[rng.choice((1, -1)) * rng.randint(1, 7) for _ in range(k)] for k in sizes]

        hard = [[7, -7], *clauses(4, (2, 3))]
        groups = [clauses(rng.choice((1, 1, 2, 3)), (0, 1, 1, 2, 2, 3, 4, 6)) for _ in range(12)]
        weights, seen = [DRAWS[kind](rng) for _ in groups], []
        rows = itertools.product(*([v, -v] for v in range(1, 8)))
        models = (row for row in rows if not falsified(hard, row))
        best = min((sum(weights[n] for n in broken(groups, x)) for x in models), default=math.inf)
        soft = [group[0] if len(group) == 1 else group for group in groups]
        result = gpuwalk.maxsat(hard=hard, soft=soft, weights=weights, on_improvement=seen.append)
        if best == math.inf:
            assert (result.status, result.falsified) == ("UNSATISFIABLE", None)
            continue
        for each in (*seen, result):
            assert len(each.model) == 7 and not falsified(hard, each.model)
            assert each.falsified == broken(groups, each.model)
            assert each.lower_bound <= best <= each.cost == sum(weights[n] for n in each.falsified)
        assert all(a.cost > b.cost for a, b in itertools.pairwise(seen))
        assert seen[-1].cost == result.cost and json.dumps(result.stats)
        if kind == "rounded":
            assert (result.status, result.stats["reason"]) == ("SATISFIABLE", "rounded-weights")
            assert (
                result.cost - result.lower_bound < 1e-9 and "rounds" in result.stats["warnings"][0]
            )
        else:
            assert (result.status, result.cost, result.lower_bound) == ("OPTIMUM FOUND", best, best)


@pytest.mark.parametrize(
    ("weights", "cost"),
    [
        ([1.0, 2.0], 1),
        (np.ones(2), 1),
        (np.array([3, 2], np.float16), 2),
        ([Decimal(2), Decimal("3.00")], 2),
        ([1e3, Fraction(4000, 2)], 1000),
        ([2.0**60, 2.0**61], 2**60),
        ([0.1, 0.2], 0.1),
        (np.array([0.7, 0.3], np.float32), 0.3),
        (iter([Decimal("0.1"), 5]), Fraction(1, 10)),
        ([Fraction(1, 3), Fraction(1, 2)], Fraction(1, 3)),
        ([np.int8(-2), -3], -5),
        ([math.inf, 9], 9),
        ([9, Decimal("Infinity")], 9),
    ],
)
def test_a_weight_of_any_type_is_taken_by_its_value(weights, cost):
    result = gpuwalk.maxsat(**ONE_OF_TWO, weights=copy.copy(weights))
    assert (result.status, result.cost, type(result.cost)) == ("OPTIMUM FOUND", cost, type(cost))


@pytest.mark.parametrize(
    "weight",
    [math.nan, np.float32("nan"), Decimal("NaN"), Decimal("1e99999999"), "3", None, True, 1j],
)
def test_what_is_no_number_is_refused(weight):
    with pytest.raises(gpuwalk.InputError, match="is not a weight"):
        gpuwalk.maxsat(**ONE_OF_TWO, weights=[1, weight])


def test_a_weight_that_rounds_to_nothing_is_still_heeded():
    result = gpuwalk.maxsat(soft=[[1], [2], [-3]], weights=[1e300, 1e-300, 1e-300], init=[1, -2, 3])
    assert (result.status, result.cost, result.model) == ("SATISFIABLE", 0, [1, 2, -3])


def test_pysat_objects_keep_their_positions_and_a_cnf_in_a_list_is_one_group():
    formula, units = WCNF(), CNF(from_clauses=[[1], [2]])
    formula.extend([[-1], [1], [2], [-2]], weights=[math.inf, 0.5, 1.0, 2.0])
    assert (gpuwalk.maxsat(formula).cost, gpuwalk.maxsat(formula).falsified) == (1.5, [1, 2])
    assert [gpuwalk.maxsat(hard=[[-1], [-2]], soft=x).cost for x in (units, [units])] == [2, 1]


def test_init_is_the_first_model_though_the_search_has_gates():
    soft, seen = [[[1], [2]], [1, 2, 3, 4, 5], [[3, 4], [5]]], []
    init = [1, -2, 3, -4, 5]
    gpuwalk.maxsat(soft=soft, weights=[4, -1, 2], init=init, on_improvement=seen.append)
    assert (seen[0].model, seen[0].cost, seen[-1].cost) == (init, 4, 0)


def test_a_cost_is_written_so_that_it_reads_back():
    for text in ("0", "-12", "0.5", "-0.008", "1/3", "-7/30", "0." + "0" * 300 + "1", "3.125"):
        assert written(parsed(text)) == text


@pytest.mark.parametrize(
    ("text", "code", "cost", "clauses"),
    [
        ("h -1 -2 0\n0.1 1 0\n0.25 2 0\n-1 3 0\n", 30, "-0.9", [0, 2]),
        ("inf -1 0\n1/3 1 0\n", 30, "1/3", [0]),
        ("h -1 -2 0\n1e30 1 0\n1e-30 2 0\n", 10, "0." + "0" * 29 + "1", [1]),
    ],
)
def test_the_command_prints_exact_costs_that_verify(tmp_path, text, code, cost, clauses):
    path, files = tmp_path / "f", ("--stats", tmp_path / "s", "--plot", tmp_path / "p.svg")
    path.write_text(text)
    done = command("maxsat", path, "--quiet", *files)
    stats = json.loads((tmp_path / "s").read_text())
    assert (done.returncode, done.stdout.splitlines()[-3]) == (code, f"o {cost}")
    assert (stats["cost"], stats["falsified"]) == (float(Fraction(cost)), clauses)
    assert command("verify", path, "-", text=done.stdout).stdout.endswith(f"at cost {cost}\n")
