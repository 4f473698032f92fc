import doctest
import itertools
import re
import shlex
import shutil
import subprocess
import sys

import pytest

pytest.importorskip("pysat")

from pysat.formula import Formula

from tests.helpers import ROOT

PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").glob("*.md"))]


def test_the_python_examples_run():
    text = "".join(page.read_text() for page in PAGES).replace("```", "")
    examples = doctest.DocTestParser().get_doctest(text, {}, "docs", None, 0)
    Formula.cleanup()  # PySAT's variables are shared by the whole process.
    failed, tried = doctest.DocTestRunner().run(examples)
    assert tried > 5 and not failed


def test_links_lead_somewhere():
    for page in PAGES:
        for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)", page.read_text()):
            target = page.parent / file if file else page
            assert target.exists(), (page, file)
            assert not anchor or anchor in anchors(target), (page, file, anchor)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["README.md", "docs/command-line.md", "docs/maxsat.md", "docs/constraints.md"]
)
def test_the_commands_of_a_page_run_in_their_order(tmp_path, name):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    lines = re.findall(r"^gpuwalk (\w+)( .*)?$", "".join(shell_blocks(name)), re.MULTILINE)
    assert len(lines) > 1
    for action, rest in lines:
        module = "tests.emulated_gpu" if "--device cuda" in rest else "gpuwalk"
        line = f"PYTHONPATH={shlex.quote(str(ROOT))} {shlex.quote(sys.executable)} -m {module}"
        line += f" {action}{rest}"
        last = rest.rpartition("| ")[2].split()[0] if "| " in rest else action
        line = line.replace("--timeout 60", "--timeout 900")  # For a busy machine.
        done = subprocess.run(line, shell=True, cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == {"solve": 10, "maxsat": 30}.get(last, 0), done


def shell_blocks(name):
    return re.findall(r"```sh\n(.*?)```", (ROOT / name).read_text(), re.DOTALL)


def test_the_example_of_a_technique_solves_alone(tmp_path):
    page = (ROOT / "docs/architecture.md").read_text()
    entry, technique = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    (tmp_path / "guess").mkdir()
    (tmp_path / "guess/__init__.py").write_text(entry)
    (tmp_path / "guess/technique.py").write_text(technique)
    program = f"""
import gpuwalk, gpuwalk.techniques as table
table.__path__.append({str(tmp_path)!r})
from gpuwalk.techniques import guess
table.TABLE += (guess.ENTRY,)
result = gpuwalk.solve([[1, 2], [1, -2], [3, 2], [3, -2]], without=table.NAMES, simplify=False)
print(result.model[::2], *result.stats["technique_seconds"])
"""
    output = subprocess.check_output([sys.executable, "-c", program], cwd=ROOT, text=True)
    assert output == "[1, 3] guess\n"


def test_the_worked_example_prints_a_proper_colouring():
    output = subprocess.check_output(
        [sys.executable, "-m", "examples.colouring"], cwd=ROOT, text=True
    )
    status, *rows = output.splitlines()
    board = {(r, c): colour for r, row in enumerate(rows) for c, colour in enumerate(row.split())}
    assert (status, len(board), len(set(board.values()))) == ("SATISFIABLE", 64, 9)
    for (r, c), (s, d) in itertools.combinations(board, 2):
        assert board[r, c] != board[s, d] or 0 != abs(r - s) != abs(c - d) != 0


def test_the_roster_of_the_manual_prints_a_table_that_keeps_its_rules():
    page = (ROOT / "docs/constraints.md").read_text()
    program, shown = (
        re.search(rf"```{x}\n(.*?)```", page, re.DOTALL)[1] for x in ("python", "text")
    )
    for table in (
        subprocess.check_output([sys.executable, "-c", program], cwd=ROOT, text=True),
        shown,
    ):
        header, *rows = (line.split() for line in table.splitlines())
        weeks = [week for _, *week in rows]
        assert len(header) == 7 and len(weeks) == 6
        for _, *shifts in zip(header, *weeks, strict=True):
            assert sorted(shifts) == ["-", "-", "early", "early", "late", "night"]
        for week in weeks:
            assert 8 * (7 - week.count("-")) + 2 * week.count("night") <= 42
            assert ("night", "early") not in itertools.pairwise(week)
