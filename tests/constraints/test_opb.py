"""OPB as its writers spell it, and files that could be read in two ways."""

import json
import pickle
import random
from fractions import Fraction

import numpy as np
import pytest

import gpuwalk
from gpuwalk import InputError
from gpuwalk.cli.app import run
from gpuwalk.formats import text, write
from gpuwalk.formats.dimacs.reader import read_dimacs
from gpuwalk.formats.names import named_lines
from tests.constraints.problems import all_models
from tests.helpers import SHARED

LP_SOLVE = "max: 143 x + 60 y;\n120 x + 210 y <= 15000;\n110 x + 30 y <= 4000;\nx + y <= 75;\n"


@pytest.fixture
def saved(tmp_path):
    def save(content, name="in.txt"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return str(tmp_path / name)

    return save


@pytest.fixture
def printed(capfd):
    def printed(*arguments):
        return run(list(map(str, arguments))), *capfd.readouterr()

    return printed


def true_names(path, **options):
    """Return the names that are true in each model."""
    listing = gpuwalk.models(path, **options)
    models = list(listing)
    names = listing.stats["names"] or [f"x{v}" for v in range(1, 99)]
    return sorted(" ".join(sorted(names[x - 1] for x in model if x > 0)) for model in models)


@pytest.mark.parametrize(
    ("content", "models"),
    [
        ("c1: +1 x1 >= 1 ;\nc2: -1 x1 >= 0 ;\n", []),
        ("c + d >= 2 ;\nc + d <= 1 ;\n", []),
        ("1 cat 1 cow >= 2\n", ["cat cow"]),
        ("1 cat\n1 cow\n>= 2\n", ["cat cow"]),
        ("c1: cat +\ncow\n>= 2;", ["cat cow"]),
        ("h + k + w >= 3;", ["h k w"]),
        ("1 ~go-left >= 1 ;\n1 go-right >= 1 ;\n", ["go-right"]),
        ("R1: +1*go-left>=1;", ["go-left"]),
        ("* #variable= 2 #constraint= 1\n1 a 1 a-b-c >= 2;", ["a a-b-c"]),
        ("x1-x2>=1;", ["x1"]),
        (f"+ 1 x1{' ' * 9000}>={' ' * 9000}1{' ' * 9000};", ["x1"]),
        ("3a-2b>=2; 1 c-2 b>=1;", ["a c"]),
        ("a-b>=1; a+b>=1;", ["a"]),
        ("1 i[t][ge-1] 1 ~i[t][ge0] >= 2 ;", ["i[t][ge-1]"]),
        ("f[a:b]-f(-1)>=1; f[a:b] + f(-1) >= 1;", ["f[a:b]"]),
        ('+1 "on[0,1]" +1 ~"on[1,0]" >= 2;', ["on[0,1]"]),
        ('1 "a; /* b≥1" 1 "x-y" >= 2;\n* "\n"z" + z >= 2;', ["a; /* b≥1 x-y z"]),
        ("@first 1 a >= 1 ;\n@second >= 0 ;", ["a"]),
        ("* #variable= 3 #constraint= 2\n+1 x1 +1 x2 >= 1\n+1 ~x1 +1 x3 >= 2\n", ["x2 x3"]),
        ("+1 x1 +1 x2 +1 x3 > 1 ;\n+1 x1 +1 x2 < 1 ;\n", []),
        ("0.5 a + 0.25 b > 0.5; a + b < 2.5;", ["a b"]),
        ("+1*a +1*b≥1;\n+1*a ≤ 0;", ["b"]),
        ("+1 x1 >= 1\n+1 x2 >= 1;\n", ["x1 x2"]),
        (f"+{2**62} x1 -{2**62} x2 >= 1;", ["x1"]),
        (f"+{2**64} x1 >= 1;", ["x1"]),
        (f"+{2**65} x1 +1 x2 >= 2 ;", ["x1", "x1 x2"]),
        (f"+{2**65} x1 +1 x2 = {2**65 + 1} ;", ["x1 x2"]),
        (f"{3 * 10**30} a {5 * 10**30} b {7 * 10**30} c = {12 * 10**30};", ["b c"]),
        ("0.3333333333333333 a 0.33333333333333331 b 0.3333333333333333 c = 1;", ["a b c"]),
        ("1 città 1 Рим 1 中文 >= 3;\n1 citta\u0300 >= 1;", ["città Рим 中文"]),
    ],
)
def test_a_spelling_has_its_models_under_any_name(saved, monkeypatch, content, models):
    for name in ("in.txt", "in.opb"):
        assert true_names(saved(content, name)) == models
        assert gpuwalk.maxsat(saved(content, name)).cost == (0 if models else None)
    monkeypatch.setattr(text, "BLOCK", 48)
    assert true_names(saved(content.encode("utf-16")), format="opb") == models


@pytest.mark.parametrize(
    ("content", "value", "cost"),
    [
        ("min: +1 città +2 Рим ;\n+1 città +1 Рим >= 1 ;\n", 1, 1),
        ("min: +1 x1 +5 ;\n+1 x1 +1 x2 ≥ 2 ;\n", 6, 6),
        ("* c\nmax: -0.5 + 2 a - 1 + b;\na + b <= 1;\n", 0.5, Fraction(-1, 2)),
        ("min: 1 a 2 b\npreserved: a b\n1 a 1 b >= 1\n", 1, 1),
        (f"min: {2**62} x1 {2**62} x2;", 0, 0),
        (f"min: {2**70} a {3 * 2**70} b +1;\n1 b >= 1;\n* c\n", 3 * 2**70 + 1, 3 * 2**70 + 1),
        *(  # SCIP wrote these for the least and the most of 5a + 2b + 10 and a/2 + b/4 + 1.5.
            (
                f"*   Obj. scale       : {scale}\n*   Obj. offset      : {offset}\n"
                f"min: {terms};\n +1 x0 +1 x1 +1 x2 >= +2;\n -1 x0 -1 x1 >= -1;\n",
                value,
                value if scale > 0 else -value,
            )
            for scale, offset, terms, value in [
                (1, 10, "+5 x0 +2 x1", 12),
                (-1, -10, "-5 x0 -2 x1", 15),
                (0.01, 150, "+50 x0 +25 x1", 1.75),
                (-0.01, -150, "-50 x0 -25 x1", 2),
            ]
        ),
    ],
)
def test_an_objective_has_its_value_through_every_door(saved, printed, content, value, cost):
    path = saved(content)
    for result in (gpuwalk.maxsat(path), gpuwalk.MaxsatSolver(path).solve()):
        assert (result.cost, result.lower_bound, result.stats["objective"]) == (cost, cost, value)
    for verb in ("solve", "maxsat"):
        code, answer, _ = printed(verb, path, "--quiet")
        assert code == 30 and f"o {value}\ns OPTIMUM FOUND\n" in answer
        assert printed("verify", path, saved(answer, "answer"))[1].endswith(f" {value}\n")


@pytest.mark.parametrize(
    ("content", "name", "message"),
    [
        (LP_SOLVE, "model.lp", "is an lp_solve model.*--format opb"),
        (LP_SOLVE, "model.txt", "may be OPB.*or an lp_solve model.*--format opb"),
        ("max: +143 x +60 y;\n+120 x +210 y <= 15000;\n", "f", "or an lp_solve model"),
        ("/* Objective function */\nmin: +2 x1;\n+3 x1 >= 1;\n", "f", "or an lp_solve model"),
        (
            "c1: x >= 1\nc2: x <= 0\n",
            "f",
            "every line starts with c.*--format wcnf or --format opb",
        ),
        ("c1: +1 x1 >= 1;\n", "f.wcnf", "every line starts with c"),
    ],
)
def test_a_file_with_two_readings_is_read_only_as_the_user_says(saved, content, name, message):
    path = saved(content, name)
    for call in (gpuwalk.solve, gpuwalk.maxsat, gpuwalk.Solver, gpuwalk.MaxsatSolver):
        with pytest.raises(InputError, match=message):
            call(path)
    assert gpuwalk.maxsat(path, format="opb").stats["constraints"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a-b >= 0;", "line 1: 'a-b' may be one name or a difference"),
        ("1 a >= 0;\n2 a-b >= 1;", "line 2: 'a-b' may be one name or a difference"),
        ("* #variable= 2 #constraint= 2\n2 x1-x2 >= 1; 1 x1 >= 1;", "'x1-x2' may be one name"),
        ("min: 2 x-1;\n1 x >= 0;\n* c\n", "'x-1' may be one name"),
        ("2 a-b + c >= 1;", "'a-b' may be one name"),
        ("2 a-b+1 c >= 1;", "'a-b' may be one name"),
        ("node-1 + node-2 >= 1;", "'node-1' may be one name"),
        ("min: 1 a\n1 b\n1 a 1 b >= 1\n", "line 1: no ';' says where the objective ends"),
        ("c\n+1 x1 >= 1;\n", "line 1: a comment of OPB starts with \\*"),
        ("+1 x1 >= 1; first\n+1 x2 >= 1;\n", "line 1: bare words may be a remark"),
        ("+1 x1 >= 1; the first one\n+1 x2 >= 1;\n", "line 1: bare words may be a remark"),
        ("1 a 1 b/c >= 1;", "expected a term .* found '/c >= 1'"),
        ("+1 città >= 1;".encode("cp1252"), "line 1: the text is not UTF-8"),
        ("* Obj. scale : 0\nmin: 1 a;", "line 1: '0' cannot be the objective's scale"),
    ],
)
def test_what_is_in_doubt_is_named_and_gets_no_answer(saved, printed, content, message):
    with pytest.raises(InputError, match=message):
        gpuwalk.maxsat(saved(content))
    assert printed("solve", saved(content), "--quiet")[:2] == (1, "")


@pytest.mark.parametrize("verb", ["solve", "maxsat"])
@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("min: +3 x1 +2 x2 -7 x1 x2 ;\n+1 x1 +1 x2 >= 1 ;\n", "products of variables"),
        ("+2*x1*x2 >= 1;", "products of variables"),
        ("soft: 9 ;\n[2] +1 x1 >= 1 ;\n", "WBO"),
        ("* c\nz ==> 1 a 1 b >= 2;", "'==>' is not supported"),
        (f"{2**62} a {2**62 + 1} b {2**62 + 2} c >= {2**63};", "63 bits"),
    ],
)
def test_what_cannot_be_taken_is_unsupported(saved, printed, verb, content, cause):
    code, output, errors = printed(verb, saved(content), "--quiet")
    assert (code, output) == (1, "s UNSUPPORTED\n") and cause in errors


def test_solve_keeps_its_options_for_files_with_no_objective(saved, printed):
    assert printed("solve", saved("+1 x1 >= 1;"), "--quiet")[:2] == (10, "s SATISFIABLE\nv x1\n")
    for option in (("--models", 2), ("--algorithm", "walksat")):
        code, _, errors = printed("solve", saved("min: +1 x1;"), *option)
        assert code == 2 and f"{option[0]} does not work with an objective" in errors


@pytest.mark.parametrize("comments", ["c\nc ====\nc nothing: at all\n", "c n = 0\n"])
def test_comments_alone_are_still_an_empty_formula(saved, comments):
    assert gpuwalk.maxsat(saved(comments), format="wcnf" if "0" in comments else None).cost == 0


def test_a_header_must_agree_with_the_format_that_is_named(saved):
    with pytest.raises(InputError, match="not that of --format wcnf"):
        gpuwalk.maxsat(saved("p cnf 1 1\n1 0\n"), format="wcnf")
    assert gpuwalk.solve(saved("5 1 1 0\n", "f.wcnf"), format="cnf").stats["variables"] == 5


def test_preserved_variables_are_a_projection(saved):
    path = saved("preserved: pb ;\n1 pa 1 pb 1 pc >= 1 ;\n")
    assert sorted(gpuwalk.models(path, project=True)) == [[-1], [1]]
    with pytest.warns(UserWarning, match="preserved"):
        assert len(list(gpuwalk.models(path))) == 7


def test_names_stay_text_in_an_answer_and_are_read_back(saved, printed, tmp_path):
    names = ["a\u202eb", "c\x9bd", "e\x1b[2J f", "a\\u202eb", "è"]
    path = saved("".join(f'1 "{name}" >= 1;\n' for name in names) + "1 ~\u2066x >= 1;")
    _, answer, _ = printed("solve", path, "--quiet", "--stats", tmp_path / "s")
    assert answer.replace("\n", "").isprintable() and '"e\\x1b[2J f"' in answer
    assert json.loads((tmp_path / "s").read_text())["names"] == [*names, "\u2066x"]
    assert printed("verify", path, saved(answer, "answer"))[0] == 0
    assert printed("verify", path, saved(answer.replace("-", ""), "answer"))[0] == 1


@pytest.mark.parametrize("prefix", ["x", "name"])
def test_a_large_model_is_printed_whole_and_in_parts(monkeypatch, prefix):
    monkeypatch.setattr(write, "_BATCH", 100)
    model = np.arange(1, 1001, dtype=np.int32) * np.random.default_rng(1).choice([-1, 1], 1000)
    spelled = "".join(f"name{v}\n" for v in range(1, 1001)).encode() if prefix == "name" else b""
    parts = list(named_lines(model.astype(np.int32), spelled))
    lines = b"".join(parts).decode().splitlines()
    assert len(parts) == 10 and all(line[:2] == "v " and len(line) <= 80 for line in lines)
    words = [word for line in lines for word in line.split()[1:]]
    assert words == [f"{'-' * (x < 0)}{prefix}{abs(x)}" for x in model.tolist()]


def test_a_name_is_one_variable_in_every_file_of_a_solver(saved):
    for seed in range(150):
        rng, pool = random.Random(seed), ["x1", "x2", "x4", "tea", "jam"]
        solver, clauses = gpuwalk.Solver(), []
        for _ in range(rng.randint(1, 5)):
            clause = [rng.choice(("", "~")) + name for name in rng.sample(pool, rng.randint(1, 2))]
            solver.append_formula(saved(" ".join(f"+1 {word}" for word in clause) + " >= 1;"))
            solver = pickle.loads(pickle.dumps(solver)) if rng.random() < 0.3 else solver
            clauses.append([(pool.index(x.strip("~")) + 1) * (1 - 2 * ("~" in x)) for x in clause])
        assert solver.solve() == bool(all_models(5, clauses))
        if model := solver.get_model():
            names = solver.stats["names"] or [f"x{abs(x)}" for x in model]
            values = dict(zip(names, (x > 0 for x in model), strict=True))
            assert len(values) == len(model)
            assert all(any(values[pool[abs(x) - 1]] == (x > 0) for x in row) for row in clauses)


def test_x7_is_variable_7_of_a_solver(saved):
    with gpuwalk.Solver(saved("+1 tea +1 x7 >= 2;")) as solver:
        assert solver.solve([-7]) is False and solver.solve([-8]) is False and solver.solve([-1])
        assert (solver.stats["names"][6:], solver.stats["objective"]) == (["x7", "tea"], None)
    optimiser = gpuwalk.MaxsatSolver(saved("min: +3 x7 +1;"))
    optimiser.add_clause([7])
    assert optimiser.solve().cost == 4


def test_a_maxsat_solver_has_the_names_and_the_objective(saved):
    solver = gpuwalk.MaxsatSolver(saved("max: 3 tea 5 jam ;\n1 tea 1 jam <= 1 ;\n"))
    stats = solver.solve().stats
    assert (stats["objective"], stats["names"]) == (5, ["tea", "jam"])
    solver.add_clause([-2, 3])
    solver.add_clause([-3], weight=4)
    stats = solver.solve().stats
    assert (stats["objective"], stats["names"]) == (3, ["tea", "jam", "x3"])


@pytest.mark.parametrize("block", range(24, 48))
def test_a_block_may_end_anywhere_in_a_long_line_of_counts(saved, monkeypatch, block):
    terms = " ".join(f"{v}*{v}" for v in range(1, 30))
    counts = "1 2 3 4 5 6 7 8 9 10 11 12 13 14 <= 12 0 k 11 1 2 3 4 5 6 7 8 9 10 11 12 0"
    path = saved(f"p cnf+ 29 4\nw {terms} <= 100 0 c {terms}\n{counts}\n-1 0\n")
    whole = read_dimacs(path, warn=pytest.fail)
    monkeypatch.setattr(text, "BLOCK", block)
    cut = read_dimacs(path, warn=pytest.fail)
    assert whole.constraints.size == 3 and whole.formula.rows() == cut.formula.rows() == [[1]]
    assert repr(whole.constraints) == repr(cut.constraints)


def test_a_line_of_over_a_million_weighted_terms_is_read(saved):
    terms = " ".join(f"2*{v}" for v in range(1, 1_200_001))
    constraints = read_dimacs(saved(f"p cnf+ 1200000 1\nw {terms} >= 7\n")).constraints
    assert (constraints.weights.sum(), constraints.bounds.tolist()) == (2_400_000, [7])


@pytest.mark.parametrize("name", ["continuous.lp", "product.opb", "soft.wbo", "tiny.mps"])
def test_the_shared_reports_of_other_formats_are_refused_by_their_names(name):
    if not (SHARED / "reports" / name).exists():
        pytest.skip("the shared reports are not here")
    cause = {"lp": "lp_solve", "opb": "products", "wbo": "WBO", "mps": "MPS"}[name.split(".")[1]]
    with pytest.raises(InputError, match=cause):
        gpuwalk.maxsat(SHARED / "reports" / name)
