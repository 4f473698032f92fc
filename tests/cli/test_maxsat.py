import json
import signal

import pytest

import gpuwalk
from gpuwalk.cli.plot import cost_range
from gpuwalk.options import MAXSAT_OPTIONS
from tests.helpers import ROOT, SHARED, command, dimacs, finish, pigeons, start
from tests.optimise.problems import Weighted, checked_cost, optimum, saved_wcnf, wcnf, weighted

ENDLESS, EASY = weighted(150, 300, 900), weighted(12, 25, 50)


def test_an_optimum_is_printed_verified_drawn_and_taken_up_again(tmp_path):
    path, answer = saved_wcnf(tmp_path, EASY), tmp_path / "answer"
    done = command("maxsat", path, "--stats", tmp_path / "s", "--plot", tmp_path / "p.svg")
    cost = checked_cost(EASY, done.stdout)
    assert (done.returncode, cost) == (30, optimum(EASY)) and "\ns OPTIMUM FOUND\n" in done.stdout
    stats = json.loads((tmp_path / "s").read_text())
    assert (stats["cost"], stats["lower_bound"], stats["soft_clauses"]) == (cost, cost, 50)
    manual = "".join((ROOT / "docs" / x).read_text() for x in ("command-line.md", "maxsat.md"))
    assert all(f"`{key}`" in manual for key in stats)
    assert "lower bound" in (tmp_path / "p.svg").read_text()
    answer.write_text(done.stdout)
    assert command("verify", path, answer).stdout.endswith(f"25 hard clauses, at cost {cost}\n")
    again = command("maxsat", "-", "--init", answer, "--quiet", text=wcnf(EASY, 1000))
    assert again.stdout.splitlines() == [
        f"o {cost}",
        "s OPTIMUM FOUND",
        done.stdout.split("\n")[-2],
    ]


@pytest.mark.parametrize(
    ("text", "options", "code", "output"),
    [
        ("", [], 30, "o 0\ns OPTIMUM FOUND\nv \n"),
        ("h 1 0\nh -1 0\n2 1 0\n", [], 20, "s UNSATISFIABLE\n"),
        (wcnf(Weighted(pigeons(13), [], [])), ["--max-flips", 100], 0, "s UNKNOWN\n"),
    ],
    ids=["empty", "refuted", "unknown"],
)
def test_the_other_ends(text, options, code, output):
    done = command("maxsat", "-", "--quiet", *options, text=text)
    assert (done.returncode, done.stdout) == (code, output)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_costs_are_flushed_and_a_signal_prints_the_best_model(tmp_path, number):
    process = start("maxsat", saved_wcnf(tmp_path, ENDLESS), "--quiet")
    first = process.stdout.readline()
    process.send_signal(number)
    output = first + process.stdout.read()
    assert first.startswith("o ") and finish(process).returncode == 10
    assert checked_cost(ENDLESS, output) > 0 and "\ns SATISFIABLE\n" in output


@pytest.mark.parametrize(
    ("formula", "answer", "code", "message"),
    [
        ("h 1 0\n5 -1 0\n3 2 0\n", "o 9\no 8\nv 10\n", 0, "at cost 8"),
        ("h 1 0\n5 -1 0\n3 2 0\n", "v 1 2 0\n", 0, "at cost 5"),
        ("h 1 0\n5 -1 0\n3 2 0\n", "o 5\nv 10\n", 1, "says 5, but the cost is 8"),
        ("h 1 0\n5 -1 0\n3 2 0\n", "o 0\nv 01\n", 1, "1 of 1 hard clauses false"),
        ("h 1 0\n5 -1 0\n3 2 0\n", "o 0\nv 0110110110\n", 1, "has 10 values; the formula has 2"),
        (dimacs([[1], [-1], [2]]), "o 1\nv 11\n", 0, "at cost 1"),
        (dimacs([[1], [-1], [2]]), "o 1\nv 1 2 0\n", 0, "at cost 1"),
        (dimacs([[1], [-1], [2]]), "s OPTIMUM FOUND\nv 1 2 0\n", 1, "1 of 3 clauses false"),
        ("p wcnf 2 2 9\n9 1 0\n5 -1 0\n", "o 5\ns OPTIMUM FOUND\nv 1 2 0\n", 0, "at cost 5"),
    ],
)
def test_verify_counts_the_cost_again(tmp_path, capsys, formula, answer, code, message):
    from gpuwalk.cli.app import run

    (tmp_path / "f").write_text(formula)
    (tmp_path / "a").write_text(answer)
    assert run(["verify", str(tmp_path / "f"), str(tmp_path / "a")]) == code
    assert message in "".join(capsys.readouterr())


def test_solve_points_to_maxsat_whose_help_and_page_have_its_options(tmp_path):
    done = command("solve", saved_wcnf(tmp_path, EASY))
    assert done.returncode == 1 and "`gpuwalk maxsat`" in done.stderr
    shown, page = command("maxsat", "--help").stdout, (ROOT / "docs/maxsat.md").read_text()
    for flag in ("--" + name.replace("_", "-") for name in MAXSAT_OPTIONS):
        assert flag in shown and flag in page
    assert "--proof" not in shown


def test_the_base_cases_of_the_evaluation():
    listing = SHARED / "maxsat/cases/expected.tsv"
    if not listing.exists():
        pytest.skip("the shared weighted formulas are not here")
    for name, expected in (line.split() for line in listing.read_text().splitlines()[1:]):
        result = gpuwalk.maxsat(listing.parent / name)
        wanted = (
            ("UNSATISFIABLE", None) if expected == "UNSAT" else ("OPTIMUM FOUND", int(expected))
        )
        assert (result.status, result.cost) == wanted, name


@pytest.mark.parametrize(
    ("costs", "lower", "shown", "hidden"),
    [
        ([7_600_000, 2_300_000, 2_270_000, 2_260_000, 2_250_000], 0, [2_300_000], [0, 7_600_000]),
        ([90, 60, 50, 44, 41], 27, [60, 27], [90]),
        ([5], 5, [5], []),
        ([-2.5, -4], -4, [-2.5], []),
    ],
)
def test_the_plot_shows_the_later_improvements_and_a_bound_that_is_near(
    costs, lower, shown, hidden
):
    bottom, top = cost_range(costs, lower)
    assert all(bottom < x < top for x in [*shown, costs[-1]])
    assert not any(bottom < x < top for x in hidden)
