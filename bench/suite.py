"""Time to a model: whole commands with no options, each with every core."""

import sys
from pathlib import Path

from bench.peers import GPUWALK, NAMES, cores, peer_command, timed
from bench.report import Bench
from bench.times import LIMIT, Entrant, Times, by_formula, par2, times_of, totals

_ROUNDS = 3
_PAIR = "kissat", "tassat"


def run(bench: Bench) -> None:
    suite = bench.listed("suite.txt")[: 3 if bench.quick else None]
    competition = bench.listed("competition.txt")[: 1 if bench.quick else None]
    if not suite:
        return
    for name in NAMES.keys() - bench.peers.keys():
        bench.say(f"absent: {name}")
    timed(*GPUWALK, "doctor", "--compile")
    default = _ours("gpuwalk", [*GPUWALK, "solve"], 1 if bench.quick else _ROUNDS)

    peers = [_peer(bench, name) for name in NAMES if name in bench.peers]
    _plot(bench, _compare(bench, "suite", suite, [default, *peers]), len(suite))
    if competition:
        entrants = [default]
        if all(name in bench.peers for name in _PAIR) and cores() >= len(_PAIR):
            entrants.append(_pair(bench))
        _compare(bench, "competition", competition, entrants)
    _compare_sides(bench, suite + competition, default)


def _ours(name: str, command: list[object], rounds: int) -> Entrant:
    return Entrant(name, rounds, lambda path, number: [[*command, path, "--seed", number]])


def _peer(bench: Bench, name: str) -> Entrant:
    """A seed races on each core."""

    def commands(path: Path, number: int) -> list[list[str]]:
        seeds = range(number * cores() + 1, (number + 1) * cores() + 1)
        return [peer_command(name, bench.peers[name], path, seed) for seed in seeds]

    return Entrant(NAMES[name], 1 if bench.quick else bench.peer_rounds, commands)


def _pair(bench: Bench) -> Entrant:
    def commands(path: Path, number: int) -> list[list[str]]:
        return [peer_command(name, bench.peers[name], path, number + 1) for name in _PAIR]

    return Entrant("Kissat and TaSSAT", 1 if bench.quick else bench.peer_rounds, commands)


def _compare(bench: Bench, name: str, paths: list[Path], entrants: list[Entrant]) -> Times:
    times = times_of(bench, paths, entrants)
    bench.table(f"{name} totals", ["", *times], totals(times))
    bench.table(f"{name} formulas", ["Formula", *times], by_formula(paths, times))
    return times


def _compare_sides(bench: Bench, paths: list[Path], default: Entrant) -> None:
    walkers = _ours("Walkers alone", [*GPUWALK, "solve", "--learn-interval", 0], 1)
    learners = _ours("Learners alone", [sys.executable, "-m", "bench.alone", "learners"], 1)
    times = times_of(bench, paths, [default, walkers, learners])
    shares = (par2(times[default.name]) / par2(rounds) for rounds in times.values())
    bench.table(
        "together", ["", *times], [*totals(times), ["gpuwalk's PAR-2, as a share", *shares]]
    )


def _plot(bench: Bench, times: Times, formulas: int) -> None:
    with bench.plot("suite") as (axes,):
        for name, rounds in times.items():
            solved = sorted(seconds for row in rounds for seconds in row if seconds is not None)
            counts = [number / len(rounds) for number in (*range(len(solved) + 1), len(solved))]
            width = 2.5 if name == "gpuwalk" else 1.2
            axes.step([0, *solved, LIMIT], counts, where="post", label=name, linewidth=width)
        axes.set(xlabel="seconds, whole command", ylabel=f"formulas solved, of {formulas}")
        axes.set(xlim=(0, LIMIT), ylim=(0, formulas))
