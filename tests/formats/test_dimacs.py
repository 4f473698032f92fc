import bz2
import gzip
import lzma
import re
import tracemalloc

import pytest
from hypothesis import given
from hypothesis import strategies as st
from xopen import xopen

import gpuwalk
from gpuwalk.errors import InputError
from gpuwalk.formats import limits
from gpuwalk.formats import text as text_module
from gpuwalk.formats.dimacs.reader import read_dimacs
from gpuwalk.formats.dimacs.wcnf import read_wcnf
from tests.helpers import SHARED, dimacs, signed_rows, uniform

CLAUSES = [[1, -2], [2, 3, -4], [4]]
PLAIN = "c a comment\np cnf 4 3\n1 -2 0\n2 3 -4 0\n4 0\n"


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("reader") / "in.cnf"

    def read(content, **keywords):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return signed_rows(read_dimacs(path, **keywords).formula)

    return read


SAME = {
    "gzip": gzip.compress(PLAIN.encode()),
    "bzip2": bz2.compress(PLAIN.encode()),
    "xz": lzma.compress(PLAIN.encode()),
    "gzip in two parts": gzip.compress(PLAIN[:1].encode()) + gzip.compress(PLAIN[1:].encode()),
    "gzip of utf-16": gzip.compress(PLAIN.encode("utf-16")),
    **{
        name: PLAIN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "utf-32-le")
    },
    "latin-1 comment": PLAIN.replace("a comment", "é\x85 1 0").encode("latin-1"),
    "windows": PLAIN.replace("\n", "\r\n"),
    "old mac": PLAIN.replace("\n", "\r"),
    "dos end mark": PLAIN + "\x1a",
    "satlib trailer": PLAIN + "%\n0\n\n",
    "no last newline": PLAIN.rstrip(),
    "tabs and blank lines": PLAIN.replace(" ", " \t").replace("\n", "\n\n "),
    "upper case": PLAIN.upper(),
    "word processor": PLAIN.replace("-", "\u2212").replace(" ", "\xa0"),
    "wrapped": "p cnf 4 3\n1\n-2 0 2 3\nc p cnf 9 9\n-4 0 +4 0 c done\n",
}


@pytest.mark.parametrize("name", SAME)
def test_every_way_to_save_a_file_reads_alike(read, name):
    warnings = []
    assert read(SAME[name], warn=warnings.append) == CLAUSES
    assert not warnings


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (PLAIN[:-2], "does not end with 0"),
        (PLAIN.replace("p cnf 4 3\n", ""), "no 'p cnf' line"),
        (PLAIN.replace("4 3", "4 2"), "2 clauses declared, 3 found"),
        (PLAIN.replace("4 3", "2 3"), "2 variables declared, 4 found"),
    ],
)
def test_harmless_slips_are_warnings(read, content, warning):
    warnings = []
    assert read(content, warn=warnings.append) == CLAUSES
    assert len(warnings) == 1 and warning in warnings[0]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "is empty"),
        ("c only words\n", "holds no formula"),
        (PLAIN.replace("4 3", "4 9"), "line 5: 9 clauses declared, 3 found.*cut short.*--relaxed"),
        (SAME["xz"][:-9], "archive is damaged"),
        ("p cnf 3 3\n1 2\n2 3\n-1 3\n", "line 2: .*each clause ends with 0"),
        (PLAIN.replace("2 3", "2 three"), "line 4: 'three' is not a literal"),
        (PLAIN.replace("2 3", "2,3"), "line 4: '2,3' is not a literal"),
        (PLAIN.replace("2 3", "2 " + "9" * 30), "line 4: .*limit of 100,000,000"),
        (PLAIN.replace("4 3", "99999999999 3"), "line 2: .*the limit"),
        (PLAIN + PLAIN, "line 7: a second 'p' line"),
        (PLAIN + "%\n1 0\n", "line 7: '1' follows the '%'"),
        ("p wcnf 2 1 9\n9 1 2 0\n", "line 1: .*WCNF"),
        ("p cnf 2 1\nx1 2 0\n", "line 2: XOR"),
        ("p cnf 2 1\na 1 0\n1 2 0\n", "line 2: quantifiers"),
        ("p cnf 3 2\n0 1 0\n-1 0\n", "line 2: .*number the variables from 1"),
        ("-1 2 0\n1 0 0\n", "line 2: .*number the variables from 1"),
        ("p cnf 3 1\n-0 1 0\n", "line 2: .*number the variables from 1"),
        ("0.5 1 0\n", "line 1: .*if it is a weight.*WCNF"),
        (b"PK\3\4abc", "zip archive"),
        (lzma.compress(PLAIN.encode(), lzma.FORMAT_ALONE), "lzma archive"),
        (SAME["gzip"][:20] + b"damaged" * 9, "archive is damaged"),
        (SAME["utf-16"][:-1], "text is damaged or cut short"),
        (PLAIN.replace("2 3", "2\xa03").encode("cp1252"), "line 4: .*not UTF-8"),
        (b"\x7fELF\2\1\0\0\0", "binary data"),
    ],
)
def test_an_error_names_the_file_the_line_and_the_cause(read, content, cause):
    with pytest.raises(InputError, match=rf"in\.cnf.*{cause}"):
        read(content)


@pytest.mark.parametrize("name", ["f.gz", "f.xz", "f.zst"])
def test_an_archive_is_known_by_its_content_and_not_by_its_name(tmp_path, name):
    with xopen(tmp_path / "packed.zst", "wb", threads=0) as file:
        file.write(PLAIN.encode())
    for content in (PLAIN.encode(), SAME["bzip2"], (tmp_path / "packed.zst").read_bytes()):
        (tmp_path / name).write_bytes(content)
        assert signed_rows(read_dimacs(tmp_path / name).formula) == CLAUSES


def test_relaxed_reads_a_file_that_is_cut_short(read):
    assert read(PLAIN.replace("4 3", "4 9"), relaxed=True) == CLAUSES


def test_control_codes_never_reach_a_message(read):
    with pytest.raises(InputError) as caught:
        read("p cnf 1 1\n\x1b[2J\x07 0\n")
    assert str(caught.value).isprintable()


@pytest.mark.parametrize("filler", [b" ", b"1 ", b"1 0\n", b"c\n"])
def test_a_file_that_expands_past_a_limit_is_refused_early(tmp_path, monkeypatch, filler):
    for limit in ("MAX_FILLER", "MAX_CLAUSE_LENGTH", "MAX_UNDECLARED_CLAUSES"):
        monkeypatch.setattr(limits, limit, 100_000)
    path = tmp_path / "bomb.gz"
    path.write_bytes(gzip.compress(b"p cnf 1 1\n") + gzip.compress(filler * (1 << 20)) * 1000)
    tracemalloc.start()
    with pytest.raises(InputError, match="limit"):
        read_dimacs(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 200 << 20


@pytest.mark.parametrize("ending", ["\n", "\r\n", " "])
def test_blocks_may_end_anywhere(read, monkeypatch, ending):
    monkeypatch.setattr(text_module, "BLOCK", 601)
    clauses = uniform(900, 700)
    header, _, body = dimacs(clauses).partition("\n")
    assert read(f"c {'7 ' * 900}\n{header}\n" + body.replace("\n", ending)) == clauses


def naive(text):
    """The clauses of any text that a reader may accept."""
    text = re.sub(r"(?im)(^|(?<=\s))[cp].*", "", text.replace("\r", "\n"))
    clauses = [[]]
    for literal in map(int, re.split(r"(?<!\S)%(?!\S)", text)[0].split()):
        clauses[-1].append(literal) if literal else clauses.append([])
    return clauses if clauses[-1] else clauses[:-1]


_PIECES = [*"0012345 - \n\n\r\tc%+x.", " 0\n", " -3 ", "p cnf 5 2\n", "99999999999", "p", "\0"]


@given(st.lists(st.sampled_from(_PIECES), max_size=30).map("".join))
def test_any_text_is_refused_or_read_as_a_naive_reader_would(read, text):
    try:
        clauses = read("    " + text, relaxed=True)
    except InputError as error:
        assert "in.cnf" in str(error)
    else:
        assert clauses == naive(text)


@given(
    st.sampled_from(list(SAME.values())), st.integers(0, 200), st.binary(max_size=4), st.booleans()
)
def test_a_damaged_file_is_refused_or_gives_a_sound_formula(read, content, at, junk, cut):
    content = content if isinstance(content, bytes) else content.encode()
    at %= len(content)
    try:
        clauses = read(content[:at] + junk + (b"" if cut else content[at + len(junk) :]))
    except InputError as error:
        assert str(error).isprintable()
    else:
        assert all(0 < abs(literal) < 10**8 for clause in clauses for literal in clause)


def test_the_shared_cases_give_their_expected_results():
    table = SHARED / "dimacs-cases" / "expected.tsv"
    if not table.exists():
        pytest.skip("the shared DIMACS cases are not here")
    for line in table.read_text().splitlines()[1:]:
        name, expected, note = line.split("\t")
        verdict, *literals = expected.split()
        if verdict == "ERROR":
            with pytest.raises(InputError):
                gpuwalk.solve(table.parent / name)
            continue
        result = gpuwalk.solve(table.parent / name)
        assert result.status == verdict + "ISFIABLE", name
        assert set(map(int, literals)) <= set(result.model or []), name
        assert bool(result.stats["warnings"]) == (note == "warning"), name


@pytest.mark.parametrize("reader", [read_dimacs, read_wcnf])
@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("p inccnf\n1 2 0\na 1 0\n", "'p inccnf' .incremental CNF"),
        ("c x\nP XNF 3 1\nx 1 2 3 0\n", "'p xnf' .XNF"),
        ("p edge 2 1\ne 1 2\n", "a DIMACS graph"),
        ("p novel 2 1\n", "format 'p novel' is not supported"),
        ("soft: 9 ;\n[2] +1 x1 >= 1 ;\n", "WBO"),
        ("aag 1 1 0 1 0\n", "AIGER"),
        ("(set-logic QF_UF)\n", "SMT-LIB"),
        ("{1} 1 2 0\n", "group CNF"),
        ("Minimize\n obj: x\n", "LP"),
        ("[[1, 2], [-1]]\n", "JSON"),
        ("* a comment\nNAME tiny\nROWS\n N obj\n G r1\nCOLUMNS\n x obj 1 r1 1\nENDATA\n", "MPS"),
        ("max: 3x + 2y;\nc1: x + y <= 4;\nint x, y;\n", "lp_solve"),
    ],
)
def test_a_format_that_is_not_read_is_refused_by_its_name(tmp_path, reader, text, name):
    (tmp_path / "f").write_text(text)
    with pytest.raises(InputError, match=name):
        reader(tmp_path / "f")


@pytest.mark.parametrize(("count", "relaxed"), [(2, False), (1, True)])
def test_an_empty_clause_beside_another_is_never_read_in_silence(read, count, relaxed):
    warnings, text = [], f"p cnf 2 {count}\n0 1 2\n-1 0\n"
    assert read(text, warn=warnings.append, relaxed=relaxed) == [[], [1, 2, -1]]
    assert "line 2: the 0 in the middle" in warnings[0]
