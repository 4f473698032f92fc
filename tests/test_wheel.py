"""The built package, as a new user meets it: outside the checkout, with an empty cache."""

import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from gpuwalk.compiled import loader
from tests.helpers import (
    ROOT,
    colouring,
    endless,
    falsified,
    models_in,
    pigeons,
    satisfiable_uniform,
    saved,
    uniform,
)

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(
        not any(map(loader.runs_here, loader.shipped_targets())), reason="no code fits this CPU"
    ),
]
HEADLINE = "--threads", 4096, "--learn-interval", 1000
COLOURING = colouring(100, 230, 3)


@pytest.fixture(scope="module")
def wheel(request, tmp_path_factory):
    if request.config.option.wheel:
        return Path(request.config.option.wheel).absolute()
    folder = tmp_path_factory.mktemp("wheel")
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder]
    subprocess.run(build, cwd=ROOT, check=True)
    return next(folder.glob("*.whl"))


@pytest.fixture
def site(wheel, tmp_path):
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path / "site")
    return tmp_path / "site"


def run(package, folder, *arguments, numba=False, **env):
    """Run Python in `folder`. Without `numba`, importing it fails, in worker processes too."""
    (folder / "barrier").mkdir(exist_ok=True)
    (folder / "barrier/numba.py").write_text("raise AssertionError('Numba was imported')")
    path = [package] if numba else [folder / "barrier", package]
    env = {"PYTHONPATH": os.pathsep.join(map(str, path)), "HOME": str(folder / "home"), **env}
    arguments = [sys.executable, *map(str, arguments)]
    return subprocess.run(arguments, cwd=folder, env=env, capture_output=True, text=True)


def solve(package, folder, clauses, *options, **keywords):
    return run(
        package, folder, "-m", "gpuwalk", "solve", saved(folder, clauses), *options, **keywords
    )


CASES = {
    "tiny": (lambda: [[1, 2], [-1, 3]], 10, ()),
    "structured": (lambda: COLOURING, 10, ()),
    "random": (lambda: satisfiable_uniform(150), 10, ()),
    "surveyed": (lambda: uniform(20_000, 82_000), 10, ()),
    "refuted by workers": (lambda: pigeons(7), 20, ("--learners", 2, "--proof", "proof")),
    "every strategy": (endless, 0, ("--max-flips", 300_000, "--best")),
    "a long clause": (lambda: [*pigeons(14), [*range(1, 200)]], 0, ("--max-flips", 10**5)),
    "long clauses": (lambda: uniform(2000, 50_000, 5), 0, ("--max-flips", 10**5)),
}


@pytest.mark.parametrize("name", CASES)
def test_the_headline_command_needs_neither_numba_nor_a_cache(site, tmp_path, name):
    make, code, options = CASES[name]
    done = solve(site, tmp_path, make(), *HEADLINE, *options)
    assert (done.returncode, "warning" in done.stderr) == (code, False), done.stderr
    assert code != 10 or not falsified(make(), models_in(done.stdout)[0])
    assert not (tmp_path / "home").exists()


@pytest.mark.parametrize("name", ["tiny", "structured", "random", "a long clause", "long clauses"])
def test_walksat_needs_no_numba(site, tmp_path, name):
    done = solve(site, tmp_path, CASES[name][0](), "--algorithm", "walksat", "--max-flips", 1000)
    assert done.returncode in (0, 10) and "warning" not in done.stderr, done.stderr


def test_the_other_commands_need_no_numba(site, tmp_path):
    def command(*arguments):
        return run(site, tmp_path, "-m", "gpuwalk", *arguments)

    assert command("generate", "-n", 50, "--planted", "-o", "f").returncode == 0
    (tmp_path / "answer").write_text(command("solve", "f").stdout)
    assert command("verify", "f", "answer").returncode == command("doctor").returncode == 0
    saved(tmp_path, pigeons(5), "p")
    (tmp_path / "answer").write_text(command("maxsat", "p").stdout)
    assert command("verify", "p", "answer").stdout.endswith("at cost 1\n")


def test_the_wheel_runs_as_a_zip_file(wheel, tmp_path):
    done = solve(wheel, tmp_path, pigeons(6), "--learners", 1, NUMBA_DISABLE_JIT="1")
    assert (done.returncode, "warning" in done.stderr) == (20, False), done.stderr
    program = "from gpuwalk.system.device import kernel_source; print(kernel_source('walk.cu'))"
    assert "__global__" in run(wheel, tmp_path, "-c", program).stdout


def test_a_rule_that_is_not_shipped_compiles_once(wheel, tmp_path):
    options = "--algorithm", "random", "--max-flips", 10
    assert "c compiling" in solve(wheel, tmp_path, COLOURING, *options, numba=True).stdout
    assert solve(wheel, tmp_path, COLOURING, *options).stdout.endswith("s UNKNOWN\n")
    assert len(list((tmp_path / "home").rglob("*.code"))) == 1


def test_shipped_code_that_is_damaged_is_not_run(site, tmp_path):
    for path in site.rglob("scan_block.*.code"):
        path.write_bytes(path.read_bytes()[:150].ljust(path.stat().st_size, b"\xcc"))
    done = solve(site, tmp_path, COLOURING, numba=True)
    assert done.returncode == 10 and "c compiling" in done.stdout


def test_shipped_code_is_not_run_after_its_source_was_edited(site, tmp_path):
    source = site / "gpuwalk/formats/write.py"
    source.write_text(source.read_text().replace("text[size] = 118", "text[size] = 86"))
    assert solve(site, tmp_path, [[1]], numba=True).stdout.endswith("\nV 1 0\n")
