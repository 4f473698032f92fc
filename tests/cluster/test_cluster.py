import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from tests.helpers import (
    ROOT,
    children,
    colouring,
    command,
    dimacs,
    endless,
    falsified,
    finish,
    is_gone,
    models_in,
    pigeons,
    saved,
    start,
    wait_for,
)
from tests.optimise.problems import Weighted, checked_cost, saved_wcnf, weighted

pytest.importorskip("mpi4py", reason="MPI comes with the mpi and dev extras")
MPIEXEC = shutil.which("mpiexec", path=f"{Path(sys.executable).parent}:{os.environ['PATH']}")
pytestmark = pytest.mark.skipif(not MPIEXEC, reason="there is no mpiexec")
COLOURING = colouring(100, 230, 3)


def job(ranks, *arguments, module="tests.cluster.impatient", **keywords):
    return start(
        "solve", *arguments, "--mpi", launcher=(MPIEXEC, "-n", ranks), module=module, **keywords
    )


def ranks_of(process):
    """Wait until the job walks, and return the processes of its ranks."""
    while not (line := process.stdout.readline()).startswith("c walkers"):
        assert line
    return sorted(rank for proxy in children(process.pid) for rank in children(proxy))


@pytest.mark.parametrize("ranks", [2, 4])
@pytest.mark.parametrize("device", ["cpu", "cuda"])
def test_rank_0_alone_prints_a_model_and_summed_statistics(tmp_path, ranks, device):
    options = (
        "--device",
        device,
        "--threads",
        3,
        "--stats",
        tmp_path / "s",
        "--algorithm",
        "walksat",
    )
    done = finish(job(ranks, "-", *options), dimacs(COLOURING))
    (model,) = models_in(done.stdout)
    assert done.returncode == 10 and not falsified(COLOURING, model)
    assert done.stdout.count("c seed") == done.stdout.count("s SATISFIABLE") == 1
    stats = json.loads((tmp_path / "s").read_text())
    assert (stats["ranks"], stats["device"]) == (ranks, device)


@pytest.mark.parametrize(("ranks", "device"), [(2, "cpu"), (4, "cpu"), (2, "cuda")])
def test_a_clause_learned_on_one_rank_is_used_on_another(tmp_path, ranks, device):
    options = "--device", device, "--threads", 2, "--algorithm", "walksat", "--team", "thread"
    arguments = saved(tmp_path, endless()), *options, "--stats", tmp_path / "s"
    done = finish(job(ranks, *arguments, env={"UNTIL": "used_from_other_ranks"}))
    stats = json.loads((tmp_path / "s").read_text())
    assert done.returncode == 0 and stats["used_from_other_ranks"] > 0

    done = finish(job(ranks, *arguments, "--max-flips", 20_000))
    stats = json.loads((tmp_path / "s").read_text())
    assert (done.returncode, stats["reason"]) == (0, "max-flips")
    assert (stats["threads"], stats["flips"]) == (2 * ranks, 2 * ranks * 20_000)


def maxsat_job(ranks, path, *arguments):
    arguments = "maxsat", path, "--device", "cpu", *arguments, "--mpi"
    launcher, module = (MPIEXEC, "-n", ranks), "tests.cluster.impatient"
    return finish(start(*arguments, launcher=launcher, module=module, env={"IDLE": "1"}))


def test_in_maxsat_rank_0_prints_what_the_others_find(tmp_path):
    problem = weighted(150, 0, 900)
    options = "--threads", 1, "--learn-interval", 0, "--max-flips", 500, "--stats", tmp_path / "s"
    done = maxsat_job(3, saved_wcnf(tmp_path, problem), *options)
    cost, stats = checked_cost(problem, done.stdout), json.loads((tmp_path / "s").read_text())
    assert (done.returncode, stats["cost"], stats["flips"]) == (10, cost, 1000)
    assert (stats["reason"], stats["found_by"], stats["ranks"]) == ("max-flips", "walker", 3)


def test_in_maxsat_ranks_merge_their_models(tmp_path):
    """Each rank is given a model that is good in its own third, and has no search of its own."""
    problem = Weighted([], [[v] for v in range(1, 31)] + [[1, 4]], list(range(1, 32)))
    arguments = "maxsat", saved_wcnf(tmp_path, problem), "--timeout", 300, "--mpi"
    done = finish(start(*arguments, launcher=(MPIEXEC, "-n", 3), module="tests.cluster.thirds"))
    assert (done.returncode, checked_cost(problem, done.stdout)) == (30, 0)


@pytest.mark.parametrize(("hard", "code"), [(pigeons(4), 20), (pigeons(4)[1:], 30)])
def test_in_maxsat_a_proof_ends_the_job(tmp_path, hard, code):
    done = maxsat_job(2, saved_wcnf(tmp_path, Weighted(hard, pigeons(4)[:1], [7])))
    assert done.returncode == code and done.stdout.count("\ns ") == 1
    assert ("\no 7\n" in done.stdout) == (code == 30)


def test_a_refutation_is_the_exit_code_of_the_job(tmp_path):
    done = finish(job(2, saved(tmp_path, pigeons(5)), "--device", "cpu"))
    assert done.returncode == 20 and done.stdout.count("s UNSATISFIABLE") == 1


def test_a_timeout_ends_every_rank(tmp_path):
    done = finish(job(4, saved(tmp_path, endless()), "--device", "cpu", "--timeout", 3))
    assert done.returncode == 0 and done.stdout.count("c stopped: timeout\ns UNKNOWN") == 1


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        (["no-such.cnf"], 1, "cannot read"),
        (["pyproject.toml"], 1, "is not a literal"),
        (["README.md", "--stats", "no/such/folder"], 1, "cannot write"),
        (["README.md", "--proof", "p"], 2, "does not work with --mpi"),
        (["README.md", "--nonsense"], 2, "No such option"),
    ],
)
def test_bad_input_gives_one_message(arguments, code, message):
    done = finish(job(2, *arguments))
    assert (done.returncode, done.stderr.count(message)) == (code, 1)


def test_ctrl_c_on_one_rank_ends_them_all(tmp_path):
    process = job(2, saved(tmp_path, endless()), "--device", "cpu")
    os.kill(ranks_of(process)[1], signal.SIGINT)
    done = finish(process)
    assert done.returncode == 0 and "c stopped: interrupted\ns UNKNOWN" in done.stdout


@pytest.mark.parametrize("fate", [signal.SIGKILL, signal.SIGSTOP])
def test_a_dead_or_frozen_rank_ends_the_job_with_an_error(tmp_path, fate):
    process = job(2, saved(tmp_path, endless()), "--device", "cpu")
    ranks = ranks_of(process)
    os.kill(ranks[1], fate)
    if fate == signal.SIGSTOP:
        os.kill(ranks[0], signal.SIGUSR2)
    done = finish(process)
    assert done.returncode not in (0, 10, 20) and "\ns " not in done.stdout
    assert wait_for(lambda: all(map(is_gone, ranks)))


def test_a_launcher_whose_ranks_do_not_meet_is_refused_by_name(tmp_path):
    arguments = "solve", saved(tmp_path, COLOURING), "--mpi"
    done = command(*arguments, env={"SLURM_STEP_NUM_TASKS": "4"})
    assert done.returncode == 1 and not done.stdout
    assert "srun started 4 processes" in done.stderr and "--mpi=pmix" in done.stderr
    assert command(*arguments, env={"SLURM_STEP_NUM_TASKS": "1"}).returncode == 10


def test_ranks_share_a_card_only_if_they_see_the_same_ones():
    program = (
        "import os; from mpi4py import MPI; from gpuwalk.cluster.place import place_in\n"
        "os.environ['CUDA_VISIBLE_DEVICES'] = '010'[MPI.COMM_WORLD.rank]\n"
        "places = MPI.COMM_WORLD.gather(place_in(MPI))\n"
        "places and print([(place.card_rank, place.card_sharers) for place in places])"
    )
    shown = subprocess.check_output([MPIEXEC, "-n", "3", sys.executable, "-c", program], cwd=ROOT)
    assert shown.decode().strip() == "[(0, 2), (0, 1), (1, 2)]"


def test_in_maxsat_ranks_share_any_weights_and_a_start(tmp_path):
    (tmp_path / "f").write_text("h -1 -2 0\n0.1 1 0\n1/3 2 0\n-2 1 3 4 5 6 0\n")
    (tmp_path / "start").write_text("o 1/3\nv 100000\n")
    idle = "--init", tmp_path / "start", "--max-flips", 0, "--learn-interval", 0, "--no-simplify"
    assert maxsat_job(2, tmp_path / "f", *idle, "--quiet").stdout.endswith("v 100000\n")
    done = maxsat_job(2, tmp_path / "f", "--quiet")
    assert done.returncode == 30 and done.stdout.endswith("o -1.9\ns OPTIMUM FOUND\nv 010000\n")


def test_every_rank_gets_the_constraints_and_rank_0_answers_in_their_names():
    text = "min: 3 a 2 b 2 c;\n2 a + b + c >= 2;\nb + c <= 1;\n"
    launch = {"launcher": (MPIEXEC, "-n", 2), "module": "tests.cluster.impatient"}
    done = finish(start("maxsat", "-", "--mpi", "--quiet", **launch), text)
    assert done.returncode == 30 and done.stdout.endswith("o 3\ns OPTIMUM FOUND\nv a -b -c\n")
    done = finish(job(2, "-", "--quiet"), "p knf 3 2\nk 2 1 2 3 0\nk 2 -1 -1 3 0\n")
    assert (done.returncode, done.stdout) == (10, "s SATISFIABLE\nv -1 2 3 0\n")


@pytest.mark.parametrize(
    ("text", "code", "ending"),
    [
        ("min: +3 x1 +2 x2 +5;\n+1 x1 +1 x2 >= 1;\n", 30, "o 7\ns OPTIMUM FOUND\nv -x1 x2\n"),
        ("+1 x1 x2 >= 1;\n", 1, "s UNSUPPORTED\n"),
    ],
)
def test_solve_takes_opb_as_it_does_alone(text, code, ending):
    done = finish(job(2, "-", "--quiet"), text)
    assert done.returncode == code and done.stdout.endswith(ending)
    assert done.stdout.count("s ") == 1
