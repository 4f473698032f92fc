"""What is lost without each technique, on the formulas that it works on.

A first run with everything selects those formulas. It is not compared with the runs without a
technique, because selecting favours a run that was lucky. They have another seed, and a run with
everything of their own. In the last row, the full solver with another seed shows the noise.
"""

import statistics
from pathlib import Path
from typing import NamedTuple

from bench import big, counts
from bench.formulas import best_known, listed, random_file, short_name, unpacked
from bench.report import Bench, penalised, score
from bench.runner import Outcome, ours
from gpuwalk.techniques import NAMES, TABLE

PARTS = *NAMES, "noise"

_LEAST_SHARE = 0.03  # Of all techniques' seconds. A specialist may win with less than a tenth.
_SELECTING_SEED, _SEED, _NOISE_SEED = 1, 2, 3
_MAINSTAYS = {"walkers", "learners"}  # Runs without them are slow, so they get every third formula.
_HEADER = (
    *("Without", "SAT formulas", "Fewer solved", "Times as slow"),
    *("MaxSAT and OPB formulas", "Worse / better costs", "Score lost, %", "Fewer proved"),
    "Greatest loss",
)


class _Pair(NamedTuple):
    formula: str
    full: Outcome
    without: Outcome


_Pairs = dict[str, list[_Pair]]  # By technique.


def run(bench: Bench, names: list[str]) -> None:
    decisions, optimisations = _formulas(bench)
    sat = _pairs(bench, "solve", decisions, bench.sat_seconds, names)
    optimised = _pairs(bench, "maxsat", optimisations, bench.cost_seconds, names)
    rows = []
    for name in names:
        *times, slowest = _times(sat[name], bench.sat_seconds)
        *costs, dearest = _costs(optimised[name])
        title = f"`{name}`" if name in NAMES else "*noise*"
        rows.append([title, *times, *costs, "; ".join(str(x) for x in (slowest, dearest) if x)])
    bench.table("ablation", _HEADER, rows)


def _formulas(bench: Bench) -> tuple[list[Path], list[Path]]:
    """Return the formulas to solve, and those to optimise."""
    folder = bench.folder
    if bench.quick:
        encoded = counts.encoded_file(folder, "tomography", "totalizer")
        return [random_file(folder, 3, 300, 4.0), encoded], [big.wcnf_file(folder, "labels", 0.05)]
    decisions = [x for name in ("suite", "competition", "families") for x in listed(bench, name)]
    decisions += [counts.encoded_file(folder, x, "seqcounter") for x in ("tomography", "committee")]
    decisions += [counts.encoded_file(folder, x, "totalizer") for x in ("reviews", "hitting")]
    decisions += [random_file(folder, 3, 100_000, ratio) for ratio in (4.0, 4.2)]
    decisions += [
        random_file(folder, 3, 1_000_000, 3.8),
        big.cnf_file(folder, big.frequencies, 0.3),
    ]
    optimisations = [big.wcnf_file(folder, kind, 0.2) for kind in big.KINDS]
    listings = bench.weighted / "costs.tsv", bench.weighted / "harder.tsv"
    for listing in *listings, bench.counting / "best.tsv":
        for path, published in best_known(bench, listing).items():
            (decisions if published == "SAT" else optimisations).append(unpacked(bench, path))
    return decisions, optimisations


def _pairs(bench: Bench, action: str, paths: list[Path], limit: float, names: list[str]) -> _Pairs:
    """All runs of a formula come together, so that a slow spell of the machine hits them alike."""

    def outcome(path: Path, seed: int, *without: str) -> Outcome:
        options = "--timeout", "{limit}", "--stats", "{stats}", *without
        solver = ours(" ".join(["gpuwalk", *without]), action, *options)
        return bench.outcome(solver, path, seed, limit)

    pairs: _Pairs = {name: [] for name in names}
    for number, path in enumerate(paths):
        first = outcome(path, _SELECTING_SEED)
        if action == "solve" and first.cost is None:
            continue
        at_work = _at_work(first.stats.get("technique_seconds", {}))
        at_work -= _MAINSTAYS if number % 3 else set()
        others = {x: outcome(path, _SEED, "--without", x) for x in names if x in at_work}
        if "noise" in names:
            # The first run will do where no formula was left out because of it.
            others["noise"] = outcome(path, _NOISE_SEED) if action == "solve" else first
        for name, other in others.items():
            pairs[name].append(_Pair(short_name(path)[:24], outcome(path, _SEED), other))
    return pairs


def _at_work(seconds: dict[str, float]) -> set[str]:
    """Sharing takes next to no time, so it is at work wherever both of its sides are."""
    least = _LEAST_SHARE * sum(seconds.values())
    names = {name for name, own in seconds.items() if own >= least}
    names |= {entry.name for entry in TABLE if names.intersection(entry.parts)}
    return names | {"sharing"} if names >= _MAINSTAYS else names


def _times(pairs: list[_Pair], limit: float) -> list[object]:
    """The slowdown is a geometric mean, in which a miss takes twice the limit."""
    if not pairs:
        return [0, "", "", ""]
    slowdowns = [penalised(x.without, limit) / penalised(x.full, limit) for x in pairs]
    fewer = sum((x.without.cost is None) - (x.full.cost is None) for x in pairs)
    most, worst = max(slowdowns), pairs[slowdowns.index(max(slowdowns))]
    loss = "a miss" if worst.without.cost is None else f"{worst.without.seconds:.1f} s"
    loss = f"{worst.formula}: {loss} for {worst.full.seconds:.1f} s"
    return [len(pairs), fewer, f"{statistics.geometric_mean(slowdowns):.2f}", loss * (most > 1)]


def _costs(pairs: list[_Pair]) -> list[object]:
    """Both runs of a pair are scored against the better one."""
    if not pairs:
        return [0, "", "", "", ""]
    losses = []
    for _, full, without in pairs:
        best = min((run.cost for run in (full, without) if run.cost is not None), default=0)
        losses.append(100 * (score(full.cost, best) - score(without.cost, best)))
    changed = f"{sum(loss > 0 for loss in losses)} / {sum(loss < 0 for loss in losses)}"
    fewer, most = sum(x.full.proved - x.without.proved for x in pairs), max(losses)
    loss = f"{pairs[losses.index(most)].formula}: {most:.3f}%"
    return [len(pairs), changed, f"{statistics.mean(losses):.3f}", fewer, loss * (most > 0)]
