"""What the manual of release 0.1.0 shows or names must work for good.

The expected values here are that release's. Add to them, but change none.
"""

import gzip
import hashlib
import json
import shlex
import shutil

import numpy as np
import pytest

pytest.importorskip("pysat")

from pysat.formula import CNF

import gpuwalk
from tests.helpers import (
    ROOT,
    as_flags,
    assert_has_types,
    colouring,
    command,
    dimacs,
    falsified,
    models_in,
    pigeons,
    proof_is_valid,
    saved,
)

CLAUSES = [[1, 2], [-1, 2], [-2, -3], [1, 3]]
MODEL = [1, 2, -3]  # The only one.

ANSWER_FILE = """\
c seed 1
c 3 variables, 4 clauses
c device cpu (no GPU: no NVIDIA driver), cores 2, learners 0
c walkers 1: walksat 0.567 (planes, on the CPU)
c 1 flips in 0.001 s of search (0.00 million a second)
c clauses: 0 learned, 0 published, 0 used by other walkers
c found by a walker after 1 steps of walksat 0.567
s SATISFIABLE
v 1 2 -3 0
"""
# When a walker has found a model.
STATISTICS = {
    type(None): "reason",
    str: "status found_by rule device algorithm",
    float: "seconds search_seconds",
    list: "warnings",
    int: "threads cpu_threads ranks seed variables clauses models steps best_unsatisfied flips "
    "zero_breaks peeks learned published units evicted used_by_others used_from_other_ranks "
    "worker_processes",
}
RULES = "auto survey walksat greedy random probsat fms asat frrt uniform novelty transfer"
CHOICES = {
    "algorithm": RULES,
    "layout": "auto counts cached planes",
    "team": "auto thread warp",
    "device": "auto cpu",
    "learner": "propagate resolve",
    "cut": "farthest shortest",
    "share": "all none",
}
EVERY_OPTION = {
    **{"timeout": 900, "seed": 1, "device": "cpu", "threads": 2, "algorithm": "walksat"},
    **{"noise": 0.5, "p0": 0.1, "max_flips": 10**9, "restart_interval": 10**5},
    **{"learn_interval": 500, "learners": 0, "learner": "resolve", "cut": "shortest"},
    **{"share": "none", "layout": "counts", "team": "thread"},
}
EVERY_FLAG = as_flags(EVERY_OPTION)


def assert_has_the_statistics(stats):
    assert_has_types(stats, STATISTICS)


def test_the_commands_that_open_the_manual(tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    for line, code in {
        "solve examples/random.cnf --timeout 900 --stats stats.json": 10,
        "verify examples/random.cnf answer.txt": 0,
        "generate --variables 100000 --ratio 4.2 --seed 1 --output big.cnf": 0,
        "solve big.cnf --threads 4096 --learn-interval 1000": 10,
        "verify big.cnf answer.txt": 0,
        "doctor": 0,
    }.items():
        words = [tmp_path / x if "." in x and x != "4.2" else x for x in shlex.split(line)]
        done = command(*words)
        assert done.returncode == code, line
        (tmp_path / "answer.txt").write_text(done.stdout)
    assert json.loads((tmp_path / "stats.json").read_text())["status"] == "SATISFIABLE"


@pytest.mark.parametrize(
    ("arguments", "digest"),
    [
        ("--variables 50", "1c4171ead211d0b1"),
        ("--variables 300 --ratio 4.2 --seed 1", "b227173e715c8cea"),
        ("--variables 40 --ratio 20 --k 5 --seed 7 --planted", "9d635539f7f216d9"),
    ],
)
def test_generate_keeps_its_output_for_a_seed(arguments, digest):
    text = command("generate", *arguments.split()).stdout
    assert hashlib.sha256(text.encode()).hexdigest().startswith(digest)


def test_every_flag_and_the_statistics_file(tmp_path):
    files = "--stats", tmp_path / "stats", "--plot", tmp_path / "run.svg"
    switches = "--quiet", "--best", "--relaxed", "--no-simplify"
    done = command("solve", "-", *EVERY_FLAG, *files, *switches, text=dimacs(CLAUSES))
    assert (done.returncode, done.stdout) == (10, "s SATISFIABLE\nv 1 2 -3 0\n")
    assert_has_the_statistics(json.loads((tmp_path / "stats").read_text()))
    assert "<svg" in (tmp_path / "run.svg").read_text()


def test_a_stored_answer_is_verified_and_starts_a_search(tmp_path):
    formula, answer = tmp_path / "packed", tmp_path / "answer"
    formula.write_bytes(gzip.compress(dimacs(CLAUSES).encode()))
    answer.write_text(ANSWER_FILE)
    assert command("verify", formula, answer).returncode == 0
    done = command("solve", formula, "--init", answer, "--stats", tmp_path / "stats")
    assert models_in(done.stdout) == [MODEL]
    assert json.loads((tmp_path / "stats").read_text())["flips"] == 0


def test_several_models_follow_one_status_line(tmp_path):
    done = command("solve", saved(tmp_path, [[1, 2], [-1, -2]]), "--models", 5, "--quiet")
    assert (done.returncode, done.stdout.count("s SATISFIABLE")) == (10, 1)
    assert sorted(models_in(done.stdout)) == [[-1, 2], [1, -2]]


def test_the_other_exit_codes(tmp_path):
    done = command("solve", saved(tmp_path, pigeons(3)), "--simplify", "--proof", tmp_path / "p")
    assert done.returncode == 20 and done.stdout.endswith("s UNSATISFIABLE\n")
    assert proof_is_valid(pigeons(3), (tmp_path / "p").read_text())
    options = "--max-flips", 100, "--best", "--stats", tmp_path / "stats"
    done = command("solve", saved(tmp_path, pigeons(14)), *options)
    stats = json.loads((tmp_path / "stats").read_text())
    assert (done.returncode, stats["status"], stats["reason"]) == (0, "UNKNOWN", "max-flips")
    assert falsified(pigeons(14), models_in(done.stdout)[0]) == stats["best_unsatisfied"]
    assert command("solve", tmp_path / "absent").returncode == 1
    assert command("solve", "-", "--algorithm", "none").returncode == 2


def test_the_calls_that_open_the_manual():
    result = gpuwalk.solve(CLAUSES, timeout=900, seed=1)
    assert (result.status == "SATISFIABLE", result.model) == (True, MODEL)
    assert str(gpuwalk.solve([[1, 2], [-1, 2]], assumptions=[-2]).status) == "UNSATISFIABLE"
    assert sorted(gpuwalk.models([[1, 2], [-1, -2]], limit=10)) == [[-1, 2], [1, -2]]
    assert len(list(gpuwalk.models([[1, 2]], 2))) == 2
    assert gpuwalk.solve([[1, 2], [-1, 3]], init=[1, -2, 3]).stats["flips"] == 0
    assert gpuwalk.solve([]).status is gpuwalk.Status.SATISFIABLE
    assert gpuwalk.solve([[]]).status is gpuwalk.Status.UNSATISFIABLE


def test_every_keyword_and_every_kind_of_formula(tmp_path):
    path = saved(tmp_path, CLAUSES)
    for formula in (CLAUSES, np.array(CLAUSES), CNF(from_clauses=CLAUSES), path, str(path)):
        result = gpuwalk.solve(
            clauses_or_path=formula, **EVERY_OPTION, simplify=False, relaxed=True, proof=None
        )
        assert isinstance(result, gpuwalk.Result) and (result.model, result.best) == (MODEL, None)
        assert_has_the_statistics(result.stats)


@pytest.mark.parametrize(
    ("option", "name"), [(option, x) for option, names in CHOICES.items() for x in names.split()]
)
def test_every_name_is_still_accepted(option, name):
    clauses = colouring(20, 25, 3)
    result = gpuwalk.solve(clauses, **{option: name}, simplify=False, seed=1)
    assert result.status == "SATISFIABLE" and not falsified(clauses, result.model)


def test_progress_has_its_fields_and_can_stop_the_run():
    seen = []
    result = gpuwalk.solve(pigeons(14), progress=lambda now: seen.append(now) or now.flips > 0)
    assert (result.status, result.stats["reason"]) == (gpuwalk.Status.UNKNOWN, "callback")
    fields = "phase", "seconds", "flips", "flips_per_second", "best_unsatisfied", "learned"
    assert gpuwalk.Progress(*(getattr(seen[-1], field) for field in fields)) == seen[-1]


@pytest.mark.parametrize(
    ("name", "base", "keywords"),
    [
        ("InputError", ValueError, {"assumptions": [0]}),
        ("OptionError", ValueError, {"threads": 0}),
        ("DeviceError", RuntimeError, {"device": "cpu", "threads": 10**15, "learners": 0}),
        ("OutputError", OSError, {"proof": ROOT / "absent/proof"}),
    ],
)
def test_the_errors_keep_their_classes(name, base, keywords):
    with pytest.raises(getattr(gpuwalk, name)) as caught:
        gpuwalk.solve(pigeons(14), **keywords)
    assert isinstance(caught.value, gpuwalk.GpuwalkError) and isinstance(caught.value, base)
