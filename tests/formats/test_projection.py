import pytest

import gpuwalk
from gpuwalk.errors import InputError
from gpuwalk.formats import text
from gpuwalk.formats.dimacs.reader import read_dimacs
from gpuwalk.formats.projection import ProjectionLines


def projection_of(path, content):
    path.write_text(content)
    lines = ProjectionLines(path)
    read_dimacs(path, projection=lines)
    return lines.variables().tolist()


@pytest.mark.parametrize(
    ("comments", "variables"),
    [
        ("c ind 1 2 0\nc ind 3 0\n", [1, 2, 3]),
        ("  C  P  SHOW\t4 5\r\nc p weight 1 0.5 0\nc ind is short for independent\n", [4, 5]),
        ("c ind 0\n", []),
        ("c p show 6 0", [6]),
    ],
)
def test_every_projection_line_counts(tmp_path, comments, variables):
    assert projection_of(tmp_path / "f", "p cnf 9 1\n1 0\n" + comments) == variables


def test_a_line_may_be_longer_than_a_block(tmp_path, monkeypatch):
    monkeypatch.setattr(text, "BLOCK", 64)
    variables = list(range(1, 300))
    line = " ".join(map(str, variables))
    content = f"p cnf 300 1\nc ind {line} 0\nc {line} c ind 300 0\n{line} 0\n"
    assert projection_of(tmp_path / "f", content) == variables


@pytest.mark.parametrize("word", ["-2", "3-4", "9" * 30])
def test_a_word_that_is_no_variable_is_named(tmp_path, word):
    with pytest.raises(InputError, match=f"'{word}' in the projection"):
        projection_of(tmp_path / "f", f"c ind 1 {word} 0\np cnf 9 1\n1 0\n")


@pytest.mark.parametrize(
    ("line", "variables"),
    [
        *((f"c ind 2 0 {remark}", [2]) for remark in ("c second", "second", "c 5 6 0", "# 7")),
        ("c ind 2 0 3 inputs", [2]),
        ("c ind 2 c no closing zero", [2]),
        ("c p show 2 3 0; the outputs", [2, 3]),
        ("c ind 2 0 3 0 // both", [2, 3]),
        ("c ind: +2 0", [2]),
    ],
)
def test_a_remark_does_not_hide_a_line(tmp_path, line, variables):
    assert projection_of(tmp_path / "f", f"c ind 1 0\n{line}\np cnf 9 1\n1 0\n") == [1, *variables]
    assert len(list(gpuwalk.models(tmp_path / "f", project=True))) == 2 ** len(variables)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("c ind 2,3 0", "'2,3' in the projection"),
        ("c ind 2 and 3 0", "'and' in the projection"),
        ("c ind x2 x3 0", "'x2' in the projection"),
        ("c ind 0 1 2 0", "number the variables from 1"),
    ],
)
def test_a_line_that_cannot_be_read_is_not_dropped(tmp_path, line, cause):
    with pytest.raises(InputError, match=cause):
        projection_of(tmp_path / "f", f"c ind 1 0\n{line}\np cnf 9 1\n1 0\n")
