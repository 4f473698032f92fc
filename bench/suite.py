"""Time to a model on the formulas that gpuwalk was tuned on, and what sharing adds to it."""

import sys

from bench.peers import GPUWALK, timed
from bench.report import Bench
from bench.times import (
    KISSAT_AND_TASSAT,
    LIMIT,
    ROUNDS,
    Times,
    compare,
    ours,
    pair,
    par2,
    times_of,
)

_LISTS = "suite", "competition", "families"


def run(bench: Bench) -> None:
    lists = {name: bench.listed(f"{name}.txt")[: 1 if bench.quick else None] for name in _LISTS}
    if not all(lists.values()):
        return
    timed(*GPUWALK, "doctor", "--compile")
    rounds, peer_rounds = (1, 1) if bench.quick else (ROUNDS, bench.peer_rounds)
    default = ours("gpuwalk", [*GPUWALK, "solve"], rounds)
    compare(
        bench, "families", lists["families"], [default, *pair(bench, KISSAT_AND_TASSAT, rounds)]
    )
    peers = pair(bench, KISSAT_AND_TASSAT, peer_rounds)
    compare(bench, "competition", lists["competition"], [default, *peers])
    peers += pair(bench, ("probSAT", "yalsat"), peer_rounds)
    _plot(bench, compare(bench, "suite", lists["suite"], [default, *peers]), len(lists["suite"]))

    apart = ours("apart", [sys.executable, "-m", "bench.apart", "peeks,clauses"], rounds)
    rows = (
        [name, *map(par2, times_of(bench, paths, [default, apart]).values())]
        for name, paths in lists.items()
    )
    bench.table("sharing", ["List", "PAR-2 with sharing, s", "Without, s"], rows)


def _plot(bench: Bench, times: Times, formulas: int) -> None:
    with bench.plot("suite") as (axes,):
        for name, rounds in times.items():
            solved = sorted(seconds for row in rounds for seconds in row if seconds is not None)
            counts = [number / len(rounds) for number in (*range(len(solved) + 1), len(solved))]
            width = 2.5 if name == "gpuwalk" else 1.2
            axes.step([0, *solved, LIMIT], counts, where="post", label=name, linewidth=width)
        axes.set(xlabel="seconds, whole command", ylabel=f"formulas solved, of {formulas}")
        axes.set(xlim=(0, LIMIT), ylim=(0, formulas))
