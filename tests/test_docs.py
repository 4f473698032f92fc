import doctest
import itertools
import re
import subprocess
import sys

from pysat.formula import Formula

from tests.helpers import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_the_python_examples_run():
    text = "".join(page.read_text() for page in PAGES).replace("```", "")
    examples = doctest.DocTestParser().get_doctest(text, {}, "docs", None, 0)
    Formula.cleanup()  # PySAT's variables are shared by the whole process.
    failed, tried = doctest.DocTestRunner().run(examples)
    assert tried > 5 and not failed


def test_links_lead_somewhere():
    for page in PAGES:
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), (page, target)


def test_the_worked_example_prints_a_proper_colouring():
    output = subprocess.check_output(
        [sys.executable, "-m", "examples.colouring"], cwd=ROOT, text=True
    )
    status, *rows = output.splitlines()
    board = {(r, c): colour for r, row in enumerate(rows) for c, colour in enumerate(row.split())}
    assert (status, len(board), len(set(board.values()))) == ("SATISFIABLE", 64, 9)
    for (r, c), (s, d) in itertools.combinations(board, 2):
        assert board[r, c] != board[s, d] or 0 != abs(r - s) != abs(c - d) != 0
