"""Whole commands, ours and the peers', timed from outside and with their models checked."""

import contextlib
import os
import re
import shlex
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from gpuwalk.formats.answers.assignment import values_of
from gpuwalk.formats.dimacs.reader import read_dimacs
from gpuwalk.formats.python.literals import literals_from
from gpuwalk.formula.cnf import falsified_clauses

PEERS = (
    *("probSAT", "yalsat", "tassat", "kissat", "aperture", "spb-maxsat", "nuwls", "nupbo"),
    *("drat-trim", "gpgpu-sim"),
)
NAMES = {"probSAT": "probSAT", "yalsat": "YalSAT", "tassat": "TaSSAT", "kissat": "Kissat"}
GPUWALK = (sys.executable, "-m", "gpuwalk")


class Finished(NamedTuple):
    seconds: float
    output: str
    megabytes: float  # The peak of the largest process.

    @property
    def flips(self) -> int:
        """Read the count from the output of probSAT or YalSAT."""
        found = re.findall(r"numFlips\s*:\s*(\d+)|(\d+) flips,", self.output)
        return int("".join(found[-1]))


def peer_command(name: str, command: str, path: Path, seed: int, flips: int = 0) -> list[str]:
    arguments: list[object]
    if name == "kissat":
        arguments = ["-q", f"--seed={seed}", path]
    elif name == "probSAT":
        arguments = [*(["--runs", 1, "-m", flips] if flips else ["-a"]), path, seed]
    else:
        arguments = ["-v", "-n", path, seed, flips] if flips else [path, seed]
    return [*shlex.split(command), *map(str, arguments)]


def race(commands: Sequence[Sequence[object]], limit: float) -> Finished | None:
    """Start the commands together, and return the first that ends within the limit."""
    with contextlib.ExitStack() as stack:
        outputs = [stack.enter_context(tempfile.TemporaryFile()) for _ in commands]
        start, processes = time.perf_counter(), []
        for command, output in zip(commands, outputs, strict=True):
            process = subprocess.Popen(
                [*map(str, command)], stdout=output, stderr=subprocess.DEVNULL
            )
            stack.enter_context(process)
            stack.callback(process.kill)
            processes.append(process)
        peak = 0.0
        while (seconds := time.perf_counter() - start) < limit:
            for process, output in zip(processes, outputs, strict=True):
                peak = max(peak, _peak_megabytes(process.pid))
                if process.poll() is not None:
                    output.seek(0)
                    return Finished(seconds, output.read().decode(errors="replace"), peak)
            time.sleep(min(0.001 + seconds / 500, 0.02))
    return None


def _peak_megabytes(pid: int) -> float:
    with contextlib.suppress(OSError):
        if found := re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text()):
            return int(found[1]) / 1024
    return 0


def timed(*command: object) -> Finished:
    finished = race([command], float("inf"))
    assert finished is not None
    return finished


def seconds_to_model(path: Path, finished: Finished | None) -> float | None:
    """Return the time if the output holds a model. A wrong one ends the benchmark."""
    if finished is None or "s SATISFIABLE" not in finished.output:
        return None
    lines = [line[1:] for line in finished.output.splitlines() if line.startswith("v")]
    literals = literals_from(filter(None, map(int, " ".join(lines).split())), "model")
    formula = read_dimacs(path).formula
    if len(falsified_clauses(formula, values_of(literals, formula.variables, "model"))):
        raise SystemExit(f"a wrong model for {path}")
    return finished.seconds


def cores() -> int:
    return len(os.sched_getaffinity(0))
