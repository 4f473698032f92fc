"""Run one command of the benchmarks, print its tables, and keep them."""

import argparse
import importlib
import shutil
from pathlib import Path

from bench.report import ROOT, Bench

# Each is a module with a dict `PARTS` of functions, or with a list `PARTS` and a function `run`.
_COMMANDS = {
    "sat": "seconds to a model: aside, suite, competition, families, encoded, scale, proofs",
    "maxsat": "costs after a fixed time: public, harder, big",
    "opb": "constraints, beside CP-SAT and NuPBO: counts, files",
    "speed": "flips, incremental, calls, limits, startup, cluster",
    "ablation": "what is lost without each technique; a part is a technique's name",
    "papers": "the experiments of the papers: intervals, schemes, liu, rosti, dana",
    "card": "a real card beside the cores, in under 8 minutes: rates, commands",
}
_PEERS = (
    *("probSAT", "yalsat", "tassat", "kissat", "drat-trim"),
    *("aperture", "spb-maxsat", "nuwls", "nupbo"),
)


def _parser() -> argparse.ArgumentParser:
    listing = "\n".join(f"  {name:10} {text}" for name, text in _COMMANDS.items())
    parser = argparse.ArgumentParser(
        "python -m bench", epilog=listing, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add, shared = parser.add_argument, ROOT.parent / "shared"
    add("command", choices=_COMMANDS, metavar="COMMAND")
    add("parts", nargs="*", metavar="PART", help="run only these parts of the command")
    add("--quick", action="store_true", help="a small version; its figures mean little")
    add("--instances", type=Path, default=shared / "instances", help="public SAT formulas")
    add("--weighted", type=Path, default=shared / "maxsat", help="public MaxSAT formulas")
    add("--counting", type=Path, default=shared / "counting", help="KNF and OPB files")
    add("--aside", type=Path, default=ROOT.parent / "aside", help="the files of bench/aside.tsv")
    add("--out", type=Path, default=ROOT / "build/bench", help="where reports and plots go")
    add("--docs", action="store_true", help="also put the tables and plots in docs/")
    add("--resume", action="store_true", help="keep the solvers' runs that --out already has")
    add("--peer-rounds", type=int, default=3, metavar="N", help="sat: a peer's runs of a formula")
    add("--patience", type=float, default=1e9, metavar="SECONDS", help="papers: for one point")
    add("--sat-seconds", type=float, default=10, metavar="SECONDS", help="ablation: to a model")
    add("--cost-seconds", type=float, default=3, metavar="SECONDS", help="ablation: to optimise")
    add("--budget", type=float, default=440, metavar="SECONDS", help="card: for all of it")
    add("--seeds", type=int, default=5, metavar="N", help="card: the most for a command")
    add("--results", type=Path, metavar="FILE", help="card: its rows; card.json in --out")
    add("--commit", help="card: to record, if the checkout has no .git")
    add("--emulated", action="store_true", help="card: on the emulator, as with --quick")
    add("--tables", action="store_true", help="card: only make the tables of its rows")
    for name in _PEERS:
        option = f"--{name.lower()}"
        add(option, dest=name, metavar="COMMAND", default=shutil.which(name), help="or on PATH")
    return parser


def main() -> None:
    parser = _parser()
    given = vars(parser.parse_intermixed_args())
    given["quick"] |= given["emulated"]
    module = importlib.import_module(f"bench.{given['command']}")
    parts = given["parts"] or list(module.PARTS)
    if not set(parts) <= set(module.PARTS):
        parser.error(f"the parts of {given['command']} are {', '.join(module.PARTS)}")
    bench = Bench(peers={name: given[name] for name in _PEERS if given[name]}, **given)
    if isinstance(module.PARTS, dict):
        for part in parts:
            module.PARTS[part](bench)
    else:
        module.run(bench, parts)
    if bench.failures:
        raise SystemExit("\n".join(["These runs failed, and count as misses:", *bench.failures]))


main()
