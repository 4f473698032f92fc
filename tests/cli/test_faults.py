import ctypes
import json
import os
import re
import resource
import signal
import subprocess
import sys
from types import SimpleNamespace

import pytest

from gpuwalk.cli.streams import write
from gpuwalk.formats.generate import random_formula
from gpuwalk.formats.write import dimacs_text
from tests.helpers import (
    children,
    command,
    endless,
    finish,
    is_gone,
    pigeons,
    saved,
    start,
    status,
    wait_for,
)
from tests.optimise.problems import wcnf, weighted


def read_until(stream, text):
    while text not in (line := stream.readline()):
        assert line
    return line


@pytest.mark.parametrize(
    ("number", "reason"), [(signal.SIGINT, "interrupted"), (signal.SIGTERM, "terminated")]
)
def test_a_signal_ends_the_run_with_its_reason_and_statistics(tmp_path, number, reason):
    process = start("solve", saved(tmp_path, endless()), "--stats", tmp_path / "s")
    read_until(process.stdout, "c walkers")
    process.send_signal(number)
    done = finish(process)
    assert done.returncode == 0 and done.stdout.endswith(f"c stopped: {reason}\ns UNKNOWN\n")
    assert json.loads((tmp_path / "s").read_text())["reason"] == reason


def test_a_timeout_ends_a_wait_for_input():
    reading, writing = os.pipe()
    done = command("solve", "-", "--timeout", 1, stdin=reading)
    os.close(reading), os.close(writing)
    assert done.returncode == 0 and done.stdout.endswith("c stopped: timeout\ns UNKNOWN\n")


def test_a_run_that_is_stopped_while_compiling_says_so_and_names_the_cure(tmp_path):
    arguments = "solve", saved(tmp_path, endless()), "--stats", tmp_path / "s"
    process = start(*arguments, env={"NUMBA_CACHE_DIR": str(tmp_path)})
    read_until(process.stdout, "c compiling")
    process.terminate()
    done = finish(process)
    (warning,) = json.loads((tmp_path / "s").read_text())["warnings"]
    assert done.stdout.endswith("s UNKNOWN\n") and f"warning: {warning}" in done.stderr
    assert re.search("stopped .* compiling; `gpuwalk doctor --compile`", warning)


def busy_worker(process):
    """Wait for a worker process that has begun to answer."""
    while ", 0 learned" in read_until(process.stderr, "learned"):
        pass
    (worker,) = children(process.pid)
    return worker


@pytest.mark.parametrize(
    ("number", "fate"), [(signal.SIGKILL, "died"), (signal.SIGSTOP, "stopped answering")]
)
def test_a_lost_worker_costs_a_warning_not_the_run(tmp_path, number, fate):
    process = start("solve", saved(tmp_path, endless()), "--learners", 1)
    worker = busy_worker(process)
    os.kill(worker, number)
    assert fate in read_until(process.stderr, "warning")
    assert wait_for(lambda: is_gone(worker))
    process.terminate()
    assert finish(process).stdout.endswith("c stopped: terminated\ns UNKNOWN\n")


def test_nothing_outlives_a_command_that_is_killed(tmp_path):
    path = saved(tmp_path, endless())
    process = start("solve", path, "--learners", 1, "--proof", tmp_path / "proof")
    worker = busy_worker(process)
    with open(f"/proc/{process.pid}/maps") as maps:
        assert "/dev/shm" not in maps.read()
    os.kill(worker, signal.SIGSTOP)
    wait_for(lambda: status(worker)[0] == "T")
    process.kill()
    finish(process)
    assert wait_for(lambda: is_gone(worker)) and list(tmp_path.iterdir()) == [path]


def test_a_closed_pipe_ends_the_run_quietly(tmp_path):
    (tmp_path / "f").write_bytes(b"".join(dimacs_text(random_formula(50_000, 50_000))))
    process = start("solve", tmp_path / "f", "--quiet")
    process.stdout.readline()
    process.stdout.close()
    assert (process.stderr.read(), process.wait()) == ("", 1)


def test_a_write_that_is_cut_short_goes_on(monkeypatch):
    taken = []
    raw = SimpleNamespace(write=lambda data: taken.append(data[0]) or 1, flush=lambda: None)
    monkeypatch.setattr(sys, "stdout", SimpleNamespace(buffer=raw))
    write([b"v 1", b"", b" 0"])
    assert bytes(taken) == b"v 1 0"


def test_a_full_standard_output_is_an_error():
    with open("/dev/full", "w") as full:
        done = command("solve", "-", text="p cnf 1 1\n1 0\n", stdout=full)
    assert done.returncode == 1 and "No space left" in done.stderr


def test_a_full_disk_leaves_the_old_file_whole(tmp_path):
    path, proof = saved(tmp_path, pigeons(7)), tmp_path / "proof"
    proof.write_text("old")
    command("solve", saved(tmp_path, pigeons(5), "warm"), "--proof", os.devnull)

    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))

    done = command("solve", path, "--proof", proof, preexec_fn=small_disk)
    assert done.returncode == 1 and f"cannot write {proof}" in done.stderr
    assert proof.read_text() == "old" and len(list(tmp_path.iterdir())) == 3


@pytest.mark.parametrize("option", ["--stats", "--proof", "--plot"])
def test_output_paths_are_checked_first_and_never_overwrite_the_input(tmp_path, option):
    path = saved(tmp_path, endless(), "formula.svg")
    before = path.read_text()
    (tmp_path / "link.svg").symlink_to(path)
    (tmp_path / "twin.svg").hardlink_to(path)
    for name in ("link.svg", "twin.svg", "missing/out.svg"):
        done = command("solve", path, option, tmp_path / name)
        assert done.returncode == 1 and name in done.stderr and not done.stdout
    with path.open() as source:
        assert command("solve", "-", option, path, stdin=source).returncode == 1
    assert path.read_text() == before


def test_two_outputs_cannot_share_a_file(tmp_path):
    done = command("solve", "-", "--stats", tmp_path / "x", "--proof", tmp_path / "x", text="")
    assert done.returncode == 1 and "the run uses that file" in done.stderr


def test_a_proof_is_written_only_for_a_refutation(tmp_path):
    (tmp_path / "proof").write_text("old")
    assert command("solve", "-", "--proof", tmp_path / "proof", text="1 0\n").returncode == 10
    assert not (tmp_path / "proof").exists()


def test_a_home_that_cannot_be_written_only_moves_the_cache(tmp_path):
    nowhere = {"HOME": "/proc/none", "XDG_CACHE_HOME": "", "NUMBA_CACHE_DIR": ""}
    done = command("solve", "-", text="p cnf 1 1\n0\n", env={**nowhere, "TMPDIR": str(tmp_path)})
    assert done.returncode == 20 and list(tmp_path.rglob("*.code"))
    for entry in tmp_path.rglob("*.code"):
        entry.write_bytes(b"damaged")
    done = command("solve", "-", text="p cnf 1 1\n0\n", env={**nowhere, "TMPDIR": str(tmp_path)})
    assert done.returncode == 20


def test_numba_may_be_told_not_to_compile(tmp_path):
    env = {"NUMBA_DISABLE_JIT": "1", "NUMBA_CACHE_DIR": str(tmp_path)}
    done = command("solve", "-", "--algorithm", "random", text="p cnf 2 2\n1 2 0\n-1 0\n", env=env)
    assert "c compiling" in done.stdout and done.stdout.endswith("v -1 2 0\n")


def forbid_executable_memory():
    set_mdwe, refuse_exec_gain = 65, 1  # From Linux 6.3.
    if ctypes.CDLL(None).prctl(set_mdwe, refuse_exec_gain, 0, 0, 0):
        raise OSError


@pytest.mark.parametrize("has_code", [True, False])
def test_a_ban_on_executable_memory_is_named(tmp_path, has_code):
    env = {} if has_code else {"NUMBA_CACHE_DIR": str(tmp_path)}
    try:
        done = command("solve", "-", text="1 0\n", env=env, preexec_fn=forbid_executable_memory)
    except subprocess.SubprocessError:
        pytest.skip("this kernel cannot forbid executable memory")
    assert done.returncode == 1 and "error: this system forbids executable memory" in done.stderr


@pytest.mark.parametrize("fault", ["closed", "full"])
@pytest.mark.parametrize(
    ("action", "text", "options", "status"),
    [
        ("solve", "p cnf 2 1\n1 2 0\n", [], "SATISFIABLE"),
        ("solve", "p cnf 2 1\n1 2 0\n", ["--quiet"], "SATISFIABLE"),
        ("solve", "p cnf 99 1\n1 2 0\n", ["--models", 10**30], "SATISFIABLE"),
        ("maxsat", wcnf(weighted(150, 300, 900)), [], "SATISFIABLE"),
    ],
    ids=["comments", "quiet", "endless listing", "endless maxsat"],
)
def test_files_outlast_standard_output(tmp_path, fault, action, text, options, status):
    reading, writing = os.pipe()
    os.close(reading)
    files = "--stats", tmp_path / "s", "--plot", tmp_path / "p.svg"
    with open(writing, "w") as closed, open("/dev/full", "w") as full:
        output = closed if fault == "closed" else full
        done = command(action, "-", *options, *files, text=text, stdout=output)
    assert done.returncode == 1 and ("No space left" in done.stderr) == (fault == "full")
    assert json.loads((tmp_path / "s").read_text())["status"] == status
    assert "<svg" in (tmp_path / "p.svg").read_text()


def test_with_no_files_to_write_a_closed_pipe_ends_a_search_that_has_no_end(tmp_path):
    process = start("solve", saved(tmp_path, endless()))
    process.stdout.close()
    assert process.wait() == 1 and "error" not in process.stderr.read()
