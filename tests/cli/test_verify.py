"""`verify` on the answers of other solvers. A `/` between blanks stands for a new line."""

import pytest

from gpuwalk.cli.app import run
from gpuwalk.formats import text as text_module

# The model 01 costs 3, 10 costs 5, and 11 costs 8.
WCNF = "h 1 2 0 / 5 -1 0 / 3 -2 0"
CNF = "p cnf 2 2 / 1 2 0 / -1 -2 0"
CLASHING = "p cnf 2 3 / 1 0 / -1 0 / 2 0"
FRACTIONS = "h -1 0 / h -2 0 / 0.1 1 0 / 0.2 2 0"
REWARDS = "h 1 0 / -5 2 0 / -5 -2 0"


@pytest.fixture
def verify(tmp_path, capsys):
    def verify(formula, answer):
        for name, text in (("formula", formula), ("answer", answer)):
            (tmp_path / name).write_text(text.replace(" / ", "\n") + "\n")
        code = run(["verify", str(tmp_path / "formula"), str(tmp_path / "answer")])
        return code, "".join(capsys.readouterr())

    return verify


@pytest.mark.parametrize(
    ("formula", "answer", "message"),
    [
        *(
            (WCNF, f"{line} / v 01", "at cost 3")
            for line in ("o 3.000000", "o +3", "O 3e0", "o 30E-1", "o 6/2", "o: 3", "o 3 0.2s")
        ),
        (WCNF, "o inf / o 5 / o 3.0 / v 01", "at cost 3"),
        (WCNF, "o 5 / v 10 / o 3 / v 01", "all 2 models satisfy all 1 hard clauses"),
        (WCNF, "o 5 / v 1 -2 / o 3 / v -1 2", "the cheapest at cost 3"),
        (WCNF, "o 5 / v 1 / v -2 / o 3 / v -1 / v 2 / s OPTIMUM FOUND", "all 2 models"),
        (WCNF, "v 10 / o 5 / v 01 / o 3", "the cheapest at cost 3"),
        (WCNF, "o 5 / v 10 / o 3 / v 01 / s OPTIMUM FOUND / v 01", "all 3 models"),
        (WCNF, "s OPTIMUM FOUND / o 3 / v 01 / o 5 / v 10 / s UNSATISFIABLE", "all 2 models"),
        (WCNF, "v 11 / v 10 / v 01", "all 3 models"),
        ("h 1 4 0 / 2 -4 0", "o 2 / v 00 / v 01", "at cost 2"),
        (CNF, "s SATISFIABLE / v 1 -2 0 / s SATISFIABLE / v -1 2 0 / s UNSATISFIABLE", "all 2"),
        (CNF, "SAT / 1 -2 0 / UNSAT", "not checked: that there are no more"),
        (CNF, "v 1 -2 / v -1 2", "all 2 models"),
        (CNF, "v 1 -2 0 / v -1 2 0 / s SOLUTIONS 2", "all 2 models"),
        *(
            (CNF, answer, "the model satisfies all 2 clauses")
            for answer in ("sat / -1 2", "SATISFIABLE / -1 2", "Sat -1 2 0", "s SAT / [-1, 2]")
        ),
        (CNF, "o 0 / v -1 2 0", "at cost 0"),
        (CLASHING, "o 2 / o 1 / s SATISFIABLE / v -1 2 0", "at cost 1"),
        *(
            (FRACTIONS, f"o {cost} / v 00", "at cost 0.3")
            for cost in ("0.3", "3e-1", "3/10", 0.1 + 0.2)
        ),
        ("h -1 0 / 1/3 1 0", "o 0.3333333333333333 / v 0", "at cost 1/3"),
        (REWARDS, "o -5 / v 10", "at cost -5"),
    ],
)
def test_a_right_answer_is_accepted(verify, formula, answer, message):
    code, output = verify(formula, answer)
    assert code == 0 and message in output, output


@pytest.mark.parametrize(
    ("formula", "answer", "message"),
    [
        *(
            (WCNF, f"o {cost} / v 01", f"says {cost}, but the cost is 3")
            for cost in ("1.000000", "-1", "3.0000000000000001", "3e1", "-3", "inf")
        ),
        *(
            (WCNF, f"o {cost} / o 3 / v 01", f"line 1: the cost '{cost}' is not a number")
            for cost in ("cost", "", "nan", "3,0", "3x", "1e999999999")
        ),
        (WCNF, "objective 1 / v 01", "'objective' is not a literal"),
        (WCNF, "o 9 / v -1 -2 0 / o 3 / v -1 2 0", "assignment 1 leaves 1 of 1 hard"),
        (WCNF, "v 00 / v 01", "assignment 1 leaves 1 of 1 hard"),
        (WCNF, "o 4 / v 10 / o 3 / v 01", "line 1: the o line says 4, but the cost is 5"),
        (WCNF, "v 10 / o 6 / v 01 / o 3", "line 2: the o line says 6, but the cost is 5"),
        (WCNF, "o 3 / v 10 / v 01", "says 3, but the cost is 5"),
        (WCNF, "o 5 / v 10 / o 3", "says 3, but the cost is 5"),
        (WCNF, "o 1 / o 3 / v 01", "says 1, but the cost is 3"),
        (WCNF, "o 3 / v 01 / o 5 / v 10 / s OPTIMUM FOUND", "but has a model of cost 3"),
        (WCNF, "o 3", "no assignment"),
        (CNF, "o 7 / v -1 2 0", "says 7, but the cost is 0"),
        (CNF, "o 1 / s SATISFIABLE / v 01", "says 1, but the cost is 0"),
        (CLASHING, "o 0 / v -1 2 0", "says 0, but the cost is 1"),
        (CNF, "s UNSATISFIABLE / v -1 2 0", "DRAT"),
        (CNF, "v -1 2 0 / unsat / v 1 -2 0", "DRAT"),
        (CNF, "v 1 2 0 / s UNSATISFIABLE", "leaves 1 of 2 clauses false"),
        (CNF, "v -1 2 0 / s SOLUTIONS 2", "says SOLUTIONS 2, but holds 1"),
        (CNF, "sat", "no assignment"),
        (FRACTIONS, "o 0.3000001 / v 00", "but the cost is 0.3"),
        (REWARDS, "o -10 / v 1 0", "leaves out variable 2"),
    ],
)
def test_no_claim_goes_unchecked(verify, formula, answer, message):
    code, output = verify(formula, answer)
    assert code == 1 and message in output, output


def test_lines_may_be_longer_than_a_block(verify, monkeypatch):
    monkeypatch.setattr(text_module, "BLOCK", 601)
    literals = " ".join(map(str, range(1, 1401)))
    answer = f"c {'o 1 ' * 400} / o 5 / v {literals} / o 3 / v {'01' * 700}"
    code, output = verify("h 1400 0 / 2 -1 0 / 3 -2 0", answer)
    assert code == 0 and "all 2 models" in output


def test_init_takes_the_last_model_of_an_anytime_solver(tmp_path, capsys):
    (tmp_path / "f").write_text(WCNF.replace(" / ", "\n"))
    (tmp_path / "a").write_text("o 8\nv 1 2\no 5.0\nv 1 -2\n")
    assert run(["maxsat", str(tmp_path / "f"), "--init", str(tmp_path / "a"), "--quiet"]) == 30
    assert capsys.readouterr().out == "o 5\no 3\ns OPTIMUM FOUND\nv 01\n"


def test_a_formula_with_two_readings_is_verified_only_in_the_one_that_is_named(tmp_path, capsys):
    (tmp_path / "f").write_text("1 2 0\n-1 -2 0\n")
    (tmp_path / "answer").write_text("o 0\nv -1 2 0\n")
    arguments = ["verify", str(tmp_path / "f"), str(tmp_path / "answer")]
    assert run(arguments) == 1 and "--format cnf" in capsys.readouterr().err
    assert run([*arguments, "--format", "cnf"]) == 0 and "at cost 0" in capsys.readouterr().out
    assert run([*arguments, "--format", "wcnf"]) == 1 and "is -1" in capsys.readouterr().err
