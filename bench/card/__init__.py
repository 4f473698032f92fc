"""Measure a real card within a time budget. `python -m bench cardtable` makes tables of the rows.

The most telling rows come first, and further seeds fill what time is left.
"""

import itertools
import multiprocessing
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from bench.card import answers, rates
from bench.card.formulas import BIG, BIG_MAXSAT, SMALL, Formulas
from bench.card.helpers import Helpers, describe_card
from bench.card.record import OutOfTimeError, Record, Row
from bench.peers import cores
from bench.report import Bench
from gpuwalk.cli.precompile import fill_cache, missing_variants
from gpuwalk.errors import DeviceError

_MOST_SEEDS = 5
_OPENING, _MEASURING = 60, 40  # The most seconds for opening the card, and for one rate.


def run(bench: Bench) -> None:
    record, formulas = Record(bench), Formulas(bench.out / "formulas", bench.quick)
    with Helpers(1, bench.emulated) as helper:
        try:
            record.begin(helper.call(describe_card, _OPENING))
        except (DeviceError, multiprocessing.TimeoutError) as error:
            cause = str(error) or "it does not open"
            raise SystemExit(f"there is no working card: {cause}") from None
        try:
            _prepare(bench, formulas, record)
            for label, measure in _rows(bench, formulas, helper, record):
                record.add(label, measure)
        except OutOfTimeError:
            bench.say("The time is up.")
    record.end()


def _prepare(bench: Bench, formulas: Formulas, record: Record) -> None:
    """Write the formulas and compile everything, on all cores."""
    with Helpers(cores(), bench.emulated) as helpers, ThreadPoolExecutor(1) as pool:
        compiling = pool.submit(fill_cache, missing_variants())
        record.prepare("formulas", partial(helpers.call_all, formulas.writers()))
        compiling.result()
        record.prepare("kernels", partial(helpers.call_all, rates.compilers(formulas)))


def _rows(
    bench: Bench, formulas: Formulas, helper: Helpers, record: Record
) -> Iterator[tuple[Row, Callable[[float], Row]]]:
    """Yield what names each row, and what measures it within so many seconds."""

    def rate_rows(kind: str, cases: rates.Cases) -> Iterator[tuple[Row, Callable[[float], Row]]]:
        for name, case in cases.items():
            call = partial(helper.call, partial(case, formulas))
            yield {"kind": kind, "name": name}, lambda left, call=call: call(min(left, _MEASURING))  # type: ignore[misc]

    yield from rate_rows("rate", rates.KERNELS)
    commands = answers.Commands(formulas, bench.emulated)
    for seed in range(1, 2 if bench.quick else _MOST_SEEDS + 1):
        for cases in itertools.zip_longest(SMALL, BIG, BIG_MAXSAT):
            for case, side in itertools.product(filter(None, cases), answers.SIDES):
                label = {"kind": case.kind, "name": case.name, "side": side, "seed": seed}
                yield label, partial(commands.measure, case, side, seed)
        if seed == 1:
            yield from rate_rows("choice", rates.CHOICES)
