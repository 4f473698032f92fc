"""The machine as a search has it. Under `auto`, a card may join later, and may be given up."""

import contextlib
import threading
from collections.abc import Callable, Sequence

from gpuwalk.errors import DeviceError
from gpuwalk.options import Options
from gpuwalk.search.monitor import Monitor
from gpuwalk.search.plan.plan import is_lock_step
from gpuwalk.search.table import Entry
from gpuwalk.system.device import has_driver
from gpuwalk.system.machine import Machine, Place, find_machine

CARD_DELAY = 0.1  # Seconds of searching, before `auto` starts to open a card.


def open_card_early(
    options: Options, place: Place, techniques: Sequence[Entry], optimises: bool
) -> None:
    """Begin what the search would otherwise wait for. It meets any failure again by itself."""

    def open_and_compile() -> None:
        if card := find_machine("auto", place).card:
            with contextlib.suppress(DeviceError):
                for entry in techniques:
                    entry.compile_early(card, optimises)

    if options.device != "cpu" and options.cores != 1 and has_driver():
        _start_aside(open_and_compile)


def _start_aside(work: Callable[[], None]) -> threading.Thread:
    """A program that has its answer must not wait for the card in order to exit."""
    thread = threading.Thread(target=work, name="gpuwalk card", daemon=True)
    thread.start()
    return thread


class Hardware:
    """Importing CuPy and opening a card take longer than most searches, so the cores start alone.

    A run in lock step is to repeat, so it must know its device from the start.
    """

    machine: Machine

    def __init__(self, options: Options, place: Place, monitor: Monitor) -> None:
        self._device, self._place, self._monitor = options.device, place, monitor
        self._most_cores = options.cores
        later = options.device == "auto" and not is_lock_step(options) and has_driver()
        machine = find_machine("cpu" if later else options.device, place)
        self._take(machine._replace(card_may_join=later))
        self._opening: threading.Thread | None = None
        self._opened: Machine | None = None

    def look_for_card(self) -> None:
        """Update `machine` without waiting."""
        if not self.machine.card_may_join:
            return
        if self._opening is None and self._monitor.search_seconds >= CARD_DELAY:
            self._opening = _start_aside(self._open)
        if self._opened is not None:
            # The walkers have taken some of the host's memory since.
            self._take(self._opened._replace(memory=self.machine.memory))

    def give_up_card(self, error: DeviceError) -> None:
        """Go on without the card, or raise the error if that is no choice."""
        if self.machine.card is None or self._device != "auto":
            raise error
        self.machine = self.machine._replace(card=None, no_card="it failed")
        self._monitor.warn(f"{error}; going on with the CPU")

    def _take(self, machine: Machine) -> None:
        self.machine = machine._replace(cores=min(machine.cores, self._most_cores or machine.cores))
        if machine.has_unfit_card:
            self._monitor.warn(f"{machine.no_card}; going on with the CPU")

    def _open(self) -> None:
        self._opened = find_machine("auto", self._place)
