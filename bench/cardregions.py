"""How much sooner a card has the cost that two cores have after 20 s on a big MaxSAT formula.

With the simulator that is projected, and else it is measured on the machine's card.
"""

import itertools
import math
from pathlib import Path
from typing import Any, NamedTuple

import gpuwalk
from bench.regionreplay import RegionReplay
from bench.regions import SECONDS, formula_file
from bench.report import Bench
from gpuwalk.errors import DeviceError
from gpuwalk.search.board import Board
from gpuwalk.system.device import find_gpu

_KINDS = "labels", "sensors", "glass", "denoise"
_OPENING = 2.0  # Seconds. A guess, for opening a card and compiling the kernel.
_LONGEST_REPLAY = 2.5  # Seconds of the card's.
_GUESSED_PACE, _SETTLING_BATCHES = 12, 24  # For a short replay, to find a recipe to simulate.


class _Timeline(NamedTuple):
    """Its times are the statistics' `search_seconds`."""

    improvements: list[tuple[float, int]]
    unsearched: float  # Seconds of reading and indexing.

    def seconds_to(self, cost: int) -> float:
        return next((seconds for seconds, own in self.improvements if own <= cost), math.inf)


def run(bench: Bench) -> None:
    command = bench.peers.get("gpgpu-sim")
    if command is None:
        try:
            find_gpu()
        except DeviceError as error:
            bench.say(f"absent: gpgpu-sim (see --gpgpu-sim), and no card to measure: {error}")
            return
    how = "projected" if command else "measured"
    header = ["Formula", "Cost", "Cores, s", f"Card, s, {how}", "Times sooner", "With the start"]
    rows = (_row(bench, kind, command) for kind in _KINDS)
    bench.table(f"{how} regions", header + ["Card busy"] * bool(command), rows)


def _row(bench: Bench, kind: str, command: str | None) -> list[object]:
    path, seconds = formula_file(bench, kind), 2 if bench.quick else SECONDS
    cores = _Timeline(*bench.remembered(f"cores {kind}", lambda: _timeline(path, "cpu", seconds)))
    first_model, cost = cores.improvements[0][0], cores.improvements[-1][1]
    if command is None:
        card, busy = _timeline(path, "cuda", seconds), []
        on_card, start = card.seconds_to(cost), card.unsearched
    else:
        replayed, share = bench.remembered(f"card {kind}", lambda: _replayed(path, cost, command))
        on_card, start, busy = first_model + replayed, cores.unsearched + _OPENING, [f"{share:.0%}"]
    on_cores = cores.seconds_to(cost)
    if on_card == math.inf:
        return [
            kind,
            cost,
            on_cores,
            f"over {_LONGEST_REPLAY if command else seconds}",
            "",
            "",
            *busy,
        ]
    with_start = (cores.unsearched + on_cores) / (start + on_card)
    return [kind, cost, on_cores, on_card, on_cores / on_card, with_start, *busy]


def _timeline(path: Path, device: str, seconds: float) -> _Timeline:
    """Note each merge, because a check of the whole model, and so an `o` line, comes seldom."""
    improvements, take_best = [], Board._take_best

    def noted(board: Any, best: Any) -> None:
        improvements.append((board._monitor.search_seconds, best.cost))
        take_best(board, best)

    Board._take_best = noted  # type: ignore[assignment]
    try:
        stats = gpuwalk.maxsat(path, device=device, timeout=seconds, seed=1).stats
    finally:
        Board._take_best = take_best  # type: ignore[method-assign]
    return _Timeline(improvements, stats["seconds"] - stats["search_seconds"])


def _replayed(path: Path, cost: int, command: str) -> tuple[float, float]:
    """Return the seconds from the first model to that cost, and how busy the card has been."""
    trial = RegionReplay(path, seed=2)
    list(itertools.islice(trial.moments(_GUESSED_PACE), _SETTLING_BATCHES))
    moments = RegionReplay(path, seed=1).moments(trial.simulated_pace(command))
    end = next(x for x in moments if x.cost <= cost or x.seconds > _LONGEST_REPLAY)
    return end.seconds if end.cost <= cost else math.inf, end.busy
