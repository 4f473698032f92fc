import subprocess
import sys

import pytest

from gpuwalk.api.answer import last_answer
from gpuwalk.formats.python.clauses import formula_from
from gpuwalk.options import Options
from gpuwalk.search.context import Context
from gpuwalk.search.goal import Goal
from gpuwalk.search.monitor import Monitor
from gpuwalk.search.session import Session
from tests.helpers import ROOT, colouring, falsified, models_in, saved

COLOURING = colouring(100, 230, 3)


@pytest.mark.parametrize("learners", [None, 0])
@pytest.mark.parametrize(("lane", "idle"), [("walkers", "learned"), ("learners", "flips")])
def test_a_plan_runs_just_the_lanes_that_it_is_given(lane, idle, learners):
    options = Options(device="cpu", learners=learners)
    context = Context(options, Monitor(options), lanes=(lane,))
    session = Session(Goal(formula_from(COLOURING)), context)
    session.solve(lambda: None)
    session.close()
    answer = last_answer(session)
    assert not falsified(COLOURING, answer.model.tolist())
    assert (answer.stats["found_by"], answer.stats[idle]) == (lane.removesuffix("s"), 0)


def test_the_benchmark_runs_learners_alone(tmp_path):
    line = [sys.executable, "-m", "bench.alone", "learners", saved(tmp_path, COLOURING)]
    done = subprocess.run(line, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 10 and "c 0 flips" in done.stdout
    assert not falsified(COLOURING, *models_in(done.stdout))
