"""What a user waits for before any search: installing, start-up and compiling.

The checkout is installed into a new virtual environment, because only a wheel ships compiled code.
"""

import os
import tempfile
import venv
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from unittest import mock

from bench.formulas import random_file
from bench.report import ROOT, Bench
from bench.runner import checked

_TURNS = 41


def startup(bench: Bench) -> None:
    with tempfile.TemporaryDirectory() as folder, mock.patch.dict(os.environ):
        os.environ["NUMBA_CACHE_DIR"] = f"{folder}/cache"
        os.environ.pop("PYTHONPATH", None)  # It could put the checkout before the installed copy.
        bench.table("startup", ["Case", "Seconds", "Times the imports"], _rows(bench, Path(folder)))


def _rows(bench: Bench, folder: Path) -> Iterator[list[object]]:
    venv.create(folder, with_pip=True)
    install = checked(folder / "bin/pip", "install", "--quiet", ROOT)
    yield ["`pip install .`, dependencies included", install.seconds, ""]

    solve, example = [folder / "bin/gpuwalk", "solve", "--seed", 1], ROOT / "examples/random.cnf"
    commands = {
        '`python -c "import numpy, typer"`': [folder / "bin/python", "-c", "import numpy, typer"],
        "`gpuwalk solve --help`": [*solve, "--help"],
        "A tiny formula, of 20 variables": [*solve, random_file(folder, 3, 20, 4, planted=True)],
        "The example, of 300 variables": [*solve, example],
    }
    turns = [
        [checked(*command).seconds for command in commands.values()]
        for _ in range(3 if bench.quick else _TURNS)
    ]
    for at, name in enumerate(commands):
        yield [name, median(x[at] for x in turns), median(x[at] / x[0] for x in turns)]
    for rule, state in (("walksat", "is shipped"), ("greedy", "must be compiled")):
        first_use = checked(*solve, example, "--algorithm", rule, "--max-flips", 1000)
        yield [f"1,000 steps on the example with `{rule}`, which {state}", first_use.seconds, ""]
    compile_all = checked(folder / "bin/gpuwalk", "doctor", "--compile")
    yield ["`gpuwalk doctor --compile`", compile_all.seconds, ""]
