"""Whole commands, timed from outside: to a model, or in MaxSAT to the cost that two cores reach."""

import json
import os
import subprocess
import sys
import threading
import time
from pathlib import Path

from bench.card.formulas import BIG, BIG_MAXSAT, Case, Formulas
from bench.card.helpers import EMULATED_CARD
from bench.card.record import OutOfTimeError, Row
from bench.peers import GPUWALK
from bench.report import ROOT
from bench.scale import HEADLINE

# Two cores come first, because in MaxSAT they set the cost for the others.
SIDES = {
    "two cores": ("--device", "cpu", "--cores", 2),
    "card": ("--device", "cuda"),
    "all cores": ("--device", "cpu"),
}
_LIMIT, _MAXSAT_SECONDS, _TOY_MAXSAT_SECONDS = 30, 10, 2
_GRACE = 5  # Seconds after its time limit, before a command is killed.


class Commands:
    def __init__(self, formulas: Formulas, is_emulated: bool) -> None:
        self._formulas, self._is_emulated = formulas, is_emulated
        self._answer, self._stats = formulas.folder / "answer", formulas.folder / "stats.json"
        self._targets: dict[tuple[Case, int], int] = {}  # Costs, by seed.

    def measure(self, case: Case, side: str, seed: int, left: float) -> Row:
        """A run that has no answer by its `limit` has None for its seconds."""
        path, optimises = self._formulas.path(case.name), case in BIG_MAXSAT
        limit = self._formulas.size(_MAXSAT_SECONDS, _TOY_MAXSAT_SECONDS) if optimises else _LIMIT
        target = self._targets[case, seed] if optimises and side != "two cores" else None
        allowed = min(limit * (1.5 if target else 1), left)
        options = *SIDES[side], *(HEADLINE if case in BIG else ()), "--seed", seed
        arguments = "maxsat" if optimises else "solve", path, *options, "--stats", self._stats
        seconds, costs = self._run(arguments, allowed, target, is_on_card=side == "card")
        stats = json.loads(self._stats.read_text())
        if optimises and costs and target is None:
            target = self._targets[case, seed] = costs[-1][1]
        if optimises:
            seconds = next((at for at, cost in costs if cost <= (target or 0)), None)
        elif stats["status"] != "SATISFIABLE":
            seconds = None
        if allowed < limit and (seconds is None or (optimises and side == "two cores")):
            raise OutOfTimeError
        if stats["status"] != "UNKNOWN":
            self._verify(path)
        search = seconds and min(seconds - stats["seconds"], 0) + stats["search_seconds"]
        facts = {key: stats[key] for key in ("threads", "flips", "found_by", "rule", "warnings")}
        return {"seconds": seconds, "search": search, "limit": allowed, "cost": target, **facts}

    def _run(
        self, arguments: tuple[object, ...], limit: float, target: int | None, is_on_card: bool
    ) -> tuple[float | None, list[tuple[float, int]]]:
        """Return its seconds, and when each cost was printed. It is stopped at the `target`."""
        is_emulated = is_on_card and self._is_emulated
        program = (sys.executable, "-m", "tests.emulated_gpu") if is_emulated else GPUWALK
        command = [*program, *map(str, arguments), "--timeout", str(limit)]
        environment = {**os.environ, "EMULATED_GPU": json.dumps(EMULATED_CARD)}
        errors, costs, start = self._answer.with_name("errors"), [], time.perf_counter()
        with (
            self._answer.open("wb") as answer,
            errors.open("wb") as stderr,
            subprocess.Popen(
                command, cwd=ROOT, env=environment, stdout=subprocess.PIPE, stderr=stderr
            ) as process,
        ):
            killer = threading.Timer(limit + _GRACE, process.kill)
            killer.daemon = True
            killer.start()
            for line in process.stdout or ():
                answer.write(line)
                if line.startswith(b"o "):
                    costs.append((time.perf_counter() - start, int(line[2:])))
                    if target is not None and costs[-1][1] <= target:
                        process.terminate()
            killer.cancel()
        seconds = time.perf_counter() - start
        if process.returncode not in (0, 10, 30):
            raise RuntimeError(f"exit code {process.returncode}: {errors.read_text()[-300:]}")
        return seconds, costs

    def _verify(self, path: Path) -> None:
        command = [*GPUWALK, "verify", str(path), str(self._answer)]
        done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
        if done.returncode:
            raise RuntimeError(f"a wrong answer: {done.stdout}{done.stderr}")
