"""What the manual of release 1.1.0 adds must work for good.

The expected values here are that release's. Add to them, but change none.
"""

import base64
import json
import pickle
import zlib

import pytest

import gpuwalk
from gpuwalk import at_least, at_most, exactly
from tests.helpers import ROOT, command, falsified, models_in, satisfiable_uniform

PROJECTS = ROOT / "examples/projects.opb"
ANSWER_FILE = """\
o 15
s OPTIMUM FOUND
v bridge -school clinic -park -library
"""
# A Solver with the clause [-1, -2] and exactly(2, [1, 2, 3]), after solve([1]).
PICKLE = (
    "eNqNU7uO1DAUnVcyyc6ybLMSLd0iIbR/QDHFFiOmoUaRkzhja5w48mN2FwkJGhCSG4Qp+Ag+gw+gpqVAfAXHTgYkKiJZ"
    "ua/43nvOyevFp1/zSXzcctfbGyL23qXPpThQ5T/6R2/8K3/plvA0l53fzNxS9gamHhKGt1Ra47duoSmt/Wbq0poeeEW9"
    "WxBrpEcNU5TUGjU5ETupuGGtZyuXdJJrivCsv/LXk/FxeUtui0bwPnxxrqg2RJmCd4aqAxF+M3GZ5m0veHOHgjNBier+"
    "pp/9nLssxjAy8svR9i7vlezJjhiMNq8ws8sa3MzQwLtEM6JCgggBD6WyCV8rKsgt9nrvUkHuwqYYfGEoCRtYt9RUR2AC"
    "GKsKsBhFMIv2l+vTsE0AN8Xx6wfBneEscKZjKompq+m4+/++/fp89m8ISywbqVoriN/M19mxnV9nx27+HVZrZU2FX8+n"
    "kykoqqQKDCSNtF3t2cV2i5oUfGkstQXSQK9iAOD66YfP37LH4CdpSGUi/ewEQPbWs1OQsoJVHKmGnyjS7WFN2T22YjmE"
    "kR+I4qQUNPJSCWJ1MNlDqCqNY4Vy69IKwwwd0CwKIdz/kipZlLh/P9zfUzpYI8V1sPPeloJrNniJ7bgZaoImzRA9Q9+6"
    "KO8KCfJVTF/EUKNkOwSLcfiJO7+Rao8AFFGBaxqDOZjGYNVwd17Tiuv4T8A7PcpsCECNo4RD1rrsBrPybqf9C49Ve0Yi"
    "CO4+jKLhqi3GEBRX2npHDXBwZ1wPEle2N1GOJ4gAMTp4SfgPdSDpy/evPyaTP8Zb706IMYqX1tAAqS2f/AYOEleK"
)


def test_the_three_kinds_of_constraint():
    rules = [exactly(2, [1, 2, 3]), at_most(5, [1, 2, 3], weights=[3, 2, 4]), at_least(1, [4])]
    assert list(gpuwalk.models(rules)) == [[1, 2, -3, 4]]
    with gpuwalk.Solver([[1, 2], [2, 3], [1, 3]]) as solver:
        assert solver.supports_atmost() and solver.solve()
        solver.add_atmost([1, 2, 3], 1)
        assert solver.solve() is False


@pytest.mark.parametrize(
    "text",
    [
        "p knf 3 2\nk 2 1 2 3 0\n-1 0\n",
        "p cnf+ 3 2\n-1 -2 -3 <= 1\n-1 0\n",
        "p cnf+ 3 1\nw 1*-1 2*2 3*3 >= 6\n",
    ],
)
def test_every_format_with_counts(text):
    done = command("solve", "-", text=text)
    assert done.returncode == 10 and models_in(done.stdout) == [[-1, 2, 3]]


def test_an_opb_answer_has_names_and_the_objectives_value(tmp_path):
    done = command("maxsat", PROJECTS, "--stats", tmp_path / "stats", "--quiet")
    assert done.returncode == 30
    assert done.stdout.splitlines()[-3:-1] == ANSWER_FILE.splitlines()[-3:-1]
    stats = json.loads((tmp_path / "stats").read_text())
    assert (stats["objective"], stats["cost"], stats["constraints"]) == (15, -15, 3)
    assert stats["names"] == ["bridge", "school", "clinic", "park", "library"]


def test_a_stored_opb_answer_is_verified_and_starts_a_search(tmp_path):
    answer = tmp_path / "answer"
    answer.write_text(ANSWER_FILE)
    assert command("verify", PROJECTS, answer).returncode == 0
    assert command("maxsat", PROJECTS, "--init", answer, "--quiet").stdout.startswith("o 15\n")


def test_a_stored_solver_with_constraints_opens():
    with pickle.loads(zlib.decompress(base64.b64decode(PICKLE))) as solver:
        assert solver.get_model() == [1, -2, 3] and solver.solve([-3]) is False


def test_incremental_maxsat():
    with gpuwalk.MaxsatSolver(hard=[[-1, -2]], soft=[[1], [2]], weights=[5, 3]) as solver:
        assert solver.solve().falsified == [1]
        solver.add_clause([2], weight=2)
        assert sorted(solver.optimal_models()) == [[-1, 2], [1, -2]]


def test_rounds_by_name():
    clauses = satisfiable_uniform(100, 3.5)
    assert not falsified(clauses, gpuwalk.solve(clauses, algorithm="rounds", seed=1).model)
