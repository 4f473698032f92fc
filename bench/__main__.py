"""Run one benchmark, print its report, and keep it."""

import argparse
import importlib
import shutil
from pathlib import Path

from bench.peers import PEERS
from bench.report import ROOT, Bench

BENCHMARKS = {
    "suite": "time to a model with no options, beside four peers, and with no sharing (an hour)",
    "aside": "the same on formulas that nobody may tune on, beside Kissat and TaSSAT",
    "encoded": "the same on counts that PySAT has encoded",
    "maxsat": "MaxSAT costs after 10 s on one core and on two, beside three peers",
    "regions": "costs of big MaxSAT formulas after 20 s, and what more walkers and cores buy",
    "counting": "counts beside CP-SAT, and OPB files after 10 s beside that and NuPBO",
    "flips": "flips a second, beside probSAT and YalSAT",
    "learner": "one learner alone on shuffled formulas, beside Kissat",
    "proofs": "unsatisfiable formulas, with each proof checked by drat-trim",
    "incremental": "the Solver and small calls beside PySAT, and solving again after a change",
    "limits": "how late calls end, the rate of converting input, and the growth of long loops",
    "interpreter": "how much of each MaxSAT lane's time needs the GIL",
    "endurance": "memory and flips/s over ten minutes",
    "scale": "big random formulas, beside probSAT",
    "startup": "the time that installing, a tiny formula and compiling take",
    "kernels": "registers, shared memory and memory traffic",
    "card": "a real card's rates, and its time to an answer beside the cores' (under 8 minutes)",
    "cardtable": "the tables of what `card` has measured",
    "layouts": "flips/s of each layout around the crossovers",
    "noise": "each rule's main parameter, swept",
    "cluster": "two MPI ranks against one, and a projection to many walkers",
    "papers": "the experiments of the papers",
}


def main() -> None:
    listing = "\n".join(f"  {name:12} {text}" for name, text in BENCHMARKS.items())
    parser = argparse.ArgumentParser(
        "python -m bench", epilog=listing, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("benchmark", choices=BENCHMARKS, metavar="BENCHMARK")
    add("--quick", action="store_true", help="a small version; its figures mean little")
    add("--instances", type=Path, default=ROOT.parent / "shared/instances", help="public formulas")
    add("--weighted", type=Path, default=ROOT.parent / "shared/maxsat", help="those for maxsat")
    add("--counting", type=Path, default=ROOT.parent / "shared/counting", help="KNF and OPB files")
    add("--aside", type=Path, default=ROOT.parent / "aside", help="the files of bench/aside.tsv")
    add("--out", type=Path, default=ROOT / "build/bench", help="where reports and plots go")
    add("--docs", action="store_true", help="also put the tables and plots in docs/")
    add("--resume", action="store_true", help="keep the slow results that --out already has")
    add("--peer-rounds", type=int, default=3, metavar="N", help="a peer's runs of each formula")
    add("--patience", type=float, default=1e9, metavar="SECONDS", help="for a point of `papers`")
    add("--budget", type=float, default=440, metavar="SECONDS", help="for all of `card`")
    add("--results", type=Path, metavar="FILE", help="the rows of `card`; card.json in --out")
    add("--commit", help="for `card` to record, if the checkout has no .git")
    add("--emulated", action="store_true", help="run `card` on the emulator, as with --quick")
    for name in PEERS:
        add(f"--{name.lower()}", metavar="COMMAND", default=shutil.which(name), help="or on PATH")
    given = vars(parser.parse_args())
    given["quick"] |= given["emulated"]
    peers = {name: given.pop(name.lower().replace("-", "_")) for name in PEERS}
    bench = Bench(peers={name: command for name, command in peers.items() if command}, **given)
    importlib.import_module(f"bench.{bench.benchmark}").run(bench)


main()
