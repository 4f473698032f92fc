import gzip
from fractions import Fraction

import pytest

pytest.importorskip("pysat")

from pysat.formula import WCNF

from gpuwalk.errors import InputError
from gpuwalk.formats import text as text_module
from gpuwalk.formats.answers.reader import read_answer
from gpuwalk.formats.dimacs.wcnf import read_wcnf
from tests.helpers import signed_rows
from tests.optimise.problems import HEAVIEST, Weighted, small, wcnf, weighted


def read(folder, content, name="in.wcnf", **keywords):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    problem = read_wcnf(folder / name, **keywords)
    hard, objective = problem.formula, problem.objective
    soft, weights = objective.soft, objective.weights
    assert problem.variables == hard.variables == soft.variables
    exact = [objective.cost_of(weights.units_in([clause])) for clause in range(soft.clauses)]
    return Weighted(signed_rows(hard), signed_rows(soft), exact)


def test_both_formats_are_read_as_written(tmp_path):
    warnings = []
    for problem in map(small, range(100)):
        for top in (None, max(problem.weights, default=0) + 1, 2**64 - 1):
            assert read(tmp_path, wcnf(problem, top), warn=warnings.append) == problem
    assert not warnings


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_blocks_encodings_and_compression_change_nothing(tmp_path, monkeypatch, encoding):
    monkeypatch.setattr(text_module, "BLOCK", 601)
    problem = weighted(300, 500, 500)
    for text in (wcnf(problem, 100).replace("\n", "\r\n"), wcnf(problem).replace("\n", " ")):
        assert read(tmp_path, gzip.compress(text.encode(encoding))) == problem


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("", ([], [], [])),
        ("c nothing\n", ([], [], [])),
        ("p wcnf 2 2\n900 1 0\n3 -2 0\n", ([], [[1], [-2]], [900, 3])),
        ("p wcnf 2 3 5\n5 1 0\n4 -1 0\n6 2 0\n", ([[1], [2]], [[-1]], [4])),
        ("p cnf 2 2\n1 2 0\n-1 0\n%\n0\n", ([], [[1, 2], [-1]], [1, 1])),
        ("h 1\n2 0 c two lines\n0 0\n7\t-1", ([[1, 2]], [[], [-1]], [0, 7])),
    ],
)
def test_the_corners_of_the_formats(tmp_path, text, expected):
    assert read(tmp_path, text) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        *(
            (f"1 1 0\n{word} 2 0\n3 1 0\n", f"line 2: '{word}' is not a weight")
            for word in ("nan", "NaN", "-nan", "-inf", "1,5", "1/0", "1e", "1e99999999", "0x1", ".")
        ),
        ("p wcnf 1 1 nan\n1 1 0\n", "line 1: 'nan' is not a weight"),
        (f"{2**63} 1 0\n", f"weight {2**63} is past the limit"),
        (f"{2**64 + 1} 1 0\n", f"weight {2**64 + 1} is past the limit"),
        (f"p wcnf 1 1 {2**64 - 1}\n{2**63} 1 0\n", "is past the limit"),
        (f"h 1 0\n-{2**63} 1 0\n", "is past the limit"),
        (f"-{HEAVIEST} 1 0\n" * 2 + "2 1 0\n", "sum of the weights"),
        ("".join(f"1/{n} 1 0\n" for n in range(1, 6000)), "common denominator"),
        (f"{HEAVIEST} 1 0\n" * 2 + "2 1 0\n", "sum of the weights"),
        ("h 1\nh 2 0\n", "line 2: 'h' in the middle of a clause"),
        ("p cnf 1 1\nh 1 0\n", "'p cnf' line says that there are none"),
        ("hard 1 0\n", "'hard' is not"),
        ("p wcnf 2\n", "expected 'p wcnf"),
        ("3\np wcnf 1 1\n", "must come before"),
        ("p wcnf 2 3 9\n1 1 0\n", "3 clauses declared, 1 found"),
        ("h 1 0\n12", "ends after a weight"),
        ("1 100000001 0\n", "past the limit"),
        ("x 1 2 0\n", "XOR"),
    ],
    ids=lambda value: value[:30],
)
def test_errors_name_their_cause(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


def test_a_cnf_name_with_no_header_is_read_only_as_the_user_says(tmp_path):
    with pytest.raises(InputError, match=r"literals or weights.*--format cnf.*--format wcnf"):
        read(tmp_path, "3 1 0\n", "in.cnf")
    for format, expected in (("wcnf", ([], [[1]], [3])), ("cnf", ([], [[3, 1]], [1]))):
        assert read(tmp_path, "3 1 0\n", "in.cnf", format=format, warn=pytest.fail) == expected


@pytest.mark.parametrize(
    ("text", "variables", "values"),
    [
        ("o 3\ns SATISFIABLE\nv 0110\n", 4, [0, 1, 1, 0]),
        ("v 10\n", 2, [1, 0]),
        ("v 10\n", 10, [2] * 9 + [1]),
        ("v 1\nv 0\n", 2, [1, 2]),
        ("v 01\n", 3, [1, 2, 2]),
        ("o 0\nv \n", 0, []),
        ("v " + "01" * 700 + "\n", 1400, [0, 1] * 700),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_word_of_bits_is_told_from_a_literal(tmp_path, monkeypatch, text, variables, values):
    monkeypatch.setattr(text_module, "BLOCK", 601)
    (tmp_path / "answer").write_text(text)
    (assignment,) = read_answer(tmp_path / "answer").assignments(variables)
    assert assignment.values(variables).tolist() == values


@pytest.mark.parametrize(
    ("word", "weight"),
    [
        *((word, 1000) for word in ("1000.0", "1e3", "1E+03", "+1000", "1000.", "0" * 30 + "1000")),
        *((word, Fraction(1, 2)) for word in ("0.5", ".50", "5e-1", "1/2", "+2/4")),
        ("-3", -3),
        ("-0.1", Fraction(-1, 10)),
        ("-0.0", 0),
        (f"{HEAVIEST}.0", HEAVIEST),
    ],
)
def test_a_weight_is_taken_by_its_value(tmp_path, word, weight):
    for header in ("", "p wcnf 2 2 inf\n", "p wcnf 2 2 1e30\n", f"p wcnf 2 2 {2**64}\n"):
        problem = read(tmp_path, f"{header}h 1 0\n{word} -2 0\n")
        assert problem == ([[1]], [[-2]], [weight]) and type(problem.weights[0]) is type(weight)


@pytest.mark.parametrize(
    ("top", "hard", "soft"),
    [("4.0", "4", "3.5"), ("3.5", "4", "3"), ("3.5", "3.50", "3.49"), ("1e30", "1e30", "7")]
    + [("", word, "7") for word in ("inf", "+Inf", "Infinity")],
)
def test_the_top_weight_and_infinity_make_a_clause_hard(tmp_path, top, hard, soft):
    text = f"p wcnf 2 2 {top}\n{hard} 1 0\n{soft} 2 0\n"
    assert read(tmp_path, text) == ([[1]], [[2]], [Fraction(soft)])


@pytest.mark.parametrize("form", ["legacy", "mse22"])
def test_what_pysat_writes_is_read(tmp_path, monkeypatch, form):
    monkeypatch.setattr(text_module, "BLOCK", 601)
    problem, formula = weighted(50, 60, 300), WCNF()
    formula.extend(problem.hard)
    formula.extend(problem.soft, [weight / 4 for weight in problem.weights])
    expected = problem._replace(weights=[Fraction(weight, 4) for weight in problem.weights])
    assert read(tmp_path, formula.to_dimacs(format=form)) == expected


@pytest.mark.parametrize(
    ("text", "line"),
    [
        ("h 0 1 0\n3 -1 0\n", 1),
        ("h 1 0\n5 0 1 0\n", 2),
        ("h 1 0\n5 1 0 2 0\n", 2),
        ("5 0 -1 0\n", 1),
        ("h 0 -1 2 0\n", 1),
        ("h 1 0 0\n3 -1 0\n", 1),
        ("h 1 0\n3 0 0\n", 2),
        ("h 1 0\n3 -0 1 0\n", 2),
        ("p wcnf 3 2 9\n9 0 1 0\n3 -1 0\n", 2),
        ("p wcnf 3 2 9\n9 1 0 0\n3 -1 0\n", 2),
        ("p cnf 2 2\n0 1 0\n-1 0\n", 2),
        ("p wcnf 3 1 9\nh 1 0 2 3 0\n", 2),
    ],
)
def test_a_variable_0_is_named(tmp_path, text, line):
    with pytest.raises(InputError, match=f"line {line}: .*number the variables from 1"):
        read(tmp_path, text)


def test_two_clauses_on_a_line_get_a_warning_unless_the_header_counts_them(tmp_path):
    cases = ("", False, 1), ("p wcnf 3 1 9\n", True, 2), ("p wcnf 3 2 9\n", False, 0)
    for header, relaxed, count in cases:
        warnings = []
        found = read(tmp_path, header + "h 1 0 2 3 0\n", relaxed=relaxed, warn=warnings.append)
        assert found == ([[1]], [[3]], [2])
        assert len(warnings) == count and all("variables from 1" in x for x in warnings[:1])


@pytest.mark.parametrize(
    ("text", "name", "is_sure"),
    [
        ("1 2 0\n-1 3 0\n", "in", False),
        ("-9 1 0\n", "in.cnf", False),
        ("1 2 0\n-1 3 0\n", "in.wcnf", False),
        ("-9 1 0\n", "in", False),
        ("-9 1 0\n", "in.wcnf", True),
        ("-9 1 0\n", "in.cnf.wcnf.gz", True),
        ("h 2 0\n-1 3 0\n", "in", True),
        ("-1.0 3 0\n", "in", True),
    ],
)
def test_negative_weights_are_told_from_the_literals_of_plain_cnf(tmp_path, text, name, is_sure):
    if not is_sure:
        with pytest.raises(InputError, match=r"may be literals or weights.*'p cnf.*--format wcnf"):
            read(tmp_path, text, name)
    format = None if is_sure else "wcnf"
    assert min(read(tmp_path, text, name, format=format, warn=pytest.fail).weights) < 0
