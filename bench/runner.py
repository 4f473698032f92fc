"""The runner of solvers, ours and the peers'. `gpuwalk verify` checks every command's answer."""

import contextlib
import functools
import json
import os
import re
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import gpuwalk

GPUWALK = sys.executable, "-m", "gpuwalk"
HEADLINE = "--threads", 4096, "--learn-interval", 1000  # The options of the README's example.
Command = Sequence[object]
Stats = dict[str, Any]

_GRACE = 5  # Seconds from SIGTERM to SIGKILL.


class Finished(NamedTuple):
    seconds: float
    code: int
    output: str
    errors: str
    improvements: list[tuple[float, int]]  # When each `o` line came, and its cost.


class Solver(NamedTuple):
    """Commands that start together, of which the first to end counts.

    Each run fills in their {file}, {seed}, {limit} and {stats}.
    """

    name: str
    commands: Sequence[Command]
    cores: int | None = None  # It is pinned to so many.
    model_in: Callable[[str], str] | None = None  # Makes `v` lines of a peer's output.


class Outcome(NamedTuple):
    seconds: float
    cost: int | None  # Counted again from the model. It is 0 in SAT, and None with no model.
    proved: bool
    improvements: list[tuple[float, int]]
    stats: Stats
    error: str  # A wrong answer, or a failure of gpuwalk.


def ours(name: str, action: str, *options: object, cores: int | None = None) -> Solver:
    return Solver(name, [[*GPUWALK, action, "{file}", "--seed", "{seed}", *options]], cores)


def filled(command: Command, **words: object) -> list[object]:
    return [word.format(**words) if isinstance(word, str) else word for word in command]


def attempt(
    solver: Solver, path: Path, seed: int, limit: float, target: int | None = None
) -> Outcome:
    """Run a solver on a formula, and check its answer."""
    # A solver that is told the limit gets SIGTERM only if it does not keep to it.
    patience = limit + 2 * _GRACE if "{limit}" in solver.commands[0] else limit
    with tempfile.NamedTemporaryFile() as file, pinned(solver.cores):
        words = {"file": path, "seed": seed, "limit": limit, "stats": file.name}
        start = functools.partial(run, limit=patience, target=target, stop=threading.Event())
        with ThreadPoolExecutor(len(solver.commands)) as pool:
            done = min(pool.map(start, [filled(command, **words) for command in solver.commands]))
        stats = json.loads(Path(file.name).read_text() or "{}")
    # Our SIGTERM for reaching the target may hit a command that has answered, and is just exiting.
    has_answered = target is not None and done.code == -signal.SIGTERM and "\nv " in done.output
    if solver.model_in is None and done.code not in (0, 10, 30) and not has_answered:
        cost, error = None, f"exit code {done.code}: {done.errors[-300:]}"
    else:
        cost, error = _verified(path, (solver.model_in or str)(done.output))
    searched = re.match(r"c seconds (\S+)", done.output)  # CP-SAT's time leaves out reading.
    seconds = float(searched[1]) if searched else done.seconds
    proved = cost is not None and "s OPTIMUM FOUND" in done.output
    return Outcome(seconds, cost, proved, done.improvements, stats, error)


def _verified(path: Path, answer: str) -> tuple[int | None, str]:
    """Return the cost of an answer's model, or else what is wrong with it."""
    if not re.search("^v", answer, re.MULTILINE):
        return None, ""
    verify = [*GPUWALK, "verify", str(path), "-"]
    done = subprocess.run(verify, input=answer, capture_output=True, text=True)
    if done.returncode:
        return None, f"a wrong answer: {done.stderr.strip()}"
    found = re.search(r"at (cost|value) (\S+)", done.stdout)
    return int(found[2]) * (1 if found[1] == "cost" else -1) if found else 0, ""


def run(
    command: Command,
    limit: float | None = None,
    target: int | None = None,
    stop: threading.Event | None = None,
) -> Finished:
    """Time a command from outside.

    It gets SIGTERM at the limit, when it prints the target cost, or when `stop` is set. Its own end
    sets `stop`.
    """
    stop, lines, improvements = stop or threading.Event(), [], []
    words, start = [*map(str, command)], time.perf_counter()
    with (
        tempfile.TemporaryFile("w+", errors="replace") as errors,
        subprocess.Popen(words, stdout=subprocess.PIPE, stderr=errors) as process,
    ):
        threading.Thread(target=_end, args=(process, limit, stop)).start()
        try:
            for line in process.stdout or ():
                lines.append(line)
                if line.startswith(b"o ") and (found := re.match(rb"o (-?\d+)\s", line)):
                    improvements.append((time.perf_counter() - start, int(found[1])))
                    if target is not None and int(found[1]) <= target:
                        stop.set()
            code, seconds = process.wait(), time.perf_counter() - start
        finally:
            stop.set()
        errors.seek(0)
        output = b"".join(lines).decode(errors="replace")
        return Finished(seconds, code, output, errors.read(), improvements)


def _end(process: subprocess.Popen, limit: float | None, stop: threading.Event) -> None:
    stop.wait(limit)
    process.terminate()
    try:
        process.wait(_GRACE)
    except subprocess.TimeoutExpired:
        process.kill()


def checked(*command: object) -> Finished:
    """Run a command that must not fail."""
    done = run(command)
    if done.code not in (0, 10, 20, 30):
        raise RuntimeError(f"exit code {done.code} from {command}: {done.errors[-300:]}")
    return done


def walk(path: Path, algorithm: str, seed: int = 1, **options: Any) -> Stats:
    """Run one rule through the Python API, by default as one CPU walker with no learning."""
    options = {"device": "cpu", "threads": 1, "learn_interval": 0, **options}
    return gpuwalk.solve(path, algorithm=algorithm, seed=seed, **options).stats


def rate(stats: Stats) -> float:
    """Return million flips a second."""
    return stats["flips"] / stats["search_seconds"] / 1e6


@functools.cache
def compile_everything() -> None:
    checked(*GPUWALK, "doctor", "--compile", "--device", "cpu")


@contextlib.contextmanager
def pinned(count: int | None) -> Iterator[None]:
    """Keep this thread, and the threads and processes that it starts, on so many cores."""
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, sorted(allowed, reverse=True)[:count])
    try:
        yield
    finally:
        os.sched_setaffinity(0, allowed)
