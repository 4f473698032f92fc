"""Refuting unsatisfiable formulas, and whether drat-trim accepts the proofs."""

import shlex
from pathlib import Path

from bench.peers import GPUWALK, timed
from bench.report import Bench
from bench.times import LIMIT


def run(bench: Bench) -> None:
    if paths := bench.listed("unsat.txt")[: 1 if bench.quick else None]:
        header = ["Options", "Refuted", "Slowest command, s", "Proofs that drat-trim accepts"]
        choices = "", "--learners 0", "--learners 2"
        bench.table("proofs", header, (_proofs(bench, paths, options) for options in choices))


def _proofs(bench: Bench, paths: list[Path], options: str) -> list[object]:
    proof, refuted, accepted, slowest = bench.out / "proof.drat", 0, 0, 0.0
    checker = bench.peers.get("drat-trim")
    for path in paths:
        proof.unlink(missing_ok=True)
        done = timed(
            *GPUWALK, "solve", path, *options.split(), "--proof", proof, "--timeout", LIMIT
        )
        refuted += "s UNSATISFIABLE" in done.output
        slowest = max(slowest, done.seconds)
        if checker:
            accepted += "s VERIFIED" in timed(*shlex.split(checker), path, proof).output
    name = f"`{options}`" if options else "None"
    return [name, f"{refuted} of {len(paths)}", slowest, accepted if checker else None]
