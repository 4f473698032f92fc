"""An anytime MaxSAT solver's run, as the evaluation makes it: SIGTERM, and then the `v` line."""

import contextlib
import os
import shlex
import subprocess
import tempfile
import threading
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from bench.peers import GPUWALK
from gpuwalk.errors import InputError
from gpuwalk.formats.answers.reader import read_answer
from gpuwalk.formula.growing import padded
from gpuwalk.formula.weighted import WeightedFormula

_GRACE = 5  # Seconds from SIGTERM to SIGKILL.

# Each peer's name, and its arguments. Aperture's are its authors' for weighted formulas.
_PEERS = {
    "aperture": ("Aperture", "-s 2 FILE opti -i --initial-solver 3"),
    "spb-maxsat": ("SPB-MaxSAT-c", "FILE"),
    "nuwls": ("NuWLS", "FILE SEED"),
}


class Solver(NamedTuple):
    name: str
    command: Sequence[str]  # With FILE and SEED to be filled in.
    cores: int = 1

    @property
    def wants_header(self) -> bool:
        return self.name == "NuWLS"


class Run(NamedTuple):
    cost: int | None  # Counted again from the model.
    proved: bool
    improvements: list[tuple[float, int]]  # When each `o` line came, and its cost.
    ending: float  # Seconds from SIGTERM to the exit.
    megabytes: float

    def seconds_to(self, cost: int) -> float | None:
        return next((seconds for seconds, own in self.improvements if own <= cost), None)


def ours(cores: int, *options: str) -> Solver:
    name = "gpuwalk, one core" if cores == 1 else "gpuwalk, two cores"
    return Solver(name, [*GPUWALK, "maxsat", "FILE", "--seed", "SEED", *options], cores)


def peers_among(commands: dict[str, str]) -> Iterator[Solver]:
    for key, (name, arguments) in _PEERS.items():
        if key in commands:
            yield Solver(name, [*shlex.split(commands[key]), *arguments.split()])


def run_for(
    seconds: float, solver: Solver, path: Path, formula: WeightedFormula, seed: int, core: int = 0
) -> Run:
    """The solver gets its number of cores, from that one on."""
    allowed = sorted(os.sched_getaffinity(0))[core : core + solver.cores]
    command = [{"FILE": str(path), "SEED": str(seed)}.get(x, x) for x in solver.command]
    pinned = ["taskset", "--cpu-list", ",".join(map(str, allowed)), *command]
    with tempfile.NamedTemporaryFile() as output, contextlib.ExitStack() as stack:
        start, improvements = time.perf_counter(), []
        process = subprocess.Popen(pinned, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
        assert stack.enter_context(process).stdout is not None
        for wait, end in ((seconds, process.terminate), (seconds + _GRACE, process.kill)):
            timer = threading.Timer(wait, end)
            stack.callback(timer.cancel)
            timer.start()
        for line in process.stdout or ():
            output.write(line)
            if line.startswith(b"o ") and line[2:].strip().isdigit():
                improvements.append((time.perf_counter() - start, int(line[2:])))
        megabytes = 0.0
        with contextlib.suppress(ChildProcessError):  # A signal's timer may have reaped it.
            megabytes = os.wait4(process.pid, 0)[2].ru_maxrss / 1024
        ending = max(time.perf_counter() - start - seconds, 0)
        output.flush()
        return Run(*_checked(output.name, formula), improvements, ending, megabytes)


def _checked(answer_file: str, formula: WeightedFormula) -> tuple[int | None, bool]:
    try:
        answer = read_answer(answer_file)
        assignments = answer.assignments(formula.variables)
    except InputError:
        return None, False
    if not assignments:
        return None, False
    given = assignments[-1]
    if given.bits is not None:  # With no header, variables past the last one in use are unknown.
        given = given._replace(bits=padded(given.bits[: formula.variables], formula.variables, 0))
    cost = formula.cost(given.values(formula.variables))
    return cost, cost is not None and "OPTIMUM FOUND" in answer.statuses


def shown(runs: list[Run]) -> str:
    """Return the median run, or the worse of two."""
    run = sorted(runs, key=lambda x: (x.cost is None, x.cost, not x.proved))[len(runs) // 2]
    return "none" if run.cost is None else f"{run.cost:,}" + (" (proved)" if run.proved else "")
