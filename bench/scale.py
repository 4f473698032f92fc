"""Big uniform 3-SAT: whole commands with default options, and the time to read."""

import itertools
import math
import shlex
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

from bench.peers import GPUWALK, cores, peer_command, race, seconds_to_model, timed
from bench.report import Bench, median

HEADLINE = "--threads", 4096, "--learn-interval", 1000
_PEER_LIMIT, _LIMIT = 240, 90
_READ = """
import sys
from gpuwalk.formula import cnf
from gpuwalk.formats.dimacs import reader as dimacs
from gpuwalk.formula import index
index.build_index(cnf.normalise(dimacs.read_dimacs(sys.argv[1]).formula), 8)
"""


def run(bench: Bench) -> None:
    header = ["Solver", "Variables", "Ratio", "Seconds, by formula", "Peak MB"]
    bench.table("scale", header, _solving(bench, 10 if bench.quick else 1))
    header = ["Variables", "Headline command, s", "With `--device cpu`, s", "Times as long"]
    bench.table("headline", header, _on_named_cpu(bench, 10 if bench.quick else 1))
    header = ["Reader", "Variables", "File, MB", "Seconds", "Peak MB"]
    bench.table("reading", header, _reading(bench, 100 if bench.quick else 1))


def _times(seconds: list[float | None], limit: float) -> str:
    return ", ".join(f"over {limit}" if each is None else f"{each:.1f}" for each in seconds)


def _solving(bench: Bench, shrink: int) -> Iterator[list[object]]:
    small, large, seeds = 100_000 // shrink, 1_000_000 // shrink, range(1, 2 if bench.quick else 4)
    paths = [bench.random(3, small, 4.2, seed) for seed in seeds]

    def probsat(at: int) -> float | None:
        command = peer_command("probSAT", bench.peers["probSAT"], paths[at], 1)
        return bench.remembered(
            paths[at].name, lambda: seconds_to_model(paths[at], race([command], _PEER_LIMIT))
        )

    with ThreadPoolExecutor(cores()) as pool:
        theirs = [*pool.map(probsat, range(len(paths)))] if "probSAT" in bench.peers else None
    yield ["probSAT", small, 4.2, theirs and _times(theirs, _PEER_LIMIT), ""]

    timed(*GPUWALK, "solve", bench.random(3, 10_000, 4.15))  # Compile.
    cases = [(small, 4.2), (large, 4.2), (small, 4.24)]
    for (variables, ratio), options in (
        *((case, options) for options in ((), HEADLINE) for case in cases),
        ((small, 4.25), ()),
    ):
        paths = [bench.random(3, variables, ratio, seed) for seed in seeds]
        runs = [race([[*GPUWALK, "solve", x, "--seed", 1, *options]], _LIMIT) for x in paths]
        seconds = [seconds_to_model(*pair) for pair in zip(paths, runs, strict=True)]
        peak = max((round(each.megabytes) for each in runs if each), default="")
        name = "gpuwalk, headline options" if options else "gpuwalk"
        yield [name, variables, ratio, _times(seconds, _LIMIT), peak]


def _on_named_cpu(bench: Bench, shrink: int) -> Iterator[list[object]]:
    """The two take turns, with five seeds. Each time is a median."""
    for variables in (100_000 // shrink, 1_000_000 // shrink):
        path, times = bench.random(3, variables, 4.2), dict[str, list[float]](auto=[], cpu=[])
        for seed, device in itertools.product(range(1 if bench.quick else 5), times):
            command = *GPUWALK, "solve", path, *HEADLINE, "--device", device, "--seed", seed
            times[device].append(seconds_to_model(path, race([command], _LIMIT)) or math.inf)
        auto, cpu = map(median, times.values())
        yield [variables, auto, cpu, cpu / auto]


def _reading(bench: Bench, shrink: int) -> Iterator[list[object]]:
    """gpuwalk's time includes starting Python and indexing. Kissat stops before it searches."""
    for variables in (1_000_000 // shrink, 10_000_000 // shrink):
        path = bench.random(3, variables, 4.2)
        commands = {"gpuwalk": [sys.executable, "-c", _READ]}
        if "kissat" in bench.peers and variables <= 1_000_000:
            stop = "-q", "--plain", "--lucky=0", "--decisions=0"
            commands["Kissat"] = [*shlex.split(bench.peers["kissat"]), *stop]
        for name, command in commands.items():
            done = timed(*command, path)
            yield [
                name,
                variables,
                round(path.stat().st_size / 1e6),
                done.seconds,
                round(done.megabytes),
            ]
