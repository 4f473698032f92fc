"""Time to a model on formulas that are set aside. Never tune on them: that is their whole worth."""

from pathlib import Path

from bench.peers import GPUWALK
from bench.report import Bench
from bench.times import KISSAT_AND_TASSAT, ROUNDS, compare, ours, pair


def run(bench: Bench) -> None:
    _, *lines = Path(__file__).with_suffix(".tsv").read_text().splitlines()
    paths = [bench.aside / line.split("\t")[0] for line in lines][: 1 if bench.quick else None]
    if missing := [path.name for path in paths if not path.exists()]:
        bench.say(f"absent: {', '.join(missing)} (see --aside)")
        return
    rounds = 1 if bench.quick else ROUNDS
    default = ours("gpuwalk", [*GPUWALK, "solve"], rounds)
    compare(bench, "aside", paths, [default, *pair(bench, KISSAT_AND_TASSAT, rounds)])
