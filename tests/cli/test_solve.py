import json
import os
import pty
import re
import subprocess
import sys
from unittest import mock

import pytest

import gpuwalk
from gpuwalk.cli.display import Display
from gpuwalk.options import SPECS
from tests.helpers import (
    ROOT,
    colouring,
    command,
    dimacs,
    endless,
    falsified,
    finish,
    models_in,
    pigeons,
    proof_is_valid,
    saved,
    start,
)

COLOURING = colouring(100, 230, 3)
CONTRACT = {
    *("status", "found_by", "device", "threads", "algorithm", "seed", "flips", "steps"),
    *("search_seconds", "learned", "published", "best_unsatisfied"),
}


@pytest.mark.parametrize("module", ["gpuwalk", "tests.emulated_gpu"])
def test_the_headline_command_gives_competition_output(tmp_path, module):
    path, stats = saved(tmp_path, COLOURING), tmp_path / "stats.json"
    options = "--threads", 4096, "--learn-interval", 1000, "--stats", stats
    done = command("solve", path, *options, module=module)
    (model,) = models_in(done.stdout)
    assert done.returncode == 10 and not falsified(COLOURING, model)
    assert [abs(literal) for literal in model] == list(range(1, 301))
    assert {line[:2] for line in done.stdout.splitlines()} == {"c ", "s ", "v "}
    written = json.loads(stats.read_text())
    assert written.keys() >= CONTRACT and f"c seed {written['seed']}\n" in done.stdout
    assert all(f"`{key}`" in (ROOT / "docs/command-line.md").read_text() for key in written)


def test_quiet_prints_only_the_answer_with_every_declared_variable():
    done = command("solve", "-", "--quiet", text="p cnf 3 1\n2 0\n")
    assert (done.stdout, done.stderr) == ("s SATISFIABLE\nv -1 2 -3 0\n", "")


def test_a_refutation_exits_20_with_a_proof(tmp_path):
    done = command("solve", saved(tmp_path, pigeons(5)), "--proof", tmp_path / "proof")
    assert done.returncode == 20 and done.stdout.endswith("s UNSATISFIABLE\n")
    assert proof_is_valid(pigeons(5), (tmp_path / "proof").read_text())


def test_a_stopped_run_is_taken_up_again_from_its_best(tmp_path):
    path, options = saved(tmp_path, COLOURING), ("--best", "--algorithm", "walksat")
    done = command("solve", path, *options, "--max-flips", 60, "--seed", 1)
    left = falsified(COLOURING, models_in(done.stdout)[0])
    assert done.returncode == 0 and "c stopped: max-flips" in done.stdout
    assert f"falsifies {left} clauses" in done.stdout
    again = command("solve", path, *options, "--max-flips", 0, "--init", "-", text=done.stdout)
    assert models_in(again.stdout) == models_in(done.stdout)


def test_several_models_are_distinct_and_verify(tmp_path):
    path = saved(tmp_path, [[1, 2], [-1, -2, 3]])
    done = command("solve", path, "--models", 9)
    assert done.returncode == 10 and len({*map(tuple, models_in(done.stdout))}) == 5
    assert "5 models; there are no more" in done.stdout
    assert "all 5 models satisfy" in command("verify", path, "-", text=done.stdout).stdout


@pytest.mark.parametrize(
    ("text", "warned"),
    [
        ("c ind 1 0\np cnf 2 1\n1 2 0\n", True),
        ("p cnf 2 1\r\n1 2 0\r\nc p show 1 0\r\nc p show 2 0", True),
        ("c independent of ind 1 0\nc ind is not used\np cnf 2 1\n1 2 0\n", False),
    ],
)
def test_a_projection_that_several_models_do_not_follow_gets_one_warning(text, warned):
    done = command("solve", "-", "--models", 9, "--quiet", text=text)
    assert len(models_in(done.stdout)) == 3 and done.stderr.count("is not applied") == warned
    assert not command("solve", "-", "--quiet", text=text).stderr


def test_projected_models_are_whole_and_differ_in_the_projection(tmp_path):
    path = tmp_path / "f"
    path.write_text("c ind 1 0\np cnf 9 2\n1 2 0\nc p show 2 0\n-1 3 4 0\n")
    done = command("solve", path, "--models", 9, "--project")
    assert sorted(model[:2] for model in models_in(done.stdout)) == [[-1, 2], [1, -2], [1, 2]]
    assert "3 models; there are no more" in done.stdout and "not applied" not in done.stderr
    assert "all 3 models satisfy" in command("verify", path, "-", text=done.stdout).stdout


def test_a_blocking_clause_may_be_too_long_for_the_named_layout():
    options = "--models", 2, "--layout", "planes", "--algorithm", "probsat"
    done = command("solve", "-", *options, text=dimacs(COLOURING))
    first, second = models_in(done.stdout)
    assert done.returncode == 10 and first != second and not falsified(COLOURING, second)


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        (["no-such.cnf"], 1, "no-such.cnf: cannot read the file"),
        (["tests"], 1, "Is a directory"),
        (["-", "--threads", "0"], 2, "--threads must be"),
        (["-", "--seed", "x"], 2, "--seed"),
        (["-", "--models", "2", "--proof", "p"], 2, "--proof cannot"),
        (["-", "--project"], 1, "no 'c ind' or 'c p show' line"),
        (["-", "--plot", "run.txt"], 2, "must end with .png"),
        (["-", "--device", "cpu", "--algorithm", "walksat", "--threads", 10**12], 1, "would fit"),
    ],
)
def test_bad_input_exits_1_and_bad_usage_2(arguments, code, message):
    done = command("solve", *arguments, text=dimacs(COLOURING))
    assert done.returncode == code and message in done.stderr and "\ns " not in done.stdout


def test_a_file_cannot_forge_an_answer_or_reach_the_terminal(tmp_path):
    path = tmp_path / "a\ns SATISFIABLE\nv 1 0\n\x1b[31m[bold]"
    for content in ("1 0\n-1 0\n", "\x1b]0;x\x07\n"):
        path.write_text(content)
        done = command("solve", path)
        lines = (done.stdout + done.stderr).splitlines()
        assert "[bold]" in done.stderr and all(line.isprintable() for line in lines)
        assert "s SATISFIABLE" not in lines and not models_in("\n".join(lines))


def test_the_plot_is_drawn(tmp_path):
    path = saved(tmp_path, pigeons(12))
    assert (
        command("solve", path, "--max-flips", 10**5, "--plot", tmp_path / "run.svg").returncode == 0
    )
    assert "fewest falsified" in (tmp_path / "run.svg").read_text()


def test_the_live_line_fits_a_narrow_terminal_and_shows_a_low_rate(capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    for name, value in {"TERM": "xterm", "COLUMNS": "60"}.items():
        monkeypatch.setenv(name, value)
    now = gpuwalk.Progress("improving", 3.0, 10**5, 41_000.0, None, 123_456, 47, 27)
    session = mock.Mock(**{"monitor.messages": []})
    with Display(session, quiet=False, comment=print) as shown:
        shown.update(now)
        line = re.sub(r"\x1b\[[?\d;]*\w|\r", "", capsys.readouterr().err)
    assert "cost 47  lower bound 27  41k flips/s" in line
    assert len(line) == 60 and line.endswith("…") and "\n" not in line


def test_progress_is_plain_in_a_pipe_and_live_on_a_terminal(tmp_path):
    path = saved(tmp_path, endless())
    process = start("solve", path)
    line = process.stderr.readline()
    process.terminate()
    assert line.startswith("progress: ") and "\x1b" not in line + finish(process).stderr

    screen, terminal = pty.openpty()
    process, shown = start("solve", path, stderr=terminal, env={"TERM": "xterm"}), b""
    while b"learned" not in shown:
        shown += os.read(screen, 4096)
    process.terminate()
    assert b"\x1b[" in shown and b"flips/s" in shown and b"falsified" in shown
    assert "\x1b" not in finish(process).stdout
    os.close(screen), os.close(terminal)


def test_help_lists_every_option_and_loads_no_numpy():
    arguments = [sys.executable, "-X", "importtime", "-m", "gpuwalk", "solve", "--help"]
    done = subprocess.run(arguments, cwd=ROOT, capture_output=True, text=True)
    manual = (ROOT / "docs/command-line.md").read_text()
    for flag in ("--" + name.replace("_", "-") for name in SPECS):
        assert flag in done.stdout and flag in manual
    assert done.stdout.index("--timeout") < done.stdout.index("--learners")
    assert "typer" in done.stderr and "numpy" not in done.stderr
