"""The files that solvers read: plain copies of public formulas, and generated ones."""

from collections.abc import Callable, Iterable
from pathlib import Path

from xopen import xopen

from bench.report import Bench
from bench.runner import GPUWALK, checked
from gpuwalk.compiled import Array
from gpuwalk.formats.generate import random_formula
from gpuwalk.formula.cnf import decode


def written(path: Path, text: Callable[[], Iterable[str]]) -> Path:
    """Write a file, whole or not at all, unless it is already there."""
    if not path.exists():
        with path.with_suffix(".part").open("w") as file:
            file.writelines(text())
        path.with_suffix(".part").replace(path)
    return path


def random_file(
    folder: Path, k: int, variables: int, ratio: float, seed: int = 1, planted: bool = False
) -> Path:
    path = folder / f"k{k}-{variables}-{ratio}-{seed}{'p' * planted}.cnf"
    if not path.exists():
        options = "-k", k, "-n", variables, "--ratio", ratio, "--seed", seed
        checked(*GPUWALK, "generate", *options, *["--planted"] * planted, "--output", path)
    return path


def random_clauses(variables: int, clauses: int, k: int, seed: int = 1) -> Array:
    return decode(random_formula(variables, clauses, k, seed).literals).reshape(-1, k)


def unpacked(bench: Bench, path: Path) -> Path:
    """Return a plain copy, without SATLIB's trailer, which some peers refuse."""

    def text() -> list[str]:
        with xopen(path, errors="replace") as file:
            return [file.read().partition("\n%")[0].rstrip(), "\n"]

    return written(bench.folder / path.name.removesuffix(".xz"), text)


def public(bench: Bench, pattern: str) -> list[Path]:
    paths = sorted(bench.instances.glob(pattern if "/" in pattern else f"*/{pattern}.cnf*"))
    if not paths:
        bench.say(f"absent: {pattern} (see --instances)")
    return [unpacked(bench, path) for path in paths]


def listed(bench: Bench, name: str) -> list[Path]:
    """Return the SAT formulas of a public list."""
    patterns = _lines(bench, bench.instances / f"{name}.txt")[: 1 if bench.quick else None]
    return [path for pattern in patterns for path in public(bench, pattern)]


def best_known(bench: Bench, listing: Path) -> dict[Path, str]:
    """Return the formulas of a table, each with its second column."""
    rows = [line.split("\t") for line in _lines(bench, listing)[1 : 3 if bench.quick else None]]
    return {listing.parent / row[0]: row[1] for row in rows}


def _lines(bench: Bench, listing: Path) -> list[str]:
    if listing.exists():
        return listing.read_text().splitlines()
    bench.say(f"absent: {listing}")
    return []


def short_name(path: Path) -> str:
    """Leave out the suffix, and the seed that a competition formula has in its name."""
    words = path.name.removesuffix(".xz").rsplit(".", 1)[0].split("-")
    return "-".join(word for word in words if not (word[:1] == "S" and word[1:].isdigit()))
