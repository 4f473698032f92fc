"""Measure a real card within a time budget, and keep the rows in a file.

The most telling rows come first, and further seeds fill what time is left.
"""

import multiprocessing
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from bench.card import answers, rates
from bench.card.formulas import Formulas
from bench.card.helpers import Helpers, describe_card
from bench.card.record import OutOfTimeError, Record, Row, write_tables
from bench.report import Bench
from bench.runner import compile_everything
from gpuwalk import DeviceError
from gpuwalk.system.machine import usable_cores

PARTS = "rates", "commands"

_OPENING, _MEASURING = 60, 40  # The most seconds for opening the card, and for one rate.


def run(bench: Bench, parts: list[str]) -> None:
    if bench.tables:
        write_tables(bench)
        return
    if bench.emulated:
        os.environ["EMULATED_GPU"] = '{"multiprocessors": 1}'
    record, formulas = Record(bench), Formulas(bench.folder, bench.quick)
    with Helpers(1, bench.emulated) as helper:
        try:
            record.begin(helper.call(describe_card, _OPENING))
        except (DeviceError, multiprocessing.TimeoutError) as error:
            cause = str(error) or "it does not open"
            raise SystemExit(f"there is no working card: {cause}") from None
        try:
            _prepare(bench, formulas, record)
            for name, kernel in rates.KERNELS.items() if "rates" in parts else ():
                measure = partial(_rate, helper, partial(kernel, formulas))
                record.add({"kind": "rate", "name": name}, measure)
            for seed in range(1 if bench.quick else bench.seeds) if "commands" in parts else ():
                answers.measure(formulas, seed + 1, bench.emulated, record)
        except OutOfTimeError:
            bench.say("The time is up.")
    record.end()


def _prepare(bench: Bench, formulas: Formulas, record: Record) -> None:
    """Write the formulas and compile, on all cores. A failure returns in the rows that it hits."""

    def add(name: str, works: Sequence[Callable[[], object]]) -> None:
        label = {"kind": "preparation", "name": name}
        record.add(label, lambda left: {"count": len(helpers.call_all(works, left))})

    with Helpers(usable_cores(), bench.emulated) as helpers, ThreadPoolExecutor(1) as pool:
        compiling = pool.submit(compile_everything)
        add("formulas", formulas.writers())
        compiling.result()
        add("kernels", rates.compilers(formulas))


def _rate(helper: Helpers, work: Callable[[], Row], left: float) -> Row:
    return helper.call(work, min(left, _MEASURING))
