"""Seconds to a model within the limit, and their tables."""

import functools
import statistics
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from bench.peers import NAMES, cores, peer_command, race, seconds_to_model
from bench.report import Bench, median, short_name

LIMIT, ROUNDS = 20.0, 3
KISSAT_AND_TASSAT = "kissat", "tassat"
Rounds = list[list[float | None]]  # By round and formula.
Times = dict[str, Rounds]


class Entrant(NamedTuple):
    name: str
    rounds: int
    commands: Callable[[Path, int], Sequence[Sequence[object]]]  # Those that race in a round.
    copies: Mapping[tuple[Path, int], Path] = {}  # What they read in place of a formula, by round.


def ours(name: str, command: list[object], rounds: int) -> Entrant:
    return Entrant(name, rounds, lambda path, number: [[*command, path, "--seed", number]])


def pair(bench: Bench, names: tuple[str, str], rounds: int) -> list[Entrant]:
    """Return two peers side by side as one entrant, if they and a second core are there."""

    def commands(path: Path, number: int) -> list[list[str]]:
        return [peer_command(name, bench.peers[name], path, number + 1) for name in names]

    title = " and ".join(NAMES[name] for name in names)
    if cores() < len(names) or not all(name in bench.peers for name in names):
        bench.say(f"absent: {title}")
        return []
    return [Entrant(title, rounds, commands)]


def compare(bench: Bench, name: str, paths: list[Path], entrants: list[Entrant]) -> Times:
    times = times_of(bench, paths, entrants)
    bench.table(f"{name} totals", ["", *times], totals(times))
    bench.table(f"{name} formulas", ["Formula", *times], by_formula(paths, times))
    return times


def times_of(bench: Bench, paths: list[Path], entrants: list[Entrant]) -> Times:
    """The entrants take turns on each formula, so that a slow spell of the machine hits all."""
    times: Times = {entrant.name: [[] for _ in range(entrant.rounds)] for entrant in entrants}
    for path in paths:
        for entrant in entrants:
            for number, row in enumerate(times[entrant.name]):
                read = entrant.copies.get((path, number), path)
                measure = functools.partial(_seconds, read, entrant.commands(path, number))
                row.append(bench.remembered(f"{entrant.name} {number} {path.name}", measure))
    return times


def _seconds(path: Path, commands: Sequence[Sequence[object]]) -> float | None:
    return seconds_to_model(path, race(commands, LIMIT))


def par2(rounds: Rounds) -> float:
    return statistics.mean(penalised(seconds) for row in rounds for seconds in row)


def penalised(seconds: float | None) -> float:
    return 2 * LIMIT if seconds is None else seconds


def totals(times: Times) -> Iterator[list[object]]:
    runs = [[seconds for row in rounds for seconds in row] for rounds in times.values()]
    counts = [len(rounds) for rounds in times.values()]
    solved = [sum(seconds is not None for seconds in each) for each in runs]
    yield ["Runs of each formula", *counts]
    yield ["Solved", *(total / count for total, count in zip(solved, counts, strict=True))]
    yield ["PAR-2, s", *map(par2, times.values())]


def by_formula(paths: list[Path], times: Times) -> Iterator[list[object]]:
    for at, path in enumerate(paths):
        medians = [median(penalised(row[at]) for row in rounds) for rounds in times.values()]
        cells = ["-" if seconds > LIMIT else f"{seconds:.2f}" for seconds in medians]
        if min(medians) <= LIMIT:
            cells[medians.index(min(medians))] = f"**{min(medians):.2f}**"
        yield [short_name(path), *cells]
