"""What a user waits for before any search: installing, start-up, and the API's calls.

The checkout is installed into a new virtual environment, because only a wheel ships compiled code.
"""

import os
import subprocess
import tempfile
import time
import venv
from collections.abc import Iterator
from pathlib import Path
from unittest import mock

import numpy as np

import gpuwalk
from bench.peers import timed
from bench.report import ROOT, Bench, median

_TURNS = 41


def run(bench: Bench) -> None:
    with (
        tempfile.TemporaryDirectory() as folder,
        mock.patch.dict(os.environ, NUMBA_CACHE_DIR=f"{folder}/cache"),
    ):
        bench.table("startup", ["Case", "Seconds", "Times the imports"], _rows(bench, Path(folder)))


def _rows(bench: Bench, folder: Path) -> Iterator[list[object]]:
    venv.create(folder, with_pip=True)
    start = time.perf_counter()
    subprocess.run([folder / "bin/pip", "install", "--quiet", ROOT], check=True)
    yield ["`pip install .`, dependencies included", time.perf_counter() - start, ""]

    solve, example = [folder / "bin/gpuwalk", "solve", "--seed", 1], ROOT / "examples/random.cnf"
    commands = {
        '`python -c "import numpy, typer"`': [folder / "bin/python", "-c", "import numpy, typer"],
        "`gpuwalk solve --help`": [*solve, "--help"],
        "A tiny formula, of 20 variables": [*solve, bench.random(3, 20, 4, planted=True)],
        "A colouring, of 93 variables": [*solve, _colouring(bench)],
        "The example, of 300 variables": [*solve, example],
    }
    turns = [
        [timed(*command).seconds for command in commands.values()]
        for _ in range(3 if bench.quick else _TURNS)
    ]
    for at, name in enumerate(commands):
        yield [
            name,
            median(turn[at] for turn in turns),
            median(turn[at] / turn[0] for turn in turns),
        ]
    for rule, state in (("walksat", "is shipped"), ("greedy", "must be compiled")):
        first_use = timed(*solve, example, "--algorithm", rule, "--max-flips", 1000)
        yield [f"1,000 steps on the example with `{rule}`, which {state}", first_use.seconds, ""]
    compile_all = timed(folder / "bin/gpuwalk", "doctor", "--compile")
    yield ["`gpuwalk doctor --compile`", compile_all.seconds, ""]
    yield ["1,000 API solves of 20 variables", _api_seconds(), ""]


def _colouring(bench: Bench) -> Path:
    path = bench.out / "formulas" / "ring.cnf"
    pairs = [(v, (v + gap) % 31) for v in range(31) for gap in (1, 5)]
    lines = [f"{3 * v + 1} {3 * v + 2} {3 * v + 3} 0" for v in range(31)]
    lines += [f"-{3 * a + c} -{3 * b + c} 0" for a, b in pairs for c in (1, 2, 3)]
    path.write_text("\n".join([f"p cnf 93 {len(lines)}", *lines, ""]))
    return path


def _api_seconds() -> float:
    rng = np.random.default_rng(1)
    formulas = rng.integers(1, 21, (1100, 80, 3)) * rng.choice([-1, 1], (1100, 80, 3))
    for number, clauses in enumerate(formulas.tolist()):
        if number == 100:
            start = time.perf_counter()
        gpuwalk.solve(clauses)
    return time.perf_counter() - start
