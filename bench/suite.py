"""Time to a model on the suite: whole commands with no options, each with every core."""

import statistics
from pathlib import Path

from bench import competition
from bench.peers import GPUWALK, NAMES, cores, peer_command, race, timed
from bench.report import Bench, median, one_core, walk
from bench.times import LIMIT, Times, by_formula, our_times, penalised, remembered_time, totals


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
    times = {"gpuwalk": our_times(bench, paths), **times}

    bench.table("suite totals", ["", *times], totals(times))
    bench.table("suite formulas", ["Formula", *times], by_formula(paths, times))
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
    competition.run(bench, paths)


def _transfer_time(bench: Bench, path: Path, seed: int) -> float | None:
    def measure() -> float | None:
        stats = walk(path, "transfer", seed, timeout=LIMIT)
        return stats["search_seconds"] if stats["found_by"] else None

    return bench.remembered(f"transfer {path.name} {seed}", measure)


def _peer_time(bench: Bench, name: str, path: Path, seed: int, racers: int) -> float | None:
    seeds = range(seed * racers + 1, (seed + 1) * racers + 1)
    commands = [peer_command(name, bench.peers[name], path, each) for each in seeds]
    return remembered_time(bench, f"{name} {list(seeds)}", path, commands)


def _transfer(bench: Bench, paths: list[Path], raced: list[list[float | None]]) -> list[object]:
    """Compare search times on one core. TaSSAT's is its whole time less that of a one-flip run."""
    pairs = []
    with one_core():
        for at, path in enumerate(paths):
            if sum(row[at] is not None for row in raced) * 2 > len(raced):
                start = race([peer_command("tassat", bench.peers["tassat"], path, 1, 1)], LIMIT)
                theirs = median(
                    penalised(_peer_time(bench, "tassat", path, n, 1)) for n in range(3)
                )
                ours = median(penalised(_transfer_time(bench, path, n)) for n in range(3))
                reading = start.seconds if start and start.seconds < theirs else 0
                pairs.append((max(theirs - reading, 0.001), ours))
                print(path.stem, *pairs[-1])
    theirs, ours = map(statistics.geometric_mean, zip(*pairs, strict=True))
    return [len(pairs), theirs, ours, ours / theirs]
