"""Big SAT formulas, where a card has one wide walker and the survey."""

import json
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any
from unittest import mock

import gpuwalk
from bench import big
from bench.cardtime import SURVEYED_EDGES
from bench.peers import GPUWALK, seconds_to_model, timed
from bench.projection.gridtime import Pace, pace_of_rounds
from bench.projection.rows import Row, Times, start_of_card
from bench.projection.standin import Ledger, standing_in
from bench.report import Bench, median
from bench.simulate import Card
from gpuwalk.search.plan import plan
from gpuwalk.techniques.survey import cuda as survey
from gpuwalk.walk.cuda import rounds

_QUICK_SCALE = 0.1


def rows(card: Card) -> Iterator[Row]:
    bench, scale = card.bench, _QUICK_SCALE if card.bench.quick else 1
    folder, million = bench.out / "formulas", round(1_000_000 * scale)
    yield _row(card, "local_3sat", big.written_cnf(folder, big.local_3sat, scale))
    for ratio in (4.0, 4.2):
        yield _row(card, f"3-SAT, {million:,} at {ratio}", bench.random(3, million, ratio))
    yield _row(card, "frequencies", big.written_cnf(folder, big.frequencies, scale))
    name, path = f"3-SAT, {4 * million:,} at 4.0", bench.random(3, 4 * million, 4.0)
    yield _row(card, name, path, seeds=1)._replace(is_in_mean=False)


def _row(card: Card, name: str, path: Path, seeds: int = 3) -> Row:
    """Each time is a median."""
    bench, numbers = card.bench, range(1, 2 if card.bench.quick else seeds + 1)
    cores = _median([_command(bench, path, seed) for seed in numbers])
    replays = [_projected(card, name, path, seed) for seed in numbers]
    search, start = (median(each) for each in zip(*replays, strict=True))
    return Row(name, cores, Times(search, cores.whole - cores.search + search + start))


def _median(runs: list[Times]) -> Times:
    return Times(*(median(each) for each in zip(*runs, strict=True)))


def _command(bench: Bench, path: Path, seed: int) -> Times:
    def measure() -> Times:
        stats = bench.out / "stats.json"
        done = timed(*GPUWALK, "solve", path, "--seed", seed, "--stats", stats, "--device", "cpu")
        if seconds_to_model(path, done) is None:
            raise SystemExit(f"no model for {path}")
        return Times(json.loads(stats.read_text())["search_seconds"], done.seconds)

    return Times(*bench.remembered(f"{path.name} {seed}", measure))


def _projected(card: Card, name: str, path: Path, seed: int) -> list[float]:
    """Return the seconds of the search, and those that the card's start adds."""

    def project() -> list[float]:
        ledger, searched, before_card = replayed(path, seed)
        samples = ledger.tables, ledger.settings, ledger.samples
        simulate = partial(pace_of_rounds, *samples, card.simulator)
        pace = Pace(*card.bench.remembered(f"pace {name}", simulate))
        search = searched - ledger.standing_in + ledger.overhead + pace.seconds_for(ledger.flips)
        if ledger.surveyed_edges:
            search += ledger.surveyed_edges / SURVEYED_EDGES * card.survey_sweep().seconds
        return [search, start_of_card([rounds.source(), survey.source()], before_card)]

    return card.bench.remembered(f"projected {name} {seed}", project)


def replayed(path: Path, seed: int) -> tuple[Ledger, float, float]:
    """Return the card's work, the seconds of the search, and all seconds before the card's first.

    The learners and the other walkers are left out, since they would outrun a stand-in.
    """
    lanes_for = plan.lanes_for

    def with_no_learners(*arguments: Any, **keywords: Any) -> list[str]:
        return [name for name in lanes_for(*arguments, **keywords) if name in ("survey", "walkers")]

    with (
        standing_in() as ledger,
        mock.patch.object(plan, "lanes_for", with_no_learners),
        mock.patch.object(plan._Planner, "_beside_gpu", lambda *_: []),
    ):
        start = time.perf_counter()
        result = gpuwalk.solve(path, device="cuda", seed=seed)
    assert result.model is not None and ledger.first_use is not None
    return ledger, result.stats["search_seconds"], ledger.first_use - start
