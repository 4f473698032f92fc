import base64
import copy
import pickle
import pickletools
import subprocess
import sys
import zlib

import pytest

import gpuwalk
from gpuwalk import Solver
from tests.helpers import ROOT, pigeons

COPIERS = [copy.copy, copy.deepcopy, lambda solver: pickle.loads(pickle.dumps(solver))]
# Version 1 of the format. Every later release must read it.
STORED = """
eJxFUz2P1DAQ3a9kN7vHsc1J/ASuQRT0ILa4YsU21ChyEmdtrRNH/tj7kJC4hjskd/j+Cx09v4S/QMezk4VIlmbejMcz702+zJ4e
pqP4ufm+s9dEHLxLP0pxpMp/95f3/rN/6ebwNJet347dXHYGpu4DhjdUWuN3bqYprfw2cWlFj7yk3s2INdIjhylKKo2cjIi9VNyw
xrOVS1rJNQU86V77q9HwuawhN3kteBdurBXVhiiT89ZQdSTCb0duoXnTCV7fIuFcUKLa/+EPv6duETG0jPh8sL3LOiU7sicGrU1L
9OwWNSozPOBdohlRIUCEgIdUWYfbigpyg7m+uVSQ2zApGp8ZSsIE1s011ZGYSEYtVWMF8dvZZh1GmeDMcFIcv3kxHqDpACen0ANe
bGRFhd9Mx+MxmCulCsQktbRt5dnFboecFDRqvLUDARiqZOjr6u393a/LN6AtqUlpoipsifk669kZ5FrByk8KwE8UaQ/BYs/YimXQ
KzsSxUkhaKSrFMTqaKaxpZBqXVqikb46HoraQIfVHVUyL1D7EP2ko7S3BtarYGedLQTXrPcS23LT54Q1MT16jjervLjNJfRQMXwR
oVrJpgfzofGRW19LdQAAkUrQTyOYlbJFY2VfO6toyXVcU3hnJ+V7AAsybFWIWre4Rq+83Wv/yWPUjpFQczOdTCDFc3h5zVWTD/ij
Swtb7akBGezdttLunOt+/5TtTNyVJRBwR3svCT+JhlRPP3/8eT8a/TO+erckxiheWEMDubZ49RcC+kzy
"""


class Named(Solver):
    label = None


@pytest.mark.parametrize("copied", COPIERS)
def test_a_copy_has_the_answer_and_then_goes_its_own_way(copied):
    original = Solver([[1, 2], [-1, -2]], seed=3, timeout=900)
    assert original.solve([1])
    original.add_clause([2, 3])
    twin = copied(original)
    assert (twin.get_model(), twin.stats) == ([1, -2], original.stats)
    twin.append_formula([[-1], [-3]])
    original.append_formula([[-2]])
    assert twin.solve() and original.solve() and twin.nof_clauses() == original.nof_clauses() + 1
    assert (twin.get_model(), original.get_model()) == ([-1, 2, -3], [1, -2, 3])
    original.delete()
    assert twin.solve([1]) is False and copied(twin).get_core() == [1]
    with pytest.raises(gpuwalk.GpuwalkError, match="has been deleted"):
        copied(original).solve()


@pytest.mark.parametrize("copied", COPIERS)
def test_a_copy_keeps_phases_budgets_the_interrupt_and_a_subclass(copied):
    original = Named([[*clause, 200] for clause in pigeons(12)])
    original.label, phases = "mine", list(range(1, 201))
    original.set_phases(phases)
    original.dec_budget(300)
    original.interrupt()
    twin = copied(original)
    assert (type(twin), twin.label, twin.solve()) == (Named, "mine", None)
    twin.clear_interrupt()
    assert twin.solve() and twin.get_model() == phases and original.solve() is None
    assert twin.solve_limited([-200]) is None and twin.stats["reason"] == "decision-budget"


def test_a_solver_with_workers_goes_to_another_process():
    with Solver(pigeons(5)[1:], learners=1) as solver:
        assert solver.solve()
        program = "import pickle, sys; print(pickle.load(sys.stdin.buffer).solve([1]))"
        arguments = [sys.executable, "-c", program]
        assert (
            subprocess.check_output(arguments, cwd=ROOT, input=pickle.dumps(solver)) == b"False\n"
        )


def test_a_pickle_names_nothing_private_and_a_stored_one_opens():
    words = [str(x) for _, x, _ in pickletools.genops(pickle.dumps(Solver([[1]])))]
    assert [word for word in words if "gpuwalk" in word or "numpy" in word] == ["gpuwalk"]
    solver = pickle.loads(zlib.decompress(base64.b64decode(STORED)))
    assert (solver.get_model(), solver.nof_clauses(), solver.stats["seed"]) == ([1, 2, 3], 3, 5)
    assert solver.solve([1, -4]) is False and sorted(solver.get_core()) == [-4, 1]


@pytest.mark.parametrize(("rows", "sizes"), [("clauses", (4, 0)), ("constraints", (1, 3))])
@pytest.mark.parametrize(
    ("answer", "expected"),
    [("model", (True, [1, -2, 3, 4], None)), ("core", (False, None, [-4, 1]))],
)
def test_a_pickle_that_release_1_1_0_wrote_opens(rows, sizes, answer, expected):
    """Each Solver got the phases [-1, 2] and a budget, and then solved under [1] or [1, -4].

    The clauses are [1, 2], [-1, -2], [-1, 3] and [-3, 4]. The constraints go with [-1, -2], and are
    exactly(2, [1, 2, 3]) and at_most(4, [1, 3, -4], weights=[2, 2, 3]).
    """
    stored = pickle.loads((ROOT / f"tests/api/pickles/{rows}_{answer}.pickle").read_bytes())
    for solver in (pickle.loads(pickle.dumps(stored)), stored):
        assert (type(solver), solver.note, solver.stats["seed"]) == (Solver, "mine", 7)
        assert (solver.get_status(), solver.get_model(), solver.get_core()) == expected
        assert (solver.nof_clauses(), solver.stats["constraints"]) == sizes
        assert solver.solve_limited() and solver.get_model()[:2] == [-1, 2]
        assert solver.solve([1, -4]) is False and sorted(solver.get_core()) == [-4, 1]
