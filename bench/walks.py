"""Runs of one rule through the Python API, which count their own flips and seconds."""

from pathlib import Path
from typing import Any

import gpuwalk

Stats = dict[str, Any]


def walk(path: Path, algorithm: str, seed: int = 1, **options: Any) -> Stats:
    """Run one rule, by default as one CPU walker with no learning."""
    options = {"device": "cpu", "threads": 1, "learn_interval": 0, **options}
    return gpuwalk.solve(path, algorithm=algorithm, seed=seed, **options).stats


def rate(run: Stats) -> float:
    """Return million flips a second."""
    return run["flips"] / run["search_seconds"] / 1e6
