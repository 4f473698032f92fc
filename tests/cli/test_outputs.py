"""Output files beside what is there already, and an answer that Ctrl-C cuts short."""

import gzip
import json
import signal

import pytest

import gpuwalk
from gpuwalk.cli.app import run
from tests.helpers import pigeons, saved, start

FORMULAS = {
    "a.cnf": b"c mine\np cnf 1 1\n1 0\n",
    "no header": b"1 -2 0\n2 0\n",
    "weighted": b"h 1 0\n2 -1 0\n",
    "packed": gzip.compress(b"p knf 2 1\nk 1 1 2 0\n"),
    "sums": b"+1 x1 >= 1;\n",
    "utf-16": "p cnf 1 1\n1 0\n".encode("utf-16"),
    "damaged.cnf.gz": gzip.compress(b"p cnf 1 1\n1 0\n")[:15],
    "foreign.mps": b"NAME tiny\n",
}


@pytest.mark.parametrize("option", ["--stats", "--proof"])
@pytest.mark.parametrize("name", FORMULAS)
def test_no_output_takes_the_place_of_a_formula(tmp_path, capfd, option, name):
    other, path = tmp_path / name, saved(tmp_path, pigeons(2))
    other.write_bytes(FORMULAS[name])
    assert run(["solve", option, str(other), str(path)]) == 1
    assert "it holds a formula" in capfd.readouterr().err
    with pytest.raises(gpuwalk.OutputError, match="it holds a formula"):
        gpuwalk.solve([[1]], proof=other)
    assert other.read_bytes() == FORMULAS[name]


@pytest.mark.parametrize("name", ["out", "out.cnf"])
@pytest.mark.parametrize("option", ["--stats", "--proof"])
def test_an_output_takes_the_place_of_an_earlier_one(tmp_path, capfd, option, name):
    (tmp_path / name).touch()
    for holes in (4, 1, 3):
        assert (
            run(["solve", option, str(tmp_path / name), str(saved(tmp_path, pigeons(holes)))]) == 20
        )


@pytest.mark.parametrize(("clauses", "code"), [([[1]], 10), (pigeons(12), 0)])
def test_an_old_proof_does_not_outlast_a_run_that_has_none(tmp_path, capfd, clauses, code):
    proof, options = tmp_path / "p", ["--max-flips", "1", "--proof", str(tmp_path / "p")]
    assert not gpuwalk.solve(pigeons(3), proof=proof) and proof.exists()
    assert run(["solve", str(tmp_path / "missing"), *options]) == 1 and proof.exists()
    assert run(["solve", str(saved(tmp_path, clauses)), *options]) == code and not proof.exists()
    gpuwalk.solve(pigeons(3), proof=proof)
    gpuwalk.solve(clauses, proof=proof, max_flips=1)
    assert not proof.exists()


@pytest.mark.parametrize("text", ["p cnf 500000 0\n", "* #variable= 500000 #constraint= 0\n"])
def test_ctrl_c_ends_the_printing_of_a_model_that_nobody_reads(tmp_path, text):
    (tmp_path / "f").write_text(text)
    process = start("solve", tmp_path / "f", "--quiet", "--stats", tmp_path / "s")
    assert process.stdout.readline() == "s SATISFIABLE\n" and process.stdout.read(1) == "v"
    process.send_signal(signal.SIGINT)
    assert process.wait(300) == 1 and "cut short" in process.stderr.read()
    assert json.loads((tmp_path / "s").read_text())["status"] == "SATISFIABLE"
