import json

import pytest

from gpuwalk import GpuwalkError
from gpuwalk.cli import precompile
from gpuwalk.formats.dimacs.reader import read_dimacs
from tests.helpers import command, endless, saved


@pytest.mark.parametrize(
    ("answer", "code", "message"),
    [
        ("c x\ns SATISFIABLE\nv 1\nv -2 3 0\n", 0, "verified"),
        ("SAT\n1 -2 3 0\n", 0, "verified"),
        ("\ufeffv 1 3 0\r\n", 0, "verified"),
        ("v 1 -2 0\n", 1, "the first is clause 2: -1 3 0"),
        ("v 1 3 0\nv -1 -2 3 0\n", 1, "assignment 2 leaves 1"),
        ("v 1 -1 3 0\n", 1, "both true and false"),
        ("v 1 3 4 0\n", 1, "no variable 4"),
        ("v 1\nv three 0\n", 1, "line 2: 'three'"),
        ("s UNSATISFIABLE\n", 1, "DRAT"),
        ("s UNKNOWN\n", 1, "no assignment"),
    ],
)
def test_verify_judges_any_solver(tmp_path, answer, code, message):
    done = command("verify", saved(tmp_path, [[1, 2], [-1, 3]]), "-", text=answer)
    assert done.returncode == code and message in done.stdout + done.stderr


def test_generate_writes_the_same_formula_to_a_file_and_to_a_pipe(tmp_path):
    arguments = "generate", "--variables", 50, "--ratio", 9, "--k", 4, "--seed", 5, "--planted"
    command(*arguments, "--output", tmp_path / "f")
    assert command(*arguments).stdout == (tmp_path / "f").read_text()
    formula = read_dimacs(tmp_path / "f").formula
    assert (formula.variables, formula.lengths.tolist()) == (50, [4] * 450)


def test_doctor_works_with_no_gpu():
    done = command("doctor", env={"CUDA_VISIBLE_DEVICES": ""})
    assert done.returncode == 0 and "gpu: none" in done.stdout and "  ok " in done.stdout


def test_doctor_names_the_cure_when_there_is_nowhere_to_keep_code(monkeypatch):
    monkeypatch.setattr(precompile, "cache_folder", lambda: None)
    with pytest.raises(GpuwalkError, match="set XDG_CACHE_HOME"):
        precompile.fill_cache(precompile.variants())


def test_after_doctor_has_compiled_a_default_search_compiles_nothing(tmp_path):
    assert command("doctor", "--compile").returncode == 0
    assert "0 compile on first use" in command("doctor").stdout
    done = command("solve", saved(tmp_path, endless()), "--device", "cpu", "--max-flips", 10**5)
    assert "s UNKNOWN" in done.stdout and "compiling" not in done.stdout


def test_doctor_notices_a_card_that_goes_wrong():
    env = {"EMULATED_GPU": json.dumps({"fault": "model", "fault_after": 3})}
    done = command("doctor", module="tests.emulated_gpu", env=env)
    assert done.returncode == 1 and "FAILED" in done.stdout
