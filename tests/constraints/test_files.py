"""KNF, CNF+, WCNF+ and OPB: their spellings, their faults, and the command line."""

import gzip
import json
import random
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

pytest.importorskip("pysat")

from pysat.formula import WCNFPlus

import gpuwalk
from gpuwalk import InputError, at_least, at_most, exactly
from gpuwalk.formats import limits, text
from gpuwalk.formats.dimacs.reader import read_dimacs
from gpuwalk.formats.dimacs.wcnf import read_wcnf
from gpuwalk.formats.opb import reader as opb
from tests.constraints.problems import all_models, random_constraint
from tests.helpers import SHARED, command

COUNTS = [at_least(2, [1, -3, 4]), at_most(1, [1, 2, 3]), [2, 4]]
SAME_COUNTS = {
    "KNF": "c x\np knf 4 3\nk 2 1 -3 4 0\nk 2 -1 -2\n -3 0\n2 4 0\n",
    "KNF with no header": "k 2 1 -3 4 0 k 2 -1 -2 -3 0\nk 1 2 4 0\nk -1 1 0\n",
    "CNF+": "p cnf+ 4 3\n1 -3 4 >= 2\n1 2 3 <= 1 c two\n2 4 0\n",
    "MiniCard": "p cnf 4 3\n1 -3 4 >=2\n1 2 3 <= 1 0\n2 4 0",
    "PySAT's weights": "p cnf+ 4 3\nw 3*1 3*-3 3*4 >= 5\n2 4 0\nw 2*1 -2*-2 2*3 <= 1\n",
    "OPB": "* #variable= 4 #constraint= 3\n+1 x1 +1 ~x3 +1 x4 >= 2 ;\n"
    "-1 x1 -1 x2 -1 x3 >= -1 ;\n+1 x2 +1 x4 >= 1 ;\n",
    "loose OPB": "min: ;\r\nR101: +1*x1 - x3 + 1 x4 >= +1;\r\n* a; b\r\n"
    "/* x1 >= 1;\n*/ x1 + x2\n+1x3<=1; 0.5 x2 .5 x4>=.25",
    "OPB that starts with a term": "1 x1 1 ~x3 1 x4 >= 2;1 x1 1 x2 1 x3 <= 1;\n1 x2 1 x4 >= 1;",
    "OPB that looks like comments": "c1: x1 - x3 + x4 >= 1;\nc2: x1+x2+x3 <= 1;\nc3: x2+x4 >= 1;\n",
}
HEAVY = " ".join(f"+{2**62 + v} x{v}" for v in range(1, 5))
BEST = "* #variable= 3 #constraint= 1\nmax: 3 left +2.5 y_x1_5 -1 ~x0;\nleft + y_x1_5 + x0 <= 2;\n"


@pytest.fixture
def saved(tmp_path):
    def save(content, name="in"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return save


@pytest.mark.parametrize("name", SAME_COUNTS)
def test_every_spelling_has_the_same_models(saved, monkeypatch, name):
    content, expected = SAME_COUNTS[name], all_models(4, COUNTS)
    for form in (content, content.encode("utf-16"), gzip.compress(content.encode())):
        assert sorted(gpuwalk.models(saved(form, "f.opb" if "OPB" in name else "f"))) == expected
    if "OPB" in name:  # Blocks may end anywhere between two words.
        monkeypatch.setattr(text, "BLOCK", 40)
        assert sorted(gpuwalk.models(saved(content, "f.opb"))) == expected


@pytest.mark.parametrize("block", range(16, 40))
def test_a_block_may_end_within_a_long_line_or_comment(saved, monkeypatch, block):
    monkeypatch.setattr(text, "BLOCK", block)
    terms = " ".join(f"+ 1 * x{v}" for v in range(1, 10))
    content = f"* {terms} >= 9;\n{terms}\n/* {terms}\n >= 9; */ <= 1;\n\x1a"
    assert len(list(gpuwalk.models(saved(content)))) == 10


def test_a_comment_in_a_header_does_not_make_a_file_opb(saved):
    for comment in ("k=3", "x1 >= 1;"):
        assert gpuwalk.solve(saved(f"p cnf 1 1 c {comment}\n1 0\n", "f.opb")).model == [1]


def test_random_constraints_mean_the_same_in_opb(saved):
    for seed in range(150):
        rng = random.Random(seed)
        rows, lines = [], ["* #variable= 5 #constraint= 2"]
        while len(rows) < 2:
            row = random_constraint(rng, 5)
            weights = row.weights or [1] * len(row.literals)
            if all(type(w) is int for w in weights):
                terms = zip(weights, row.literals, strict=True)
                words = [f"{w:+} {'~' * (x < 0)}x{abs(x)}" for w, x in terms]
                lines.append(" ".join([*words, row.relation, str(row.bound), ";"]))
                rows.append(row)
        assert sorted(gpuwalk.models(saved("\n".join(lines)))) == all_models(5, rows)


@pytest.mark.parametrize("layout", ["mse22", "legacy"])
def test_what_pysat_writes_as_wcnf_plus_is_read(tmp_path, layout):
    formula = WCNFPlus()
    formula.extend([[1], [2], [3], [4]], weights=[1, 2, 4, 8])
    formula.append([-1, -2])
    formula.append([[2, 3, 4], 2], is_atmost=True)
    formula.append([[3, 4], 4, [2, 3]], is_atmost=True)
    with open(tmp_path / "f", "w") as file:
        formula.to_fp(file, format=layout)
    assert gpuwalk.maxsat(tmp_path / "f").model == [-1, 2, -3, 4] == gpuwalk.maxsat(formula).model
    with pytest.raises(InputError, match="gpuwalk maxsat"):
        gpuwalk.solve(tmp_path / "f")


def test_maxsat_takes_the_clauses_of_knf_as_soft(saved):
    assert gpuwalk.maxsat(saved("p knf 3 4\n1 0\n2 0\n3 0\nk 2 -1 -2 -3 0\n")).cost == 2


def test_names_are_numbered_as_they_come_unless_they_are_numbers(saved):
    numbered = gpuwalk.solve(saved("+1 x2 >= 1;\n+1 ~x1 >= 1;\n"))
    assert (numbered.model, numbered.stats["names"]) == ([-1, 2], None)
    named = gpuwalk.solve(saved("+1 x9 >= 1;\n+1 ~x01 >= 1;\n"))
    assert (named.model, named.stats["names"]) == ([1, -2], ["x9", "x01"])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("* c\n+1 x1 >= 1;\n+1 x1 x2 >= 1;\n", "line 3: products of variables"),
        ("min: +2 x1*x2;\n", "line 1: products of variables"),
        ("* c\n+1 x1\n+1 ~x2 ~x3 >= 1;\n", "line 3: products of variables"),
        (f"1 a >= 0;\n{HEAVY} >= {2**63};", "line 2: the sum of a constraint's .* 63 bits"),
        (f"+1 x1 >= {'9' * 5000};", "63 bits"),
        (f"min: {2**62} x1 {2**62 + 1} x2;", "objective's weights does not fit in 63 bits"),
        ("min: 1 x1;\nmax: 1 x1;\n", "line 2: a second objective"),
        ("\n+1 x1 >= 1 +1 x2 >= 1;\n", "line 2: expected ';' after the bound, found '\\+1 x2"),
        ("+1 x1 +2 >= 1;\n", "expected a term .* found '\\+2 >= 1'"),
        ("+1 x1 != 1;\n", "'!=' is not supported"),
        ("* #variable= 1 #constraint= 2\n+1 x1 >= 1;\n", "2 constraints declared, 1 found"),
        ("* #variable= 1 #constraint= 1\n+1 x1 +1", "line 2: expected a term"),
        ("* #variable= 999999999 #constraint= 0\n", "variables declared; the limit"),
        ("* nothing\n", "holds no formula"),
        ("+1 x1 >= 1; /* x\n", "a comment has no '\\*/'"),
        ("p knf 3 1\nk 1 2 3 0\nk x 1 0\n", "line 3: expected a count as in 'k 2"),
        ("p knf 3 1\n1 2 0\nk 2\n", "line 3: the file ends after a bound"),
        ("p knf 3 1\nk 2 1 2 <= 1\n", "line 2: a constraint has two bounds"),
        ("p knf 3 2\nk 2 1 2 0\n", "2 clauses declared, 1 found"),
        ("p cnf+ 3 1\n1 2 <= 1 3 0\n", "line 2: expected a count as in '1 -3 4 <= 2'"),
        ("p cnf+ 3 1\n1 2 < 1\n", "line 2: expected a count"),
        ("p cnf+ 3 1\nw 2*1 3*0 <= 1\n", "line 2: expected weights and literals"),
        (
            f"p cnf+ 3 1\nw {2**62}*1 {2**62 + 1}*2 {2**62 + 2}*3 <= {2**63 + 1}\n",
            "line 2: the sum .* 63 bits",
        ),
        ("p wcnf+ 3 2 9\n9 1 2 <= 1\n8 1 3 <= 1\n", "line 3: a constraint must be hard"),
    ],
)
def test_a_fault_is_named_with_its_line(saved, content, message):
    with pytest.raises(InputError, match=message):
        read_wcnf(saved(content))


@pytest.mark.parametrize("filler", [b" ", b"+1 x1 ", b"+1 x1 >= 1;\n", b"*\n"])
def test_opb_that_expands_past_a_limit_is_refused(saved, monkeypatch, filler):
    monkeypatch.setattr(opb, "_LONGEST_STATEMENT", 100_000)
    monkeypatch.setattr(text, "BLOCK", 1 << 16)
    for limit in ("MAX_FILLER", "MAX_UNDECLARED_CLAUSES"):
        monkeypatch.setattr(limits, limit, 10_000)
    with pytest.raises(InputError, match="limit"):
        read_dimacs(saved(gzip.compress(b"* c\n") + gzip.compress(filler * (1 << 20)) * 1000))


@given(
    st.sampled_from([*SAME_COUNTS.values(), BEST, "p wcnf+ 3 2 9\n9 1 2 <= 1\n8 1 3 0\n"]),
    st.integers(0, 200),
    st.binary(max_size=3) | st.text("kw*<=;0-~ \n", max_size=3).map(str.encode),
    st.booleans(),
)
def test_a_damaged_file_is_refused_or_gives_a_sound_formula(saved, content, at, junk, cut):
    content, at = content.encode(), at % len(content)
    try:
        problem = read_wcnf(
            saved(content[:at] + junk + (b"" if cut else content[at + len(junk) :]))
        )
    except InputError as error:
        assert str(error).isprintable()
    else:
        terms, weights, bounds = problem.constraints
        assert (terms.literals < 2 * problem.formula.variables).all()
        assert (len(weights), len(bounds)) == (len(terms.literals), len(problem.lines))


def test_the_shared_files_are_read_with_no_warning():
    paths = sorted((SHARED / "counting").glob("*.xz"))
    if not paths:
        pytest.skip("the shared files with constraints are not here")
    for path in paths:
        assert read_wcnf(path, warn=pytest.fail).constraints.size


def test_opb_is_answered_verified_drawn_and_taken_up_in_its_own_names(saved, tmp_path):
    path, stats, plot = saved(BEST), tmp_path / "stats", tmp_path / "plot.png"
    done = command("maxsat", path, "--quiet", "--stats", stats, "--plot", plot)
    assert done.returncode == 30 and plot.stat().st_size
    assert done.stdout.endswith("o 4.5\ns OPTIMUM FOUND\nv left y_x1_5 -x0\n")
    written = json.loads(stats.read_text())
    assert (written["objective"], written["cost"], written["names"][0]) == (4.5, -4.5, "left")
    verified = command("verify", path, saved(done.stdout, "answer")).stdout
    assert verified == "verified: the model satisfies all 1 constraints, at value 4.5\n"
    again = command("maxsat", path, "--init", saved("v -left y_x1_5 ~x0\n", "start"))
    assert re.findall("(?m)^o .*", again.stdout)[::-1][-1] == "o 1.5"
    with pytest.raises(InputError, match=r"gpuwalk\.maxsat"):
        gpuwalk.solve(path)


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        ("v left y_x1_5 x0\n", "violates 1 of 1 constraints; the first is on line 3"),
        ("v left y_x1_5\n", "violates 1 of 1"),
        ("o 5\nv left y_x1_5 -x0\n", "the o line says 5, but the value is 4.5"),
        ("v left -x1\n", "line 1: '-x1' is not a variable of the formula"),
    ],
)
def test_a_wrong_answer_to_opb_is_refused(saved, answer, message):
    done = command("verify", saved(BEST), saved(answer, "answer"))
    assert done.returncode == 1 and message in done.stderr


@pytest.mark.parametrize(("name", "word"), [("KNF", "v 1 -2 -3 4 0"), ("OPB", "v x1 -x2 -x3 x4")])
def test_models_are_listed_and_verified_but_nothing_is_proved(saved, tmp_path, name, word):
    path = saved(SAME_COUNTS[name])
    listed = command("solve", path, "--models", 99)
    assert word in listed.stdout.splitlines() and "there are no more" in listed.stdout
    verified = command("verify", path, saved(listed.stdout, "answer")).stdout
    assert f"all {len(all_models(4, COUNTS))} models satisfy" in verified
    assert command("solve", path, "--quiet", "--init", saved(word, "start")).stdout.endswith(
        word + "\n"
    )
    refused = command("solve", path, "--proof", tmp_path / "proof")
    assert refused.returncode == 2 and "--proof takes only clauses" in refused.stderr
    assert not (tmp_path / "proof").exists()


def test_an_empty_opb_file_has_no_optimum(saved):
    with pytest.raises(InputError, match="the file is empty"):
        gpuwalk.maxsat(saved("", "f.opb"))


def test_an_equality_counts_as_two_constraints(saved):
    for source in (saved("+1 x1 +1 x2 = 1;"), [exactly(1, [1, 2])]):
        assert gpuwalk.solve(source).stats["constraints"] == 2
