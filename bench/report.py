"""A command's options, the runs that it has made, and the writer of its tables and plots."""

import argparse
import contextlib
import itertools
import json
import platform
import re
import shlex
import shutil
import sys
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import gpuwalk
from bench.runner import Outcome, Solver, attempt, compile_everything
from gpuwalk.system.machine import usable_cores

ROOT = Path(__file__).parent.parent


class Bench(argparse.Namespace):
    """Each option of the command line is an attribute."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self.folder: Path = self.out / "formulas"
        self.folder.mkdir(parents=True, exist_ok=True)
        self.card_file: Path = self.results or self.out / "card.json"
        self.failures: list[str] = []
        self._report = self.out / f"{self.command}.md"
        self._report.write_text("")
        self._store = self.out / f"{self.command}-runs.jsonl"
        if not (self.resume and self._store.exists()):
            self._store.write_text("")
        kept = map(json.loads, self._store.read_text().splitlines())
        self._outcomes = {key: Outcome(**fields) for key, fields in kept if not fields["error"]}
        self.say(f"gpuwalk {gpuwalk.__version__}, {platform.platform()}, {usable_cores()} cores\n")

    def outcome(self, solver: Solver, path: Path, seed: int, limit: float) -> Outcome:
        """Run a solver and keep the outcome, unless this start or a resumed one already has."""
        key = f"{path.name}: {solver.name}, seed {seed}, limit {limit:g} s"
        if key not in self._outcomes:
            compile_everything()
            new = self._outcomes[key] = attempt(solver, path, seed, limit)
            with self._store.open("a") as store:
                store.write(json.dumps([key, new._asdict()]) + "\n")
            print(f"{key}: {new.seconds:.2f} s, cost {new.cost} {new.error}", file=sys.stderr)
        outcome = self._outcomes[key]
        if outcome.error:
            self.failures.append(f"{key}: {outcome.error}")
        return outcome

    def peer(self, name: str) -> list[str]:
        """Return the words that start a peer, or none if it is absent."""
        if name not in self.peers:
            self.say(f"absent: {name} (see --{name.lower()})")
        return shlex.split(self.peers.get(name, ""))

    def say(self, text: str) -> None:
        print(text, flush=True)
        with self._report.open("a") as report:
            report.write(text + "\n")

    def table(self, name: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        """Report a table as its rows come. In docs/ it stands between `<!-- name -->` marks."""
        self.say(f"\n{name}\n")
        lines = []
        for row in itertools.chain([header, ["---"] * len(header)], rows):
            lines.append("| " + " | ".join(map(_cell, row)) + " |")
            self.say(lines[-1])
        marked = re.compile(rf"(<!-- {re.escape(name)} -->\n).*?(<!-- end -->)", re.DOTALL)
        table = "\n".join(lines) + "\n"
        for page in (ROOT / "docs").glob("*.md") if self.docs else ():
            page.write_text(marked.sub(lambda marks: marks[1] + table + marks[2], page.read_text()))

    @contextlib.contextmanager
    def plot(self, name: str, panels: int = 1) -> Iterator[Any]:
        """Yield a row of Matplotlib axes, and then save them."""
        from matplotlib.figure import Figure

        figure = Figure(figsize=(2.5 + 3.6 * panels, 3.6), layout="constrained")
        row = figure.subplots(1, panels, squeeze=False)[0]
        yield row
        for axes in row:
            axes.grid(alpha=0.3)
            axes.legend(fontsize=8)
        figure.savefig(self.out / f"{name}.png", dpi=100)
        if self.docs:
            shutil.copy(self.out / f"{name}.png", ROOT / "docs/images")


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if value >= 1000 else f"{value:.3g}"
    return "absent" if value is None else f"{value:,}" if type(value) is int else str(value)


def penalised(outcome: Outcome, limit: float) -> float:
    """Return the seconds to a model as PAR-2 counts them: a miss takes twice the limit."""
    return 2 * limit if outcome.cost is None or outcome.seconds > limit else outcome.seconds


def score(cost: int | None, best: int) -> float:
    """Return the MaxSAT Evaluation's score. For negative costs it is the ratio of their sizes."""
    if cost is None:
        return 0
    lesser, greater = sorted((abs(cost), abs(min(best, cost))))
    return (1 + lesser * (cost * best >= 0)) / (1 + greater)
