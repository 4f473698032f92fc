"""Time to a model on the suite: whole commands with no options, each with every core."""

import statistics
from collections.abc import Iterator
from pathlib import Path

from bench.peers import GPUWALK, NAMES, cores, peer_command, race, seconds_to_model, timed
from bench.report import Bench, median, one_core, short_name, walk

LIMIT = 20.0
Times = dict[str, list[list[float | None]]]  # By solver, seed and formula.


def run(bench: Bench) -> None:
    paths = bench.listed("suite.txt")[: 3 if bench.quick else None]
    if not paths:
        return
    for name in NAMES.keys() - bench.peers.keys():
        bench.say(f"absent: {name}")
    times: Times = {}
    for seed in range(1 if bench.quick else bench.peer_rounds):
        for name in (name for name in NAMES if name in bench.peers):
            row = [_peer_time(bench, name, path, seed, cores()) for path in paths]
            times.setdefault(NAMES[name], []).append(row)
    timed(*GPUWALK, "doctor", "--compile")
    seeds = range(1 if bench.quick else 3)
    ours = [[_our_time(bench, path, seed) for path in paths] for seed in seeds]
    times = {"gpuwalk": ours, **times}

    bench.table("suite totals", ["", *times], _totals(times))
    bench.table("suite formulas", ["Formula", *times], _by_formula(paths, times))
    with bench.plot("suite") as (axes,):
        for name, rounds in times.items():
            solved = sorted(seconds for row in rounds for seconds in row if seconds is not None)
            counts = [number / len(rounds) for number in (*range(len(solved) + 1), len(solved))]
            width = 2.5 if name == "gpuwalk" else 1.2
            axes.step([0, *solved, LIMIT], counts, where="post", label=name, linewidth=width)
        axes.set(xlabel="seconds, whole command", ylabel=f"formulas solved, of {len(paths)}")
        axes.set(xlim=(0, LIMIT), ylim=(0, len(paths)))
    if "tassat" in bench.peers:
        header = ["Formulas", "TaSSAT, s", "transfer, s", "Ratio"]
        bench.table("transfer", header, [_transfer(bench, paths, times["TaSSAT"])])


def _our_time(bench: Bench, path: Path, seed: int) -> float | None:
    command = [*GPUWALK, "solve", path, "--seed", seed]
    return bench.remembered(
        f"gpuwalk {path.name} {seed}", lambda: seconds_to_model(path, race([command], LIMIT))
    )


def _transfer_time(bench: Bench, path: Path, seed: int) -> float | None:
    def measure() -> float | None:
        stats = walk(path, "transfer", seed, timeout=LIMIT)
        return stats["search_seconds"] if stats["found_by"] else None

    return bench.remembered(f"transfer {path.name} {seed}", measure)


def _peer_time(bench: Bench, name: str, path: Path, seed: int, racers: int) -> float | None:
    seeds = range(seed * racers + 1, (seed + 1) * racers + 1)
    commands = [peer_command(name, bench.peers[name], path, each) for each in seeds]
    key = f"{name} {path.name} {list(seeds)}"
    return bench.remembered(key, lambda: seconds_to_model(path, race(commands, LIMIT)))


def _penalised(seconds: float | None) -> float:
    return 2 * LIMIT if seconds is None else seconds


def _totals(times: Times) -> Iterator[list[object]]:
    runs = [[seconds for row in rounds for seconds in row] for rounds in times.values()]
    counts = [len(rounds) for rounds in times.values()]
    solved = [sum(seconds is not None for seconds in each) for each in runs]
    yield ["Runs of each formula", *counts]
    yield ["Solved", *(total / count for total, count in zip(solved, counts, strict=True))]
    yield ["PAR-2, s", *(statistics.mean(map(_penalised, each)) for each in runs)]


def _by_formula(paths: list[Path], times: Times) -> Iterator[list[object]]:
    for at, path in enumerate(paths):
        medians = [median(_penalised(row[at]) for row in rounds) for rounds in times.values()]
        cells = ["-" if seconds > LIMIT else f"{seconds:.2f}" for seconds in medians]
        if min(medians) <= LIMIT:
            cells[medians.index(min(medians))] = f"**{min(medians):.2f}**"
        yield [short_name(path), *cells]


def _transfer(bench: Bench, paths: list[Path], raced: list[list[float | None]]) -> list[object]:
    """Compare search times on one core. TaSSAT's is its whole time less that of a one-flip run."""
    pairs = []
    with one_core():
        for at, path in enumerate(paths):
            if sum(row[at] is not None for row in raced) * 2 > len(raced):
                start = race([peer_command("tassat", bench.peers["tassat"], path, 1, 1)], LIMIT)
                theirs = median(
                    _penalised(_peer_time(bench, "tassat", path, n, 1)) for n in range(3)
                )
                ours = median(_penalised(_transfer_time(bench, path, n)) for n in range(3))
                reading = start.seconds if start and start.seconds < theirs else 0
                pairs.append((max(theirs - reading, 0.001), ours))
                print(path.stem, *pairs[-1])
    theirs, ours = map(statistics.geometric_mean, zip(*pairs, strict=True))
    return [len(pairs), theirs, ours, ours / theirs]
