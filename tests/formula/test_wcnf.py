import gzip

import pytest

from gpuwalk.errors import InputError
from gpuwalk.formula import text as text_module
from gpuwalk.formula.assignment import read_answer
from gpuwalk.formula.wcnf import read_wcnf
from tests.helpers import signed_rows
from tests.optimise.problems import HEAVIEST, Weighted, small, wcnf, weighted


def read(folder, content, name="in.wcnf", **keywords):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    hard, soft, weights = read_wcnf(folder / name, **keywords)
    assert hard.variables == soft.variables
    return Weighted(signed_rows(hard), signed_rows(soft), weights.tolist())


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
        ("1 1 0\n-1 2 0\n", "line 2: '-1' is not a weight.*'p cnf"),
        ("0.5 1 0\n", "'0.5' is not a weight"),
        (f"{2**63} 1 0\n", "is not a weight"),
        (f"{2**64 + 1} 1 0\n", "is not a weight"),
        (f"p wcnf 1 1 {2**64 - 1}\n{2**63} 1 0\n", "is not a weight"),
        (f"p wcnf 1 1 {2**64}\n", "top weight does not fit"),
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
)
def test_errors_name_their_cause(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


def test_a_cnf_name_with_no_header_gets_a_warning(tmp_path):
    warnings = []
    assert read(tmp_path, "3 1 0\n", "in.cnf", warn=warnings.append) == ([], [[1]], [3])
    assert len(warnings) == 1 and "read as its weight" in warnings[0]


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
    (assignment,) = read_answer(tmp_path / "answer").assignments
    assert assignment.values(variables).tolist() == values
