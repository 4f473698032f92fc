import gzip
import lzma

import pytest

from gpuwalk.errors import InputError
from gpuwalk.formats import text as text_module
from gpuwalk.formats.dimacs.reader import read_dimacs
from tests.helpers import SHARED, colouring, dimacs, signed_rows


def read(folder, content, name="in.cnf", **keywords):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return signed_rows(read_dimacs(folder / name, **keywords).formula)


@pytest.mark.parametrize("name", ["soft.wcnf", "SOFT.WCNF", "soft.wcnf.gz"])
def test_a_headerless_file_is_refused_by_its_name(tmp_path, name):
    with pytest.raises(InputError, match=r"taken for WCNF, by its name.*'p cnf"):
        read(tmp_path, gzip.compress(b"1 2 0\n"), name)
    assert read(tmp_path, "p cnf 2 1\n1 2 0\n", name) == [[1, 2]]


@pytest.mark.parametrize("relaxed", [False, True])
@pytest.mark.parametrize(
    "content",
    [
        "1 1 0\n1 -1 0\n2 1 2 0\n",
        "c weights above every variable\r\n5 1 2 0\r\n\r\n3 -1 0 c soft\r\n4 -2 0",
        "0 -1 0\n1 2 0\n",
        "1 1 0 1\n-1 0\n",
        "7 0\n1 -1 2 0\n",
        "".join(f"2 {v} -{v + 1} 0\n" for v in range(3, 11)),
        "4294967296 1 0\n",
        "3 1 0\nh -1 0\n",
    ],
)
def test_a_headerless_file_is_refused_by_its_shape(tmp_path, content, relaxed):
    with pytest.raises(InputError, match="WCNF"):
        read(tmp_path, content, relaxed=relaxed)


@pytest.mark.parametrize(
    "clauses",
    [
        [[1]],
        [[]],
        [[], [1]],
        [[1, 2]],
        [[1, -2], [2, 3]],
        [[1], [2, -1], [3, -2]],
        [[5, 1, 1], [-1, 2]],
    ],
)
def test_headerless_cnf_with_no_sign_of_weights_is_read(tmp_path, clauses):
    warnings = []
    assert read(tmp_path, dimacs(clauses).partition("\n")[2], warn=warnings.append) == clauses
    assert len(warnings) == 1


def test_the_whole_file_counts_and_not_its_first_block(tmp_path, monkeypatch):
    monkeypatch.setattr(text_module, "BLOCK", 601)
    clauses = colouring(200, 50, 3)
    for ordered in (clauses, clauses[::-1]):
        assert read(tmp_path, dimacs(ordered).partition("\n")[2]) == ordered


def test_the_soft_clauses_of_public_formulas_are_refused_under_any_name(tmp_path):
    paths = sorted(SHARED.glob("maxsat/*/*.wcnf.xz"))
    if not paths:
        pytest.skip("the shared weighted formulas are not here")
    for path in paths:
        with lzma.open(path) as file:
            lines = [line for line in file if line.lstrip()[:1].isdigit()]
        with pytest.raises(InputError, match="WCNF"):
            read(tmp_path, b"".join(lines[-5000:]))
