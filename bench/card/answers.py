"""Whole commands, timed from outside: to a model, or in MaxSAT to the cost that two cores reach."""

import itertools
import sys
from functools import partial

from bench.card.formulas import BIG, BIG_MAXSAT, SMALL, Formulas
from bench.card.record import OutOfTimeError, Record, Row
from bench.runner import GPUWALK, HEADLINE, Solver, attempt

# Two cores come first, because in MaxSAT they set the cost for the others.
SIDES = {
    "two cores": ("--device", "cpu", "--cores", 2),
    "card": ("--device", "cuda"),
    "all cores": ("--device", "cpu"),
}
_KINDS = {"small and hard": SMALL, "big": BIG, "big MaxSAT": BIG_MAXSAT}
_LIMIT, _MAXSAT_SECONDS, _TOY_MAXSAT_SECONDS = 30, 10, 2
_EMULATED_GPUWALK = sys.executable, "-m", "tests.emulated_gpu"


def measure(formulas: Formulas, seed: int, is_emulated: bool, record: Record) -> None:
    """Add the rows of one seed. The kinds take turns, so that each has some if time runs out."""
    targets: dict[str, int] = {}
    for names in zip(*_KINDS.values(), strict=True):
        for (kind, name), side in itertools.product(zip(_KINDS, names, strict=True), SIDES):
            program = _EMULATED_GPUWALK if is_emulated and side == "card" else GPUWALK
            action = "maxsat" if name in BIG_MAXSAT else "solve"
            options = *SIDES[side], *(HEADLINE if name in BIG else ())
            filled_in = "{file}", "--seed", "{seed}", "--timeout", "{limit}", "--stats", "{stats}"
            solver = Solver(side, [[*program, action, *filled_in, *options]])
            label = {"kind": kind, "name": name, "side": side, "seed": seed}
            record.add(label, partial(_row, solver, formulas, name, seed, targets))


def _row(
    solver: Solver, formulas: Formulas, name: str, seed: int, targets: dict[str, int], left: float
) -> Row:
    """A run that has no answer by its `limit` has None for its seconds."""
    optimises = name in BIG_MAXSAT
    sets_target = optimises and solver.name == "two cores"
    limit = formulas.size(_MAXSAT_SECONDS, _TOY_MAXSAT_SECONDS) if optimises else _LIMIT
    target = targets[name] if optimises and not sets_target else None
    allowed = min(limit * (1.5 if target else 1), left)
    outcome = attempt(solver, formulas.path(name), seed, allowed, target)
    if outcome.error:
        raise RuntimeError(outcome.error)
    if sets_target and outcome.cost is not None:
        target = targets[name] = outcome.cost
    seconds, stats = None if outcome.cost is None else outcome.seconds, outcome.stats
    if optimises:
        seconds = next((at for at, cost in outcome.improvements if cost <= (target or 0)), None)
    if allowed < limit and (seconds is None or sets_target):
        raise OutOfTimeError
    search = seconds and min(seconds - stats["seconds"], 0) + stats["search_seconds"]
    facts = {key: stats[key] for key in ("threads", "flips", "found_by", "rule", "warnings")}
    return {"seconds": seconds, "search": search, "limit": allowed, "cost": target, **facts}
