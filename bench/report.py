"""A benchmark's settings, its formulas, and its report."""

import contextlib
import json
import os
import platform
import re
import shutil
import statistics
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import gpuwalk
from gpuwalk.formats.dimacs.reader import read_dimacs
from gpuwalk.formats.generate import random_formula
from gpuwalk.formats.write import dimacs_text

ROOT = Path(__file__).parent.parent
Stats = dict[str, Any]


@dataclass
class Bench:
    benchmark: str
    quick: bool
    instances: Path
    weighted: Path
    counting: Path
    aside: Path
    out: Path
    docs: bool
    resume: bool
    peer_rounds: int
    patience: float
    budget: float
    results: Path | None
    commit: str | None
    emulated: bool
    peers: dict[str, str]

    def __post_init__(self) -> None:
        self.out = self.out.absolute()
        self.card_file = self.results or self.out / "card.json"
        (self.out / "formulas").mkdir(parents=True, exist_ok=True)
        self._report = self.out / f"{self.benchmark}.md"
        self._report.write_text("")
        self._store = self.out / f"{self.benchmark}-results.json"
        self._lock = threading.Lock()
        kept = self.resume and self._store.exists()
        self._results = json.loads(self._store.read_text()) if kept else {}
        self.say(f"gpuwalk {gpuwalk.__version__}, {platform.platform()}, {os.cpu_count()} cores\n")

    def say(self, text: str) -> None:
        print(text, flush=True)
        with self._report.open("a") as report:
            report.write(text + "\n")

    def table(self, name: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        """Report a table as its rows come. In docs/ it stands between `<!-- name -->` marks."""
        self.say(f"\n{name}\n")
        lines = []
        for row in _with_header(header, rows):
            lines.append("| " + " | ".join(map(_cell, row)) + " |")
            self.say(lines[-1])
        marked = re.compile(rf"(<!-- {re.escape(name)} -->\n).*?(<!-- end -->)", re.DOTALL)
        for page in (ROOT / "docs").glob("*.md") if self.docs else ():
            table = "\n".join(lines) + "\n"
            page.write_text(marked.sub(lambda m, t=table: m[1] + t + m[2], page.read_text()))  # type: ignore[misc]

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
            (ROOT / "docs/images").mkdir(exist_ok=True)
            shutil.copy(self.out / f"{name}.png", ROOT / "docs/images")

    def remembers(self, key: str) -> bool:
        return key in self._results

    def remembered(self, key: str, measure: Callable[[], Any]) -> Any:
        """Measure, unless `--resume` finds the result."""
        if not self.remembers(key):
            result = measure()
            with self._lock:
                self._results[key] = result
                self._store.write_text(json.dumps(self._results))
        return self._results[key]

    def remembered_under(self, prefix: str) -> list[tuple[str, Any]]:
        results = self._results.items()
        return [(key.removeprefix(prefix), x) for key, x in results if key.startswith(prefix)]

    def public(self, pattern: str) -> list[Path]:
        """Return plain copies of public formulas; some peers refuse SATLIB's trailer."""
        copies = []
        for path in sorted(self.instances.glob(pattern if "/" in pattern else f"*/{pattern}.cnf*")):
            copies.append(self.out / "formulas" / path.name.removesuffix(".xz"))
            if not copies[-1].exists():
                copies[-1].write_bytes(b"".join(dimacs_text(read_dimacs(path).formula)))
        if not copies:
            self.say(f"absent: {pattern} (see --instances)")
        return copies

    def listed(self, name: str) -> list[Path]:
        if not (self.instances / name).exists():
            self.say(f"absent: {name} (see --instances)")
            return []
        return [
            x for line in (self.instances / name).read_text().split() for x in self.public(line)
        ]

    def random(
        self, k: int, variables: int, ratio: float, seed: int = 1, planted: bool = False
    ) -> Path:
        return random_file(self.out / "formulas", k, variables, ratio, seed, planted)


def random_file(
    folder: Path, k: int, variables: int, ratio: float, seed: int, planted: bool = False
) -> Path:
    """Return the file of a random formula, which is made only once."""
    path = folder / f"k{k}-{variables}-{ratio}-{seed}{'p' * planted}.cnf"
    if not path.exists():
        formula = random_formula(variables, round(variables * ratio), k, seed, planted)
        with path.with_suffix(".part").open("wb") as file:
            file.writelines(dimacs_text(formula))
        path.with_suffix(".part").replace(path)
    return path


def short_name(path: Path) -> str:
    """Leave out the seed that a competition formula has in its name."""
    words = path.name.removesuffix(".xz").rsplit(".", 1)[0].split("-")
    return "-".join(word for word in words if not (word[0] == "S" and word[1:].isdigit()))


def _with_header(header: Sequence[str], rows: Iterable[Sequence[object]]) -> Iterator[Sequence]:
    yield header
    yield ["---"] * len(header)
    yield from rows


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if value >= 1000 else f"{value:.3g}"
    return "absent" if value is None else f"{value:,}" if isinstance(value, int) else str(value)


def walk(formula: Any, algorithm: str, seed: int = 1, **options: Any) -> Stats:
    """Run one rule through the public API, by default as one CPU walker with no learning."""
    options = {"device": "cpu", "threads": 1, "learn_interval": 0, **options}
    return gpuwalk.solve(formula, algorithm=algorithm, seed=seed, **options).stats


def rate(*runs: Stats) -> float:
    """Return million flips a second."""
    return sum(run["flips"] for run in runs) / sum(run["search_seconds"] for run in runs) / 1e6


def median(values: Iterable[float]) -> float:
    return float(statistics.median(values))


@contextlib.contextmanager
def one_core() -> Iterator[None]:
    """Keep this thread, and the threads and processes that it starts, on one core."""
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {max(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)
